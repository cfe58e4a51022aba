"""paper.html: the findings, and each table with the published figures beneath ours."""

from collections.abc import Callable

import pandas as pd

from experiments.analyses.paper import published
from experiments.analyses.paper.sizes import GAP
from experiments.analyses.paper.solves import SOLUTIONS, TREES, Solves
from experiments.analyses.paper.tables import SEQUENCES, Tables, thousand_af
from experiments.common.items import Cell, Charts, Item, Section, Table
from experiments.common.tables import groups_of, rows_of
from experiments.common.wording import counted, listed, significant
from experiments.pages.paper import figures
from experiments.pages.paper.findings import finding_table, tally
from experiments.pages.words import Words, sample_name
from experiments.study.study import BUNDLED, Study
from scenarios.readers.fetch import checksum

_NAMES = {
    "historical": "The record",
    "random": "Random",
    "quantile": "Random, by quantile",
    "nnb": "NNB",
    "original": "Original tree",
}
Show = Callable[[float], str]


def _ours(value: float, theirs: float, show: Show = significant) -> Cell:
    return Cell(show(value), "" if pd.isna(theirs) else f"paper {show(theirs)}")


def _cells(row: pd.Series, shows: dict[str, Show]) -> list[Cell]:
    return [_ours(row[name], row[f"paper_{name}"], show) for name, show in shows.items()]


def _by_construction(study: Study, what: str) -> str:
    if checksum((BUNDLED / "stand-in.csv").read_bytes()) not in study.checksums.values():
        return ""
    return f" The synthetic record matches {what} by construction, so that is no evidence."


def _inputs(study: Study, solves: Solves, data: Tables) -> Section:
    flows, kaf = data["figure-3"].inflow, thousand_af(study)
    ours = (flows.min(), flows.median(), flows.max())
    pairs = zip(ours, published.ANNUAL_FLOWS.values(), strict=True)
    row = [Cell("Fit years"), *(_ours(value, theirs * kaf) for value, theirs in pairs)]
    title = f"Annual available inflow, {study.spec.units.volume}"
    charts = [figures.annual_flows(study, data["figure-3"])]
    if study.system.recreation_slope.any():
        charts.append(figures.recreation(study, data["figure-5"]))
    charts.append(figures.scenario_tree(solves.tree))
    caption = _by_construction(study, "these")
    table = Table(title, ["Record", "Least", "Median", "Greatest"], [row], caption)
    return Section("Inflows, the tree and recreation", [table, Charts(charts)])


def _solutions(study: Study, solves: Solves, data: Tables) -> Section:
    words, kaf = Words(study.spec), thousand_af(study)
    rows = [
        [
            Cell(name, f"{fill:.0%} full"),
            Cell(f"{weight:g}"),
            _ours(solves.solution(name).contract, published.FIRST_CONTRACTS[name] * kaf),
            Cell(words.money(solves.solution(name).recreation)),
        ]
        for name, (weight, fill) in SOLUTIONS.items()
    ]
    columns = ["Solution", "Our weight", f"First contract, {words.unit}", "Recreation a year"]
    caption = (
        "The paper gives no weights for these. B and C take the two of its Table 7, and A takes "
        "half the smaller. None was chosen to match a published figure."
    )
    charts = [
        figures.first_contracts(study, data["figure-6"]),
        figures.later_contracts(study, data["figure-7"]),
    ]
    bands = Charts(
        figures.storage_bands(study, data["figures-8-11"]),
        "Storage as the program plans it, over its 30 scenarios. These are plans, not simulations.",
    )
    table = Table("Solutions A, B and C", columns, rows, caption)
    return Section("Contracts and planned storage", [table, Charts(charts), bands])


def _table_5(study: Study, table: pd.DataFrame) -> Table:
    shows: dict[str, Show] = {"correlation": lambda value: significant(round(value, 3), 3)}
    shows |= {"deficit": significant, "deficit_sd": significant}
    rows = [[Cell(_NAMES[row.sampling]), *_cells(row, shows)] for _, row in table.iterrows()]
    caption = (
        f"{SEQUENCES} sequences of 25 years each way, in segments of 1, 1 and 3 years. The deficit "
        "is eq. (16): the largest running shortfall below the record's median year."
    )
    caption += _by_construction(study, "the paper's historical row")
    unit = study.spec.units.volume
    columns = ["Sampling", "Lag-1 correlation", f"Deficit, {unit}", "Its standard deviation"]
    return Table("Table 5. Random and NNB sequences", columns, rows, caption)


def _table_6(words: Words, table: pd.DataFrame) -> Table:
    shows: dict[str, Show] = {"contract": significant, "contract_sd": significant}
    shows |= {"objective": words.money, "objective_sd": words.money}
    rows = [[Cell(_NAMES[row.trees]), *_cells(row, shows)] for _, row in table.iterrows()]
    spread = "Its standard deviation"
    columns = ["Trees", f"First contract, {words.unit}", spread, "Objective", spread]
    caption = (
        f"{TREES} trees each way, at solution A. The objective counts recreation at a weight that "
        "the paper does not give, so compare its pattern and not its size."
    )
    return Table("Table 6. Sensitivity to the tree", columns, rows, caption)


def _table_7(words: Words, table: pd.DataFrame) -> Table:
    shows: dict[str, Show] = {"contract": significant}
    shows |= {"recreation": words.money, "revenue": words.money}
    rows = [
        [
            Cell(f"{row.scenarios:.0f} scenarios", f"weight {row.weight:g}"),
            *_cells(row, shows),
            Cell(significant(row.mean_contract)),
        ]
        for _, row in table.iterrows()
    ]
    columns = ["Tree", f"First contract, {words.unit}", "Recreation a year", "Revenue, five years"]
    caption = (
        "From full lakes, on the original tree, trimmed by averaging the flows of its later "
        f"branches. One tree is one draw, so the findings are judged on the mean of {TREES}."
    )
    mean = f"First contract, mean of {TREES} trees"
    return Table("Table 7. Trimmed trees", [*columns, mean], rows, caption)


def _size_verdict(words: Words, table: pd.DataFrame) -> list[str]:
    lines = []
    for sample, part in groups_of(table, "sample", sort=False).items():
        names = part.sampling.map({"quantile": "quantile", "nnb": "NNB"})
        names = names + " " + part.scenarios.map("{:,}".format)
        clear = {"better": names[part.gain_low > 0], "worse": names[part.gain_high < 0]}
        said = [
            f" Clearly {word} than the paper's kind of tree: {listed(trees)}."
            for word, trees in clear.items()
            if len(trees)
        ]
        lines.append(
            f"On the {sample_name(sample)}, gains run from {words.money(part.gain.min())} to "
            f"{words.money(part.gain.max())} a year."
            + ("".join(said) or " None can be told from chance.")
        )
    return lines


def _sizes(study: Study, table: pd.DataFrame) -> Section:
    words = Words(study.spec)
    items: list[Item] = [
        "The paper asks for larger trees, and for a test by simulation, and does neither. Here "
        f"each size of tree is played as a policy on {words.futures()}, at the study's weight of "
        f"{study.system.recreation_weight:g}, with each decision proven within {GAP:g}. Gains are "
        "over the paper's own kind of tree: 30 scenarios, drawn by quantile.",
        *_size_verdict(words, table),
    ]
    parts = groups_of(table, "sample", sort=False)
    charts = [figures.tree_sizes(study, sample, part) for sample, part in parts.items()]
    caption = (
        "Higher is better. Bars are 95% intervals, which allow for the luck of the trees drawn. "
        "Few of the largest trees are drawn, so their bars are long."
    )
    items.append(Charts(charts, caption))
    for sample, part in parts.items():
        rows = [
            [
                Cell(f"{scenarios:,}", f"{counted(pair.trees.iloc[0], 'tree')} each way"),
                *(
                    words.cell("objective", row.gain, row.gain_low, row.gain_high, change=True)
                    for row in rows_of(pair)
                ),
            ]
            for scenarios, pair in groups_of(part, "scenarios").items()
        ]
        title = f"Objective gained a year, on the {sample_name(sample)}"
        items.append(Table(title, ["Scenarios", "By quantile", "By NNB"], rows))
    return Section("Does a larger tree do better?", items)


def sections(study: Study, solves: Solves, data: Tables) -> list[Section]:
    """The findings, the paper's figures and tables, and the test of larger trees."""
    words = Words(study.spec)
    about = (
        f"This page repeats {published.CITATION}. The paper's inflows are not published, so exact "
        "agreement is not expected, and nothing here is tuned toward its results. The data behind "
        "each figure and table is a CSV file beside this page."
    )
    tables = [
        _table_5(study, data["table-5"]),
        _table_6(words, data["table-6"]),
        _table_7(words, data["table-7"]),
    ]
    return [
        Section("Findings", [tally(data["findings"]), about, finding_table(data["findings"])]),
        _inputs(study, solves, data),
        _solutions(study, solves, data),
        Section("Sampling and the tree", [*tables]),
        _sizes(study, data["tree-size"]),
    ]


def digest(study: Study, data: Tables) -> list[Item]:
    """The findings as the terminal shows them."""
    found, sizes = data["findings"], _size_verdict(Words(study.spec), data["tree-size"])
    return [finding_table(found, evidence=False), "", tally(found), *sizes]

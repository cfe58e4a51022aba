"""For the reviewing engineer: method, assumptions, definitions, relaxations and provenance."""

from typing import Any

from experiments.measures.metrics import Parts, declare
from experiments.report.page import Cell, Item, Points, Section, Table
from experiments.report.verdict import allowance
from experiments.report.view import View
from experiments.report.words import NONE, counted, figure, listed
from experiments.study.names import parts_of
from optimizer.effort import RELAXATIONS
from sim.calendar import MONTH_NAMES

_EACH = Parts(["DEMAND"], ["STAGE"], ["LAKE"], {"LAKE": 0.0}, ["SOURCE"], ["LAKE"])


def definitions(parts: Parts = _EACH) -> list[tuple[str, str]]:
    """Each kind of metric once. A word in capitals stands for any name of that kind."""
    pairs = zip(Parts._fields, parts, strict=True)
    unused: dict[str, Any] = {name: {} for name, used in pairs if not used}
    return [
        (name, metric.definition + " A mean a year." * metric.unit.endswith("year"))
        for name, metric in declare(_EACH._replace(**unused))
    ]


def _prose(title: str, columns: list[str], rows: list[tuple[str, str]]) -> Table:
    return Table(title, columns, [[Cell(name), Cell(text, tone="prose")] for name, text in rows])


def _method(view: View) -> Points:
    bootstrap = view.study.resampled["bootstrap"].bootstrap
    return Points(
        [
            "On each decision date a policy sees the past only, and sets the interruptible "
            "contract. A simulator then plays the months out. Inflow arrives, and evaporation is "
            "taken on the month's mean storage. Firm demand is served first, down to dead "
            "storage. Interruptible demand is served only while combined storage stays at or "
            "above the reserve. What is left is shared among the lakes, and spills only when no "
            "lake that it can reach has room. Every month of every trace passed a mass-balance "
            "check.",
            "Traces come from a nearest-neighbour bootstrap (Lall and Sharma, 1996). Each year is "
            f"followed by the successor of one of the {bootstrap.count} record years nearest to it "
            "in total flow. Whole years are drawn, at all sites together. Policies are fitted on "
            "the fit years alone, with random streams of their own.",
            "Intervals treat the trace as the independent unit. Traces that share a scenario tree "
            "are also grouped by tree, and the wider interval is kept. Where no trace fails, the "
            "interval is the exact binomial bound for that many traces, and a few failures never "
            "give a tighter bound than none would.",
            allowance(view),
            "The stochastic program and its equation numbers are those of Watkins, McKinney, "
            "Lasdon, Nielsen and Martin (2000), International Transactions in Operational Research "
            "7, 211–230. Only its first contract is used.",
            "The step is one month, so floods and hydropower are not modelled. Demands and "
            "evaporation depths do not vary with the weather.",
        ]
    )


def _assumptions(view: View) -> list[Item]:
    system, spec, words = view.system, view.spec, view.words
    rows = [
        [
            Cell(lake.name),
            *(
                Cell(figure(each[i]))
                for each in (system.capacity, system.initial, system.dead, system.final_target)
            ),
            Cell(figure((system.loss_rate * system.capacity + system.loss_fixed)[:, i].sum())),
            Cell(lake.releases_to or "the demands", tone="prose"),
        ]
        for i, lake in enumerate(spec.reservoirs)
    ]
    columns = [
        "Reservoir",
        "Capacity",
        "At the start",
        "Dead",
        "Final target",
        "Evaporation a year, full",
        "Releases to",
    ]

    def rate(value: float) -> str:
        return f"{words.money(value)} per {words.unit}"

    stages = [
        f"{cut:.0%} cut below {words.volume(below)}"
        for below, cut in ((s.below, s.cut) for s in spec.firm.stages)
    ]
    facts = [
        (
            "Firm demand",
            f"{words.volume(system.firm_demand)} a year, growing {100 * spec.firm.growth:g}% a "
            f"year. The penalty for a deficit is {rate(spec.firm.penalty)}.",
        ),
        (
            "Interruptible water",
            f"Sells at {rate(system.price)}. The penalty for a deficit is "
            f"{rate(spec.interruptible.penalty)}.",
        ),
        ("Reserve", f"{words.volume(system.reserve)} of combined storage."),
        ("Drought stages", f"{listed(stages) or 'None'}."),
        (
            "Year",
            f"Opens in {MONTH_NAMES[system.year_start - 1]}, and is named for the year that it "
            "ends in.",
        ),
        (
            "Settings",
            f"Recreation weight {system.recreation_weight:g}, balance {system.balance:g}, equity "
            f"{system.equity:g}, stability {system.stability:g}.",
        ),
    ]
    if spec.inflows.share is not None or spec.inflows.pass_through:
        share = 1 if spec.inflows.share is None else spec.inflows.share
        owed = words.volume(sum(spec.inflows.pass_through or [0]))
        facts.append(
            (
                "Available flow",
                f"{share:g} of the natural flow, less up to {owed} a year passed downstream.",
            )
        )
    return [
        Table(f"Reservoirs, in {words.unit}", columns, rows),
        _prose("Assumptions", ["Item", "Value"], facts),
    ]


def _policies(view: View) -> list[Item]:
    entries, described, solved = view.stored.manifest["policies"], [], []
    for name, entry in entries.items():
        months = view.spec.decision_months(view.spec.policy(name))
        dates = f" Decides on {listed(f'1 {MONTH_NAMES[m - 1]}' for m in months)}." * (
            name in view.policies
        )
        described.append([view.name(name), Cell(entry["description"] + dates, tone="prose")])
        if entry["solves"]:
            what = [
                f"{RELAXATIONS[kind]} {counted(n, 'time')}"
                for kind, n in entry["relaxations"].items()
            ]
            numbers = [
                f"{entry['solves']:,}",
                f"{entry['reused']:,}",
                f"{entry['largest_gap']:.1e}",
                f"{entry['relaxed']:,}",
            ]
            solved.append(
                [view.name(name), *map(Cell, numbers), Cell(listed(what) or NONE, tone="prose")]
            )
    items: list[Item] = [Table("Policies", ["Policy", "What it does"], described)]
    if solved:
        columns = [
            "Policy",
            "Solves",
            "Reused",
            "Largest gap",
            "Decisions relaxed",
            "What was relaxed",
        ]
        caption = (
            "A decision reuses earlier solves only where it is proven optimal to within the gap. "
            "In a deep drought the program's limits cannot all be kept, and it then misses them by "
            "as little as it can. That concerns the plan only, never the simulated water."
        )
        items.append(Table("Solves and relaxations", columns, solved, caption))
    return items


def method_section(view: View) -> Section:
    manifest = view.stored.manifest
    provenance = [
        (
            "Run",
            f"drawdown {manifest['version']}, finished {manifest['finished']}, seed "
            f"{manifest['seed']}.",
        ),
        (
            "Libraries",
            ", ".join(f"{name} {version}" for name, version in manifest["libraries"].items()),
        ),
        *((name, f"SHA-256 {value}") for name, value in manifest["checksums"].items()),
        *(("Note on the inputs", note) for note in manifest["notes"] + manifest["filled"]),
    ]
    metrics = _prose(
        "Metrics, as named in summary.csv",
        ["Metric", "Definition"],
        definitions(parts_of(view.spec)),
    )
    failure = (
        "A month fails when it is short by more than a millionth of its demand. Months and years "
        "with no demand are left out. An event is an unbroken run of failed months."
    )
    return Section(
        "Method, definitions and provenance",
        [
            _method(view),
            *_policies(view),
            *_assumptions(view),
            Table(metrics.title, metrics.columns, metrics.rows, failure),
            _prose("Provenance", ["Item", "Value"], provenance),
        ],
    )

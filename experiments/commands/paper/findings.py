"""Each of the paper's findings, judged from our results by a test that is stated with it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.commands.paper.data import SEQUENCES, Tables
from experiments.commands.paper.solves import FILLS, TREES, WEIGHTS, Solves
from experiments.common.wording import listed, significant
from experiments.pages.words import Words
from experiments.study.study import Study
from sim.calendar import MONTHS

HOLDS, FAILS, UNTESTED = "holds", "does not hold", "not tested"


class Finding(NamedTuple):
    where: str
    claim: str
    holds: bool | None
    evidence: str


def _contracts(study: Study, solves: Solves) -> Iterator[Finding]:
    words, tolerance = Words(study.spec), 1e-4 * study.system.total_capacity
    valued = bool(study.system.recreation_slope.any())
    first = np.array([[solves.sweep[w, fill].contract for fill in FILLS] for w in WEIGHTS])
    steps = np.concatenate([np.diff(first, axis=axis).ravel() for axis in (0, 1)])
    yield Finding(
        "Fig. 6",
        "The first contract falls as recreation gains weight, and as storage falls.",
        bool((steps <= tolerance).all()),
        f"It runs from {words.volume(first[0, 0])} to {words.volume(first[-1, -1])}, and rises at "
        f"{(steps > tolerance).sum()} of {len(steps)} steps.",
    )
    top = max(plan.recreation for plan in solves.sweep.values())
    yield Finding(
        "Fig. 6",
        "For the most recreation, about $60M a year, nothing is contracted at any storage.",
        bool(first[-1].max() <= tolerance) if valued else None,
        f"At weight {WEIGHTS[-1]:g}, recreation reaches {words.money(top)} a year, and the largest "
        f"first contract is {words.volume(first[-1].max())}.",
    )
    plan = solves.solution("C")
    second, later = plan.contracts[:, 1], plan.contracts[:, 2:]
    yield Finding(
        "Fig. 6",
        "Solution C contracts nothing now, but sells in the second year if the first is wet.",
        plan.contract <= tolerance < second.max(),
        f"It contracts {words.volume(plan.contract)}, and then up to {words.volume(second.max())}.",
    )
    short = sum(each.deficit > tolerance for each in solves.every)
    yield Finding(
        "Section 5",
        "No plan has a deficit.",
        short == 0,
        f"{short} of the {len(solves.every)} plans behind Fig. 6 and Tables 6 and 7 have one.",
    )
    dry = np.argsort(plan.inflow[:, 0], kind="stable")[: round(0.4 * len(second))]
    yield Finding(
        "Fig. 7",
        "After the driest 40% of first years, solution C sells little or nothing.",
        bool(second[dry].max() <= 0.2 * second.max() + tolerance),
        f"It sells at most {words.volume(second[dry].max())} then, against up to "
        f"{words.volume(second.max())} otherwise. Little is taken as a fifth or less.",
    )
    yield Finding(
        "Fig. 7",
        "Contracts for years 3 to 5 are reckless, up to 3 million AF, since they see the future.",
        bool(later.max() > 2 * second.max() + tolerance),
        f"They reach {words.volume(later.max())}. Reckless is taken as over twice the second "
        "year's largest.",
    )


def _storages(study: Study, solves: Solves) -> Iterator[Finding]:
    system = study.system
    a, b = (np.median(solves.solution(name).storage, axis=0) / system.capacity for name in "AB")
    outlet, upper = system.outlet, system.downhill[0]
    yield Finding(
        "Fig. 9",
        "In solution A the lower lake ends severely depleted in most scenarios.",
        bool(a[-1, outlet] < 1 / 3),
        f"In the median, {system.names[outlet]} ends {a[-1, outlet]:.0%} full; its final target is "
        f"{system.final_target[outlet] / system.capacity[outlet]:.0%}. Severe is taken as under a "
        "third.",
    )
    two, four, five = (a[year * MONTHS, upper] for year in (2, 4, 5))
    yield Finding(
        "Fig. 8",
        "In solution A the upper lake falls in years 3 and 4, and recovers in year 5.",
        bool(four < min(two, five) - 1e-3) if system.lakes > 1 else None,
        f"In the median, {system.names[upper]} ends years 2, 4 and 5 at {two:.0%}, {four:.0%} and "
        f"{five:.0%}.",
    )
    means = [float((each @ system.capacity).mean() / system.total_capacity) for each in (a, b)]
    yield Finding(
        "Figs. 10, 11",
        "Solution B keeps the lakes higher than solution A.",
        means[1] > means[0] + 1e-3 if system.recreation_slope.any() else None,
        f"Median storage averages {means[1]:.0%} of capacity in B, and {means[0]:.0%} in A.",
    )


def _sequences(words: Words, table: pd.DataFrame) -> Iterator[Finding]:
    own, random, nnb = (row for _, row in table.iterrows())
    errors = [abs(each.correlation - own.correlation) for each in (nnb, random)]
    shown = [significant(each.correlation, 2) for each in (own, nnb, random)]
    # A correlation from 25 years has a variance of about 1/25.
    noisy = abs(nnb.correlation - random.correlation) < 2 * np.sqrt(2 / 25 / SEQUENCES)
    yield Finding(
        "Table 5",
        "NNB keeps the correlation between years better than random sampling.",
        None if np.isnan(errors).any() else bool(errors[0] < errors[1]),
        "It is {} in the record, {} by NNB and {} at random.".format(*shown)
        + (" The difference between those two may be chance." if noisy else ""),
    )
    for row, claim, sign in (
        (random, "Random sequences have smaller droughts than the record.", -1),
        (nnb, "NNB sequences have larger droughts than the record.", 1),
    ):
        evidence = (
            f"Eq. (16) averages {words.volume(row.deficit)}, against {significant(own.deficit)}."
        )
        yield Finding("Table 5", claim, bool(sign * (row.deficit - own.deficit) > 0), evidence)


def _trees(words: Words, table: pd.DataFrame) -> Iterator[Finding]:
    _, random, nnb = (row for _, row in table.iterrows())
    yield Finding(
        "Table 6",
        "The first contract is sensitive to the tree that is drawn.",
        bool(min(each.contract_sd - 0.1 * each.contract for each in (random, nnb)) > 0),
        f"Its standard deviation is {words.volume(random.contract_sd)} across random trees, and "
        f"{significant(nnb.contract_sd)} across NNB trees. Sensitive is taken as over a tenth of the "
        "mean, both ways.",
    )
    for name, claim, show in (
        ("contract", "Random trees hedge less than NNB trees.", words.volume),
        ("objective", "Random trees are more optimistic than NNB trees.", words.money),
    ):
        lead = random[name] - nnb[name]
        noise = 2 * np.hypot(random[f"{name}_sd"], nnb[f"{name}_sd"]) / np.sqrt(TREES)
        evidence = f"The mean {name} is {show(random[name])}, against {show(nnb[name])}."
        doubt = f" With {TREES} trees, that difference may be chance." if abs(lead) < noise else ""
        yield Finding("Table 6", claim, bool(lead > 0), evidence + doubt)
    yield Finding(
        "Table 6",
        "Solutions vary more across NNB trees.",
        bool(nnb.contract_sd > random.contract_sd and nnb.objective_sd > random.objective_sd),
        f"The objective's standard deviation is {words.money(nnb.objective_sd)}, against "
        f"{words.money(random.objective_sd)}. The contract's must be larger too.",
    )


def _trims(words: Words, table: pd.DataFrame) -> Iterator[Finding]:
    def series(name: str) -> tuple[np.ndarray, str]:
        show = words.money if name == "objective" else significant
        parts = {weight: part[f"mean_{name}"] for weight, part in table.groupby("weight")}
        text = "; ".join(f"{listed(map(show, each))} at {w:g}" for w, each in parts.items())
        steps = np.diff(list(parts.values()), axis=1)
        return steps, f"Over {TREES} trees, with 30, 15 and 5 scenarios, it averages {text}."

    contract, evidence = series("contract")
    claim = "The fewer the scenarios, the larger the first contract."
    yield Finding("Table 7", claim, bool((contract > 0).all()), evidence)
    yield Finding(
        "Table 7",
        "The first contract converges as the tree grows.",
        bool((np.abs(contract[:, 0]) < np.abs(contract[:, 1])).all()),
        "Taken as a smaller step from 15 to 30 scenarios than from 5 to 15, at both weights.",
    )
    objective, evidence = series("objective")
    claim = "The fewer the scenarios, the higher the objective."
    yield Finding("Table 7", claim, bool((objective > 0).all()), evidence)


def _benders(solves: Solves) -> Iterator[Finding]:
    yield Finding(
        "Section 4",
        "At 30 scenarios, Benders decomposition solves much faster from cold: about 7 times.",
        solves.speedup > 2,
        f"In this run it was {solves.speedup:.1f} times as fast. Much is taken as over twice.",
    )
    yield Finding(
        "Section 4",
        "Benders decomposition needs 6 to 10 iterations.",
        solves.iterations <= 10,
        f"It needed {solves.iterations}, with eq. (9) kept exactly across the subtrees.",
    )


def findings(study: Study, solves: Solves, data: Tables) -> pd.DataFrame:
    words = Words(study.spec)
    found = [
        *_benders(solves),
        *_contracts(study, solves),
        *_storages(study, solves),
        *_sequences(words, data["table-5"]),
        *_trees(words, data["table-6"]),
        *_trims(words, data["table-7"]),
    ]
    marks = {True: HOLDS, False: FAILS, None: UNTESTED}
    rows = [(each.where, each.claim, marks[each.holds], each.evidence) for each in found]
    return pd.DataFrame(rows, columns=["where", "finding", "verdict", "evidence"])

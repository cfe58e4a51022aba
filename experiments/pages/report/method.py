"""For the reviewing engineer: method, assumptions, definitions, relaxations and provenance."""

from math import inf
from typing import Any

from experiments.common.items import Cell, Item, Points, Section, Table, fold, prose, prose_table
from experiments.common.wording import NONE, counted, listed
from experiments.pages.phrases import dates
from experiments.pages.report.verdict import allowance
from experiments.pages.view import View
from experiments.study.metrics import Parts, declare
from experiments.study.parameters import DAYS
from optimizer.effort import RELAXATIONS
from sim.calendar import MONTH_NAMES

_EACH = Parts(
    ["DEMAND"], ["STAGE"], ["LAKE"], {"LAKE": 0.0}, ["SOURCE"], ["LAKE"], ["ACCOUNT"], ["WORK"]
)


def definitions(parts: Parts = _EACH) -> list[tuple[str, str]]:
    """Each kind of metric once. A word in capitals stands for any name of that kind."""
    pairs = zip(Parts._fields, parts, strict=True)
    unused: dict[str, Any] = {name: {} for name, used in pairs if not used}
    return [
        (name, metric.definition + (" A mean a year." if metric.unit.endswith("year") else ""))
        for name, metric in declare(_EACH._replace(**unused))
    ]


def _month(view: View) -> str:
    read = "Stages are read as each month opens. " if view.stages else ""
    return (
        "On each decision date a policy sees the past only, and sets the interruptible contract. A "
        f"simulator then plays the months out. {read}Inflow arrives, and evaporation is taken on "
        "the month's mean storage. Claims are then served in their order, down to dead "
        "storage, each from its own place and the lakes above it. Any reserve stands just before "
        "the contract. What is left is shared among the lakes, and leaves unused only when no lake "
        "that it can reach has room. Every month of every trace passed a mass-balance check at "
        "every place."
    )


def _limits(view: View) -> str:
    systems = [view.system, *view.systems.values()]
    said = ["The step is one month, so floods and travel times are not modelled."]
    energy = "Energy is from the head at each month's mean storage; no water is let out for it."
    said.append(energy if view.parts.plants else "No lake has turbines.")
    varying = {
        "Demands": [form for s in systems for demand in s.demands for form in demand.volume.forms],
        "Evaporation depths": [form for s in systems for dam in s.dams for form in dam.depth.forms],
    }
    for what, figures in varying.items():
        if any(form.series not in (None, view.study.system.days) for form in figures):
            said.append(f"{what} that are given as series vary with the weather.")
        else:
            unless = ", unless a stage changes them" if view.stages else ""
            said.append(f"{what} do not vary with the weather{unless}.")
    if set(view.study.series) - {DAYS}:
        said.append("A series travels with its year: a trace that draws the flows gets it too.")
    if any(view.spec.policy(name).solves_the_program for name in view.policies):
        curved = any(dam.curved for system in systems for dam in system.dams)
        demands = [demand for system in systems for demand in system.demands]
        gaps = {
            "knows no stages": view.stages,
            "takes each lake's area as a straight line": curved,
            "holds the head on turbines fixed": view.parts.plants,
            "reads each lookup with the lakes half full": any(s.lookups for s in systems),
            "lets a run-of-river claim have any of the inflow above it": any(
                s.run_of_river for s in systems
            ),
            "draws on sources as it likes, not in balance": any(d.balanced for d in demands),
            "ignores the most of the contract and of a growing demand": any(
                d.most.ever_other_than(inf) and (d.growth or d.name == "interruptible")
                for d in demands
            ),
        }
        if found := listed(gap for gap, applies in gaps.items() if applies):
            said.append(f"Unlike the simulator, the program {found}.")
    return " ".join(said)


def _method(view: View) -> Points:
    bootstrap = view.study.resampled["bootstrap"].bootstrap
    evened = ", with chances evened so that all are drawn equally often"
    evened = evened if bootstrap.balanced else ""
    return Points(
        [
            _month(view),
            "Traces come from a nearest-neighbour bootstrap (Lall and Sharma, 1996). Each year is "
            f"followed by the successor of one of the {bootstrap.count} record years nearest to it "
            f"in total flow{evened}. Whole years are drawn, at all sites together. Policies are "
            "fitted on the fit years alone, with random streams of their own.",
            "Intervals treat the trace as the independent unit. Traces that share a scenario tree "
            "are also grouped by tree, and the wider interval is kept. Where no trace fails, the "
            "interval is the exact binomial bound for that many traces, and a few failures never "
            "give a tighter bound than none would.",
            allowance(view),
            "The stochastic program and its equation numbers are those of Watkins, McKinney, "
            "Lasdon, Nielsen and Martin (2000), International Transactions in Operational Research "
            "7, 211–230. Only its first contract is used.",
            _limits(view),
        ]
    )


def _assumptions(view: View) -> list[Item]:
    system, spec, words = view.system, view.spec, view.words
    opens = MONTH_NAMES[system.year_start - 1]
    facts = {
        "Year": f"Opens in {opens}, and is named for the year that it ends in.",
        "Settings": f"Recreation weight {system.recreation_weight:g}, balance {system.balance:g}, "
        f"equity {system.equity:g}, stability {system.stability:g}.",
    }
    if spec.inflows.share is not None or spec.inflows.pass_through:
        share = 1 if spec.inflows.share is None else spec.inflows.share
        owed = f"{words.volume(sum(spec.inflows.pass_through or [0]))} a year passed downstream"
        facts["Available flow"] = f"{share:g} of the natural flow, less up to {owed}."
    title = "Other assumptions, unless a policy changes them"
    return [prose_table(title, ["Item", "Value"], facts.items())]


def _policies(view: View) -> list[Item]:
    entries, described, solved = view.stored.manifest["policies"], [], []
    for name, entry in entries.items():
        months = view.spec.decision_months(view.spec.policy(name))
        decides = f" Decides on {dates(months)}." if name in view.policies else ""
        described.append([view.name(name), prose(entry["description"] + decides)])
        if entry["solves"]:
            what = [
                f"{RELAXATIONS[k]} {counted(n, 'time')}" for k, n in entry["relaxations"].items()
            ]
            numbers = [f"{entry[key]:,}" for key in ("solves", "reused", "relaxed")]
            numbers.insert(2, f"{entry['largest_gap']:.1e}")
            relaxed = prose(listed(what) or NONE)
            solved.append([view.name(name), *map(Cell, numbers), relaxed])
    items: list[Item] = [Table("Policies", ["Policy", "What it does"], described)]
    if solved:
        columns = ["Policy", "Solves", "Reused", "Largest gap"]
        columns += ["Decisions relaxed", "What was relaxed"]
        caption = (
            "A decision reuses earlier solves only where it is proven optimal to within the gap. "
            "In a deep drought the program's limits cannot all be kept, and it then misses them by "
            "as little as it can. That concerns the plan only, never the simulated water."
        )
        items.append(Table("Solves and relaxations", columns, solved, caption))
    return items


def method_section(view: View) -> Section:
    manifest = view.stored.manifest
    provenance = {
        "Run": "drawdown {version}, finished {finished}, seed {seed}.".format(**manifest),
        "Libraries": ", ".join(map(" ".join, manifest["libraries"].items())),
    } | {name: f"SHA-256 {value}" for name, value in manifest["checksums"].items()}
    failure = (
        "A month fails when it is short by more than a millionth of its demand. Months and years "
        "with no demand are left out, and a planned cut is no failure. An event is an unbroken "
        "run of failed months."
    )
    title = "Metrics, as named in summary.csv"
    metrics = prose_table(title, ["Metric", "Definition"], definitions(view.parts), failure)
    notes = manifest["notes"] + manifest["filled"]
    items = [
        *fold("Notes on the inputs", [Points(notes)] if notes else [], printed=True),
        *fold("Method and assumptions", [_method(view), *_assumptions(view)], printed=True),
        *fold("What each policy does", _policies(view), printed=True),
        *fold("Definitions", [metrics]),
        *fold("Provenance", [prose_table("", ["Item", "Value"], provenance.items())], printed=True),
    ]
    finding = "Every simulated month passed a mass-balance check."
    if notes:
        finding += f" The inputs have {counted(len(notes), 'note')} to read."
    return Section("Method, definitions and provenance", items, finding)

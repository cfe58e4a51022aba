"""What a study was understood to say, for `drawdown check`."""

from pathlib import Path

import numpy as np

from experiments.analyses.design.aims import aims_of
from experiments.analyses.yields.firm import fit_yields, usual_draft
from experiments.common.items import Cell, Item, Points, Table, prose
from experiments.common.wording import counted, exact, listed, sample_size
from experiments.pages.basin import basin_items
from experiments.pages.levers import lever_table, suggestion
from experiments.pages.page import heading
from experiments.pages.runs import about_runs
from experiments.pages.words import Words
from experiments.pages.yields.wording import fit_digest
from experiments.study.levers import read_levers, usual_levers
from experiments.study.reading import no_whole_year, read_study
from experiments.study.spec import Spec
from experiments.study.study import Study
from experiments.study.unchecked import Unchecked
from scenarios.assemble import Inflows, span_text
from sim.calendar import MONTH_NAMES, operating_year
from sim.errors import InputError
from sim.limits import LIMITS
from sim.system import Array
from sim.timeline import Timeline, by_year

_ACROSS = 5  # years on a line


def describe(study: Path | Unchecked) -> tuple[list[Item], list[str]]:
    """As much as could be understood, and every problem."""
    unchecked = Unchecked.read(study)
    reading = read_study(unchecked, run_code=True)
    spec, inflows, problems = reading.spec, reading.inflows, list(reading.problems)
    items: list[Item] = []
    if spec:
        units = spec.units.model_dump(exclude_none=True)
        if any(lake.levels for lake in spec.reservoirs):
            units["level"] = Words(spec).level_unit
        items += heading(spec)
        items.append(f"Units: {', '.join(f'{what} {unit}' for what, unit in units.items())}.")
    if spec and inflows and inflows.used:
        items += _spans(spec, inflows)
        if not inflows.whole_years:
            problems.append(no_whole_year(inflows))
        elif reading.flows is not None:
            items += _totals(spec, inflows, reading.flows)
    if reading.study:
        draft = usual_draft(reading.study.system)
        items += [
            *basin_items(reading.study, [policy.name for policy in reading.study.spec.policies]),
            "",
            *fit_digest(reading.study, draft, fit_yields(reading.study, draft)),
            "",
            *_tests(reading.study),
        ]
        try:
            items += _levers(reading.study)
        except InputError as error:
            problems += error.args
        for ready in (reading.study.require_years, reading.study.policies):
            try:
                ready()
            except InputError as error:
                problems += error.args
    if reading.notes:
        items += ["", "Notes:", Points(reading.notes)]
    items += [] if problems else ["", "No problems found."]
    return items, unchecked.located(problems)


def _levers(study: Study) -> list[Item]:
    """Its levers or, for a study that has stages and none, some that it might have."""
    if study.spec.levers:
        aims_of(study)
        return [lever_table(read_levers(study))]
    if (baseline := study.spec.baseline) and study.system_of(baseline).stage_names:
        return suggestion(usual_levers(study, baseline)[: LIMITS["levers"]])
    return []


def _spans(spec: Spec, inflows: Inflows) -> list[Item]:
    sources = [place.source or spec.inflows for place in spec.places.values() if place.inflow]
    stated = listed(dict.fromkeys(str(source.unit) for source in sources))
    rows = [
        [
            Cell(steps.name),
            prose(steps.place),
            Cell("weekly" if steps.weekly else "daily" if steps.daily else "monthly"),
            Cell(span_text(steps.span)),
            Cell(counted(len(steps.gaps(steps.span)), "day" if steps.daily else "month")),
        ]
        for steps in inflows.series
    ]
    opens = MONTH_NAMES[spec.operation.year_start - 1]
    return [
        f"Span found: {span_text(inflows.found)}.",
        f"Span used:  {span_text(inflows.used)}, "
        f"{counted(Timeline(len(inflows.used)).years, 'year')} "
        f"opening in {opens}.",
        Table(f"Series, read in {stated}", ["Series", "File", "Rows", "Span", "Gaps"], rows),
    ]


def _totals(spec: Spec, inflows: Inflows, flows: Array) -> list[Item]:
    annual = by_year(flows).sum(axis=1)
    places = [place.name for place in spec.places.values()]
    columns = [(name, annual[:, places.index(name)]) for name in spec.inflow_names]
    columns += [("All", annual.sum(axis=1))] * (len(columns) > 1)
    rows = [
        [
            Cell(name),
            *(Cell(exact(float(of(totals)))) for of in (np.min, np.median, np.mean, np.max)),
        ]
        for name, totals in columns
    ]
    first = operating_year(inflows.used.start, spec.operation.year_start)
    years = [f"{first + i:>4} {exact(total):>11}" for i, total in enumerate(annual.sum(axis=1))]
    title = f"Annual totals of available inflow, {spec.units.volume}"
    return [
        Table(
            title,
            ["Place" if spec.junctions else "Reservoir", "Least", "Median", "Mean", "Greatest"],
            rows,
        ),
        "",
        *("   ".join(years[i : i + _ACROSS]) for i in range(0, len(years), _ACROSS)),
    ]


def _tests(study: Study) -> list[Item]:
    spec = study.spec
    judged = spec.ensemble and spec.ensemble.judge and spec.ensemble.name
    samples = [
        f"{name} ({sample_size(sample.count, sample.years)}"
        f"{', judged too' if name == judged else ''})"
        for name, sample in study.samples.items()
    ]
    return [
        f"Samples: {listed(samples)}.",
        *about_runs(study),
        f"Policies: {listed(policy.name for policy in spec.policies) or 'none'}.",
        f"Criteria: {listed(map(Words(spec).criterion, spec.criteria)) or 'none'}.",
    ]

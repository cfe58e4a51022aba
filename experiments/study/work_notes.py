"""What a work does that its keys do not show at a glance."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

from experiments.study.changes import as_run_by
from experiments.study.keys import keyed
from experiments.study.spec import Spec
from experiments.study.works import in_order


def _paths(changes: dict[str, Any], depth: int = 2) -> set[str]:
    """Each name and key that is set, and within a stage, each of its own cuts and changes."""
    found = set()
    for name, inner in changes.items():
        below = {"set": 2, "cut": 1}.get(name, depth - 1)
        more = _paths(inner, below) if below and isinstance(inner, dict) else ()
        found |= {f"{name}.{path}" for path in more} or {name}
    return found


def _rivals(spec: Spec) -> Iterator[str]:
    """A triggered work may open before or after another, but their order is fixed."""
    for first, last in combinations(in_order([work for work in spec.works if work.built]), 2):
        both = sorted(_paths(first.set) & _paths(last.set)) if first.when or last.when else []
        if both:
            yield (
                f'"{first.name}" and "{last.name}" both set {both[0]}. Once both are open, the '
                f'value of "{last.name}" holds, whichever opened last, and the two do not add up. '
                "For the other to hold, swap them in the file."
            )


def _grown(spec: Spec) -> Iterator[str]:
    rates = {"firm": spec.firm.growth} | {demand.name: demand.growth for demand in spec.demands}
    for key, work in keyed("works", spec.works):
        for name, changes in work.set.items():
            years = (work.year or 0) - (spec.evaluation.start_year or 0)
            if (
                rates.get(name)
                and {"demand", "monthly"} & set(changes)
                and (work.when or years > 0)
            ):
                then = f", so {(1 + rates[name]) ** years:.3g} times that by {work.year}"
                yield (
                    f'{key}.set.{name}: "{name}" has growth, so the demand that is set is that of '
                    f"the study's first year{then if work.year else ', and grows from then'}. To "
                    "state it as the work opens, give the demand by year in place of growth."
                )


def work_notes(spec: Spec) -> list[str]:
    rivals = (note for own in spec.policies for note in _rivals(as_run_by(spec, own)))
    return [*_grown(spec), *dict.fromkeys(rivals if spec.works[1:] else ())]

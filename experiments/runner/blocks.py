"""A block: one policy on some traces. It is the unit of work, of storage and of resuming.

How a study is divided depends on the study alone, never on the workers. A hot start can pick among
tied optima, so a block always begins with a fresh solver and plays its traces in one order.
"""

import io
import json
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from math import ceil
from typing import Any

import numpy as np

from experiments.measures import tallies as counting
from experiments.measures.by_year import yearly_tallies
from experiments.measures.scores import events, scores
from experiments.measures.windows import Watched
from experiments.study.scaling import UNSCALED, Scaling
from optimizer.effort import Effort
from policies.base import Starter
from scenarios.onward import Onward
from scenarios.samples import Plausible, Sample
from sim.cores import side_by_side
from sim.errors import DecisionError, DrawdownError
from sim.outcome import Outcome
from sim.policy import Policy, checked
from sim.progress import steps
from sim.simulator import Plan, Start, opening_state, play
from sim.system import Array, Indices, System
from sim.timeline import months_in

BLOCK_YEARS = 200_000  # trace-years in a block, over all its samples
BATCH_CELLS = 600_000  # months × the system's width × traces simulated at a time
_FEW = 10
Years = Callable[[], dict[str, Any]]
"""Gives the columns of annual.parquet for some traces."""
FILLS = np.linspace(0, 1, 21)  # where a policy is asked for its implied rule curve


@dataclass(frozen=True, eq=False)
class Case:
    """A sample, and the factors by which a stress test changes it. No policy is refitted."""

    name: str
    sample: Sample
    scaling: Scaling = UNSCALED
    drawn: dict[bytes, Array] | None = None  # where to keep its traces, to play them again

    def flows(self, system: System, traces: Indices) -> Array:
        kept, key = {} if self.drawn is None else self.drawn, traces.tobytes()
        if key not in kept:
            kept[key] = self.sample.inflows(traces)
        return self.scaling.flows(system, kept[key])


@dataclass(frozen=True)
class Portion:
    """The traces from `start` to `stop` whose number leaves `part` when divided by `parts`."""

    start: int
    stop: int
    part: int
    parts: int

    def traces(self, count: int) -> Indices:
        first = self.start + (self.part - self.start) % self.parts
        return np.arange(first, min(self.stop, count), self.parts)


def portions(
    cases: Sequence[Case], members: int, detail: bool, most: int | None = None
) -> list[Portion]:
    """Runs of traces that all policies share, each dealt into parts that keep to one tree.

    `most` limits the traces, for the ceiling, whose blocks are smaller since each trace is a solve.
    """
    years = sum(case.sample.years for case in cases if case.sample.count > 1) or 1
    size, count = (
        max(BLOCK_YEARS * (1 if detail else 20) // years, 1),
        max(case.sample.count for case in cases),
    )
    run = 10 * size
    if most is not None:
        size, count = max(size // 40, 1), min(count, most)
    found = []
    for start in range(0, count, run):
        stop = min(start + run, count)
        parts = members * ceil((stop - start) / (size * members))
        found += [Portion(start, stop, part, parts) for part in range(parts)]
    return [portion for portion in found if len(portion.traces(count))]


@dataclass(frozen=True, eq=False)
class Block:
    """Everything that a worker needs: it reads no file."""

    policy: str
    system: System
    start: Starter | None  # None for the ceiling
    decision_months: tuple[int, ...]
    work: list[tuple[int, Case, Indices]]  # each case with its number, and its traces here
    about: dict[str, Any]
    detail: bool  # whether to keep years and contracts, or only each trace's scores
    charts: bool  # whether to count for charts as it goes. Otherwise `replayed_tallies` can later
    probe: bool  # whether to ask the policy for its implied rule curve
    extremes: list[tuple[int, Case]]  # each case's extreme traces, which one block a policy plays
    windows: dict[str, list[tuple[int, int]]]  # of each case that has several
    watched: Watched  # in those
    only: Watched | None = None  # all that is measured of whole traces; by default, everything


@cache
def _keep_freed_memory() -> None:
    """Let each batch reuse the last one's memory: fresh pages can cost as much as its months.

    Linux's allocator keeps twice the largest array that has been freed, if that was under 32 MiB
    (see M_MMAP_THRESHOLD in `man mallopt`). This one is never written, so it costs nothing.
    """
    np.empty(31 * 2**20, np.uint8)


def play_case(block: Block, case: Case, traces: Indices, policy: Policy | Array | None) -> Outcome:
    """Some traces under a policy or its stored contracts or, with neither, under foresight."""
    _keep_freed_memory()
    system = case.scaling.system(block.system)
    flows = case.flows(block.system, traces)
    try:
        if policy is None:
            from optimizer.foresight import foresee

            return foresee(system, flows, block.decision_months != (system.year_start,))
        plan = Plan(system, policy, block.decision_months)
        outcome = play(plan, Start(), flows, report_progress=True)
    except DecisionError as error:
        raise error.at(where(block.policy, case.name, case.sample, traces, error)) from None
    outcome.check_balance()
    return outcome


def where(
    policy: str, name: str, sample: Sample | Onward, traces: Indices, error: DecisionError
) -> str:
    place = f'Policy "{policy}", {name} sample'
    if error.position is not None:
        place += f", trace {traces[error.position]}"
    return place + (f", year {sample.first_year + error.year}" if error.year is not None else "")


def batches(
    sample: Sample | Onward, system: System, traces: Indices, larger: int = 1
) -> list[Indices]:
    """The traces that are played together. A solver's results depend on them, but a rule's do not,
    so its batches may be some times `larger`."""
    cells = months_in(sample.years) * system.width
    size = max(larger * BATCH_CELLS // cells, min(50, max(10 * BATCH_CELLS // cells, 1)))
    return np.array_split(traces, ceil(len(traces) / size))


def measure(
    outcome: Outcome, charts: bool, climates: Indices | None = None
) -> tuple[dict[str, Array], counting.Tallies]:
    found = [events(outcome, who) for who in range(len(outcome.system.demands))]
    tallies = counting.percentile_tallies(outcome, climates)
    return scores(outcome, found), tallies | (
        counting.chart_tallies(outcome, found) if charts else {}
    )


def score_case(block: Block, number: int, only: set[str] | None) -> Iterator[dict[str, Array]]:
    """The scores of each batch of one case, or `only` some, for a policy that has no memory."""
    policy = block.start(Effort()) if block.start else None

    def scored(case: Case, batch: Indices) -> dict[str, Array]:
        return scores(play_case(block, case, batch, policy), only=only)

    for _, case, traces in (work for work in block.work if work[0] == number):
        some = batches(case.sample, block.system, traces, larger=2)
        yield from side_by_side(partial(scored, case), some)


def replayed_tallies(block: Block, saved: dict[str, Any]) -> dict[str, Any]:
    """The chart tallies of a block that was played without them, from the contracts that it set."""
    found: dict[str, Any] = {}
    for number, case, traces in block.work:
        tallies: counting.Tallies = {}
        for batch in batches(case.sample, block.system, traces):
            contracts = saved[f"{number}.decisions"][:, np.searchsorted(traces, batch)]
            counting.add(tallies, measure(play_case(block, case, batch, contracts), True)[1])
        found |= {f"{number}.tally.{name}": counts for name, counts in tallies.items()}
    return found


def run_block(block: Block) -> tuple[bytes, bytes]:
    """The block's part of annual.parquet, and the rest of its results as an .npz file."""
    import pyarrow.parquet

    annual, rest, writers = io.BytesIO(), io.BytesIO(), list[Any]()

    def keep(years: Years) -> None:
        table = pyarrow.table(years())
        if not writers:
            labels = ["sample", "policy", "trace", "year"]
            writers.append(
                pyarrow.parquet.ParquetWriter(annual, table.schema, use_dictionary=labels)
            )
        writers[0].write_table(table)

    saved = play_block(block, keep)
    for writer in writers:
        writer.close()
    written = {"annual_bytes": annual.tell(), "annual_crc": zlib.crc32(annual.getvalue())}
    saved["info"] = json.dumps(json.loads(saved["info"]) | written)
    np.savez(rest, **saved)
    return annual.getvalue(), rest.getvalue()


def play_block(block: Block, keep: Callable[[Years], None]) -> dict[str, Any]:
    """Its results, by name. Each batch's years go to `keep`."""
    effort = Effort()
    policy = block.start(effort) if block.start else None
    saved: dict[str, Any] = {}
    names: dict[str, list[str]] = {}
    # Each piece is weighed as if a few traces cost as much as `_FEW`, as they do in a solver.
    weights = [max(len(traces), _FEW) * case.sample.years for _, case, traces in block.work]
    weights += [_FEW * case.sample.years for _, case in block.extremes]
    pieces = steps(range(len(weights)), weights)
    for (number, case, traces), _ in zip(block.work, pieces, strict=False):
        parts: dict[str, list[Any]] = {}
        tallies: counting.Tallies = {}
        some = batches(case.sample, block.system, traces, 2 if block.only else 1)
        played = side_by_side(partial(_measured, block, case, policy), some)
        for batch in steps(some):
            spans, more, annual = next(played)
            for span, (scored, counted) in spans.items():
                names["window_scores" if span else "scores"] = ["trace", *scored]
                parts.setdefault(f"{span}scores", []).append([batch, *scored.values()])
                counting.add(tallies, {f"{span}tally.{name}": n for name, n in counted.items()})
            for name, values in more.items():
                parts.setdefault(name, []).append(values)
            if block.detail:
                keep(partial(_annual, block.policy, case, batch, annual))
        saved |= {f"{number}.{name}": np.hstack(own) for name, own in parts.items()}
        saved |= {f"{number}.{name}": _small(counts) for name, counts in tallies.items()}
    info = block.about | {"effort": vars(effort) | {"relaxations": dict(effort.relaxations)}}
    saved["info"] = json.dumps(info | names)
    if block.probe and policy:
        saved["curve"] = _probe(block, policy)
    for (number, case), _ in zip(block.extremes, pieces, strict=False):
        # A user's policy may have no answer in such a drought. Its intervals are then wider.
        with suppress(DecisionError):
            outcome = play_case(block, case, np.arange(case.sample.count), policy)
            below, found = counting.months_below(outcome), scores(outcome)
            saved[f"{number}.extreme.below"] = below / len(outcome.total_storage)
            saved[f"{number}.extreme.scores"] = np.array([found[n] for n in names["scores"][1:]])
    return saved


def _measured(block: Block, case: Case, policy: Policy | None, batch: Indices) -> tuple[Any, ...]:
    """A batch's scores and tallies, for its whole traces and then for each window; what else is
    kept of each trace; and its years."""
    outcome = play_case(block, case, batch, policy)
    climates = batch if isinstance(case.sample, Plausible) else None
    if not policy:
        spans = {"": (scores(outcome), counting.Tallies())}
    elif block.only:
        spans = {"": block.only.measure(outcome, climates)}
    else:
        spans = {"": measure(outcome, block.charts, climates)}
    if policy and block.system.year and block.detail:
        spans[""][1].update(yearly_tallies(outcome, climates))
    for number, years in enumerate(block.windows.get(case.name, []) if policy else []):
        spans[window_prefix(number)] = block.watched.measure(outcome.during(*years), climates)
    if not block.detail:
        return spans, {}, {}
    return spans, {"decisions": outcome.decisions}, outcome.annual


def window_prefix(number: int) -> str:
    """What follows the case's number, in the names of what a block keeps of a window."""
    return f"window{number}."


def _small(counts: Array) -> Array:
    return counts.astype(np.min_scalar_type(counts.max())) if counts.dtype.kind == "i" else counts


def _annual(policy: str, case: Case, traces: Indices, annual: dict[str, Array]) -> dict[str, Any]:
    import pyarrow

    years = case.sample.years
    return {
        "sample": pyarrow.repeat(case.name, years * len(traces)),
        "policy": pyarrow.repeat(policy, years * len(traces)),
        "trace": traces.repeat(years),
        "year": np.tile(case.sample.first_year + np.arange(years), len(traces)),
    } | {name: values.T.ravel() for name, values in annual.items()}


def _probe(block: Block, policy: Policy) -> Array:
    """(decision dates, fills): the contract from balanced lakes, with no past to go on.

    NaN for a user's policy that cannot answer such a question; its results stand regardless.
    """
    system = block.system
    start = Start(system.balanced(FILLS * system.total_capacity))
    curves = np.full((len(block.decision_months), len(FILLS)), np.nan)
    for index, month in enumerate(block.decision_months):
        state = opening_state(system, start, month)
        with suppress(DrawdownError):
            curves[index] = checked(policy.contract(state), len(FILLS))
    return curves

"""Runs studies into folders: fits each policy, plays the missing blocks, and sums them up."""

import logging
import platform
import tempfile
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import astuple, dataclass, field, replace
from datetime import UTC, datetime
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from experiments.common.folder import claimed, refuse_other_results, write, write_manifest
from experiments.common.progress import Progress
from experiments.measures.tuning import fitting_context
from experiments.measures.windows import Watched
from experiments.runner import block_files as store
from experiments.runner.blocks import Block, Case, Portion, portions, run_block
from experiments.runner.pool import HERE, Pool, Task, open_pool
from experiments.runner.summing import DERIVED, sum_up
from experiments.runner.time_left import TimeLeft
from experiments.runner.verdicts import windows_of
from experiments.runner.worker_progress import Watch
from experiments.study.study import Study
from policies.base import Context, Fitted
from policies.kinds import AnyPolicy
from sim.errors import DrawdownError, InputError, SolveError
from sim.version import VERSION

log = logging.getLogger("drawdown")
_LIBRARIES = (
    "numpy",
    "numba",
    "scipy",
    "simpy",
    "pyomo",
    "highspy",
    "pandas",
    "pyarrow",
    "seaborn",
)


@dataclass(eq=False)
class Job:
    """One study into one folder. By default its cases are the study's samples, as they are."""

    study: Study
    folder: Path
    policies: Sequence[AnyPolicy]
    cases: list[Case] = field(default_factory=list)
    detail: bool = True
    files_of: dict[str, store.BlockFiles] = field(default_factory=dict)
    manifest: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.study.require_years()
        for policy in self.policies:  # so that a fault in its code is found before any work
            self.study.loaded(policy)
        self.cases = self.cases or [
            Case(name, sample) for name, sample in self.study.samples.items()
        ]

    @classmethod
    def resampled(cls, study: Study, folder: Path, policies: Sequence[str] = ()) -> "Job":
        """Only the samples that are judged, and only their metrics: one point of an experiment."""
        cases = [Case(name, sample) for name, sample in study.judged.items()]
        return cls(study, folder, study.policies(policies), cases, detail=False)


@dataclass(frozen=True)
class RunOptions:
    """How work is carried out. None of it changes a result."""

    workers: int | None = None
    scheduler: str | None = None
    overwrite: bool = False
    progress: Progress | None = None


def run_jobs(
    jobs: Sequence[Job], options: RunOptions, then: Callable[[Pool], object] | None = None
) -> None:
    """All jobs share one pool. `then` runs last, with the folders still locked and a local pool."""
    with ExitStack() as stack:
        overwrite, scheduler = options.overwrite, options.scheduler
        stored = [stack.enter_context(claimed(job.folder, "run", overwrite)) for job in jobs]
        for job, manifest in zip(jobs, stored, strict=True):
            _reconcile(job, manifest, overwrite)
        schedule = _Schedule(jobs, options.progress)
        pool = stack.enter_context(open_pool(options.workers, scheduler, schedule.left))
        for job in jobs:
            _open(job)
        try:
            pool.run(schedule.next_task)
        except SolveError as error:
            raise saved(error, jobs[0].folder) from None
        for job in jobs:
            summed = sum_up(job.study, job.cases, job.files_of, job.detail)
            job.manifest["table_crcs"] = summed.save(job.folder, job.detail)
            found = summed.manifest
            for name, entry in found.pop("policies").items():
                job.manifest["policies"][name] |= entry
            finished = datetime.now(UTC).isoformat(timespec="seconds")
            write_manifest(job.folder, "run", job.manifest | found | {"finished": finished})
        if then:
            then(HERE if scheduler else pool)


def saved(error: SolveError, folder: Path | None = None) -> SolveError:
    """Save the program that could not be solved, and say where."""
    if not error.lp:
        return error
    path = (folder or Path(tempfile.mkdtemp(prefix="drawdown-"))) / "failed.lp"
    write(path, error.lp)
    return SolveError(f"{error} The program is saved as {path}.")


def _reconcile(job: Job, stored: dict[str, Any] | None, overwrite: bool) -> None:
    """Decide what the folder will hold, changing nothing in it yet."""
    study, shared = job.study, store.study_keys(job.study, job.cases)
    entries = (stored or {}).get("policies", {})
    # The code of a policy that was not asked for is not run, so its stored digest stands.
    code = {name: entry.get("code", "") for name, entry in entries.items()}
    code |= {policy.name: study.loaded(policy).digest for policy in job.policies}
    keys = {
        policy.name: store.policy_key(study, policy, shared, code.get(policy.name, ""))
        for policy in study.spec.policies
    }
    held = {name: entry["key"] for name, entry in entries.items()}
    # A policy that never finished a block, such as one that raised an error, has nothing to lose.
    held = {name: key for name, key in held.items() if store.holds_any(job.folder, key)}
    lost = [name for name, key in held.items() if keys.get(name) != key]
    if stored and lost and not overwrite:
        # The ceiling must allow for a new policy's dates. If that is all, it is simply redone.
        now = zip(study.spec.policies, study.spec.as_data()["policies"], strict=True)
        before = stored["study"]["policies"]
        same = {policy.name for policy, keys in now if not policy.adoptable and keys in before}
        lost = [name for name in lost if name not in same]
        changed = [what for what, key in shared.items() if stored["keys"].get(what) != key]
        if changed := changed or [f'policy "{name}"' for name in lost]:
            raise refuse_other_results(job.folder, f"since then, {' and '.join(changed)} changed")
    asked = {policy.name for policy in job.policies}
    kept = [name for name in held if name not in lost and name not in asked]
    job.policies = study.policies([*asked, *kept])
    for policy in job.policies:
        layout = portions(job.cases, policy.members, job.detail, policy.most_traces)
        files = job.files_of[policy.name] = store.BlockFiles(job.folder, keys[policy.name], layout)
        if policy.name in kept and policy.runs_code and not all(map(files.has, layout)):
            raise InputError(
                f'{job.folder}: also holds "{policy.name}", which is unfinished or damaged, and '
                "whose own code would have to run. Name it with --policy too, or choose another "
                "--out."
            )
    if kept:
        log.warning(f"{job.folder} also holds {', '.join(kept)}, which will stay in the results.")
    job.manifest = opening_manifest(study, [case.name for case in job.cases]) | {
        "keys": shared,
        "policies": {
            name: {
                "key": files.key,
                "code": code.get(name, ""),
                "blocks": [" ".join(map(str, astuple(p))) for p in files.portions],
            }
            for name, files in job.files_of.items()
        },
    }


def opening_manifest(study: Study, samples: list[str]) -> dict[str, Any]:
    return {
        "finished": None,
        "version": VERSION,
        "seed": study.spec.evaluation.seed,
        "checksums": study.checksums
        | {k: v for own in study.policy_checksums.values() for k, v in own.items()},
        "libraries": dict(_libraries()),
        "notes": study.notes,
        "filled": study.filled,
        "samples": samples,
        "study": study.spec.as_data(),
    }


@cache
def _libraries() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def _open(job: Job) -> None:
    """Mark the folder as unfinished, and clear away all that would be out of date."""
    write_manifest(job.folder, "run", job.manifest)
    try:
        for name in DERIVED:
            (job.folder / name).unlink(missing_ok=True)
        store.sweep(job.folder, list(job.files_of.values()))
    except OSError as error:
        raise DrawdownError(f"Could not replace {error.filename} ({error.strerror}).") from None
    store.save_flows(job.folder, job.study)


def fit(policy: AnyPolicy, context: Context) -> Fitted:
    try:
        return policy.fit(context)
    except InputError as error:
        raise InputError(f'Policy "{policy.name}", while being fitted: {error}') from None


class _Schedule:
    """Hands out fits and blocks. Solver blocks go first, so that short ones fill in at the end."""

    def __init__(self, jobs: Sequence[Job], progress: Progress | None) -> None:
        self._progress, self._time_left = progress, TimeLeft()
        self._fits: deque[Task] = deque()
        self._blocks: deque[Iterator[Task]] = deque()
        self.left = stored = damaged = 0
        for job in jobs:
            for policy in sorted(job.policies, key=lambda policy: not policy.needs_prices):
                files = job.files_of[policy.name]
                missing = [portion for portion in files.portions if not files.has(portion)]
                stored += len(files.portions) - len(missing)
                damaged += sum(files.paths(portion)[1].exists() for portion in missing)
                if missing:
                    self.left += len(missing)
                    work = partial(fit, policy, fitting_context(job.study, policy))
                    then = partial(self._fitted, job, policy, missing)
                    self._fits.append(Task(work, then, self._watch(("fit", policy.name), job)))
                    self._time_left.expect(("fit", policy.name), 1)
                    self._time_left.expect(policy.name, len(missing))
        if damaged:
            log.warning(f"{damaged} stored block(s) are damaged, and will be played again.")
        if stored:
            log.warning(f"Reusing {stored} stored block(s); {self.left} to run.")

    def next_task(self) -> Task | None:
        if self._fits:
            return self._fits.popleft()
        while self._blocks:
            if task := next(self._blocks[0], None):
                return task
            self._blocks.popleft()
        return None

    def _watch(self, kind: Hashable, task: Hashable) -> Watch:
        def watch(share: float, seconds: float) -> None:
            self._time_left.note(kind, task, share, seconds)
            if self._progress:
                self._progress(*self._time_left.work())

        return watch

    def _fitted(self, job: Job, policy: AnyPolicy, missing: list[Portion], fitted: Fitted) -> None:
        def task(portion: Portion) -> Task:
            keep = partial(job.files_of[policy.name].save, portion)
            block = block_of(job.study, job.cases, job.detail, policy, fitted, portion)
            return Task(partial(run_block, block), keep, self._watch(policy.name, (job, portion)))

        (self._blocks.appendleft if policy.slow else self._blocks.append)(map(task, missing))


def block_of(
    study: Study,
    cases: Sequence[Case],
    detail: bool,
    policy: AnyPolicy,
    fitted: Fitted,
    portion: Portion,
) -> Block:
    work = [
        (number, replace(case, sample=case.sample.only(traces)), traces)
        for number, case in enumerate(cases)
        if len(traces := portion.traces(case.sample.count))
    ]
    return Block(
        policy=policy.name,
        system=study.system_of(policy.name),
        start=fitted.members[portion.part % len(fitted.members)] if fitted.members else None,
        decision_months=store.decision_months(study, policy),
        work=work,
        about={"description": fitted.description, "curve": fitted.curve},
        detail=detail,
        charts=detail,
        probe=detail and portion.start == 0 and portion.part < policy.members,
        extremes=[
            (number, replace(case, sample=case.sample.extremes, drawn=None))
            for number, case in enumerate(cases)
            if portion.start == portion.part == 0 and case.sample.extremes
        ],
        windows={case.name: spans for case in cases if (spans := windows_of(study, case))[1:]},
        watched=Watched.of(study, windows=True),
    )

"""`drawdown design`: claim the folder, search, and write the study, the table and the page."""

import logging
import time
from collections.abc import Callable
from math import inf
from pathlib import Path
from typing import Any

from experiments.analyses.design import choice
from experiments.analyses.design.search import PLANS, Search, passes
from experiments.commands.analyses import save_page
from experiments.commands.output import FORM, answer, progress
from experiments.common.folder import claimed_for, read_manifest, write_manifest
from experiments.common.progress import Progress
from experiments.pages import design as page
from experiments.pages.brief.focus import Focus
from experiments.pages.words import Words
from experiments.runner.block_files import digest
from experiments.runner.in_memory import InMemory
from experiments.runner.jobs import RunOptions
from experiments.runner.pool import open_pool, product_key
from experiments.study.saving import save
from experiments.study.study import Study
from sim.errors import InputError

_LOG = "search.jsonl"
_SEARCHING = 0.6  # of the whole time


def _watcher(study: Study, bar: Progress | None) -> Callable[[Search], None]:
    """Moves the bar, and on the command line names the best so far, every ten seconds at most."""
    said, when, words = "", time.monotonic(), Words(study.spec)

    def watch(search: Search) -> None:
        nonlocal said, when
        if bar:
            bar(_SEARCHING * min(search.done, 1.0), 1.0)
        best = [search.tried[own] for own in search.ranked()[:1] if passes(search.tried[own])]
        if best and FORM.get() and time.monotonic() > when + 10:
            (aim,) = search.aim
            figure = f"{words.metrics[aim].phrase} {words.with_unit(aim, best[0]['metrics'][aim])}"
            if figure != said:
                said, when = figure, time.monotonic()
                logging.getLogger("drawdown").warning(
                    f"Best of {len(search.tried):,} plans so far, not yet confirmed: {figure}."
                )

    return watch


def design(
    study: Study, out: Path, plans: int | None, minutes: float | None, options: RunOptions
) -> dict[str, Any]:
    """What was found. A search that was stopped is resumed from the folder."""
    if (plans is not None and plans < 10) or (minutes is not None and not minutes > 0):
        raise InputError("--plans must be 10 or more, and --minutes above 0.")
    given, judge = study.given, choice.ready_judge(study)
    if given.name and given.files.path(given.name).resolve() == (out / "study.toml").resolve():
        raise InputError(f"--out: {out} holds the study itself, which would be replaced.")
    key = digest(study.spec.as_data(), study.record.columns, study.policy_checksums, product_key())
    plans = plans or (10**9 if minutes else PLANS)
    resumed = (read_manifest(out) or {}).get("key") == key
    with claimed_for(out, "design", key, options.overwrite), progress("Designing") as bar:
        if not resumed:
            (out / _LOG).unlink(missing_ok=True)
        elif (out / _LOG).exists():
            logging.getLogger("drawdown").warning(
                f"Reusing the plans that {out} has already tried."
            )
        with open_pool(options.workers, options.scheduler) as pool:
            seconds = 60 * (minutes or inf) * _SEARCHING
            found = choice.design(judge, pool, out / _LOG, plans, seconds, _watcher(study, bar))
        path = save(found.study.given, out / "study.toml", overwrite=True)
        view = Focus(InMemory(found.study, found.study.policies()))
        tables = {"designs": found.table}
        html = save_page(found.study, out, "design", lambda: page.sections(found, view), tables)
        write_manifest(out, "design", {"key": key} | found.as_data())
    answer(
        lambda: [*page.digest(found, view), "", f"Study: {path}", f"Page: {html}"], found.as_data
    )
    return found.as_data() | {"study": path, "designs": found.table}

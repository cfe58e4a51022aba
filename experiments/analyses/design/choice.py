"""From a search to a plan: finalists confirmed on fresh seeds, and reported on the study's own."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.analyses.design.judging import CONFIRMATION, SEARCH, Judge, Result, weighed
from experiments.analyses.design.ledger import Ledger
from experiments.analyses.design.search import Search, passes
from experiments.analyses.frontier.points import dominated
from experiments.measures.criteria import PASS
from experiments.runner.pool import Pool
from experiments.study.levers import CHEAP, ImpossiblePlan, Levers, Setting
from experiments.study.plans import plan_keys, with_plans
from experiments.study.study import Study
from sim.errors import InputError

DESIGNED = "designed"
_FINALISTS, _ON_THE_FRONT = 8, 8
LOSS = 0.01
"""A lever's reach ends where the plan loses this share of its aim."""


class Reach(NamedTuple):
    """How far one lever can go one way, with the others held."""

    value: Any  # the last at which the plan still does
    why: str  # what stops it: "fails", "loses", "invalid" or "bound"
    changes: bool  # whether any figure moved on the way


@dataclass(frozen=True, eq=False)
class Design:
    levers: Levers
    aims: dict[str, int]
    setting: Setting
    study: Study  # with the policy that was moved, and the designed one
    verdict: str | None  # on the study's own traces
    confirmed: bool  # whether it kept its margin on the fresh seeds
    values: dict[str, float]  # of the aim, on each of the three sets of traces
    tried: dict[
        str, int
    ]  # plans: in `all`, `invalid`, `dropped` early, and `finalists`; their `seeds`
    table: pd.DataFrame
    reaches: list[tuple[Reach, Reach]]  # by lever, down and up. None if the plan does not pass

    def as_data(self) -> dict[str, Any]:
        names = [lever.name for lever in self.levers.levers]
        reaches = [[end._asdict() for end in ends] for ends in self.reaches]
        return {
            "levers": dict(zip(names, self.setting, strict=True)),
            "verdict": self.verdict,
            "confirmed": self.confirmed,
            "metric": next(iter(self.aims)),
            "values": self.values,
            "tried": self.tried,
            "reach": dict(zip(names, reaches, strict=False)),
        }


def ready_judge(study: Study) -> Judge:
    """Raises, before any search, if the study cannot be designed for."""
    if not study.spec.levers:
        raise InputError(
            "levers: the study has none. `drawdown check` suggests some for its stages."
        )
    study.require_years()
    judge = Judge(study)
    policy = study.spec.policy(judge.levers.policy)
    if policy.kind not in CHEAP:
        raise InputError(
            f'design.from: "{policy.name}" is a {policy.kind} policy, which would be fitted or '
            "solved afresh for each of hundreds of plans. Design from a rule-curve, such as the "
            "one that its report implies."
        )
    judge.aims  # noqa: B018 (checked now)
    study.loaded(policy)
    return judge


def _a_valid_plan(levers: Levers) -> Setting | None:
    ends = [
        tuple(own.values[at(len(own.values))] for own in levers.levers)
        for at in (lambda n: n // 2, lambda n: 0, lambda n: -1)
    ]
    for setting in map(levers.nearest, [levers.as_written, *ends]):
        try:
            levers.checked(setting, DESIGNED)
            return setting
        except ImpossiblePlan:
            continue
    return None


def _ladder(search: Search) -> list[Setting]:
    """Of the plans that came through the search's tests, each that has more slack than any better
    one. So each is safer than the one before, and worse in the aim."""
    whole = [own for own in search.ranked() if search.tried[own]["tests"] == 3]
    whole.sort(key=lambda own: -weighed(search.tried[own]["metrics"], search.aim))
    safer: list[Setting] = []
    for own in whole:
        if not safer or search.tried[own]["slack"] > search.tried[safer[-1]]["slack"]:
            safer.append(own)
    return safer


def _confirm(search: Search, seeds: list[int]) -> dict[Setting, Result]:
    """The finalists, and how each does on the fresh seeds. They are taken two at a time, from the
    search's own best towards the boldest plan that keeps its margin here."""
    ladder, found = _ladder(search), dict[Setting, Result]()
    best = next((n for n, own in enumerate(ladder) if passes(search.tried[own])), len(ladder) - 1)
    pair = search.ranked()[:1] + ladder[min(best + 2, len(ladder) - 1) :][:1]
    while pair := [own for own in dict.fromkeys(pair) if own not in found]:
        results = search.ledger.ask([("confirmed", own, seeds) for own in pair])
        found |= zip(pair, results, strict=True)
        rungs = {n: passes(found[own]) for n, own in enumerate(ladder) if own in found}
        safe = min((n for n in rungs if rungs[n]), default=len(ladder))
        bold = max((n for n in rungs if n < safe), default=-1)
        between = ladder[bold + 1 : safe] if len(found) < _FINALISTS else []
        pair = between[len(between) // 3 :][:1] + between[2 * len(between) // 3 :][:1]
    while len(found) < _FINALISTS and (pair := _passed_over(search, found)[:2]):
        results = search.ledger.ask([("confirmed", own, seeds) for own in pair])
        found |= zip(pair, results, strict=True)
    return found


def _passed_over(search: Search, confirmed: dict[Setting, Result]) -> list[Setting]:
    """Plans that passed in the search, and are clearly better than any that kept its margin; the
    safest first. The ladder leaves one out if a bolder plan was as lucky in the search."""
    tried = search.tried
    worth = {own: weighed(tried[own]["metrics"], search.aim) for own in search.ranked()}
    best = max((worth[own] for own in confirmed if passes(confirmed[own])), default=None)
    bar = -np.inf if best is None else best + LOSS * abs(best)
    left = [
        own for own in worth if own not in confirmed and passes(tried[own]) and worth[own] > bar
    ]
    return sorted(left, key=lambda own: -tried[own]["slack"])


def _front(search: Search, winner: Setting) -> list[Setting]:
    """The winner, and plans spread along the front of those that passed in the search."""
    passing = [own for own in search.ranked() if passes(search.tried[own])]
    if not passing or len(search.aims) == 1:
        return [winner]
    scores = np.array(
        [
            [sign * search.tried[own]["metrics"][name] for name, sign in search.aims.items()]
            for own in passing
        ]
    )
    scores = np.nan_to_num(scores)
    _, distinct = np.unique(scores, axis=0, return_index=True)
    front = [passing[n] for n in np.sort(distinct[~dominated(scores[distinct])])]
    some = np.linspace(0, len(front) - 1, min(len(front), _ON_THE_FRONT - 1)).round().astype(int)
    return list(dict.fromkeys([winner, *(front[n] for n in some)]))


def _reaches(
    ledger: Ledger, levers: Levers, winner: Setting, least: float
) -> list[tuple[Reach, Reach]]:
    """By bisection, for all levers and both ways at once. It takes each to go wrong only once."""
    (own,) = ledger.ask([("stopped", winner, least)])
    # The last step that does, the first that does not, why, and whether a figure moved.
    ways: dict[tuple[int, int], list[Any]] = {}
    for number, lever in enumerate(levers.levers):
        at = lever.values.index(winner[number])
        ways |= {(number, end): [at, end, "bound", False] for end in (-1, len(lever.values))}
    while open_ := {
        way: (ends[0] + ends[1]) // 2 for way, ends in ways.items() if abs(ends[1] - ends[0]) > 1
    }:
        moved = [
            (*winner[:n], levers.levers[n].values[at], *winner[n + 1 :])
            for (n, _), at in open_.items()
        ]
        results = ledger.ask([("stopped", setting, least) for setting in moved])
        for (way, at), result in zip(open_.items(), results, strict=True):
            why = "invalid" if "invalid" in result else result["why"]
            ways[way][bool(why)], ways[way][2] = at, why or ways[way][2]
            ways[way][3] = ways[way][3] or repr(result.get("metrics", own["metrics"])) != repr(
                own["metrics"]
            )
    found = [
        Reach(levers.levers[n].values[at], why, moves)
        for (n, _), (at, _, why, moves) in ways.items()
    ]
    return list(zip(found[::2], found[1::2], strict=True))


def _table(
    levers: Levers, aims: dict[str, int], front: list[Setting], results: list[Result]
) -> pd.DataFrame:
    """The designed plan first. One that is beaten on these traces by another that passes is left
    out."""
    metrics = list(dict.fromkeys([*aims, *(own.metric for own in levers.study.spec.criteria)]))
    names = [
        f"{own.name} (lever)" if own.name in (*metrics, "verdict", DESIGNED) else own.name
        for own in levers.levers
    ]
    table = pd.DataFrame(front, columns=names)
    table = table.join(pd.DataFrame([result["metrics"] for result in results])[metrics])
    table = table.assign(
        verdict=[result["verdict"] or "" for result in results], designed=table.index == 0
    )
    good = table[table["verdict"].isin([PASS, ""])]
    beaten: Any = (
        good.index[dominated(good[list(aims)].fillna(0).to_numpy() * list(aims.values()))]
        if len(good)
        else []
    )
    return table.drop(index=[row for row in beaten if row]).reset_index(drop=True)


def design(
    judge: Judge,
    pool: Pool,
    log: Path | None,
    plans: int,
    seconds: float,
    watch: Callable[[Search], None],
) -> Design:
    """Searches, confirms and reports, each on traces of its own."""
    study, levers, aims = judge.study, judge.levers, judge.aims
    ledger = Ledger(study, pool, log)

    def seeds_for(purpose: str, setting: Setting | None) -> list[int]:
        """With the climates of each that are hardest on that plan."""
        (seeds,) = ledger.ask([("seeds", purpose)])
        if judge.has_climates and setting:
            hardest = ledger.ask([("driest", setting, seed) for seed in seeds])
            ledger.dry |= zip(seeds, hardest, strict=True)
        return list(seeds)

    search = Search(
        levers, aims, ledger, seeds_for(SEARCH, _a_valid_plan(levers)), plans, seconds, watch
    )
    search.run()
    if not search.ranked():
        reason = next(iter(search.tried.values()))["invalid"]
        raise InputError(f"levers: every plan that was tried is invalid. For one: {reason}")
    fresh = seeds_for(CONFIRMATION, search.ranked()[0])
    confirmed = _confirm(search, fresh)
    winner = min(confirmed, key=lambda own: search.rank(confirmed[own], search.aim))

    front = _front(search, winner)
    reported = ledger.ask([("reported", setting) for setting in front])
    (aim, sign), verdict, reaches = next(iter(aims.items())), reported[0]["verdict"], []
    worth = sign * reported[0]["metrics"][aim]
    if verdict in (PASS, None):
        if study.spec.evaluation.confidence and study.spec.criteria:
            (ledger.dry[study.spec.evaluation.seed],) = ledger.ask([("own_driest", winner)])
        reaches = _reaches(ledger, levers, winner, worth - LOSS * abs(worth))
    before = "before" if levers.policy == DESIGNED else levers.policy
    both = [plan_keys(study, levers.policy, before, {}), levers.keys(winner, DESIGNED)]
    results = search.tried.values()
    return Design(
        levers=levers,
        aims=aims,
        setting=winner,
        study=with_plans(study, both, design={"from": before}),
        verdict=verdict,
        confirmed=passes(confirmed[winner]),
        values={
            SEARCH: search.tried[winner]["metrics"][aim],
            CONFIRMATION: confirmed[winner]["metrics"][aim],
            "report": reported[0]["metrics"][aim],
        },
        tried={
            "all": len(results),
            "invalid": sum("invalid" in result for result in results),
            "dropped": sum(result.get("tests", 3) < 3 for result in results),
            "finalists": len(confirmed),
            "seeds": len(fresh),
        },
        table=_table(levers, aims, front, reported),
        reaches=reaches,
    )

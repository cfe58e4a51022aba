"""All that a run shows, decided once."""

from dataclasses import dataclass

from experiments.findings import calendar, money, outcomes, standards
from experiments.findings.calendar import Lasting, Timing
from experiments.findings.doubts import Doubt, doubts
from experiments.findings.money import Lead, Leads
from experiments.findings.outcomes import Reading, Shortfall, Spells
from experiments.findings.scope import Scope
from experiments.findings.standards import BEST_FIRST, Check, Standing
from experiments.measures.criteria import PASS, UNDECIDED
from policies.stages import StageSettings


@dataclass(frozen=True)
class Findings:
    """Of the policies that could be adopted. Money is the objective, on the fit years."""

    verdicts: dict[str, str | None]  # by rank: any nearest miss, then by verdict, then by money
    favoured: str | None  # the best in money of those that pass
    leader: str | None  # the favoured policy or, with none, the best in money
    richest: str | None  # criteria aside
    close: list[str]  # those that the leader is not shown to beat; passing ones, if any pass
    rival: Lead | None  # the favoured policy's narrowest over one that passes, in climates if tried
    hopeful: list[str]  # undecided, and clearly better in money than the favoured policy
    nearest_miss: Check | None  # if none passes
    standings: dict[str, list[Standing]]  # by policy, in the order of the criteria
    obstacles: dict[str, Check]  # of each policy that does not pass
    climates: dict[str, tuple[int, int]]  # that meet its weakest criterion, and all at once
    leads: Leads
    readings: dict[tuple[str, str], Reading]  # by policy and metric
    shortfalls: list[Shortfall]  # the most frequent first
    rationing: StageSettings | None  # the first policy's most frequent stage that cuts
    spells: dict[tuple[str, str, str], Spells]  # by sample, policy and stage
    doubts: list[Doubt]  # in the order of the policies' ranks
    lasting: dict[str, Lasting]  # by policy, if criteria are judged in several windows
    present_values: dict[str, float]  # the best first, if there is a calendar and money
    timings: list[Timing]  # of triggered works, if there is a calendar

    @property
    def discounting_reorders(self) -> bool:
        """Whether present value ranks the policies that pass otherwise than the objective does."""
        worth = [self.present_values.get(policy, 0.0) for policy in self.having(PASS)]
        return worth != sorted(worth, reverse=True)

    def having(self, verdict: str) -> list[str]:
        """The policies with this verdict, by rank."""
        return [policy for policy, own in self.verdicts.items() if own == verdict]


def find(scope: Scope) -> Findings:
    """The findings of a run, from its tables and tallies alone."""
    earned = {policy: scope.value("bootstrap", policy, "objective") for policy in scope.policies}
    verdicts = {policy: scope.stored.verdict(policy) for policy in scope.policies}
    ranked = sorted(earned, key=lambda p: (BEST_FIRST.index(verdicts[p]), -earned[p]))
    passing = [policy for policy in ranked if verdicts[policy] == PASS]
    stands = {policy: standards.standings(scope, policy) for policy in ranked}
    obstacles = {p: check for p in ranked if (check := standards.obstacle(stands[p]))}
    if nearest := None if passing else standards.nearest_miss(list(obstacles.values())):
        ranked.sort(key=lambda policy: policy != nearest.policy)
    leader, leads = scope.stored.manifest["leader"], money.leads(scope)
    ahead = {p: leads["objective", "bootstrap", leader, p] for p in ranked if p != leader}
    rivals = [leads["objective", scope.plausible or "bootstrap", leader, p] for p in passing[1:]]
    rivals = rivals if scope.has_money else []
    unsure = [p for p in ahead if verdicts[p] == UNDECIDED and not obstacles[p].misspelt]
    short, doubted = sorted(outcomes.shortfalls(scope)), list[Doubt]()
    for policy in ranked:
        failed = {shortfall.demand for shortfall in short if shortfall.policy == policy}
        doubted += doubts(scope, policy, stands[policy], failed)
        others = ranked if policy == leader else list(filter(None, [scope.baseline]))
        doubted += money.retested(scope, leads, policy, others)
    return Findings(
        verdicts={policy: verdicts[policy] for policy in ranked},
        favoured=leader if passing else None,
        leader=leader,
        richest=max(ranked, key=earned.__getitem__, default=None),
        close=[p for p in passing or ranked if p != leader and not ahead[p].low > 0],
        rival=min(rivals, key=lambda lead: (lead.climates or 0, lead.value), default=None),
        hopeful=[policy for policy in unsure if passing and ahead[policy].high < 0],
        nearest_miss=nearest,
        standings=stands,
        obstacles=obstacles,
        climates={p: _climates(scope, p) for p in ranked if scope.plausible and stands[p]},
        leads=leads,
        readings=outcomes.readings(scope),
        shortfalls=short,
        rationing=outcomes.rationing(scope, ranked[0]) if ranked else None,
        spells={(s.sample, s.policy, s.stage): s for s in outcomes.spells(scope)},
        doubts=doubted,
        lasting={p: calendar.lasting(scope, p, obstacles.get(p)) for p in ranked if scope.windowed},
        present_values=calendar.present_values(scope) if scope.dated else {},
        timings=list(calendar.timings(scope)) if scope.dated else [],
    )


def _climates(scope: Scope, policy: str) -> tuple[int, int]:
    table = scope.stored.table("climates")
    met = table.met[table.policy == policy].to_numpy().reshape(len(scope.spec.criteria), -1)
    return int(met.sum(axis=1).min()), int(met.all(axis=0).sum())

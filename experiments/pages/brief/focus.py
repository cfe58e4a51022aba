"""The part of a run that fits on two pages, and what the board calls it."""

from functools import cached_property

from experiments.common.wording import quoted
from experiments.findings.doubts import Doubt
from experiments.findings.standards import Check
from experiments.pages.brief.plans import plans
from experiments.pages.view import View
from experiments.pages.words import water_for
from scenarios.climates import CLIMATES

_MOST_POLICIES, _LEAST_POLICIES = 7, 3
_ROOM = 2400  # characters for the plans. A name counts for each table that it is in.
_OF_ANY_SHOWN = ("misspelt stage", "absent stage", "unpriced shortfall", "unpriced change")
_TITLES = {
    "time_below_reserve": "Months with the lakes under the reserve",
    "storage_mean": "Average water in the lakes",
    "storage_min": "Least water ever in the lakes",
    "storage_trace_min": "The lakes' low point in a typical future",
    "contract": "Extra water contracted, before cuts",
    "delivered": "Extra water delivered",
    "net_revenue": "Cash less penalties",
    "present_value": "Present value of all years",
    "objective": "With recreation",
    "contract_cuts": "Years in which sales are cut sharply",
    "spill": "Water that leaves unused",
} | {f"storage_p{n:02}": f"Water in the lakes in {100 - n}% of months" for n in (1, 5, 10)}


class Focus(View):
    """The leading policies."""

    criterion_word, trace_word = "standard", "future"

    def leading(self, most: int) -> list[str]:
        """In their ranks. The baseline is always one, and the richest if there is room."""
        ranked, richest = list(self.findings.verdicts), self.findings.richest
        wanted = dict.fromkeys(filter(None, [self.first, self.baseline, richest, *ranked]))
        return sorted(list(wanted)[:most], key=ranked.index)

    @cached_property
    def shown(self) -> dict[str, str]:
        """What each policy is, for as many as there is room to name and describe in full."""
        for most in range(_MOST_POLICIES, _LEAST_POLICIES - 1, -1):
            described = plans(self, self.leading(most))
            if sum(6 * len(name) + len(text) for name, text in described.items()) <= _ROOM:
                break
        return described

    @property
    def doubts(self) -> list[Doubt]:
        """Of the first policy, and those that explain another's marks or money."""
        return [
            doubt
            for doubt in self.findings.doubts
            if doubt.policy in (self.shown if doubt.kind in _OF_ANY_SHOWN else [self.first])
        ]

    def figure(self, check: Check) -> str:
        """Its estimate over all the traces, with the digits that the tables give it."""
        if check.window:
            return self.check_cell(check).text
        return self.amount(check.policy, check.criterion.metric, check.sample).text

    def sample_name(self, sample: str) -> str:
        names = {
            "bootstrap": "design years" if len(self.resampled) > 1 else "reshuffled record",
            "held-out": "test years",
            "historical": "record as it happened",
            self.plausible: f"{CLIMATES} climates",
        }
        return names.get(sample, f"{quoted(sample)} futures")

    def measure(self, metric: str) -> str:
        """A metric's title, in everyday words where it has some."""
        titles = dict(_TITLES)
        for who in self.spec.demand_names:
            water = water_for(who)
            fully = "supplied, planned cuts aside" if who in self.cut else "fully supplied"
            titles |= {
                f"{who}_annual_reliability": f"Years with {water} {fully}",
                f"{who}_last_decade_reliability": f"Of the last ten, years with {water} {fully}",
                f"{who}_time_reliability": f"Months with {water} {fully}",
                f"{who}_volume_reliability": f"Share of {water} that is supplied",
                f"{who}_resilience": f"Chance that a shortfall of {water} ends next month",
                f"{who}_vulnerability": f"Depth of a typical shortfall of {water}",
                f"{who}_deficit": f"Shortfall of {water}",
                f"{who}_cut": f"Planned cuts in {water}",
            }
        for stage in self.parts.stages:
            titles[f"{stage}_annual_frequency"] = f"Years in {quoted(stage)}"
            titles[f"{stage}_time_share"] = f"Months in {quoted(stage)}"
        for work in self.parts.works:
            titles[f"{work}_open"] = f"Years with {quoted(work)} open"
        for account in self.parts.accounts:
            titles[f"{account}_use"] = f"Water taken under {quoted(account)}"
            titles[f"{account}_empty_frequency"] = f"Years in which {quoted(account)} runs out"
        return titles.get(metric, super().measure(metric))

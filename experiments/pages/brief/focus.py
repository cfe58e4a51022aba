"""The part of a run that fits on two pages, and what the board calls it."""

from dataclasses import replace
from functools import cached_property
from statistics import median_low

import numpy as np
import pandas as pd

from experiments.common.items import Cell
from experiments.common.wording import last_digit, short
from experiments.measures.criteria import FAIL, PASS, UNDECIDED, overall
from experiments.pages.phrases import changes
from experiments.pages.report.view import View
from experiments.study.bounds import Bounds, limits
from experiments.study.metrics import DEMANDS
from experiments.study.names import stage_of

_MOST_POLICIES, _MOST_CRITERIA = 7, 4
_BEST_FIRST = [None, PASS, UNDECIDED, FAIL]


def margin(criterion: Bounds, value: float) -> float:
    """How far inside its bounds a value is. Negative outside them."""
    least, most = limits(criterion)
    return min(value - least, most - value)


def water_for(who: str) -> str:
    return f"{who} water" if who in DEMANDS else f"water for {short(who)}"


class Focus(View):
    """The leading policies, and the criteria that decide among them."""

    @cached_property
    def ranked(self) -> list[str]:
        """By verdict, and then by money."""
        return sorted(
            self.policies,
            key=lambda each: (
                _BEST_FIRST.index(self.stored.verdict(each)),
                -self.value("bootstrap", each, "objective"),
            ),
        )

    @property
    def first(self) -> str:
        return self.ranked[0]

    @cached_property
    def passing(self) -> list[str]:
        return [each for each in self.ranked if self.stored.verdict(each) == PASS]

    @cached_property
    def richest(self) -> str:
        """Criteria aside."""
        return max(self.ranked, key=lambda each: self.value("bootstrap", each, "objective"))

    def leading(self, most: int) -> list[str]:
        """In their ranks. The baseline is always one, and the richest if there is room."""
        wanted = [self.first, self.baseline or self.first, self.richest, *self.ranked]
        return sorted(list(dict.fromkeys(wanted))[:most], key=self.ranked.index)

    @cached_property
    def shown(self) -> list[str]:
        return self.leading(_MOST_POLICIES)

    def judged(self, policy: str, index: int) -> pd.DataFrame:
        """One criterion's row in each sample."""
        rows = self.stored.table("criteria")
        return rows[rows.policy == policy].iloc[index :: len(self.spec.criteria)]

    def verdict_on(self, policy: str, index: int) -> str:
        return overall(self.judged(policy, index).verdict)

    def hardest(self, policy: str, index: int) -> pd.Series:
        """Its row in the resampled sample that is least kind to it."""
        rows, criterion = self.judged(policy, index), self.spec.criteria[index]
        return min(
            (row for _, row in rows.iterrows() if row["sample"] in self.resampled),
            key=lambda row: (-_BEST_FIRST.index(row.verdict), margin(criterion, row.value)),
        )

    @cached_property
    def criteria(self) -> list[int]:
        """Of many, those that stop the most policies, with a reason for each policy first."""
        indices = range(len(self.spec.criteria))
        stopped = np.array(
            [[_BEST_FIRST.index(self.verdict_on(p, i)) - 1 for p in self.shown] for i in indices]
        )
        chosen: list[int] = []
        while len(chosen) < min(_MOST_CRITERIA, len(indices)):
            said = stopped[chosen].max(axis=0, initial=0)
            rest = [each for each in indices if each not in chosen]
            chosen.append(max(rest, key=lambda i: ((stopped[i] > said).sum(), stopped[i].sum())))
        return sorted(chosen)

    def money_in(self, policy: str, metric: str, versus: str | None = None) -> Cell:
        """On the fit years. Every policy has the digits of the comparison, so that sums add up."""
        ends = [self.stored.estimate("bootstrap", p, metric, self.baseline)[1:] for p in self.shown]
        steps = [step for each in ends if (step := last_digit(*each))]
        cell = self.cell("bootstrap", policy, metric, versus)
        value = self.stored.estimate("bootstrap", policy, metric, versus)[0]
        show = self.words.change if versus else self.words.value
        text = show(metric, value, median_low(steps)) if steps else cell.text
        return replace(cell, text=text, note="")

    def share_of_years(self, policy: str, metric: str) -> tuple[float, str]:
        """With a stage or a shortfall, in the resampled sample that has the most; and its name."""
        values = {each: self.value(each, policy, metric) for each in self.resampled}
        shares = {name: each if stage_of(metric) else 1 - each for name, each in values.items()}
        sample = max(shares, key=lambda each: np.nan_to_num(shares[each], nan=-1))
        return shares[sample], sample

    def measure(self, metric: str) -> str:
        """A metric's title, in everyday words where it has some."""
        titles = {
            "time_below_reserve": "Months with the lakes under the reserve",
            "storage_mean": "Average water in the lakes",
            "storage_min": "Least water ever in the lakes",
            "storage_trace_min": "The lakes' low point in a typical future",
            "contract": "Interruptible water sold",
            "net_revenue": "Earnings",
            "objective": "Earnings, with recreation",
            "contract_cuts": "Years in which sales are cut sharply",
            "spill": "Water that leaves unused",
        }
        titles |= {
            f"storage_p{n:02}": f"Water in the lakes in {100 - n}% of months" for n in (1, 5, 10)
        }
        for who in self.spec.demand_names:
            water = water_for(who)
            fully = "supplied, planned cuts aside" if who in self.cut else "fully supplied"
            titles |= {
                f"{who}_annual_reliability": f"Years with {water} {fully}",
                f"{who}_time_reliability": f"Months with {water} {fully}",
                f"{who}_volume_reliability": f"Share of {water} that is supplied",
                f"{who}_resilience": f"Chance that a shortfall of {water} ends next month",
                f"{who}_vulnerability": f"Depth of a typical shortfall of {water}",
                f"{who}_deficit": f"Shortfall of {water}",
                f"{who}_cut": f"Planned cuts in {water}",
            }
        for stage in self.stages:
            titles[f"{stage}_annual_frequency"] = f"Years in {short(stage)}"
            titles[f"{stage}_time_share"] = f"Months in {short(stage)}"
        return titles.get(metric, self.words.metrics[metric].title)

    def described(self, policy: str) -> Cell:
        """Its name, over what it does."""
        settings, said = self.spec.policy(policy), []
        if self.sells:
            sells = any(self.value(each, policy, "contract") for each in self.stored.samples)
            said.append(settings.plainly if sells else "Sells no extra water.")
        if settings.stages is not None:
            said.append("Has its own stages." if settings.stages else "Has no stages.")
        if changed := list(changes(self.words, settings.set)):
            others = ", and more" if changed[1:] else ""
            said.append(f"{short(changed[0].replace('.', ' ', 1), 60)}{others}.")
        if policy == self.baseline and len(self.policies) > 1:
            said.insert(0, "The baseline.")
        return Cell(short(policy, 44), " ".join(said), colour=self.name(policy).colour)

"""Every sentence of the verdict is held against the tables, on many random results."""

import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from experiments.pages.report import verdict
from experiments.pages.report.view import View
from experiments.runner.finished import Stored
from experiments.runner.summing import TABLES
from tests.support import small_study

NAMES = ["p1", "p2", "p3"]
SAMPLES = ["bootstrap", "held-out", "historical", "mine"]
MET = "firm_annual_reliability"
PROGRAM = {"name": "p3", "kind": "stochastic"}
OTHERS = [{"name": "d1", "demand": 1, "penalty": 9}, {"name": "d2", "demand": 1, "priority": 200}]


class Made(Stored):
    def __init__(self, study, rng):
        self.study, self.policies, self.samples = study, NAMES, SAMPLES
        self.earned = {(s, p): 100 + 5 * rng.normal() for s in SAMPLES for p in NAMES}
        shares = [1, 1, 1, 1, 1, 1, 0.97, 0.75][: rng.choice([1, 8, 8])]
        self.met = {(s, p): rng.choice(shares) for s in SAMPLES for p in NAMES}
        self.others = {
            (who, s, p): rng.choice(some)
            for who in study.spec.demand_names[2:]
            for some in [[1, 1, 1, 1, 0.9, 0.6][: rng.choice([1, 6])]]
            for s in SAMPLES
            for p in NAMES
        }
        self.cut = bool(self.others) and rng.random() < 0.5
        self.gaps, summary, differences = {}, [], []
        for (s, p), value in self.earned.items():
            own = {"objective": value, "net_revenue": value, "contract": 1, MET: self.met[s, p]}
            own |= {f"{who}_annual_reliability": self.reliability(who, s, p) for who in self.owed}
            own["firm_cut"] = float(self.cut and (s, p) == ("mine", "p2"))
            summary += [(s, p, metric, each, each, each) for metric, each in own.items()]
        for s in SAMPLES:
            for a, b in combinations(rng.permutation(NAMES).tolist(), 2):
                gap = self.earned[s, a] - self.earned[s, b]
                low, high = gap - rng.exponential(4), gap + rng.exponential(4)
                self.gaps |= {(s, a, b): (low, high), (s, b, a): (-high, -low)}
                differences.append((s, a, b, "objective", gap, low, high))
        judged = NAMES if study.spec.criteria else []
        self.verdicts = {p: str(rng.choice(["pass", "fail", "undecided"])) for p in judged}
        self._tables = {
            "summary": pd.DataFrame(summary, columns=TABLES["summary"]),
            "differences": pd.DataFrame(differences, columns=TABLES["differences"]),
            "criteria": pd.DataFrame(self.verdicts.items(), columns=["policy", "verdict"]),
        }
        self.field = self.those("pass") or NAMES
        self.leader = max(self.field, key=lambda p: self.earned["bootstrap", p])
        self.manifest = {"leader": self.leader, "extremes_of": 1}

    @property
    def owed(self):
        return ["firm", *self.study.spec.demand_names[2:]]

    def reliability(self, who, sample, policy):
        return self.met[sample, policy] if who == "firm" else self.others[who, sample, policy]

    def least(self, who, policies=NAMES):
        return min((self.reliability(who, s, p) for s in SAMPLES for p in policies), default=1)

    def those(self, found):
        return [p for p, each in self.verdicts.items() if each == found]


def holds(text, made):
    names = re.findall(r"p\d", text)
    places = {"held-out": "held-out", "mine": "mine", "record": "historical"}
    sample = next((each for word, each in places.items() if word in text), "bootstrap")
    gaps = [made.gaps.get((sample, names[0], each)) for each in names[1:]]
    if "only reshuffles" in text:
        return made.study.spec.evaluation.confidence is None
    if "No policy passes" in text:
        return not made.those("pass") and ("each one fails" in text) == (
            made.those("fail") == NAMES
        )
    for words, found in (("every adoption", "pass"), ("should not", "fail"), ("thin", "undecided")):
        if words in text:
            return names == made.those(found)
    if "sets no adoption criteria" in text:
        return not made.verdicts
    if "after penalties" in text:
        gap = made.earned["bootstrap", names[0]] - made.earned["bootstrap", "p1"]
        low, high = made.gaps.get(("bootstrap", names[0], "p1"), (0, 0))
        return (
            names[0] == made.leader
            and "fit years" in text
            and ("less than" in text) == (gap < 0)
            and ("chance" not in text or low <= 0 <= high)
            and (len(made.field) != 2 or "those that pass" in text)
        )
    if text.startswith("Its lead"):
        return all(made.gaps["bootstrap", made.leader, each][0] <= 0 for each in names)
    if "vanishes" in text:
        return all(high < 0 for _, high in gaps)
    if "not confirmed" in text:
        return all(low <= 0 <= high for low, high in gaps)
    if text.endswith("holds."):
        return all(low > 0 for low, _ in gaps)
    demands = [each.replace("F", "f") for each in re.findall(r"[Ff]irm|\bd\d", text)]
    if "every simulated year" in text:
        said_cut = ("after planned cuts" in text) == (made.cut and "firm" in demands)
        return demands == [who for who in made.owed if made.least(who) == 1] and said_cut
    if text.startswith("At worst"):
        least = made.reliability(demands[0], sample, names[0])
        return least == min(map(made.least, made.owed)) and f"{100 * least:.1f}%" in text
    if "also shortfalls" in text:
        return all(made.least(who) < 1 for who in demands)
    if "No criterion covers" in text:
        return demands == [who for who in made.owed[1:] if made.least(who, made.those("pass")) < 1]
    if "have no penalty" in text:
        return demands == ["d2"] and made.least("d2") < 1
    if text.startswith("Stages cut"):
        return made.cut and demands == ["firm"]
    if "at least one criterion" in text:
        return all(made.met[sample, each] < 0.99 for each in names)
    if "does not win" in text:
        return made.gaps["bootstrap", names[1], names[0]][0] > 0
    pytest.fail(f"No check for: {text}")


@pytest.mark.slow
@pytest.mark.parametrize("criteria", [[], [{"metric": MET, "at_least": 0.99}]])
@pytest.mark.parametrize("demands", [[], OTHERS])
def test_no_sentence_is_contradicted_by_a_table(tmp_path, criteria, demands):
    policies = [{"name": name, "kind": "constant", "contract": 1} for name in NAMES[:2]]
    policies.append({"name": "p3", "kind": "constant", "contract": 1} if demands else PROGRAM)
    study = small_study(tmp_path, criteria=criteria, policies=policies, demands=demands)
    rng, said = np.random.default_rng(0), ""
    for _ in range(100 if demands else 300):
        made = Made(study, rng)
        texts = [verdict.headline(View(made)), *verdict.sentences(View(made))]
        assert [text for text in texts if not holds(text, made)] == []
        for policy in made.those("pass"):  # nor may a pass hide a miss on another sample
            for sample, word in (("historical", "the record"), ("mine", "own traces")):
                told = any(word in text and policy in text for text in texts)
                assert told == (made.met[sample, policy] < 0.99)
        for who in made.owed[1:]:  # nor may another demand fail in silence
            if made.least(who, made.those("pass") if criteria else NAMES) < 1:
                assert any(who in t and "penalty" not in t and "every" not in t for t in texts)
        said += " ".join(texts)
    assert all(each in said for each in ("vanishes", "not confirmed", "holds."))
    assert ("Stages cut" if demands else "does not win") in said

"""Every number and claim in the brief is held against the CSV files, on random studies."""

import re
from collections import Counter
from math import ceil

import numpy as np
import pandas as pd
import pytest

import drawdown
from experiments.commands.digest import digest
from tests import by_hand
from tests.briefs import read_brief
from tests.browser import says

SEEDS = [0, 5, 8, 10, 16, 18, 29, 126]  # between them, they make every claim
WORST_FIRST = ["fail", "undecided", "pass"]
SAMPLES = {
    "design years": "bootstrap", "reshuffled record": "bootstrap", "test years": "held-out",
    "100 climates": "plausible", "record as it happened": "historical", "“dry” futures": "dry",
}  # fmt: skip
MONEY = {
    "Extra water delivered, AF": "delivered", "Cash": "cash", "Penalties": "penalties",
    "Cash less penalties": "net_revenue", "With recreation": "objective",
}  # fmt: skip
PARTS = {
    "P": "“([^”]+)”",
    "PS": r"(“[^”]+”(?:, “[^”]+”)*(?: and “[^”]+”| and \d+ others)?)",
    "N": r"([<>+−]?\$?[\d,]*\.?\d+[kM%]?)",
    "S": f"({'|'.join(SAMPLES)})",
    "W": "(firm water|interruptible water|water for “[^”]+”)",
}


def random_study(rng, folder):
    def chance(share=0.5):
        return rng.random() < share

    def stage(name):
        cut = {"Town": int(rng.integers(1, 7)) / 10} | ({"interruptible": 1} if chance() else {})
        return {"name": name, "when": [{"storage_below": int(rng.integers(10, 45))}], "cut": cut}

    policies = []
    for number in range(rng.integers(1, 5)):
        policy = {"name": f"plan {number}", "kind": "constant", "contract": int(rng.integers(9))}
        if chance(0.3):
            policy |= {"kind": "rule-curve", "storage": [20, 45], "contract": [0, 4 + number]}
        if chance(0.3):
            policy["stages"] = [stage(str(rng.choice(["Alert", "alert", "Other"])))]
        elif chance(0.4):
            policy["set"] = (
                {"Alert": {"cut": {"Town": 0.8}}} if chance() else {"A": {"capacity": 70}}
            )
        policies.append(policy)
    criteria = [
        {"metric": "Town_annual_reliability", "at_least": float(rng.choice([0.6, 0.85, 0.95]))},
        {"metric": "Alert_annual_frequency", "at_most": float(rng.choice([0.2, 0.6, 0.9]))},
        {"metric": "storage_mean", "at_least": int(rng.integers(15, 40))},
    ]
    evaluation = {"traces": 40, "years": 12, "seed": int(rng.integers(99))}
    evaluation |= {"fit_years": [2001, 2012], "held_out_years": [2013, 2024]} if chance() else {}
    evaluation |= {"confidence": 0.7, "climate_traces": 1} if chance() else {}
    town = {"name": "Town", "demand": int(rng.integers(4, 14)), "priority": 2}
    town |= {"penalty": int(rng.choice([0, 20])), "growth": 0.04 * chance(0.4)}
    tables = {"demands": [town], "stages": [stage("Alert")], "evaluation": evaluation}
    tables |= {"criteria": [c for c in criteria if chance(0.6)], "policies": policies}
    tables |= {"firm": {"penalty": 30}, "interruptible": {"penalty": 5}}
    tables["operation"] = {"recreation_weight": 0.1 * chance()}
    flows = by_hand.years(*rng.lognormal(0.7, 0.6, 24).tolist())
    if chance(0.4):
        tables["ensemble"] = {"kind": "annual", "name": "dry", "file": "dry.csv", "unit": "AF"}
    lakes = [{"capacity": 50, "recreation": {"slope": 0.2}}]
    path = by_hand.study(folder, flows, None, lakes, **tables)
    dry = "".join(f"{1900 + n},{rng.lognormal(2.8, 0.5)}\n" for n in range(30))
    (folder / "dry.csv").write_text("year,flow\n" + dry)
    return path, tables


def often_says(text, share):
    if text.startswith("one year in"):
        return says(text.split()[-1], 1 / share)
    exact = {"not seen": 0, "every year": 1}
    return share == exact[text] if text in exact else says(text.split()[0], share)


def demand(water):
    return water.removesuffix(" water").removeprefix("water for ").strip("“”")


def same(said, names):
    """Whether a list in a sentence is these names, of which some may be only counted."""
    given, more = re.findall("“([^”]+)”", said), re.search(r"(\d+) others", said)
    return set(given) <= set(names) and len(given) + int(more[1] if more else 0) == len(set(names))


class Files:
    """The CSV files of a run, and the study as it was written."""

    def __init__(self, results, tables):
        def read(name):
            path = results.folder / f"{name}.csv"
            return pd.read_csv(path) if path.exists() else None

        self.results, self.study = results, tables
        self.summary = read("summary").set_index(["sample", "policy", "metric"]).sort_index()
        self.paired = (
            read("differences").set_index(["sample", "policy", "versus", "metric"]).sort_index()
        )
        self.criteria, self.climates = read("criteria"), read("climates")
        self.spells = read("spells").set_index(["sample", "policy", "stage"]).sort_index()
        self.plans = {policy["name"]: policy for policy in tables["policies"]}
        self.bounds = {criterion["metric"]: criterion for criterion in tables["criteria"]}
        self.simulated = sorted(set(self.summary.index.levels[0]) - {"historical"})
        self.resampled = [name for name in self.simulated if name in ("bootstrap", "held-out")]
        self.needed = ceil(100 * tables["evaluation"].get("confidence", 0))
        self.passing = [plan for plan in self.plans if self.verdict(plan) == "pass"]
        self.first = None

    def value(self, sample, plan, metric):
        return self.summary.value[SAMPLES.get(sample, sample), plan, metric]

    def share(self, sample, plan, metric):
        value = self.value(sample, plan, metric)
        return 1 - value if metric.endswith("reliability") else value

    def rows(self, plan, metric=None):
        rows = self.criteria[self.criteria.policy == plan]
        return rows[rows.metric == metric] if metric else rows

    def verdict(self, plan, metric=None):
        return min(self.rows(plan, metric).verdict, key=WORST_FIRST.index, default=None)

    def spare(self, metric, value):
        bound = self.bounds[metric]
        return value - bound["at_least"] if "at_least" in bound else bound["at_most"] - value

    def judged(self, sample, plan, metric):
        """The estimate, or that of the last of the climates that are needed."""
        if sample != "plausible":
            return self.value(sample, plan, metric)
        values = self.climates.query("policy == @plan and metric == @metric").value
        return sorted(values, key=lambda value: -self.spare(metric, value))[self.needed - 1]

    def met_in(self, plan):
        rows = self.climates[self.climates.policy == plan]
        return rows.pivot(index="climate", columns="metric", values="met")

    def gap(self, plan, over, metric="objective", sample="bootstrap"):
        if (key := (SAMPLES.get(sample, sample), plan, over, metric)) in self.paired.index:
            return tuple(self.paired.loc[key, ["value", "low", "high"]])
        value, low, high = self.gap(over, plan, metric, sample)
        return -value, -high, -low

    def best(self, plans):
        return max(plans, key=lambda plan: self.value("bootstrap", plan, "objective"))

    def stages(self, plan):
        stages = self.plans[plan].get("stages", self.study["stages"])
        cut = self.plans[plan].get("set", {}).get("Alert", {}).get("cut", {})
        return {stage["name"]: stage | {"cut": stage["cut"] | cut} for stage in stages}

    def cuts(self, plan, stage):
        names = {"Town": "water for “Town”", "interruptible": "interruptible water"}
        cuts = self.stages(plan)[stage]["cut"].items()
        return " and ".join(f"{names[who]} by {100 * cut:.0f}%" for who, cut in cuts)

    def short(self, plan, samples):
        """Each demand that fails, with its largest share of years."""
        metrics = {who: f"{who}_annual_reliability" for who in ("firm", "Town", "interruptible")}
        found = {
            w: np.nan_to_num([self.share(s, plan, m) for s in samples]).max()
            for w, m in metrics.items()
        }
        return {who: share for who, share in found.items() if share > 0}

    def both(self, figures, plan, metric, annual):
        """Whether these are the main figure, and then just those that disagree with it."""
        values = {
            s: (self.share if annual else self.value)(s, plan, metric) for s in self.simulated
        }
        own = max(values[s] for s in self.resampled) if annual else values["bootstrap"]
        apart = {s for s, v in values.items() if abs(v - own) > 0.2 * max(abs(v), abs(own))}
        figures = [(text, SAMPLES.get(sample, sample)) for text, sample in figures]
        right = all((often_says if annual else says)(text, values[s]) for text, s in figures)
        return right and values[figures[0][1]] == own and {s for _, s in figures[1:]} == apart

    def both_in(self, text, metric, annual=True):
        figures = re.findall(f"(?:^|, but |, | and )(.+?) on the {PARTS['S']}", text)
        return self.both(figures, self.first, metric, annual)

    def apart(self, text, over, metric):
        value, low, high = self.gap(self.first, over, metric)
        if text == "too close to tell from":
            return low <= 0 <= high
        amount, way, _ = text.split()
        return says(amount, abs(value)) and (low > 0 if way == "better" else high < 0)

    def miss(self, plan):
        """The verdict's rank, and the largest miss as a share of what its bound allows."""
        rows = self.rows(plan)
        misses = []
        for row in rows[rows.verdict == self.verdict(plan)].to_dict("records"):
            bound = np.fmax(row["at_least"], row["at_most"])
            spare = self.spare(row["metric"], self.judged(row["sample"], plan, row["metric"]))
            misses.append(-spare / (1 - bound if "reliab" in row["metric"] else bound))
        return max(misses)


def metric_of(title):
    words = {"Town": "Town_annual_reliability", "Alert": "Alert_annual_frequency"}
    return next((metric for word, metric in words.items() if word in title), "storage_mean")


def bound_says(f, metric, side, figure):
    return says(figure, f.bounds[metric][side.replace(" ", "_")])


def amount_says(text, value):
    return says(text.split()[0], abs(value) * (100 if "point" in text else 1))


def nearest(f, plan, title, figure, sample, count, side, bound, by, unsure, traces, others):
    metric, sample = metric_of(title), SAMPLES.get(sample, "plausible")
    value, verdict = f.judged(sample, plan, metric), f.verdict(plan)
    (row,) = f.rows(plan, metric).query("sample == @sample").itertuples()
    measured = [p for p in f.plans if "alert" not in f.stages(p) or f.verdict(p) == "fail"]
    assert plan == f.first and not f.passing and row.verdict == verdict
    assert says(figure, value) and bound_says(f, metric, side, bound)
    assert count in (None, str(101 - f.needed)) and bool(unsure) == (verdict == "undecided")
    assert amount_says(by, f.spare(metric, value)) if by else f.spare(metric, value) >= 0
    assert says(traces, row.traces_needed) if traces else pd.isna(row.traces_needed)
    assert int(others or 0) == sum(f.verdict(plan, m) != "pass" for m in f.bounds) - 1
    return verdict == "undecided" or all(
        f.verdict(p) == "fail" and f.miss(p) >= f.miss(plan) for p in measured
    )


def rationing(f, stage, cuts, figures, usual, bad):
    sample = SAMPLES[re.search(PARTS["S"], figures)[1]]
    if usual:
        spells = f.spells.loc[sample, f.first, stage]
        assert (int(usual), int(bad)) == (spells.median_months, spells.p90_months)
    return cuts == f.cuts(f.first, stage) and f.both_in(figures, f"{stage}_annual_frequency")


def money(f, plan, cash, net, gap, baseline, misses, with_recreation):
    assert (
        says(cash, f.value("bootstrap", plan, "cash"))
        if cash
        else not f.summary.xs("penalties", level=2).value.any()
    )
    assert baseline == (None if plan == "plan 0" else "plan 0")
    assert not gap or f.apart(gap, baseline, "net_revenue")
    assert not gap or bool(misses) == (f.verdict(baseline) == "fail")
    assert not with_recreation or f.apart(with_recreation, baseline, "objective")
    return plan == f.first and f.both_in(net, "net_revenue", annual=False)


def drought(f, plan, low, short):
    """The chart's years are within the record, whose least storage and deficits bound them."""
    capacity = f.plans[plan].get("set", {}).get("A", {}).get("capacity", 50)
    months = f.results.trace(plan, "historical")
    shown = months[months.year.between(f.years[0] - 2, f.years[1] + 3)]
    failing = re.findall("“([^”]+)”", short or "")
    assert all(f.short(name, ["historical"]) for name in failing)
    assert (plan in failing) == any(
        (shown[f"{who}_demand"] - shown[f"{who}_supplied"] > 1e-6).any()
        for who in ("firm", "Town", "interruptible")
    )
    return says(low, shown.storage_A.min() / capacity)


def elsewhere(f, water, often, low, usual):
    short = f.short(f.first, ["dry"])
    assert often_says(often, short[demand(water)]) if water else not short
    lows = {"dry": low, "bootstrap": usual}
    return all(says(text, f.value(s, f.first, "storage_trace_min")) for s, text in lows.items())


def recreation(f, counted):
    return bool(counted) == (f.study["operation"]["recreation_weight"] > 0)


def unbeaten(f, plans):
    leader = f.best(plans)
    return [plan for plan in plans if plan != leader and not f.gap(leader, plan)[1] > 0]


def wins(f, over):
    return f.paired.climates_ahead["plausible", f.first, over, "objective"]


def losses(f, over):
    return f.paired.climates_ahead["plausible", over, f.first, "objective"]


def closest(f, over, count):
    return count == wins(f, over) == min(wins(f, plan) for plan in f.passing if plan != f.first)


def names(text):
    return re.findall("“([^”]+)”", text)


CLAIMS = {
    "The study sets no standard, so no policy is recommended.": lambda f: not f.bounds,
    "No policy can be recommended yet: none is shown to meet every standard.":
        lambda f: not f.passing and "undecided" in map(f.verdict, f.plans),
    "No policy can be recommended: each one misses at least one standard.":
        lambda f: set(map(f.verdict, f.plans)) == {"fail"},
    "The results favour {P}: it(?: alone)? is shown to meet every standard.":
        lambda f, plan: f.passing == [plan],
    "The results favour {PS}: of the {N} policies that meet every standard, (?:none does better "
    "in money|it does best in money on the [a-z ]+)(, with recreation counted)?.":
        lambda f, said, count, counted: int(count) == len(f.passing) and recreation(f, counted)
        and same(said, [f.best(f.passing), *unbeaten(f, f.passing)]),
    r"The nearest miss is {P}. (.+): {N}(?: AF)? (?:on the {S}|or worse in (\d+) of the "
    r"100 climates), against (at least|at most) {N}(?: AF)?.(?: It misses by (\S+ \w+).)?"
    r"( That is too close to call.)?(?: About {N} futures should settle it, if the estimates "
    r"hold.)?(?: It is not shown to meet (\d+) of the others either.)?": nearest,
    "{PS} spells? “Alert” another way, so the standard on it measures nothing. Under {P}, “alert” "
    "(?:is on in (.+)|never came on). Correct the name, and run the study again.":
        lambda f, said, plan, often: same(said, [p for p in f.plans if "alert" in f.stages(p)])
        and plan not in f.passing and often_says(
            often or "not seen",
            max(f.value(s, plan, "alert_annual_frequency") for s in f.resampled),
        ),
    "{PS} meets? the standard on “Alert” only by having no stage of that name.":
        lambda f, said: same(said, [p for p in f.plans if "Other" in f.stages(p)]),
    "Demand grows: under {P}, on the {S}, {W} is fully supplied in {N} of all years, but in {N} "
    "of the last ten.( Those years alone would miss the standard.)?":
        lambda f, plan, sample, water, whole, late, missed: f.study["demands"][0]["growth"]
        and says(whole, f.value(sample, plan, metric := f"{demand(water)}_annual_reliability"))
        and says(late, end := f.value(sample, plan, f"{demand(water)}_last_decade_reliability"))
        and bool(missed) == (metric in f.bounds and f.spare(metric, end) < 0),
    "Outside the verdict, on the {S}, {P} misses a standard. (.+): {N}(?: AF)? under {P}.":
        lambda f, sample, plan, title, figure, _:
        says(figure, value := f.value(sample, plan, metric_of(title)))
        and f.spare(metric_of(title), value) < 0,
    "Shortfalls of {W}, under {P}: (.+).":
        lambda f, water, plan, figures: f.both_in(figures, f"{demand(water)}_annual_reliability")
        and (short := f.short(plan, f.simulated))[demand(water)]
        >= max(short.get("firm", 0), short.get("Town", 0)),
    "No shortfall was seen in any future under {P}.":
        lambda f, plan: not f.short(plan, f.simulated),
    "The study adds “dry”, 19 futures of 12 years, outside the verdict. There, (?:no shortfall "
    "was seen|{W} runs short in (.+)), and the lakes typically fall to {N} AF, against {N} AF on "
    "the [a-z ]+.": elsewhere,
    r"Rationing in {P}, which cuts (.+): (.+?).(?: A usual spell lasts (\d+) months?, and a bad "
    r"one (\d+).)?": rationing,
    "Money: under {P}, a year's cash is (?:{N}. Less penalties, it is )?(.+?).(?: "
    "(?:On the [a-z ]+ that|That) is (.+) the baseline, {P}(, which misses a standard)?.)?(?: With "
    "recreation, it is (.+) the baseline.)?": money,
    "On money alone(, with recreation counted)?, no policy does better than {P}(?:, but it is not "
    "shown to beat {PS})?.":
        lambda f, counted, plan, close: plan == f.best(f.plans) and recreation(f, counted)
        and same(close or "", unbeaten(f, f.plans)),
    "The price of safety: it is (.+) {P}, which leads in money(, with recreation counted)?, but is "
    "not shown to meet every standard.":
        lambda f, gap, plan, counted: plan == f.best(f.plans) and plan not in f.passing
        and f.apart(gap, plan, "objective") and recreation(f, counted),
    "How sure: only as sure as the record. [^0-9]+": lambda f: not f.needed,
    "How sure: each standard must hold in {N} of 100 climates that fit the record, and its weakest "
    "holds in {N}.(?: All hold at once in {N}, which is not part of the test.)?":
        lambda f, needed, weakest, together: int(needed) == f.needed
        and int(weakest) == f.met_in(f.first).sum().min()
        and int(together or weakest) == f.met_in(f.first).all(axis=1).sum(),
    "In money it beats its closest rival, {P}, in {N} climates?(?:, and ties in the other {N})?.":
        lambda f, over, count, tied: closest(f, over, int(count))
        and int(tied or 0) == (0 if losses(f, over) else 100 - int(count))
        and int(count) > (0 if tied else 50),
    "Money does not settle the choice: {P} also meets every standard, and (?:ties in all|does "
    "better in {N}) of those climates(?:, with a tie in {N})?.":
        lambda f, over, count, tied: int(count or 0) == losses(f, over) and wins(f, over) <= 50
        and closest(f, over, 100 - int(count) - int(tied or 0) if count else 0),
    "Too close to call, but better in money if shown safe: {PS}.":
        lambda f, said:
        all(f.verdict(p) == "undecided" and f.gap(p, f.first)[1] > 0 for p in names(said)),
    "On the {S}, the lead in money of {P} over {PS} is reversed.":
        lambda f, sample, plan, said: all(
            f.gap(plan, p)[0] >= 0 > f.gap(plan, p, sample=sample)[2] for p in names(said)
        ),
    "On the {S}, the lead in money of {P} over {PS} is not confirmed.":
        lambda f, sample, plan, said: all(
            f.gap(plan, p)[1] > 0 and not f.gap(plan, p, sample=sample)[1] > 0 for p in names(said)
        ),
    "No standard covers the shortfalls of (.+), under {P}.":
        lambda f, said, plan: set(map(demand, said.split(" and "))) == {
            who for who in f.short(plan, [*f.simulated, "historical"])
            if who != "interruptible" and f"{who}_annual_reliability" not in f.bounds
        },
    "Money leaves out the shortfalls of water for “Town”, which have no penalty.":
        lambda f: not f.study["demands"][0]["penalty"],
    "Money leaves out the cost of changing the system, under {PS}.":
        lambda f, said: same(said, [p for p in f.plans if "A" in f.plans[p].get("set", ())]),
    "The river stays as it was in its record of 24 years. A changing climate is not covered.":
        lambda f: True,
    "Demand (grows only as the study says|does not grow), the lakes start {N} full, and the policy "
    "is always followed(?:, with every planned cut achieved)?.":
        lambda f, grows, full: ("only" in grows) == bool(f.study["demands"][0]["growth"])
        and full == "100%",
    "Prices and penalties stay as the study sets them.": lambda f: True,
    "A policy is a way to run the lakes. Each was played through 40 futures of 12 years, made by "
    "reshuffling years from the river's record.( The design years are 2001 to 2012. The test "
    "years, which no policy saw, are 2013 to 2024.)?( A record is short, so we also tried 100 "
    "climates[^0-9]+)?":
        lambda f, held, climates: (bool(held), bool(climates))
        == ("held-out" in f.simulated, "plausible" in f.simulated),
    "Under {P}, storage falls to {N} of capacity. (?:Some water is not supplied under {PS}|No "
    "shortfall comes under the policies drawn).(?: Dotted lines are triggers of “plan .”[^0-9]+)?":
        drought,
    "The upright line is the standard[^0-9]+(?:70 of the 100 climates[^0-9]+70[^0-9]+)?":
        lambda f: True,
    "Cash is what [^0-9]+": lambda f: True,
    "These are long-run averages[^0-9]+ none of 480 simulated years[^0-9]+": lambda f: True,
    "(?:A standard|The baseline|A shortfall) is [^0-9]+": lambda f: True,
}  # fmt: skip


def check_sentence(f, text):
    """Returns the claim that it makes."""
    for pattern, holds in CLAIMS.items():
        full = re.sub(r"\.(?![+*?”])", r"\\.", pattern).format(**PARTS)
        if match := re.fullmatch(full, text):
            assert holds(f, *match.groups()), text
            return pattern
    pytest.fail(f"No check for: {text}")


def check_standard(f, plan, heading, cell):
    metric, sample, note = metric_of(heading), cell.attrs["data-sample"], cell.of("small")
    assert bound_says(f, metric, *re.search(r"(at \w+) (\S+)", heading).groups())
    (row,) = f.rows(plan, metric).query("sample == @sample").itertuples()
    assert cell.attrs["class"] == row.verdict == f.verdict(plan, metric)
    if "Alert" in metric and "Alert" not in f.stages(plan):
        assert cell.of("span") == ("not measured" if "alert" in f.stages(plan) else "no such stage")
        return
    spare = f.spare(metric, value := f.judged(sample, plan, metric))
    dot = float(next(cell.all("circle")).attrs["cx"][:-1])
    assert says(cell.of("span"), value) and amount_says(note.removeprefix("misses by "), spare)
    assert ("to spare" in note) == (spare >= 0) and (dot >= 50 if spare >= 0 else dot <= 50)
    assert row.verdict == "undecided" or (row.verdict == "pass") == (spare >= 0)
    if row.verdict == "pass":
        assert spare == min(f.spare(metric, f.value(s, plan, metric)) for s in f.resampled)
    assert ("test years" in note) == (sample == "held-out")
    if sample == "plausible":
        name, figure = re.search(r"(.+): (\S+)", note).groups()
        assert says(figure, worst := f.value(name, plan, metric))
        assert all(
            f.spare(metric, worst) <= f.spare(metric, f.value(s, plan, metric)) for s in f.resampled
        )
    assert not f.needed or f" {f.met_in(plan)[metric].sum()} of 100 climates" in note


def check_plan(f, plan, text):
    keys, ((name, stage),) = f.plans[plan], f.stages(plan).items()
    if keys["kind"] == "rule-curve":
        most = keys["contract"][1]
        assert f"from 0 AF a year, with 20 AF or less in the lakes, to {most} AF with 45" in text
    else:
        assert f"Offers {keys['contract']} AF every year" in text or not keys["contract"]
    if like := re.search("as in “(.+?)”", text):
        assert f.stages(like[1]) == f.stages(plan)
    else:
        trigger = stage["when"][0]["storage_below"]
        when = f"combined storage is below {trigger} AF"
        assert f"“{name}”, once {when}: cuts {f.cuts(plan, name)}." in text
    assert ("capacity of “A” becomes 70 AF" in text) == ("A" in keys.get("set", ()))


def check_figure(f, plan, title, cell):
    text, notes = cell.of("span"), dict(line.split(": ") for line in cell.of("small").splitlines())
    sample, spells = (
        cell.attrs.get("data-sample"),
        [notes.pop(f"{k} spell", 0) for k in ("usual", "bad")],
    )
    figures = [(text, sample), *((figure, name) for name, figure in notes.items())]
    if title.endswith("over baseline"):
        metric = MONEY[title.partition(",")[0]]
        assert (
            text == "baseline" if plan == "plan 0" else says(text, f.gap(plan, "plan 0", metric)[0])
        )
    elif title == "Penalties":
        assert says(text, f.value("bootstrap", plan, "penalties"))
    elif title in MONEY:
        assert f.both(figures, plan, MONEY[title], annual=False)
    elif title.startswith("Shortfall"):
        metric = f"{demand(title.removeprefix('Shortfall of '))}_annual_reliability"
        assert (
            f.both(figures, plan, metric, True)
            if sample
            else np.isnan(f.value("bootstrap", plan, metric))
        )
    elif (stage := names(title)[0]) in f.stages(plan):
        assert f.both(figures, plan, f"{stage}_annual_frequency", annual=True)
        if text != "not seen":
            months = f.spells.loc[(sample, plan, stage), ["median_months", "p90_months"]]
            assert [int(said.split()[0]) for said in spells] == months.tolist()
    else:
        assert text == "no such stage"


def check_table(f, table):
    (corner, *columns), *rows = [list(row.all("th", "td")) for row in table.all("tr")]
    for name, *cells in rows:
        for column, cell in zip(columns, cells, strict=True):
            if corner.text != "Policy":
                check_figure(f, column.text, name.text, cell)
            elif column.text == "Standards":
                said = {"meets": "pass", "not sure": "undecided", "misses": "fail"}[cell.text]
                assert said == f.verdict(name.of("span"))
            elif column.text == "What it does":
                check_plan(f, name.of("span"), cell.text)
            else:
                check_standard(f, name.of("span"), column.text, cell)


def check_nothing_is_hidden(f, text):
    assert ("The study adds “dry”" in text) == ("dry" in f.simulated)
    assert "nearest miss" in text or f.passing or not f.bounds or "spell" in text
    for sample in {"dry"} & set(f.simulated) | ({"historical"} if f.passing else set()):
        missed = any(f.spare(m, f.value(sample, f.first, m)) < 0 for m in f.bounds)
        assert missed == any(
            f"verdict, on the {n}" in text for n in SAMPLES if SAMPLES[n] == sample
        )


@pytest.mark.slow
def test_every_number_and_claim_of_the_brief_is_in_the_csv_files(tmp_path):
    made = Counter()
    for seed in SEEDS:
        study, tables = random_study(np.random.default_rng(seed), tmp_path / str(seed))
        results = drawdown.run(study, study.parent / "out", workers=1, report=False)
        page = read_brief(results.folder)
        f = Files(results, tables)
        f.first = next(next(page.all("tbody")).all("span")).text
        assert not f.passing or f.first == f.best(f.passing)
        years = re.findall(r"\d{4}", " ".join(title.text for title in page.all("h2")))
        f.years = int(years[0]), int(years[-1])
        made.update(check_sentence(f, node.text) for node in page.all("p", "li"))
        for table in page.all("table"):
            check_table(f, table)
        check_nothing_is_hidden(f, page.text)
        # The terminal, the report and the workbook share their sentences.
        *_, headline, points = digest(results.folder)
        assert names(headline) == names(page.of("p"))
        near = [
            re.findall("nearest miss is (“.*?”)", t) for t in (page.text, " ".join(points.points))
        ]
        assert near[0] == near[1]
    assert [claim for claim in CLAIMS if claim not in made] == []

"""Rights and lookups as a user writes them: slips, notes, `set`, and files that reopen."""

import json
import tomllib

import jsonschema
import numpy as np
import pandas as pd
import pytest

import drawdown
from experiments.pages.phrases import changes as changes_said
from experiments.pages.phrases import share
from experiments.pages.words import Words
from experiments.study.changes import as_run_by
from experiments.study.reading import load_study
from experiments.study.schema import schema_text
from sim.errors import InputError
from sim.limits import LIMITS
from tests.support import ROOT, cli, save

MONTHS = pd.date_range("1991-01-01", periods=144, freq="MS")
FLOWS = pd.DataFrame({"date": MONTHS, "river": np.random.default_rng(5).gamma(2, 3, 144).round(2)})
CURVE = {"by": "storage", "at": [20, 60], "value": [1, 4]}
HEDGE = CURVE | {"value": [0.4, 0]}
LICENCE = {"name": "Licence", "allocation": 30}
LAKE = {"name": "Lake", "capacity": 100, "inflow": "river", "releases_to": "Mouth"}


def city(**keys):
    where = {} if "sources" in keys else {"at": "Lake"}
    return {"demands": [{"name": "City", "monthly": 4} | where | keys]}


def stage(**keys):
    return {"stages": [{"name": "Low", "when": [{"storage_below": 60}]} | keys]}


def policy(**changes):
    return {"policies": [{"name": "plan", "set": changes}]}


def licensed(**keys):
    return city(account="Licence") | {"accounts": [LICENCE | keys]}


def granted_by_a_work(**keys):
    work = {
        "name": "Grant",
        "when": [{"storage_below": 60}],
        "set": {"Licence": {"allocation": 30}},
    }
    return city(account="Licence") | {"accounts": [{"name": "Licence"} | keys], "works": [work]}


@pytest.fixture
def write(tmp_path):
    def written(changes):
        FLOWS.to_csv(tmp_path / "flows.csv", index=False)
        keys = {
            "format": 1,
            "units": {"volume": "Mm3"},
            "inflows": {"file": "flows.csv", "unit": "Mm3"},
            "evaluation": {"traces": 12, "years": 4, "balanced": True},
            "reservoirs": [LAKE],
            "junctions": [{"name": "Mouth"}],
            "policies": [{"name": "plan"}],
        }
        save(tmp_path, keys | city() | changes)
        return tmp_path / "study.toml"

    return written


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_study(path)
    return str(caught.value)


BAD_LOOKUPS = {
    "points that fall": ({"at": [60, 20]}, "at must not fall"),
    "unequal lists": ({"value": [0.1]}, "2 points in at and 1 in value"),
    "no levels": ({"by": "level"}, "Lake has no table of levels"),
    "unknown lake": ({"of": "Lkae"}, 'no reservoir "Lkae"'),
    "unknown account": ({"by": "balance", "of": "Permit"}, 'no account "Permit"'),
    "misspelt key": ({"steped": True}, "stepped"),
    "misspelt by": ({"by": "storge"}, "storage"),
    "stray over": ({"over": 3}, "over"),
    "too many points": ({"at": [1] * 1001, "value": [0] * 1001}, "at most 1000"),
}
PLACES = {
    "a demand": (lambda bad: city(monthly=bad), "demands[1].monthly"),
    "a cut": (lambda bad: stage(cut={"City": bad}), "stages[1].cut.City"),
    "a stage's set": (lambda bad: stage(set={"City": {"most": bad}}), "stages[1].set.City.most"),
    "a policy's set": (lambda bad: policy(City={"monthly": bad}), ".monthly"),
    "a policy's cut": (lambda bad: stage() | policy(Low={"cut": {"City": bad}}), ".cut.City"),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("slip", BAD_LOOKUPS)
def test_a_bad_lookup_is_refused_by_its_key(write, slip, place):
    (keys, words), (put, key) = BAD_LOOKUPS[slip], PLACES[place]
    said = refusal(write(put(HEDGE | keys)))
    assert key in said and words in said
    assert ("policies[1] (plan)" in said) == ("policy" in place)


LATE = [{"at": "Lake"}, {"at": "Mouth", "run_of_river": True}]
MANY = [LICENCE | {"name": f"A{number}"} for number in range(LIMITS["accounts"] + 1)]
TESTS = [{"storage_below": CURVE | {"at": [0, top]}} for top in range(1, 1001)]
CURVES = [{"name": f"S{n}", "when": TESTS[n::50], "cut": {"City": HEDGE}} for n in range(50)]


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        (licensed() | city(account="License"), "demands[1].account", "Licence"),
        (licensed() | policy(City={"account": "Permit"}), "(plan): demands[1].account", '"Permit"'),
        (city(sources=[{"at": "Lake", "account": "Permit"}]), "sources[1].account", '"Permit"'),
        (stage(when=[{"of": "Permit", "balance_below": 1}]), "when[1].of", '"Permit"'),
        (city(draw="balanced", sources=[{"at": "Lake"}, {"at": "Mouth"}]), ".draw", "Mouth"),
        (city(draw="balanced", sources=[{"at": "Lake"}, {"most": 1}]), ".draw", "outside"),
        (city(draw="balanced"), "demands[1]", "needs sources"),
        (licensed() | city(instream=True, account="Licence"), "demands[1]", "account"),
        (licensed() | policy(City={"instream": True}), "set.City", "account"),
        (city(sources=LATE), "sources[2].run_of_river", "list it before"),
        (policy(City={"sources": LATE}), "sources[2].run_of_river", "list it before"),
        (city(monthly={"by": "storage", "at": [1], "values": [1]}), "monthly.values", "value"),
        (stage(cut={"City": {"bye": "storage", "at": [1], "value": [0]}}), "City.bye", "by"),
        (stage(cut={"City": CURVE}), "stages[1].cut.City", "from 0 to 1"),
        (stage(cut={"City": {"value": 0.1}}), "stages[1].cut.City", "by"),
        (city(monthly=CURVE | {"by": "year"}), "monthly.by", "start_year"),
        (city(monthly=CURVE | {"unit": "m"}), "demands[1].monthly", '"m"'),
        (licensed(carry_over=0.5), "accounts[1].carry_over", "carryover"),
        (licensed(inflow_share={"of": "Mouth", "share": 1}), "inflow_share.of", "Mouth"),
        (licensed() | stage(set={"Licence": {"initial": 1}}), "Licence.initial", "allocation"),
        (stage(set={"City": {"run_of_river": True}}), "City.run_of_river", "a stage cannot"),
        (granted_by_a_work(), "works[1].set.Licence.allocation", "no months"),
        ({"accounts": MANY}, "accounts", "200"),
        ({"stages": CURVES}, "lookups", "1,000"),
    ],
)
def test_a_bad_right_is_refused_by_its_key(write, changes, key, words):
    said = refusal(write(changes))
    assert key in said and words in said


def test_the_command_exits_with_2(write):
    done = cli("check", write(city(monthly=CURVE | {"at": [60, 20]})))
    assert done.returncode == 2 and "demands[1].monthly" in done.stderr


def junior(**keys):
    farms = {"name": "Farms", "at": "Mouth", "monthly": 1, "priority": 2}
    return {"demands": [*city()["demands"], farms | keys]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"accounts": [LICENCE]}, "accounts[1] (Licence): nothing uses it"),
        (licensed(allocation=0), "it can never fill"),
        (licensed(most=0), "it can never fill"),
        (junior(), "set run_of_river = true"),
    ],
)
def test_a_right_that_would_not_do_what_it_seems_to_is_noted(write, changes, words):
    (note,) = load_study(write(changes)).notes
    assert words in note


@pytest.mark.parametrize(
    "changes",
    [
        licensed(),
        {"accounts": [LICENCE]} | policy(City={"account": "Licence"}),
        granted_by_a_work(months=[1]),
        junior(run_of_river=True),
        junior(run_of_river=False),
    ],
)
def test_a_sound_right_is_not(write, changes):
    assert load_study(write(changes)).notes == []


RATE = {"value": 2, "unit": "m3/s"}
STEPS = CURVE | {"of": "Lake", "stepped": True, "unit": "m3/s"}


@pytest.mark.parametrize(("old", "new"), [(STEPS, CURVE), (STEPS, RATE), (RATE, CURVE), (STEPS, 3)])
def test_set_replaces_a_lookup_or_a_rate_whole(write, old, new):
    spec = load_study(write(city(monthly=old) | policy(City={"monthly": new}))).spec
    plain = load_study(write(city(monthly=new))).spec
    assert as_run_by(spec, spec.policies[0]).demands == plain.demands


def test_set_reaches_the_keys_of_an_account(write):
    gain, new = {"of": "Lake", "share": 0.1}, {"allocation": CURVE, "carryover": 0.5, "months": [4]}
    changes = policy(Licence=new | {"inflow_share": {"share": 0.2}})
    spec = load_study(write(licensed(inflow_share=gain) | changes)).spec
    plain = load_study(write(licensed(inflow_share=gain | {"share": 0.2}, **new))).spec
    assert as_run_by(spec, spec.policies[0]).accounts == plain.accounts


def test_a_variant_with_lookups_is_saved_and_read_back(write, tmp_path):
    study = drawdown.Study(write(licensed(allocation=CURVE) | stage(cut={"City": HEDGE})))
    changes = {
        "demands": {"City": {"monthly": STEPS}},
        "stages": {"Low": {"cut": {"City": {"value": [0.5, 0.1]}}}},
        "accounts": {"Licence": {"most": 9}},
    }
    study.replace(**changes).save(tmp_path / "saved")
    saved = load_study(tmp_path / "saved/study.toml").spec
    cut = stage(cut={"City": HEDGE | {"value": [0.5, 0.1]}})
    keys = licensed(allocation=CURVE, most=9) | city(account="Licence", monthly=STEPS) | cut
    plain = load_study(write(keys)).spec
    for table in ("demands", "stages", "accounts"):
        assert getattr(saved, table) == getattr(plain, table)


@pytest.mark.parametrize(("old", "new"), [(STEPS, CURVE), (STEPS, RATE), (RATE, CURVE)])
def test_a_variant_replaces_a_lookup_or_a_rate_whole(write, old, new):
    study = drawdown.Study(write(city(monthly=old))).replace(demands={"City": {"monthly": new}})
    assert study.data["demands"][0]["monthly"] == new


def test_the_schema_accepts_rights_and_refuses_a_misspelt_lookup():
    validator = jsonschema.Draft7Validator(json.loads(schema_text()))
    keys = tomllib.loads((ROOT / "tests/reference/rights/study.toml").read_text("utf-8"))
    validator.validate(keys)
    keys["accounts"][1]["allocation"]["steped"] = True
    assert not validator.is_valid(keys)


def test_a_stored_run_reopens_and_replays(write, tmp_path):
    path = write(licensed() | stage(cut={"City": HEDGE}))
    drawdown.run(path, tmp_path / "out", report=False, workers=1)
    path.unlink()
    results = drawdown.Results(tmp_path / "out")
    trace = results.trace("plan", "historical")
    assert trace["account_Licence"].iloc[:8].tolist() == [26, 22, 18, 14, 10, 6, 2, 0]
    use = results.summary.query("sample == 'historical' and metric == 'Licence_use'")["value"]
    assert use.item() == pytest.approx(trace["City_supplied"].sum() / 12)


@pytest.mark.parametrize(
    ("cut", "words"),
    [
        (0.1, "10%"),
        ([0.1] * 6 + [0.2] * 6, "10 to 20% (by month)"),
        (HEDGE, "an amount set by combined storage (40% at 20 Mm3; 0% at 60 Mm3)"),
    ],
)
def test_a_cut_is_worded_as_a_percentage(write, cut, words):
    spec = load_study(write(stage(cut={"City": cut}))).spec
    assert share(Words(spec), spec.stages[0].cut["City"]) == words


def test_the_brief_words_a_change_of_rights_plainly(write):
    words = Words(load_study(write(licensed())).spec)
    changed = {"City": {"run_of_river": True}, "Licence": {"initial": 5, "most": 40}}
    assert list(changes_said(words, changed, plain=True)) == [
        "“City” may not take stored water",
        "the starting balance of “Licence” becomes 5 Mm3",
        "the limit of “Licence” becomes 40 Mm3",
    ]

"""What a setting of the levers does to a plan, worked by hand, and levers that are refused."""

import tomllib

import pytest

import drawdown
from experiments.commands.check import describe
from experiments.study.changes import as_run_by
from experiments.study.levers import ImpossiblePlan
from tests.designs import SALES, SHIFT, TRIGGER, designed, lake, levers_of, written
from tests.support import ROOT, cli

EXIT = {"name": "Exit", "sets": "Limits.storage_above", "range": [1e5, 5e5], "step": 1e5}
HELD = [lake()["stages"][0] | {"until": [{"storage_above": 4e5}]}]


def planned(folder, levers, setting, **changes):
    """The study's keys as the plan plays them, and the plan's own."""
    spec = levers_of(folder, levers=levers, **changes).checked(setting, "plan").spec
    return as_run_by(spec, spec.policy("plan")), spec.policy("plan")


def lever(how, key, *values):
    return {"name": f"{how} {key}", how: key, "choices": list(values)}


@pytest.mark.parametrize(
    ("order", "expected"),
    [((0, 1, 2), 440e3), ((0, 2, 1), 420e3), ((1, 2, 0), 200e3), ((2, 1), 620e3)],
)
def test_levers_apply_in_the_order_written(tmp_path, order, expected):
    moves = [("sets", 2e5), ("adds", 2e4), ("scales", 2)]
    levers = [lever(moves[n][0], "Limits.storage_below", moves[n][1]) for n in order]
    spec, _ = planned(tmp_path, levers, tuple(moves[n][1] for n in order))
    assert set(spec.stages[0].when[0].storage_below) == {expected}


def test_every_number_of_a_curve_moves(tmp_path):
    keys = levers_of(tmp_path, levers=[SALES, SHIFT]).keys((1.5, -1e5), "plan")
    assert (keys["storage"], keys["contract"]) == ([2e5, 6e5], [0, 3e5]) and "set" not in keys


def test_a_list_of_months_and_a_lookup_move_but_not_the_lookups_points(tmp_path):
    city = {"name": "City", "monthly": list(range(1, 13))}
    farm = {"name": "Farm", "monthly": {"by": "storage", "at": [1e5, 5e5], "value": [10, 30]}}
    levers = [{"name": "Both", "scales": ["City.monthly", "Farm.monthly"], "choices": [0.5, 1]}]
    found = levers_of(tmp_path, levers=levers, demands=[city, farm]).changes((0.5,))
    assert found["City", "monthly"] == [n / 2 for n in range(1, 13)]
    assert (found["Farm", "monthly"]["at"], found["Farm", "monthly"]["value"]) == (
        [1e5, 5e5],
        [5, 15],
    )


def figures(study, policy):
    summary = drawdown.evaluate(study, {"plan": policy}).summary
    return summary.set_index(["sample", "metric"]).value.dropna().to_dict()


WORK = {"name": "Raise", "capital": 1e6, "life": 30, "set": {"Lake": {"capacity": 1.5e6}}}
DATED = {"start_year": 2030, "traces": 20}
FARM = {"name": "Farm", "demand": 2e5, "penalty": 9}


def works(**keys):
    return {"works": [WORK | keys]}


def account(grant):
    return {
        "demands": [FARM | {"account": "Permit"}],
        "accounts": [{"name": "Permit", "allocation": grant}],
    }


@pytest.mark.parametrize(
    ("key", "value", "before", "after"),
    [
        ("Raise.year", 2037, works(year=2032), works(year=2037)),
        ("Raise.built", False, works(year=2032), {}),
        (
            "Raise.storage_below",
            8e5,
            works(when=[{"storage_below": 2e5}]),
            works(when=[{"storage_below": 8e5}]),
        ),
        ("Lake.capacity", 7e5, {}, {"reservoirs": [lake()["reservoirs"][0] | {"capacity": 7e5}]}),
        ("Permit.allocation", 5e4, account(1e5), account(5e4)),
        ("Limits.cut.firm", 0.4, {}, {"stages": [lake()["stages"][0] | {"cut": {"firm": 0.4}}]}),
    ],
)
def test_a_plan_plays_as_the_study_edited_by_hand(tmp_path, key, value, before, after):
    levers = levers_of(tmp_path, levers=[lever("sets", key, value)], evaluation=DATED, **before)
    today = lake()["policies"][0]
    study = drawdown.Study(tmp_path / "study.toml")
    moved = figures(study, levers.keys((value,), "plan"))
    edited = drawdown.Study(written(tmp_path / "edited", evaluation=DATED, **after))
    by_hand = figures(edited, today | {"name": "plan"})
    for metric in ("objective", "spill", "firm_annual_reliability"):
        assert moved["bootstrap", metric] == pytest.approx(by_hand["bootstrap", metric])
    assert moved != figures(study, today | {"name": "plan"})


def test_steps_are_round_numbers(tmp_path):
    tenths, free = SALES | {"range": [0, 0.3], "step": 0.1}, {"range": [0, 2e5]}
    levers = levers_of(tmp_path, levers=[tenths, {"name": "B", "adds": "policy.storage"} | free])
    assert levers.levers[0].values == (0, 0.1, 0.2, 0.3)
    assert levers.levers[1].values == tuple(range(0, 200_001, 2_000))


def test_a_lever_is_raised_to_the_one_it_must_not_be_below(tmp_path):
    levers = levers_of(tmp_path, stages=HELD, levers=[TRIGGER, EXIT | {"not_below": "Trigger"}])
    assert levers.raised((4e5, 2e5)) == (4e5, 4e5) and levers.raised((2e5, 4e5)) == (2e5, 4e5)
    with pytest.raises(ImpossiblePlan, match='"Exit" is below "Trigger"'):
        levers.checked((4e5, 2e5), "plan")


@pytest.mark.usefixtures("few_seeds")
def test_plans_with_an_exit_below_their_trigger_are_skipped_and_counted(tmp_path):
    found = designed(tmp_path, stages=HELD, levers=[TRIGGER, EXIT], criteria=[])
    assert (found["tried"]["all"], found["tried"]["invalid"]) == (25, 4 + 3 + 2 + 1)
    assert found["levers"]["Exit"] >= found["levers"]["Trigger"]


def many(count):
    return [SALES | {"name": f"L{n}"} for n in range(count)]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"levers": [TRIGGER | {"sets": "Limit.storage_below"}]}, r"\(Trigger\).*Limits"),
        ({"levers": [TRIGGER | {"sets": "Limits.storage_belo"}]}, r"\(Trigger\).*storage_belo"),
        ({"levers": [TRIGGER | {"sets": "Lake.capacty"}]}, r"\(Trigger\).*capacty"),
        ({"levers": [SALES | {"scales": "policy.contrat"}]}, r'\(Sales\).*no key "contrat"'),
        ({"levers": [SALES | {"scales": "Lake.name"}]}, r"\(Sales\)"),
        ({"levers": [SALES | {"range": [2, 2]}]}, r"\(Sales\): range: is empty"),
        ({"levers": [SALES | {"range": [3, 1]}]}, r"\(Sales\): range: is empty"),
        *(({"levers": [SALES | {"step": n}]}, r"\(Sales\): step") for n in (0.3, 5, 0, -1, 1e-9)),
        ({"levers": [SALES | {"adds": "policy.storage"}]}, r"\(Sales\).*exactly one"),
        ({"levers": [SALES | {"choices": [1]}]}, r"\(Sales\).*either range"),
        ({"levers": [SALES | {"not_below": "Sails"}]}, r'\(Sales\).*no lever "Sails"'),
        ({"levers": [SALES | {"not_below": "Sales"}]}, r"\(Sales\).*circle"),
        (
            {"levers": [SALES | {"not_below": "Shift"}, SHIFT | {"not_below": "Sales"}]},
            "circle: Sales, Shift, Sales",
        ),
        ({"levers": [SALES | {"not_below": "Trigger"}, TRIGGER]}, r"\(Sales\).*never reach"),
        ({"levers": [SALES, SALES]}, "Sales"),
        ({"levers": many(31)}, "levers.*30"),
        ({"levers": None}, "levers: the study has none"),
        ({"design": {"from": "tody"}}, "design.from.*today"),
        ({"design": {"minimise": "spil"}}, "design.minimise.*spill"),
        ({"design": {"trade_off": ["spil"]}}, "design.trade_off.*spill"),
        (
            {"policies": [{"name": "slow", "kind": "stochastic"}], "levers": [TRIGGER]},
            '"slow" is a stochastic policy, which would be fitted or solved afresh',
        ),
    ],
)
def test_bad_input_is_refused_before_any_search(tmp_path, changes, said):
    with pytest.raises(drawdown.InputError, match=said):
        designed(tmp_path, **changes)
    assert not (tmp_path / "out").exists()


def test_check_lists_the_levers_with_their_units(tmp_path):
    items, problems = describe(written(tmp_path, levers=[SALES, SHIFT]))
    (table,) = (own for own in items if getattr(own, "title", "") == "Levers, on today")
    assert not problems and [[cell.text for cell in row] for row in table.rows] == [
        ["Sales", "×0 to ×4, in 16 steps", "Scales policy.contract."],
        ["Shift", "-200,000 AF to +400,000 AF, in 6 steps", "Adds to policy.storage."],
    ]


def test_thirty_levers_are_allowed(tmp_path):
    assert len(levers_of(tmp_path, levers=many(30)).levers) == 30


@pytest.mark.slow
def test_design_and_check_exit_with_2_and_name_every_bad_lever(tmp_path):
    study = written(tmp_path, levers=[SALES | {"step": 0.3}, TRIGGER | {"range": [2, 1]}])
    for command in ("design", "check"):
        done = cli(command, study, cwd=tmp_path)
        said = done.stdout + done.stderr
        assert done.returncode == 2 and "(Sales)" in said and "(Trigger)" in said


@pytest.mark.slow
def test_run_ignores_both_tables(tmp_path):
    wrong = {"levers": [TRIGGER | {"sets": "No.such"}], "design": {"from": "nobody"}}
    first, second = (
        drawdown.run(written(tmp_path / name, **keys), tmp_path / name / "out", workers=1).summary
        for name, keys in (("with", wrong), ("without", {"levers": None}))
    )
    assert first.equals(second)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["drought-plans", "fifty-years"])
@pytest.mark.usefixtures("few_seeds")
def test_the_levers_that_check_suggests_can_be_pasted_in(tmp_path, name):
    example = ROOT / f"examples/{name}.toml"
    said = cli("check", example).stdout
    block = said[said.index("[[levers]]") : said.rindex("No problems found")].partition("\nNotes:")[
        0
    ]
    study = tmp_path / "study.toml"
    text = example.read_text("utf-8").replace('"../', f'"{ROOT.as_posix()}/')
    study.write_text(f"{text}\n{block}", "utf-8")
    names = [own["name"] for own in tomllib.loads(block)["levers"]]
    small = study.read_text("utf-8").replace("confidence = 0.9", "")
    study.write_text(small, "utf-8")
    found = drawdown.design(study, tmp_path / "out", plans=12, traces=10, workers=1)
    assert list(found["levers"]) == names

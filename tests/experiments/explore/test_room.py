import numpy as np
import pytest

import drawdown
from experiments.analyses.explore.room import Room, World
from experiments.analyses.explore.saved import Saved
from experiments.commands.notebook import load
from experiments.pages.explore.page import LivePage
from experiments.pages.levers import lever_text
from experiments.pages.words import Words
from experiments.study.levers import ImpossiblePlan
from tests.meetings import LEVERS, SHOWN, STAGE, WRITTEN, by_hand, figures, meeting


def room_of(path):
    return Room(load(path, keep=True), Saved(path.with_name("plans.json")))


def answer(room, values, **more):
    asked = room.read({"values": values, "sure": True} | more)
    sides = room.moved(asked.setting, asked.world), room.pinned(asked.pinned, asked.world)
    return LivePage(room, None).answer(asked, *sides)


@pytest.mark.parametrize("plan", [(700_000, 0.2, 0.5), (1_333_333, 0.05, 2.5)])
def test_settled_figures_and_the_verdict_are_those_of_a_run(tmp_path, plan):
    path = meeting(tmp_path)
    room, run = room_of(path), by_hand(path, *plan)
    own = room.moved(plan, World())
    assert {name: own.rows[name]["value"] for name in SHOWN} == pytest.approx(figures(run), 1e-12)
    assert answer(room, list(plan))["verdict"] == run.verdict("hand")
    assert answer(room, list(plan), sure=False)["verdict"] is None
    record = run.trace("hand", "historical")
    held = (record.storage_Buchanan + record.storage_Travis).to_numpy()
    assert own.replay == pytest.approx(held[room.frame.window])
    assert own.triggers["Stage 1"] == pytest.approx(plan[0])


def test_the_fan_and_the_spells_are_those_of_the_traces(tmp_path):
    path = meeting(tmp_path, evaluation={"traces": 30, "confidence": None, "climate_traces": None})
    own, run = room_of(path).moved(tuple(WRITTEN), World()), by_hand(path, *WRITTEN)
    traces = [run.trace("hand", "bootstrap", number) for number in range(30)]
    held = np.concatenate([t.storage_Buchanan + t.storage_Travis for t in traces]).reshape(-1, 12)
    bin_ = 2_088_000 / 200
    assert own.fan[1:] == pytest.approx(
        np.quantile(held, [0.1, 0.5, 0.9], axis=0, method="inverted_cdf"), abs=1.01 * bin_
    )
    runs = [
        len(own) for t in traces for own in "".join(map(str, t["stage_Stage 1"])).split("0") if own
    ]
    assert own.spells["Stage 1"] == np.quantile(runs, 0.5, method="inverted_cdf")


def test_a_what_if_is_the_study_with_that_demand(tmp_path):
    own = room_of(meeting(tmp_path / "a")).moved(tuple(WRITTEN), World(demand=20))
    run = by_hand(meeting(tmp_path / "b", firm={"demand": 300_000}), *WRITTEN)
    assert {name: own.rows[name]["value"] for name in SHOWN} == pytest.approx(figures(run), 1e-9)


def test_fresh_traces_are_those_of_the_seed_that_is_named(tmp_path):
    room = room_of(path := meeting(tmp_path))
    assert f"seed {room.seed(1)}" in answer(room, WRITTEN, fresh=1)["basis"]
    own, run = (
        room.moved(tuple(WRITTEN), World(fresh=1)),
        by_hand(path, *WRITTEN, seed=room.seed(1)),
    )
    assert own.rows["objective"]["value"] == pytest.approx(figures(run)["objective"], 1e-12)
    assert room.seed(1) not in (room.seed(0), room.seed(2))


def test_a_calendar_has_the_risk_by_year_of_a_run(tmp_path):
    path = meeting(tmp_path, evaluation={"start_year": 2030})
    table = by_hand(path, *WRITTEN).by_year
    own = table[(table["sample"] == "bootstrap") & (table.metric == "Stage 1_annual_frequency")]
    drawn = answer(room_of(path), WRITTEN)["charts"]["years"]
    assert drawn["x"] == own.year.tolist() and drawn["own"] == pytest.approx(
        own.value.tolist(), 1e-5
    )


def test_a_study_with_no_levers_gets_the_usual_ones(tmp_path):
    works = [{"name": "Wells", "year": 2035}]
    room = room_of(meeting(tmp_path, levers=[], works=works, evaluation={"start_year": 2030}))
    written = dict(
        zip((own.name for own in room.levers.levers), room.levers.as_written, strict=True)
    )
    stage = {"Stage 1 trigger": 1_200_000, "Stage 1 exit": 1_400_000, "Stage 1 cut in firm": 0.1}
    assert (
        written.items()
        >= (stage | {"Wells built": True, "Wells year": 2035, "Size of demand": 1}).items()
    )


def test_an_exit_below_its_trigger_is_neither_played_nor_kept(tmp_path):
    room = room_of(meeting(tmp_path))
    with pytest.raises(ImpossiblePlan, match="Stage 1"):
        room.moved((1_500_000, 0.1, 1), World(sure=False))
    with pytest.raises(ImpossiblePlan):
        room.name("late", [1_500_000, 0.1, 1])
    assert room.plans() == {}


@pytest.mark.parametrize(
    "change",
    [
        {"values": [2e6, 0.1, 1]},
        {"values": [float("nan"), 0.1, 1]},
        {"values": [10**400, 0.1, 1]},
        {"values": ["1200000", 0.1, 1]},
        {"values": [1.2e6, {"series": "x"}, 1]},
        {"values": [1.2e6, 0.1, True]},
        {"values": [1.2e6, 0.1, None]},
        {"values": WRITTEN[:2]},
        {"drier": 51},
        {"demand": "5"},
        {"fresh": 0.5},
        {"pinned": "nobody"},
        {"pinned": ["curve"]},
        {"file": "other.toml"},
    ],
)
def test_a_request_holds_only_values_within_their_ranges(tmp_path, change):
    room = room_of(meeting(tmp_path))
    assert room.read({"values": WRITTEN}).setting == tuple(WRITTEN)
    with pytest.raises(drawdown.InputError):
        room.read({"values": WRITTEN} | change)


def test_no_named_plan_is_replaced_or_lost(tmp_path):
    room = room_of(meeting(tmp_path))
    room.name("Early", [1_300_000, 0.1, 1])
    for name in ("early", "curve", "", "x" * 61):
        with pytest.raises(drawdown.InputError):
            room.name(name, WRITTEN)
    assert room_of(meeting(tmp_path, levers=[])).plans() == {"Early": None}
    assert room_of(meeting(tmp_path)).plans() == {"Early": (1_300_000, 0.1, 1)}
    room.saved.path.write_text("{")
    with pytest.raises(drawdown.InputError, match=r"plans\.json"):
        room.name("Late", WRITTEN)
    assert room.saved.path.read_text() == "{"


def test_a_triggered_work_has_its_trigger_and_a_series_its_size(tmp_path):
    months = [f"{year},{month},{1000 * month}" for year in range(1, 76) for month in range(1, 13)]
    (tmp_path / "use.csv").write_text("\n".join(["year,month,town", *months]))
    series = {"series": "town", "source": {"file": "use.csv", "unit": "AF"}}
    keys = {"works": [{"name": "Wells", "when": [{"storage_below": 700_000}]}], "levers": []}
    room = room_of(meeting(tmp_path, demands=[{"name": "Town", "monthly": series}], **keys))
    written = dict(zip((o.name for o in room.levers.levers), room.levers.as_written, strict=True))
    assert written["Wells trigger"] == 700_000
    setting = tuple((written | {"Size of demand": 1.5, "Wells trigger": 900_000}).values())
    system = room.levers.checked(setting, "more").system_of("more")
    assert system.monthly(system.demands[2].volume) == pytest.approx(1500 * np.arange(1, 13))
    assert system.firm_demand == 375_000 and system.works[0].when[0].bound.values[0] == 900_000


def setting_of(room, changes):
    names = (own.name for own in room.levers.levers)
    return tuple((dict(zip(names, room.levers.as_written, strict=True)) | changes).values())


def test_the_size_of_demand_also_scales_what_a_work_and_a_stage_set(tmp_path):
    works = [{"name": "Meters", "year": 2035, "set": {"firm": {"demand": 200_000}}}]
    stages = [STAGE | {"set": {"firm": {"monthly": 10_000}}}]
    keys = {"works": works, "stages": stages, "evaluation": {"start_year": 2030}}
    room = room_of(meeting(tmp_path, levers=[], **keys))
    half = room.levers.checked(setting_of(room, {"Size of demand": 0.5}), "half")
    forms = half.system_of("half").demands[0].volume.forms
    assert [form.values.sum() for form in forms] == pytest.approx([125_000, 100_000, 60_000])


def test_the_table_has_the_worst_window_and_the_top_line_the_first_that_is_missed(tmp_path):
    evaluation = {"start_year": 2030, "years": 30, "confidence": None, "climate_traces": None}
    criteria = [{"metric": "Stage 1_annual_frequency", "at_most": 0.01}]
    firm = {"demand": 250_000, "growth": 0.03}
    path = meeting(tmp_path, evaluation=evaluation, criteria=criteria, firm=firm)
    room, windows = room_of(path), by_hand(path, *WRITTEN).windows.query("sample == 'bootstrap'")
    (worst,) = room.moved(tuple(WRITTEN), World()).worst
    assert worst["bootstrap"]["value"] == pytest.approx(windows.value.max())
    said = answer(room, WRITTEN)
    assert "2030 to 2039" in said["headline"] and "2050 to 2059" in said["tables"]
    first = 2030 + room.frame.window.start // 12
    assert f"as {first} to " in LivePage(room, None).charts.titles()["drought"]


def test_a_risk_above_the_axis_is_marked(tmp_path):
    stage = STAGE | {"when": [{"storage_below": 500_000}], "until": []}
    room = room_of(meeting(tmp_path, evaluation={"start_year": 2030}, stages=[stage]))
    assert not answer(room, [500_000, 0.1, 1])["charts"]["above"]["x"]
    assert len(answer(room, [1_800_000, 0.1, 1])["charts"]["above"]["x"]) > 5


def test_the_axes_have_room_for_a_pinned_policys_larger_lake(tmp_path):
    larger = {"name": "larger", "set": {"Travis": {"capacity": 3_000_000}}}
    curve = {"name": "curve", "kind": "rule-curve", "storage": [9e5, 1.4e6], "contract": [0, 2.8e5]}
    room = room_of(meeting(tmp_path, policies=[curve, larger]))
    assert room.frame.top == 3_918_000 and room.pinned("larger", World()).fan[2].max() > 2_500_000


def test_a_monthly_trigger_is_drawn_where_it_is_read(tmp_path):
    stage = {"name": "Stage 1", "when": [{"storage_below": [9e5] * 5 + [1.5e6] * 7}]}
    room = room_of(meeting(tmp_path, levers=[], stages=[stage]))
    drawn = room.moved(room.levers.as_written, World(sure=False)).triggers["Stage 1"]
    assert drawn[:12].tolist() == [9e5] * 4 + [1.5e6] * 7 + [9e5]  # June's at the end of May


def test_a_lever_on_a_rate_has_its_unit(tmp_path):
    levers = [
        {"name": "More", "adds": "Town.monthly", "range": [0, 100]},
        {"name": "Rate", "sets": "Town.monthly.value", "range": [0, 100]},
    ]
    town = {"name": "Town", "monthly": {"value": 35, "unit": "cfs"}}
    room = room_of(meeting(tmp_path, levers=levers, demands=[town]))
    words = Words(room.study.spec)
    assert [lever_text(own, 10, words) for own in room.levers.levers] == ["+10 cfs", "10 cfs"]


def test_a_named_plan_outlasts_a_new_lever(tmp_path):
    room_of(meeting(tmp_path, levers=LEVERS[:2])).name("Early", [1_300_000, 0.2])
    assert room_of(meeting(tmp_path)).plans() == {"Early": (1_300_000, 0.2, 1)}

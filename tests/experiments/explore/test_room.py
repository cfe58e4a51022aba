import numpy as np
import pytest

import drawdown
from experiments.analyses.explore.room import Room, World
from experiments.analyses.explore.saved import Saved
from experiments.commands.notebook import load
from experiments.pages.explore.page import LivePage
from experiments.study.levers import ImpossiblePlan
from tests.meetings import SHOWN, WRITTEN, by_hand, figures, meeting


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

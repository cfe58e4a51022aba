"""The outlook from a date, against a plain loop and cases worked by hand."""

import json

import numpy as np
import pandas as pd
import pytest

import drawdown
from tests import by_hand
from tests.outlooks import MEMBERS, RECENT, chances, long, plain_loop, table, wide, write
from tests.support import cli

JUNE = {"date": "2026-06", "storage": "50%", "standing_contract": 60, "years": 2, "by_month": True}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write(tmp_path_factory.mktemp("outlook"))


def june(study, **changes):
    files = {name: study.parent / f"{name}.csv" for name in ("recent", "forecast")}
    return drawdown.outlook(study, **JUNE | files | changes)


def ever(met):
    return np.maximum.accumulate(met, axis=1)


def numbered():
    frame = long().rename(columns={"member": "trace"})
    year, month = frame.pop("date").str.split("-", expand=True).astype(int).T.values
    return frame.assign(year=year, month=month)


@pytest.mark.parametrize(
    ("layout", "suffix"),
    [(wide, "csv"), (long, "csv"), (numbered, "csv"), (wide, "xlsx"), (numbered, "parquet")],
)
def test_chances_by_month_are_a_plain_loops(study, tmp_path, layout, suffix):
    file = tmp_path / f"members.{suffix}"
    getattr(layout(), f"to_{suffix.replace('xlsx', 'excel')}")(file, index=False)
    found, met = june(study, forecast=file), plain_loop()
    assert ((ever(met).mean(axis=2) > 0) & (ever(met).mean(axis=2) < 1))[1:].any(axis=1).all()
    assert chances(found) == pytest.approx(ever(met).mean(axis=2))
    assert chances(found, "chance_in_month") == pytest.approx(met.mean(axis=2))
    assert list(found.month[[0, 7, 23]]) == ["2026-06", "2027-01", "2028-05"]


@pytest.mark.parametrize(
    ("asked", "loop"),
    [
        ({"recent": None}, {"recent": []}),
        ({"recent": table("2026-03", river=RECENT[-3:])}, {"recent": RECENT[-3:]}),
        ({"standing_contract": 0}, {"standing": 0}),
        ({"standing_contract": None}, {"standing": 90 * 80 / 130}),
        ({"storage": "35%", "stages": ["Low"]}, {"storage": 70, "low": True}),
    ],
)
def test_each_part_of_todays_state_counts(study, asked, loop):
    met = plain_loop(**loop)
    assert (met != plain_loop(storage=loop.get("storage", 100))).any()
    assert chances(june(study, **asked), "chance_in_month") == pytest.approx(met.mean(axis=2))


def test_frames_stand_for_files_and_later_months_of_recent_flow_are_not_seen(study):
    recent = table("2025-11", river=[*RECENT, 500, 500])
    for forecast in (
        wide(),
        long(),
        wide().set_index(pd.date_range("2026-06", periods=24, freq="MS")).drop(columns="date"),
    ):
        found = june(study, forecast=forecast, recent=recent)
        assert chances(found, "chance_in_month") == pytest.approx(plain_loop().mean(axis=2))


def test_what_is_assumed_is_said(study, caplog):
    june(study, recent=None, standing_contract=None, storage=None)
    for words in ("No --standing-contract", "looks back over 6 months", "No storage", "“Low” is"):
        assert words in caplog.text


def test_a_try_has_paired_differences(study):
    found = june(study, tries=["Low.cut.firm=0.5", "Low.cut.firm=0.1"])
    gaps = ever(plain_loop(cut=0.5)).astype(float) - ever(plain_loop())
    assert gaps.any()
    own = {"option": "Low.cut.firm=0.5"}
    middle, low, high = (chances(found, f"difference{end}", **own) for end in ("", "_low", "_high"))
    assert middle == pytest.approx(gaps.mean(axis=2))
    assert (high - low >= 2 * 1.96 * gaps.std(axis=2) / 40**0.5).all()
    assert (high - low <= np.maximum(2 * 2.1 * gaps.std(axis=2) / 39**0.5, 0.2)).all()
    for sample in ("forecast", "bootstrap", "historical"):
        assert not chances(found, "difference", "Low.cut.firm=0.1", sample).any()


def test_the_historical_years_are_each_replayed_from_today(study):
    flows = pd.read_csv(study.parent / "record.csv").river.to_numpy()
    years = np.array([flows[june : june + 24] for june in range(5, len(flows) - 23, 12)])
    found = june(study, forecast=wide(years.T))
    assert chances(found, sample="historical") == pytest.approx(chances(found))


def test_a_forecast_that_starts_earlier_is_cut_with_a_note(study, caplog):
    found = june(study, forecast=wide(np.vstack([MEMBERS[:2], MEMBERS]), "2026-04"))
    assert chances(found) == pytest.approx(ever(plain_loop()).mean(axis=2))
    assert "starts in 2026-04, and is cut" in caplog.text


def test_a_short_forecast_holds_for_its_months_and_is_continued(study):
    found = chances(june(study, forecast=wide(MEMBERS[:5])), "chance_in_month")
    assert found.shape == (4, 24)
    assert found[:, :5] == pytest.approx(plain_loop().mean(axis=2)[:, :5])


def test_a_forecast_in_the_wrong_unit_is_pointed_out(study, caplog):
    found = june(study, forecast=wide(1000 * MEMBERS), forecast_unit="ML")
    assert chances(found) == pytest.approx(ever(plain_loop()).mean(axis=2))
    assert "far outside" not in caplog.text
    june(study, forecast=wide(1000 * MEMBERS))
    assert "far outside the record" in caplog.text


def test_share_applies_to_the_forecast_and_recent_flows_unless_available(tmp_path):
    study = write(tmp_path, inflows={"file": "record.csv", "unit": "Mm3", "share": 0.5})
    recent, met = table("2025-11", river=2 * np.array(RECENT)), plain_loop().mean(axis=2)
    for keys in ({"forecast": wide(2 * MEMBERS)}, {"available": True}):
        found = june(study, recent=recent, **keys)
        assert chances(found, "chance_in_month") == pytest.approx(met)


def test_a_state_file_stands_for_the_options_and_gives_way_to_them(study):
    state = study.parent / "today.toml"
    state.write_text(
        'date = "2026-06"\nstorage = { Lake = 70 }\nstages = { Low = 2026-03-01 }\n'
        'standing_contract = 60\nrecent = "recent.csv"\nforecast = "forecast.csv"\n'
    )
    for keys, standing in (({}, 60), ({"standing_contract": 0}, 0)):
        found = drawdown.outlook(study, state=state, years=2, by_month=True, **keys)
        met = plain_loop(70, standing, low=True)
        assert chances(found, "chance_in_month") == pytest.approx(met.mean(axis=2))


@pytest.mark.slow
def test_the_page_workbook_table_and_json_hold_the_same_numbers(study, tmp_path):
    recent = table("2025-11", river=RECENT, storage=np.linspace(160, 100, 7))
    recent.to_csv(tmp_path / "recent.csv", index=False)
    arguments = ["outlook", study, "--date", "2026-06", "--storage", "50%", "--years", 2]
    arguments += ["--recent", "recent.csv", "--forecast", study.parent / "forecast.csv"]
    arguments += ["--standing-contract", 60, "--try", "Low.cut.firm=0.5"]
    done = cli(*arguments, "--out", "june", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    monthly, met = pd.read_csv(tmp_path / "june/monthly.csv"), ever(plain_loop()).mean(axis=2)
    assert chances(monthly) == pytest.approx(met)
    sheet = pd.read_excel(tmp_path / "june/outlook.xlsx", "monthly")
    pd.testing.assert_frame_equal(sheet, monthly, check_dtype=False)
    listed = pd.DataFrame(json.loads(cli(*arguments, "--json", cwd=tmp_path).stdout)["monthly"])
    assert chances(listed) == pytest.approx(met)
    said = f"the chance of Low being on by the end of May 2027 is {met[1, 11]:.0%}"
    assert said in done.stdout and said in (tmp_path / "june/outlook.html").read_text("utf-8")
    assert max(len(line) for line in done.stdout.splitlines() if "──" in line) <= 105


@pytest.mark.slow
def test_a_stage_that_is_on_today_shows_its_chance_of_still_being_on(study):
    arguments = ["--state", study.parent / "low.toml", "--years", 2]
    arguments[1].write_text(
        'storage = "20%"\nstanding_contract = 60\nrecent = "recent.csv"\nforecast = "forecast.csv"'
    )
    lines = cli("outlook", study, *arguments).stdout.splitlines()
    row = next(line for line in lines if line.startswith("Low being on in that month")).split()
    expected = plain_loop(40).mean(axis=2)[1, [2, 5, 11, 23]]
    assert [int(cell[:-1]) for cell in row[6:10]] == pytest.approx(100 * expected, abs=0.51)


def program(folder):
    """A lake that carries nothing over, and a firm demand of 1 a month."""
    policy = {"kind": "stochastic", "branches": [2], "stage_years": [1], "trees": 2}
    return by_hand.study(folder, by_hand.years(2, 9, 4, 7), policy, [by_hand.PUDDLE])


@pytest.mark.parametrize("date", ["2026-01", "2026-06"])
@pytest.mark.parametrize(("flows", "contract"), [((3, 5, 8), 24), ((6, 8, 12), 60)])
def test_the_program_sells_what_the_driest_member_can_spare(tmp_path, date, flows, contract):
    """A unit earns 3, and costs 100 in each third of the futures that lacks it."""
    study, forecast = program(tmp_path), wide(np.tile(flows, (12, 1)), date)
    solved = drawdown.plan(study, forecast=forecast)
    assert (solved["contract"], solved["scenarios"]) == (pytest.approx(contract, abs=1e-3), 3)
    found = drawdown.outlook(study, forecast=forecast, years=1, workers=1)
    assert found.contract.to_numpy() == pytest.approx(contract, abs=1e-3)


def test_a_standing_contract_is_not_replaced_by_the_programs(tmp_path):
    forecast = wide(np.full((12, 2), 6.0))
    found = drawdown.outlook(
        program(tmp_path), forecast=forecast, standing_contract=7, years=1, workers=1
    )
    assert set(found.contract) == {7}


def test_dry_members_give_a_lower_contract_than_wet_on_a_tree_of_several_stages(tmp_path):
    policy = {"name": "p", "kind": "stochastic", "branches": [3, 2], "stage_years": [1, 2]}
    study = write(tmp_path, policies=[policy])
    dry, wet = (
        drawdown.plan(study, storage="50%", forecast=wide(members))
        for members in (MEMBERS[:5, :6], MEMBERS[:5, -6:])
    )
    assert dry["contract"] < wet["contract"] and (dry["scenarios"], dry["years"]) == (12, 3)

"""Series for monthly values: profiles, their units, and storages, which are no flows."""

import calendar
from datetime import datetime, timedelta

import pytest
from pytest import approx

import drawdown
from experiments.study.reading import load_study
from sim.errors import InputError
from tests import by_hand
from tests.scenarios.reading import FLOWS, STUDIES, advised, csv, flows, opened, read, table, xlsx

NAMES = calendar.month_abbr[1:]
TWELVE = [10.0 * month for month in range(1, 13)]
PAIRS = list(zip(NAMES, TWELVE, strict=True))


def study(folder, data, key="max_release", unit="AF", more=(), **tables):
    (folder / "s").write_bytes(data.encode() if isinstance(data, str) else data)
    series = {"series": "x", "source": {"file": "s", "unit": unit}} | dict(more)
    lake = {"capacity": 1000, "area": {"slope": 0, "intercept": 1}}
    lake |= {key: series} if key in ("max_release", "top", "evaporation", "both") else {}
    if key in ("storage_below", "both"):
        tables["stages"] = [{"name": "Low", "when": [{"storage_below": series}]}]
    lake = {"top" if name == "both" else name: value for name, value in lake.items()}
    return load_study(by_hand.study(folder, by_hand.years(5, 5, 5, 5), lakes=[lake], **tables))


def series(found):
    """(years, months) of the study's one series."""
    return found.record.columns[..., 1].tolist()


def test_twelve_depths_evaporate_120_af_from_ten_acres_in_two_years():
    assert 10 * opened("twelve-row-file").record.columns[..., 1].sum() == approx(120)


PROFILES = {
    "names": csv("Month,x", PAIRS),
    "numbers": csv("month,x", enumerate(TWELVE, start=1)),
    "from October, with a total": csv("A title\n,x", [*PAIRS[9:], *PAIRS[:9], ("Year", 780)]),
    "across": csv(
        f"site,{','.join(NAMES)},Total", [("y", *TWELVE[::-1], 780), ("x", *TWELVE, 780)]
    ),
    "workbook": xlsx([("Monat", "y", "x"), *((name, 1, value) for name, value in PAIRS)]),
}


@pytest.mark.parametrize("form", PROFILES)
def test_a_profile_serves_every_year(tmp_path, form):
    assert series(study(tmp_path, PROFILES[form])) == [approx(TWELVE)] * 4


def test_a_profile_follows_the_operating_year_and_true_februaries(tmp_path):
    found = study(tmp_path, PROFILES["names"], unit="AF/day", operation={"year_start": 10})
    assert [year[0] for year in series(found)] == approx([3100] * 3)
    assert [year[4] for year in series(found)] == approx([20 * 28, 20 * 28, 20 * 29])


@pytest.mark.parametrize(
    ("rows", "words"),
    [(PAIRS[:11], "December has 0 rows"), ([("Jan", "NA"), *PAIRS[1:]], 'line 2: "NA" in x')],
)
def test_a_profile_needs_every_month(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        study(tmp_path, csv("Month,x", rows))


def test_a_profile_is_no_inflow_record(tmp_path):
    assert "no dated rows" in read(tmp_path, PROFILES["names"], "x").problems[0]


def test_a_depth_a_day_is_not_read_as_a_months_in_silence():
    assert any("says mm/day" in note for note in opened("evap-unit-unnoticed").notes)
    mended = drawdown.Study(STUDIES / "evap-unit-unnoticed/study.toml").replace(
        reservoirs={"Lake": {"evaporation": {"source": {"unit": "mm/day"}}}}
    )
    lost = drawdown.evaluate(mended).trace("plan", "historical").evaporation_Lake.sum()
    assert lost == approx(6.1764) and not any("says" in note for note in mended.notes)


@pytest.mark.parametrize(
    ("said", "right", "wrong"),
    [
        ("mm per day", "mm/day", "mm"),
        ("mm d-1", "mm/day", "mm/month"),
        ("in", "in", "ft"),
        ("inches/month", "in", "in/day"),
        ("mm", "mm", "mm/day"),
    ],
)
def test_a_depths_unit_is_compared_with_its_key(tmp_path, said, right, wrong):
    def clashes(unit):
        found = study(tmp_path, csv(f"Month,x ({said})", PAIRS), "evaporation", unit)
        return any(f"says {said}," in note for note in found.notes)

    assert clashes(wrong) and not clashes(right)


def test_a_daily_top_is_that_of_the_months_last_day():
    found = opened("top-daily-mean")
    assert series(found)[0][0] == approx(590) and "last day is used" in " ".join(found.notes)


def curve(hours=24):
    """500, and the day of the month."""
    times = (datetime(2001, 1, 1) + timedelta(hours=n) for n in range(0, 1461 * 24, hours))
    return csv("time,x", [(time, 500 + time.day) for time in times])


@pytest.mark.parametrize(
    ("key", "more", "hours", "january", "said"),
    [
        ("top", {}, 12, 531, "last day"),
        ("storage_below", {}, 24, 501, "first day"),
        ("top", {"day": "mean"}, 24, 516, "the mean"),
        ("both", {}, 24, 516, "the mean"),
    ],
)
def test_a_storage_takes_the_day_that_suits_its_key(tmp_path, key, more, hours, january, said):
    found = study(tmp_path, curve(hours), key, more=more)
    assert series(found)[0][0] == approx(january) and said in " ".join(found.notes)


def test_a_trigger_that_looks_like_a_percentage_is_noted(tmp_path):
    (note,) = [note for note in opened("curve-in-percent").notes if "Ban" in note]
    assert "60 is read as a volume" in note and "For 60%, write 12000" in note
    found = study(tmp_path, csv("Month,x (%)", PAIRS), "storage_below")
    assert "says %" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("column", "said"), [("SENSOR_TYPE", "STORAGE"), ("SENSOR_TYPE", "RES ELE"), ("what", "Stage")]
)
def test_rows_that_say_storage_are_no_inflow_unless_chosen(tmp_path, column, said):
    text = table(head=f"date,station,{column},value", number=f"SHA,{said},{{}}")
    (problem,) = read(tmp_path, text, "SHA").problems
    assert f"{said} are a storage or a level" in problem
    assert flows(read(tmp_path, text, "SHA", **advised(problem)[0])) == FLOWS
    for series in ([], ["SHA"]):
        with pytest.raises(InputError, match=r"--series|not an inflow"):
            drawdown.init(tmp_path / "new", tmp_path / "f", unit="AF", series=series)


@pytest.mark.parametrize(
    ("head", "name", "noted"),
    [
        ("date,STORAGE", "STORAGE", True),
        ("date,Alder\n,Pool elevation", "Alder", True),
        ("Reservoir storage at month's close\ndate,value", "value", True),
        ("date,Inflow to storage", "Inflow to storage", False),
        ("Gauge elevation 412\ndate,value", "value", False),
    ],
)
def test_a_heading_that_says_storage_is_noted_and_init_asks(tmp_path, head, name, noted):
    found = read(tmp_path, table(head=head), name)
    assert any("a storage or a level" in note for note in found.notes) == noted
    if noted:
        with pytest.raises(InputError, match="--series"):
            drawdown.init(tmp_path / "new", tmp_path / "f", unit="AF")

"""RiverWare's RDF, written here in the forms that agencies serve."""

import numpy as np
import pandas as pd
import pytest

import drawdown
from scenarios.ensemble import read_ensemble, read_members
from scenarios.readers.settings import Source
from sim.errors import InputError
from tests.outlooks import MEMBERS, chances, plain_loop, write
from tests.support import shared

AF, CFS_DAY = 1233.48183754752, 2446.5755455488  # cubic metres
SCALAR = "object_type: DataObj\nobject_name: Run\nslot_name: Trace\nEND_SLOT_PREAMBLE\n"
SCALAR += "units: NONE\nscale: 1\n1.00\nEND_COLUMN\nEND_SLOT\n"
TABLE = "object_type: DataObj\nobject_name: Lake\nslot_name: Inflow Table\nrows: 2\ncols: 2\n"
TABLE += "END_SLOT_PREAMBLE\n0\nMax: high\n" + "units: ft\nscale: 1\n1\nNaN\nEND_COLUMN\n" * 2
TABLE += "END_SLOT\n"


def slot(name, values, units, scale=1):
    thing, _, own = name.rpartition(".")
    head = f"object_type: Reach\nobject_name: {thing}\nslot_type: SeriesSlot\nslot_name: {own}\n"
    cells = "".join(f"{value}\n" for value in values)
    return f"{head}END_SLOT_PREAMBLE\nunits: {units}\nscale: {scale}\n{cells}END_COLUMN\nEND_SLOT\n"


def rdf(runs, units="acre-ft/month", scale=1, first="2028-01", step="month"):
    text = f"name:ESP\ndescription:\nnumber_of_runs:{len(runs)}\nEND_PACKAGE_PREAMBLE\n"
    for values in runs:
        ends = pd.period_range(first, periods=len(values), freq=step[0].upper()).end_time
        stamps = [f"{end.year}-{end.month}-{end.day} 24:00\n" for end in ends]
        text += f"start:{stamps[0]}end:{stamps[-1]}time_step_unit:{step}\nunit_quantity:1\n"
        text += f"time_steps:{len(values)}\nrule_set:C:\\rules.rls\nEND_RUN_PREAMBLE\n"
        text += "".join(stamps) + SCALAR + TABLE + slot("Lake.Pool Elevation", values, "ft")
        text += slot("Lake.Inflow", values, units, scale) + "END_RUN\n"
    return text


def read(text, name="Lake.Inflow", told=None):
    """The first month, and (runs, months) in cubic metres."""
    data = text if isinstance(text, bytes) else text.encode()
    members = read_members(data, "esp.rdf", Source(unit="m3"), [name], told)
    date, volumes = members.from_month(None, 1, [])
    return f"{date // 12}-{date % 12 + 1:02}", volumes[:, 0].T


@pytest.mark.parametrize(
    ("units", "scale", "sizes"),
    [
        ("acre-ft/month", 1, AF),
        ("acre-feet/month", 1, AF),
        ("acre-ft", 1000, 1000 * AF),
        ("1000 acre-ft", 1, 1000 * AF),
        ("1,000 acre-ft/month", "1.0", 1000 * AF),
        ("acre-ft/day", 1, AF * np.array([31, 29])),
        ("cfs", 1, CFS_DAY * np.array([31, 29])),
        ("1000 cfs", 1, 1000 * CFS_DAY * np.array([31, 29])),
        ("cms", 0.5, 43_200 * np.array([31, 29])),
        ("MCM", 1, 1e6),
    ],
)
def test_units_and_scales(units, scale, sizes):
    runs = np.array([[1.5, 2], [3, -4e2]])
    assert read(rdf(runs, units, scale)) == ("2028-01", pytest.approx(runs * sizes))


def test_a_unit_that_is_told_keeps_the_scale():
    assert read(rdf([[1, 2]], "NONE", 10), told="m3")[1].tolist() == [[10, 20]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(encoding):
    text = rdf([[1, 2]], "m3").replace("name:ESP", "name:Año").replace("\n", " \r\n") + "\r\n"
    assert read(text.encode(encoding))[1].tolist() == [[1, 2]]


def test_days_are_added_up_and_part_months_left_off():
    date, volumes = read(rdf([np.arange(70)], "cfs", first="2028-01-30", step="day"))
    assert date == "2028-02"
    assert volumes[0] == pytest.approx(CFS_DAY * np.array([sum(range(2, 31)), sum(range(31, 62))]))


def test_empty_months_at_either_end_are_left_off():
    date, volumes = read(rdf([["NaN", 1, 2, "NaN"]], "m3"))
    assert (date, volumes.tolist()) == ("2028-02", [[1, 2]])


@pytest.mark.parametrize("name", ["lake.inflow", "Inflow", "Lake"])
def test_a_slot_is_found_by_a_part_of_its_name(name):
    assert read(rdf([[1, 2]], "m3"), name)[1].tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (rdf([[1, 2]]), "Lake.Outflow", "Lake.Inflow"),
        (rdf([[1, 2]]), "Run.Trace", "no one series"),
        (rdf([[1, 2]]), "Pool Elevation", "is in ft"),
        (rdf([[1, "NaN", 2]]), "Lake", "gap"),
        (rdf([["NaN", "NaN"]]), "Lake", "no whole month"),
        (rdf([[1, "many"]]), "Lake", "many"),
        (rdf([[1, 2], [1, 2, 3]]), "Lake", "unequal"),
        (rdf([[1, 2], [1, 2]])[:-30], "Lake", "cut short"),
        (rdf([[1, 2]], step="year"), "Lake", "1 year"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_cannot_be_read_is_refused(text, name, words):
    with pytest.raises(InputError, match=words):
        read(text, name)


def test_runs_that_are_missing_get_a_note():
    data = rdf([[1, 2]]).replace("number_of_runs:1", "number_of_runs:30").encode()
    notes = read_members(data, "esp.rdf", Source(unit="m3"), ["Lake"]).notes
    assert notes == ["esp.rdf: says that it has 30 runs, but holds 1."]


def test_it_serves_a_forecast(tmp_path):
    study = write(tmp_path)
    (tmp_path / "esp.rdf").write_text(rdf(MEMBERS.T, "m3", 1e6, "2026-06"))
    found = drawdown.outlook(
        study, forecast=tmp_path / "esp.rdf", storage="50%", years=2, by_month=True
    )
    met = plain_loop(standing=90 * 80 / 130, recent=[])
    assert chances(found, "chance_in_month") == pytest.approx(met.mean(axis=2))


@pytest.mark.parametrize("unit", [{}, {"unit": "Mm3"}])
def test_it_serves_an_ensemble(tmp_path, unit):
    (tmp_path / "esp.rdf").write_text(rdf(MEMBERS.T[:3], "MCM"))
    keys = {"file": "esp.rdf", "series": {"Lake": "Lake.Inflow"}} | unit
    results = drawdown.run(
        write(tmp_path, ensemble=keys), tmp_path / "out", workers=1, report=False
    )
    assert results.trace("rule", "ensemble", 2).inflow_Lake.tolist() == pytest.approx(MEMBERS[:, 2])


@pytest.mark.parametrize(
    ("units", "scale", "unit", "size"),
    [
        ("acre-ft/month", 1, "AF", AF),
        ("acre-ft", 1000, "AF", 1000 * AF),
        ("acre-ft", 1000, "kAF/month", 1000 * AF),
        ("cfs", 1, "ft3/s", 31 * CFS_DAY),
        ("NONE", 10, "AF", 10 * AF),
    ],
)
def test_an_ensembles_unit_may_agree_with_the_file_or_fill_in_for_it(units, scale, unit, size):
    data = rdf([[1] * 12], units, scale).encode()
    traces = read_ensemble(data, "esp.rdf", Source(unit=unit), ["Lake"], 1)
    assert traces.volumes[0, 0, 0] == pytest.approx(size)


@pytest.mark.parametrize(
    ("text", "unit", "words"),
    [
        (rdf([[1] * 12], "cfs"), "AF", 'is in cfs, with a scale of 1, but ensemble.unit is "AF"'),
        (rdf([[1] * 12]), "AF/day", 'but ensemble.unit is "AF/day". Remove that key'),
        (rdf([[1] * 12]), "kAF", 'but ensemble.unit is "kAF"'),
        (rdf([[1] * 12], "ft"), "AF", "is in ft, with a scale of 1, which is no flow"),
        (rdf([[1] * 12], "NONE"), None, "ensemble.unit: this key is required. .* is in NONE"),
        ("trace,year,month,Lake\n1,1,1,5\n", None, r"ensemble.unit: this key is required\.$"),
    ],
    ids=["rate", "period", "multiple", "no flow", "unstated", "not RDF"],
)
def test_an_ensembles_unit_is_never_ignored_or_guessed(tmp_path, text, unit, words):
    (tmp_path / "traces").write_text(text)
    keys = {"file": "traces"} | ({"unit": unit} if unit else {})
    with pytest.raises(InputError, match=words):
        drawdown.Study(write(tmp_path, ensemble=keys))


def test_reclamations_file_has_its_known_totals():
    date, volumes = read(shared("data/KeySlots.rdf").read_bytes(), "Powell.Outflow")
    totals = [40_074_887, 40_027_162, 41_960_001, 43_460_000]
    assert (date, volumes.sum(axis=1) / AF) == ("2018-01", pytest.approx(totals, abs=0.5))

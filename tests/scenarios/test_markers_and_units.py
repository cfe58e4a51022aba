import tomllib

import pytest

import drawdown
from scenarios.ensemble import read_ensemble
from scenarios.readers.settings import Source
from scenarios.readers.stated import units_in
from tests.scenarios.reading import FLOWS, MONTHS, advised, csv, flows, read, table

CFS = 0.3048**3


def holding(*values):
    return table(rows=[*FLOWS[:4], *values, *FLOWS[4 + len(values) :]])


@pytest.mark.parametrize(
    "marker",
    [
        *(-901, -32768, -9998, 1e20, "9.96921e+36", "-1.7976931348623157e308"),
        *(round(-9999 * CFS, 2), round(-999 * CFS, 3), -999 / CFS, round(-999999 * 1.983471)),
    ],
)
def test_the_usual_markers_are_gaps_in_any_unit_even_beside_a_real_loss(tmp_path, marker):
    (problem,) = read(tmp_path, holding(marker, -2.5)).problems
    assert "marks a gap in flow (1999-05)" in problem and "lacks 1 month" in problem


def test_a_loss_among_other_losses_is_a_flow(tmp_path):
    found = read(tmp_path, holding(-901, -750, -1210.5, -28.288))
    assert (flows(found)[4:8], found.notes) == ([-901, -750, -1210.5, -28.288], [])


@pytest.mark.parametrize("value", [9999, 44_444, 777_777, 2_831_681.8, 1e15, -5555.5, -123_456])
@pytest.mark.parametrize("keys", [{}, {"missing_values": [-7]}])
def test_a_far_value_is_dated_and_the_advice_unmasks_nothing(tmp_path, value, keys):
    text = holding(value, -999, -7 if keys else "")
    (note,) = read(tmp_path, text, **keys).notes
    assert "1999-05, line 6" in note
    cured = read(tmp_path, text, fill_gaps="interpolate", **advised(note)[0])
    assert (flows(cured), cured.notes) == (pytest.approx(FLOWS), [])


def test_a_marker_made_a_flow_leaves_the_others_gaps(tmp_path):
    text = holding(-999, -99999, -400, -700)
    keys = advised(read(tmp_path, text).problems[0])[0]
    assert "lacks 1 month" in read(tmp_path, text, **keys).problems[0]
    assert flows(read(tmp_path, text, fill_gaps="interpolate", **keys))[4] == -999


def test_some_months_in_another_unit_are_noted(tmp_path):
    (note,) = read(tmp_path, holding(*(1000 * each for each in FLOWS[4:9]))).notes
    assert all(f"1999-0{month}" in note for month in range(5, 10))


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Q [m³/s]", "m3/s"),
        ("flow (m3 s-1)", "m3/s"),
        ("Q_m3s", "m3/s"),
        ("flow_m3_s", "m3/s"),
        ("Discharge, cubic feet per second", "cfs"),
        ("ft^3/s", "cfs"),
        ("FNF_AF", "AF"),
        ("Inflow TAF", "kAF"),
        ("thousands of acre-feet", "kAF"),
        ("Flow (AF x 1000)", "kAF"),
        ("Flow ('000 AF)", "kAF"),
        ("Flow (1,000 ac-ft)", "kAF"),
        ("Flow (acre-feet, in thousands)", "kAF"),
        ("Volume (10⁶ m³)", "Mm3"),
        ("Aportación (hm3)", "Mm3"),
        ("Débit (l/s)", "L/s"),
        ("ML/d", "ML/day"),
        ("Gauge 3 (cfs)", "cfs"),
        ("Flow (100s AF)", None),
        ("Flow (hundreds of cfs)", None),
        ("Flow (ac-ft/yr)", None),
        ("q (l/s/km2)", None),
        ("Afon Taf", None),
        ("RIVER TAF", None),
        ("taf_flow", None),
        ("CMS Creek flow", None),
        ("Rafting reach", None),
        ("capacity 500 AF", None),
    ],
)
def test_a_unit_is_read_whole_or_not_at_all(text, unit):
    assert next((each.unit for each in units_in(text) if each.sure), None) == unit


@pytest.mark.parametrize(
    "text",
    [
        table(head="date,flow\n,m3/s"),
        table(head="date,flow (m³/s)\nday,flow"),
        "Monthly means in cubic metres per second\n" + table(),
        "# units: cumecs\n" + table(),
        "Unit,m3/s\n" + table(),
        table(head="date,flow,Einheit", number="{},m3/s"),
        table(head="date,flow,enhet", number="{},m3/s"),
        table(head="date,stage,unit,flow,unit", number="1.5,ft,{},m3/s"),
        table(head="date,stage_unit,flow_unit,flow", number="ft,m3/s,{}"),
    ],
)
def test_a_stated_unit_is_compared_with_the_studys(tmp_path, text):
    assert 'inflows.unit is "cfs"' in read(tmp_path, text, unit="cfs").notes[0]
    assert read(tmp_path, text, unit="cms").notes == []


@pytest.mark.parametrize("text", ["Units: mm\n" + table(), table(head="date,flow\n,mm")])
def test_a_depth_is_not_taken_for_a_flow_silently(tmp_path, text):
    assert "says mm" in read(tmp_path, text).notes[0]


def test_a_repeated_loss_in_a_record_with_no_other_is_noted(tmp_path):
    assert "missing_values = [-9.9]" in read(tmp_path, holding(-9.9, -9.9)).notes[0]


def test_a_far_value_in_an_ensemble_is_noted():
    text = table("7,%Y,%m", head="trace,year,month,A", rows=[*FLOWS[:23], 1e9])
    notes = read_ensemble(text.encode(), "f", Source(unit="AF"), ["A"], 1).notes
    assert 'line 25: A holds 1000000000 (trace "7", 2000-12)' in notes[0]


def test_another_columns_unit_is_not_this_ones(tmp_path):
    assert read(tmp_path, table(head="date,flow,spill (cfs)", number="{0},{0}")).notes == []


def lakes(folder, headings):
    count = headings.count(",") + 1
    rows = [
        (day, *(i * i % 17 + n / 4 + i / 8 for n in range(count))) for i, day in enumerate(MONTHS)
    ]
    (folder / "f.csv").write_text(csv(f"date,{headings}", rows), encoding="utf-8")
    study = drawdown.init(folder, folder / "f.csv", unit="AF").read_text("utf-8")
    return [name for lake in tomllib.loads(study)["reservoirs"] for name in lake["inflow"]]


@pytest.mark.parametrize(
    ("headings", "chosen"),
    [
        ("Upper,Lower", ["Upper", "Lower"]),
        ("ResOutflow,ResInflow,ResStorage", ["ResInflow"]),
        ("max flow,mean flow,min flow", ["mean flow"]),
        ("INFLOW,RESOUTFLOW,maxflow", ["INFLOW"]),
        ("Zufluss,Abgabe,Inhalt", ["Zufluss"]),
        ("Flowers Creek,Alder", ["Flowers Creek", "Alder"]),
        ("quality code,latitude,river", ["river"]),
    ],
)
def test_init_makes_lakes_of_inflows_only(tmp_path, headings, chosen):
    assert lakes(tmp_path, headings) == chosen


@pytest.mark.parametrize(
    "headings",
    [
        "outflow",
        "peak flow",
        "OUTFLOWCFS",
        "maxflow,minflow",
        "storage,xyz",
        "flow_cfs,flow_cms",
        "Stage (ft)",
        "rain (mm)",
    ],
)
def test_init_asks_where_it_is_unsure(tmp_path, headings):
    with pytest.raises(drawdown.InputError, match="--series"):
        lakes(tmp_path, headings)

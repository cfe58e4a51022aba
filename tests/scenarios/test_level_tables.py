"""Tables of level, storage and area, as surveys and spreadsheets give them."""

import shutil

import numpy as np
import pytest
from pytest import approx

import drawdown
from experiments.study.reading import load_study
from sim.errors import InputError
from tests import by_hand
from tests.scenarios.reading import STUDIES, csv, opened, xlsx
from tests.support import shared

ROWS = [(10, 0), (20, 50), (24, 100)]
FOOT, ACRE = 0.3048, 4046.8564224
METRIC = {"volume": "Mm3", "area": "km2", "depth": "mm"}


def full_level(study):
    return study.system.levels(study.system.capacity[:, None])[0, 0]


def study(folder, table, lake=(), keys=(), **tables):
    (folder / "t").write_bytes(table.encode() if isinstance(table, str) else table)
    levels = {"file": "t", "level": "level", "storage": "storage"} | dict(keys)
    lakes = [{"levels": levels} | dict(lake)]
    return load_study(by_hand.study(folder, by_hand.years(5), lakes=lakes, **tables))


def rows(found):
    table = found.spec.reservoirs[0].levels
    return list(zip(table.level, table.storage, strict=True))


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("levels-other-unit", 540),
        ("levels-tied-rows", 115),
        ("levels-descending", 725),
        ("levels-formatted-numbers", 1130),
        ("levels-no-header", 62),
        ("table-xlsx", 25),
    ],
)
def test_a_full_lake_stands_at_its_known_level(name, level):
    assert full_level(opened(name)) == approx(level)


def test_sixteen_thousand_rows(tmp_path):
    shutil.copytree(STUDIES / "levels-fine-steps", tmp_path, dirs_exist_ok=True)
    steps = [(f"{800 + n / 100:.3f}", n * n / 10_000) for n in range(16_001)]
    (tmp_path / "table.csv").write_text(csv("level,storage", steps))
    assert full_level(load_study(tmp_path / "study.toml")) == approx(900)


def test_a_table_that_starts_high_says_so():
    assert any("starts at a storage of 6,000" in n for n in opened("levels-start-high").notes)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("levels-twin-heading", "Which column .* 1975 survey:Storage, 2020 survey:Storage"),
        ("levels-error-cell", 'line 2: "#REF!" in level is not a number'),
    ],
)
def test_a_doubtful_table_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        opened(name)


@pytest.mark.parametrize("name", ["2020 survey:Storage", "2020 survey", 3])
def test_one_of_two_like_columns_can_be_chosen(tmp_path, name):
    table = (STUDIES / "levels-twin-heading/table.csv").read_text()
    assert rows(study(tmp_path, table, keys={"storage": name}))[-1] == (230, 4000)


def two_sheets(sheet):
    other = sheet.parent.create_sheet("flows")
    for row in [("year", "flow"), (2001, 5), (2002, 7), (2003, 1), (2004, 8)]:
        other.append(row)


FORMS = {
    "titles": "Survey of 2020\nCapacity,100\n\n" + csv("level,storage", ROWS) + "Source: us\n",
    "decimal commas": "Level;Storage\n10,0;0,0\n20,0;50,0\n24,0;100,0\n",
    "header behind a hash": csv("# level,storage", ROWS),
    "spaces": "A level and storage table\nLevel (ft)  Storage (AF)\n10  0\n20 50\n24 100\n",
    "remarks": "level,storage,remark\n10,0,bed\n20,50\n24,100,crest\n",
    "header repeated": csv("level,storage", [*ROWS[:2], ("level", "storage"), ROWS[2]]),
    "years over names": ",2020\n" + csv("level,storage", ROWS),
    "beside a longer table": "x,y,level,storage\n1,2,10,0\n2,3,20,50\n3,4,24,100\n4,5,,\n",
    "shuffled": csv("level,storage", [ROWS[1], ROWS[2], ROWS[0]]),
    "ties at both ends": csv("level,storage", [(8, 0), *ROWS, (24, 100), (26, 100)]),
    "one sheet of two": xlsx([("", "Level", "Storage"), *(("", *r) for r in ROWS)], two_sheets),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_usual_forms_read_alike(tmp_path, form):
    assert rows(study(tmp_path, FORMS[form])) == ROWS


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ([(10, 0), (20, 500), (24, 100)], "line 4: level 24 holds 100, but line 3 has 500"),
        ([(10, 0), (20, 50), (20, 100)], "Each level has one storage"),
        ([(10, 5), (20, 5)], "two or more different storages"),
        ([*ROWS, (30, "#N/A")], 'line 5: "#N/A" in storage'),
        ([("#DIV/0!", "#DIV/0!"), *ROWS], 'line 2: "#DIV/0!" in level'),
        ([(10, 0), ("#####", 50), (24, 100)], 'line 3: "#####" in level'),
        ([(10, 0), (20, ""), (24, 100)], "line 3: a blank in storage"),
        ([("1O", 0), *ROWS[1:]], 'line 2: "1O" in level'),
        ([("about 10", 0), *ROWS[1:]], 'line 2: "about 10" in level'),
        ([*ROWS, (30, "inf")], 'line 5: "inf" in storage'),
        ([(10, -999), *ROWS[1:]], '"-999" in storage marks a gap'),
        ([*ROWS, (30, "1,200")], "line 5: 3 fields"),
        ([*ROWS, (30, '"1,200"')], "Set decimal"),
    ],
)
def test_a_flaw_is_named_by_its_line(tmp_path, table, words):
    with pytest.raises(InputError, match=words):
        study(tmp_path, csv("level,storage", table))


@pytest.mark.parametrize(
    ("heading", "key", "size"),
    [
        ("Storage (1000 AF)", "storage", 1000),
        ("Capacity TAF", "storage", 1000),
        ("Volume (Ml)", "storage", 1000 / (ACRE * FOOT)),
        ("Volume, gal", "storage", 231 / 1728 / 43_560),
        ("Level (m AOD)", "level", 1 / FOOT),
        ("elev_m", "level", 1 / FOOT),
        ("Ft Peck level, feet", "level", 1),
        ("Area, ft2", "area", 1 / 43_560),
        ("Area (km²)", "area", 1e6 / ACRE),
        ("Area (1000 acres)", "area", 1000),
    ],
)
def test_a_headings_unit_is_converted(tmp_path, heading, key, size):
    keys = {"level": "a", "storage": "b", "area": "c"} | {key: heading}
    table = csv(",".join(f'"{name}"' for name in keys.values()), [(0, 0, 0), (2, 2, 2)])
    found = study(tmp_path, table, keys=keys, units={"level": "ft"})
    assert getattr(found.spec.reservoirs[0].levels, key) == approx([0, 2 * size])


@pytest.mark.parametrize(
    ("head", "said"),
    [
        ("level,storage (100s AF)", "100s AF"),
        ("level,storage (thousands)", "thousands"),
        ("level,storage (TMC)", "TMC"),
        ("level,storage (acres)", "acres"),
        ("# contents in million m3\nlevel,storage", "million m3"),
    ],
)
def test_a_unit_in_doubt_is_questioned_and_a_key_settles_it(tmp_path, head, said):
    found = study(tmp_path, csv(head, ROWS))
    assert rows(found) == ROWS and said in found.notes[0] and "storage_unit" in found.notes[0]
    assert rows(study(tmp_path, csv(head, ROWS), keys={"storage_unit": "100 AF"}))[1] == (20, 5000)


def test_levels_in_feet_are_never_taken_for_metres(tmp_path):
    table, turbines = csv("level (ft),storage", ROWS), {"hydropower": {"tailwater": 1}}
    found = study(tmp_path, table, units=METRIC)
    assert (found.spec.units.of_levels, rows(found)) == ("ft", ROWS)
    assert "taken to be in ft, not m" in found.notes[0]
    with pytest.raises(InputError, match=r"units\.level: is required, since .* is in ft"):
        study(tmp_path, table, turbines, units=METRIC)
    assert full_level(study(tmp_path, table, turbines, units=METRIC | {"level": "m"})) == 7.3152


def test_a_policys_table_is_read_as_the_studys_is(tmp_path):
    (tmp_path / "raised.csv").write_text("level,storage (kAF)\n30,0.2\n20,0.05\n")
    levels = {"file": "raised.csv", "level": 1, "storage": 2}
    policy = {"name": "raise", "set": {"A": {"capacity": 200, "levels": levels}}}
    found = study(tmp_path, csv("level,storage", ROWS), policies=[policy])
    assert found.system_of("raise").dams[0].levels.storage.tolist() == [50, 200]
    assert any("set.A.levels: the table starts at a storage of 50" in n for n in found.notes)


def test_a_table_far_too_large_for_its_lake_is_noted(tmp_path):
    assert "Check its unit" in study(tmp_path, csv("level,storage", [(1, 0), (2, 1e5)])).notes[0]


def test_keys_for_a_file_need_one(tmp_path):
    levels = {"level": [1, 2], "storage": [0, 100], "storage_unit": "kAF"}
    path = by_hand.study(tmp_path, by_hand.years(5), lakes=[{"levels": levels}])
    assert "storage_unit, which goes only with file" in drawdown.check(path)[0]


@pytest.mark.parametrize(
    ("file", "keys", "count", "top"),
    [
        ("fewalter", {"storage": "Acre-Ft"}, 227, [1474, 159_814.09]),
        ("fewalter", {"storage": "BG"}, 209, [1474, 52.08e9 / 325_851.43]),
        (
            "cannonsville",
            {"storage": "Volume, gal", "area": "Area, ft2"},
            15_999,
            [1164.58, 1.2102e11 / 325_851.43, 239_340_000 / 43_560],
        ),
    ],
)
def test_real_tables_read_as_they_are(tmp_path, file, keys, count, top):
    data = shared(f"data/levels/{file}_storage_curve.csv").read_bytes()
    table = study(tmp_path, data, keys=keys | {"level": "Elevation (ft)"}).spec.reservoirs[0].levels
    assert [column[-1] for column in table.columns.values()] == approx(top)
    assert len(table.level) == count and (np.diff(table.storage) > 0).all()

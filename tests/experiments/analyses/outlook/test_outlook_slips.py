"""What an operator gets wrong is refused with its cause."""

import numpy as np
import pytest

import drawdown
from tests.outlooks import KEYS, MEMBERS, RECENT, long, table, wide, write
from tests.support import cli

TWO_LAKES = [*KEYS["reservoirs"], {"name": "Pond", "inflow": {"river": 0.5}, "capacity": 9}]
TWO_LAKES[0] = TWO_LAKES[0] | {"releases_to": "Pond"}
RAGGED = wide().assign(m2=[*MEMBERS[:20, 1], *[np.nan] * 4])
# Changes to the study, the options, and words of the message.
SLIPS = {
    "recent stops": ({}, {"recent": table("2025-10", river=RECENT)}, "end of 2026-05"),
    "forecast is late": ({}, {"forecast": wide(first="2026-07")}, "starts in 2026-07, after"),
    "lacks a place": (
        {"reservoirs": TWO_LAKES},
        {"forecast": long().rename(columns={"river": "Lake"})},
        "Pond",
    ),
    "unequal": ({}, {"forecast": long()[:-2]}, "unequal length"),
    "nothing is sold": (
        {"policies": [{"name": "none"}]},
        {"standing-contract": 5},
        "no policy that is tried sells",
    ),
}
MORE = {
    "recent is later": ({}, {"recent": table("2026-06", river=RECENT)}, "end of 2026-05"),
    "recent ends in a gap": ({}, {"recent": table("2026-04", river=[1, np.nan, 1])}, "no gap"),
    "recent lacks it": ({}, {"recent": table("2025-11", a=RECENT, b=RECENT)}, "river"),
    "forecast is over": ({}, {"forecast": wide(first="2020-01")}, "ends in 2021-12, before"),
    "unequal columns": ({}, {"forecast": RAGGED}, "m2"),
    "skips a month": ({}, {"forecast": wide().drop(index=3)}, "2026-09"),
    "no such file": ({}, {"forecast": "absent.csv"}, "absent.csv"),
    "no such unit": ({}, {"forecast": wide(), "forecast_unit": "buckets"}, "buckets"),
    "no such place": ({}, {"forecast": wide(), "forecast_series": ["Sea=x"]}, "Sea"),
    "unit alone": ({}, {"forecast_unit": "AF"}, "--forecast"),
    "no such month": ({}, {"date": "2026-13"}, "--date"),
    "no date": ({}, {"date": None, "standing_contract": 5}, "needs --date"),
    "negative contract": ({}, {"standing_contract": -5}, "--standing-contract"),
    "no such stage": ({}, {"stages": ["Lo"]}, "Low"),
    "stage is to come": ({}, {"stages": ["Low=2026-08"]}, "not before --date"),
    "no such account": ({}, {"balances": ["Season=4"]}, "Season"),
    "no such work": ({}, {"works": ["Dam"]}, "Dam"),
    "try has no value": ({}, {"tries": ["Low.cut.firm"]}, "KEY=VALUE"),
    "try has no such key": ({}, {"tries": ["Lwo.cut.firm=0.2"]}, "Lwo"),
    "try is too much": ({}, {"tries": ["Low.cut.firm=20"]}, "--try"),
    "try is a word": ({}, {"tries": ["Low.cut.firm=lots"]}, "--try"),
}


def filed(folder, options):
    for key, value in options.items():
        if hasattr(value, "to_csv"):
            value.to_csv(folder / "given.csv", index=False)
        yield key, folder / "given.csv" if hasattr(value, "to_csv") else value


@pytest.mark.parametrize("slip", SLIPS | MORE)
def test_a_slip_is_refused_with_its_cause(tmp_path, slip):
    changes, options, words = (SLIPS | MORE)[slip]
    keys = {key.replace("-", "_"): value for key, value in filed(tmp_path, options)}
    with pytest.raises(drawdown.InputError, match=words):
        drawdown.outlook(write(tmp_path, **changes), **{"date": "2026-06", "years": 1} | keys)


@pytest.mark.slow
@pytest.mark.parametrize("slip", SLIPS)
def test_the_command_exits_with_2(tmp_path, slip):
    changes, options, words = SLIPS[slip]
    flags = [part for key, value in filed(tmp_path, options) for part in (f"--{key}", value)]
    done = cli("outlook", write(tmp_path, **changes), "--date", "2026-06", *flags)
    assert done.returncode == 2 and words in done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "storag = 5",
        "standing_contract = 'lots'",
        "stages = [3]",
        "stages = { Low = 3 }",
        "stages = { Low = false }",
        "storage = { Lake = 'full' }",
        "storage = true",
        "levels = { Lake = {} }",
        "growth_years = true",
        "forecast = 'forecast.csv'\nforecast_series = { Lake = 3 }",
        "forecast = 'forecast.csv'\nforecast_keys = { shete = 3 }",
        "recent = ",
    ],
)
def test_a_wrong_state_file_is_refused(tmp_path, line):
    (tmp_path / "today.toml").write_text(f'date = "2026-06"\n{line}\n')
    with pytest.raises(drawdown.InputError):
        drawdown.outlook(write(tmp_path), state=tmp_path / "today.toml", years=1)


def test_an_ensemble_is_not_ignored_without_a_word(tmp_path, caplog):
    drawdown.outlook(write(tmp_path, ensemble={"kind": "record"}), date="2026-06", years=1)
    assert "[ensemble] is not used" in caplog.text

"""Each recipe of docs/cookbook.md, against its own words written out month by month."""

import numpy as np
import pandas as pd
import pytest

from experiments.study.reading import load_study
from policies.constant import Constant
from tests.manual import blocks_in, text_of
from tests.playing import simulate

OPENING, *SECTIONS = text_of("cookbook").split("\n## ")
RECIPES = {section.partition("\n")[0]: section for section in SECTIONS}
YEARS = 60
DAYS = pd.date_range("1961-01-01", periods=12 * YEARS, freq="MS").days_in_month
_RNG = np.random.default_rng(3)
_WETNESS = np.repeat(_RNG.lognormal(-0.2, 0.7, YEARS), 12)
UPLAND, LOWLAND = (_WETNESS * _RNG.gamma(2, [[3], [1.5]], (2, 12 * YEARS))).round(3)


@pytest.fixture
def play(tmp_path):
    """A recipe's outcome on the record, as monthly series by the name of each part."""

    def played(title):
        dates = pd.date_range("1961-01-01", periods=12 * YEARS, freq="MS")
        flows = pd.DataFrame({"date": dates, "upland": UPLAND, "lowland": LOWLAND})
        flows.to_csv(tmp_path / "flows.csv", index=False)
        codes = [code for _, _, code in blocks_in(OPENING + RECIPES[title])]
        (tmp_path / "study.toml").write_text("\n".join(codes), encoding="utf-8")
        study = load_study(tmp_path / "study.toml")
        system = study.system_of("plan")
        outcome = simulate(system, Constant(0), study.record.in_order())
        outcome.check_balance()
        history = outcome.history
        found = {"Lake": history.storage[1:, 0, 0]}
        for parts, series in (
            (system.demands, history.supplied),
            (system.supplies, history.drawn),
            (system.stages, history.on),
        ):
            found |= {part.name: series[:, index, 0] for index, part in enumerate(parts)}
        return pd.DataFrame(found).astype(float)

    return played


def agree(found, months):
    expected = pd.DataFrame(months).astype(float)
    pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=0, atol=1e-9)
    assert (expected.nunique() > 1).all(), "the record must put every part of the rule to work"


def test_every_recipe_has_a_test_below():
    assert len(RECIPES) == 5


def test_the_level_in_january_sets_the_tier_for_the_year(play):
    lake, months = 100, []
    for t, inflow in enumerate(UPLAND):
        if t % 12 == 0:  # 224 m is 50 + 4 × 5 = 70, and 216 m is 16 × 2.5 = 40
            tier = int(lake < 70) + int(lake < 40)
        city = min([4, 4, 3.6][tier], lake + inflow)
        farms = min([2, 1, 0][tier], lake + inflow - city)
        lake = min(lake + inflow - city - farms, 100)
        on = {"Tier 1": tier >= 1, "Tier 2": tier == 2}
        months.append({"Lake": lake, "City": city, "Farms": farms} | on)
    agree(play("Shortage tiers by level"), months)


def test_the_ban_needs_a_low_lake_and_a_dry_spell_and_lasts_until_the_exit(play):
    lake, ban, months = 100, False, []
    for t, inflow in enumerate(UPLAND):
        dry = t >= 3 and UPLAND[t - 3 : t].sum() < 12
        ban = (lake < 60 and dry) or (ban and lake < 80)
        city = min(5.52 if ban else 6, lake + inflow)
        lake = min(lake + inflow - city, 100)
        months.append({"Lake": lake, "City": city, "Ban": ban})
    agree(play("A hosepipe ban with an exit"), months)


def test_the_pumps_run_below_the_curve_and_leave_the_hands_off_flow(play):
    curve = [70, 80, 90, 90, 85, 80, 70, 60, 55, 50, 55, 60]
    lake, months = 100, []
    for t, (inflow, river) in enumerate(zip(UPLAND, LOWLAND, strict=True)):
        left = min(river, 1)
        pumped = min(0.08 * DAYS[t], river - left) if lake < curve[t % 12] else 0
        city = min(6, lake + inflow + pumped)
        lake = min(lake + inflow - city + pumped, 100)
        months.append({"Lake": lake, "City": city, "Pumps": pumped, "Hands-off flow": left})
    agree(play("A pumped transfer on a control curve"), months)


def test_the_plant_runs_from_its_trigger_until_the_lake_recovers(play):
    lake, running, months = 100, False, []
    for inflow in UPLAND:
        running = lake < (70 if running else 40)
        made = 2.5 if running else 0
        drawn = min(6 - made, lake + inflow)
        lake = min(lake + inflow - drawn, 100)
        months.append({"Lake": lake, "Plant": made, "City from Lake": drawn})
    agree(play("A desalination trigger"), months)


def test_the_minimum_flow_eases_and_yields_to_the_city_in_drought(play):
    lake, months = 100, []
    for t, inflow in enumerate(UPLAND):
        water, per_cumec = lake + inflow, 0.0864 * DAYS[t]
        if lake < 45:
            city = min(5, water)
            river = min(0.2 * per_cumec, water - city)
        else:
            river = min((0.8 if t % 12 in (2, 3, 4) else 0.4) * per_cumec, water)
            city = min(5, water - river)
        lake = min(water - city - river, 100)
        months.append({"Lake": lake, "City": city, "River": river})
    agree(play("A minimum flow that eases in drought"), months)

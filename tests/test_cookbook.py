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
MOOR = (_WETNESS * _RNG.gamma(2, 1, 12 * YEARS)).round(3)


@pytest.fixture
def play(tmp_path):
    """A recipe's outcome on the record, as monthly series by the name of each part."""

    def played(title):
        dates = pd.date_range("1961-01-01", periods=12 * YEARS, freq="MS")
        flows = pd.DataFrame({"date": dates, "upland": UPLAND, "lowland": LOWLAND, "moor": MOOR})
        flows.to_csv(tmp_path / "flows.csv", index=False)
        codes = [code for _, _, code in blocks_in(OPENING + RECIPES[title])]
        (tmp_path / "study.toml").write_text("\n".join(codes), encoding="utf-8")
        study = load_study(tmp_path / "study.toml")
        system = study.system_of("plan")
        outcome = simulate(system, Constant(0), study.record.in_order())
        outcome.check_balance()
        history = outcome.history
        found = {"energy": outcome.energy[0][:, 0]}
        for parts, series in (
            (study.spec.reservoirs, history.storage[1:]),
            (system.accounts, history.balance[1:]),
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
    assert len(RECIPES) == 12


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


def test_the_hedge_deepens_as_the_lake_falls(play):
    lake, months = 100, []
    for inflow in UPLAND:
        cut = 0.4 * min(max((60 - lake) / 40, 0), 1)
        city = min(6 * (1 - cut), lake + inflow)
        lake = min(lake + inflow - city, 100)
        months.append({"Lake": lake, "City": city})
    agree(play("A hedging rule"), months)


def test_the_licence_runs_out_and_is_renewed_in_april(play):
    left, months = 24, []
    for t, river in enumerate(LOWLAND):
        left = 24 if t % 12 == 3 else left
        taken = min(3, river, left)
        left -= taken
        months.append({"Works": taken, "Licence": left})
    assert any(month["Licence"] == 0 for month in months)
    agree(play("A yearly abstraction licence"), months)


def test_the_junior_gets_the_flow_that_the_senior_leaves_and_no_stored_water(play):
    lake, months = 100, []
    for inflow, river in zip(UPLAND, LOWLAND, strict=True):
        city = min(5, lake + inflow)
        farms = min(5, river + max(inflow - city, 0))
        lake = min(lake + inflow - city - max(farms - river, 0), 100)
        months.append({"Lake": lake, "City": city, "Farms": farms})
    agree(play("Prior appropriation, with a junior below a lake"), months)


def test_the_dam_passes_its_inflow_and_no_more(play):
    lake, months = 100, []
    for inflow in UPLAND:
        bay = min(3, inflow)
        city = min(4, lake + inflow - bay)
        lake = min(lake + inflow - bay - city, 100)
        months.append({"Lake": lake, "City": city, "Bay": bay})
    agree(play("Pass-through flows"), months)


def test_each_owner_keeps_to_its_own_share(play):
    lake, citys, farmers, months = 100, 60, 40, []
    for inflow in UPLAND:
        citys, farmers = min(citys + 0.6 * inflow, 60), min(farmers + 0.4 * inflow, 40)
        city, farms = min(3.5, citys), min(3, farmers)
        citys, farmers = citys - city, farmers - farms
        lake = min(lake + inflow - city - farms, 100)
        shares = {"City share": citys, "Farm share": farmers}
        months.append({"Lake": lake, "City": city, "Farms": farms} | shares)
    agree(play("Two owners of one lake"), months)


def test_lakes_side_by_side_are_left_equally_full(play):
    lake, tarn, months = 100, 40, []
    for inflow, moor in zip(UPLAND, MOOR, strict=True):
        lake, tarn = lake + inflow, tarn + moor
        city = min(8, lake + tarn)
        fill = (lake + tarn - city) / 140
        from_lake = min(max(lake - 100 * fill, 0), city)
        lake, tarn = min(lake - from_lake, 100), min(tarn - (city - from_lake), 40)
        months.append({"Lake": lake, "Tarn": tarn, "City": city, "City from Lake": from_lake})
    agree(play("Lakes side by side"), months)


def test_the_release_for_power_follows_the_level(play):
    def level(storage):
        return 200 + 0.4 * storage if storage < 50 else 220 + 0.2 * (storage - 50)

    lake, months = 100, []
    for t, inflow in enumerate(UPLAND):
        cumecs = 4 * min(max((level(lake) - 205) / 23, 0), 1)
        owed = min(cumecs * 0.0864 * DAYS[t], lake + inflow)
        closing = min(lake + inflow - owed, 100)
        head = level((lake + closing) / 2) - 190
        energy = 0.9 * 9.80665 * (lake + inflow - closing) * head / 3.6
        lake = closing
        months.append({"Lake": lake, "Turbines": owed, "energy": energy})
    agree(play("Hydropower on a level curve"), months)

"""examples/drought-plans.toml runs from a clone, and each plan does what its name says."""

import drawdown
from tests.support import ROOT


def test_each_plan_differs_from_todays_as_its_name_says(tmp_path):
    study = ROOT / "examples/drought-plans.toml"
    results = drawdown.run(study, tmp_path / "out", traces=40, workers=1, report=False)
    table = results.summary.query("sample == 'bootstrap'")
    found = table.pivot(index="policy", columns="metric", values="value")
    today = found.loc["today"]

    assert found["City_annual_reliability"].idxmin() == "no plan"
    assert not found.loc["no plan", ["City_cut", "Farms_cut", "Emergency_time_share"]].any()
    assert found.loc["farms stop sooner", "Farms_cut"] > today["Farms_cut"]
    assert found.loc["farms stop sooner", "City_cut"] < today["City_cut"]
    assert found.loc["city saves sooner", "City_cut"] > today["City_cut"]

    # The plant gives 6,000 AF in each month of watering limits, and only under its own plan.
    volume, reuse = found["Reuse plant_volume"], found.loc["reuse in drought"]
    assert list(volume[volume > 0].index) == ["reuse in drought"]
    assert (
        abs(reuse["Reuse plant_volume"] - 6_000 * 12 * reuse["Watering limits_time_share"]) < 1e-6
    )

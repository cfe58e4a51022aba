"""Release 0.2.0's names, flags and figures still hold. Others may be added. Never edit these."""

import shutil

import pandas as pd
import pytest
from pytest import approx

import drawdown
from tests.release import test_names as first_release
from tests.release.observe import usage
from tests.release.test_figures import ROUNDING, rows
from tests.release.v0_2_0 import observe
from tests.release.v0_2_0.observe import KEYS, PINNED, STORED, pinned

CORRECTED = {
    "pumped": ("City_deficit", "Transfers: a city drinks this month's pumped water"),
    "unbuilt well": ("West_deficit", "Equal priorities with sources rise together"),
    "losing lake": ("East_deficit", "Losses come only before claims at or below them"),
    "rate": ("East_deficit", "A rate counts the true days of its month"),
    "smaller city": ("City_deficit", "A demand keeps its seasons when its volume is set"),
}


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    return observe.Seen(tmp_path_factory.mktemp("release"))


def assert_holds(expected, table, labels):
    labels = [name for name in labels if name in expected]
    figures = [name for name in expected if name not in labels]
    found = dict(zip(rows(table[labels].replace("", None)), rows(table[figures]), strict=True))
    for label, row in zip(rows(expected[labels]), rows(expected[figures]), strict=True):
        wanted = [approx(cell, **ROUNDING) if type(cell) is float else cell for cell in row]
        assert list(found[label]) == wanted, label


def test_every_name_and_key_is_still_offered():
    assert set(pinned("study")["names"]) <= set(drawdown.__all__)
    assert set(pinned("signatures")) <= set(observe.members())
    assert set(pinned("study")["keys"]) <= set(observe.study_keys())


def test_every_call_still_binds_with_the_same_defaults():
    for name, released in pinned("signatures").items():
        if released is None:
            assert observe.signature(name) is None, name
        else:
            first_release.test_every_released_call_still_binds_with_the_same_defaults(
                name, released
            )


def test_every_command_takes_the_same_arguments_and_flags():
    released = pinned("commands")
    for name, now in usage(list(released)).items():
        arguments, flags = released[name]["arguments"], released[name]["flags"]
        assert len(now["arguments"]) >= len(arguments), name
        for position, (_, optional) in enumerate(now["arguments"]):
            assert optional or not name or not arguments[position][1], name
        for flag, was in flags.items():
            assert now["flags"][flag]["takes a value"] == was["takes a value"], (name, flag)
            assert was["default"] in (None, now["flags"][flag]["default"]), (name, flag)
        for flag, takes in now["flags"].items():
            assert not takes["required"] or flags[flag]["required"], (name, flag)


@pytest.mark.parametrize("name", [name for name in KEYS if name.startswith("network")])
def test_a_network_with_stages_and_climates_gives_the_released_figures(seen, name):
    assert set(pinned("columns")[name]) <= set(seen.table(name))
    assert_holds(pd.read_csv(PINNED / f"{name}.csv"), seen.table(name), KEYS[name])


def test_yields_and_a_notebooks_rule_give_the_released_figures(seen):
    assert seen.answers() == approx(pinned("answers"), rel=1e-8)


def test_a_policy_that_meets_no_corrected_rule_gives_the_released_figures(seen):
    expected = pd.read_csv(PINNED / "corrected-summary.csv").query("policy == 'unchanged'")
    assert_holds(expected, seen.corrected.summary, KEYS["corrected-summary"])


@pytest.mark.parametrize("policy", CORRECTED)
def test_each_correction_changes_a_pinned_figure(seen, policy):
    metric, correction = CORRECTED[policy]
    released = pd.read_csv(PINNED / "corrected-summary.csv").set_index(["policy", "metric"]).value
    now = seen.corrected.value(policy, metric, "historical")
    assert now != approx(released[policy, metric], rel=1e-7), correction


def test_a_stored_folder_keeps_its_figures():
    results = drawdown.Results(STORED)
    expected = pd.read_csv(PINNED / "corrected-summary.csv")
    assert_holds(expected, results.summary, KEYS["corrected-summary"])
    assert len(results.climates) == 100 * 6
    assert len(results.annual("pumped", "bootstrap")) == 2 * 2
    assert results.verdict("unchanged") in ("fail", "undecided")


@pytest.mark.parametrize("policy", ["unchanged", "rate"])
def test_a_stored_trace_replays_as_it_was_stored(policy):
    months = drawdown.Results(STORED).trace(policy, "bootstrap", 1)
    assert_holds(pd.read_csv(PINNED / f"stored-{policy}.csv"), months, ["year", "month"])


@pytest.mark.parametrize("policy", sorted(set(CORRECTED) - {"rate"}))
def test_or_else_says_that_the_rule_has_been_corrected(policy):
    with pytest.raises(drawdown.InputError, match="has since been corrected"):
        drawdown.Results(STORED).trace(policy, "historical")


@pytest.mark.slow
def test_the_pages_of_a_stored_folder_are_rebuilt_and_say_so(tmp_path):
    results = drawdown.Results(shutil.copytree(STORED, tmp_path / "copy"))
    assert "has since been corrected" in results.report().read_text("utf-8")
    assert "has since been corrected" in (results.folder / "brief.html").read_text("utf-8")

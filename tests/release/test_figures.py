"""The release's estimates still hold. Rows and columns may be added. Never edit these tests."""

import io
import tomllib
from collections import defaultdict

import pandas as pd
import pytest
from pytest import approx

import drawdown
from tests.release.observe import KEYS, PINNED, commands, paths, pinned
from tests.release.studies import STUDIES

ROUNDING = {"rel": 1e-8, "abs": 1e-7}
SOLVER = {"rel": 0.005}
SOLVED = ["solvers-summary", "thirsty-summary"]


def assert_holds(name, table, tolerance):
    expected = pd.read_csv(PINNED / f"{name}.csv")
    labels = [each for each in expected if each in KEYS[name]]
    figures = [each for each in expected if each not in labels]
    found = defaultdict(list)
    for label, row in zip(rows(table[labels]), rows(table[figures]), strict=True):
        found[label].append(row)
    for label, row in zip(rows(expected[labels]), rows(expected[figures]), strict=True):
        wanted = [approx(each, **tolerance) if type(each) is float else each for each in row]
        assert tuple(wanted) in found[label], (label, figures)


def rows(table):
    """Tuples in which every number is a float, and an empty cell is None."""

    def plain(cell):
        return None if pd.isna(cell) else cell if isinstance(cell, str) else float(cell)

    return [tuple(map(plain, row)) for row in table.itertuples(index=False)]


@pytest.mark.parametrize("name", [name for name in KEYS if name not in SOLVED])
def test_rules_give_the_released_figures_to_rounding(seen, name):
    assert_holds(name, seen.table(name), ROUNDING)


@pytest.mark.parametrize("name", SOLVED)
def test_solvers_and_searches_earn_within_half_a_percent_of_the_release(seen, name):
    assert_holds(name, seen.table(name), SOLVER)


def test_plans_and_yields_are_within_half_a_percent_of_the_release(seen):
    answers, expected = seen.answers(), pinned("answers")
    assert {name: answers[name] for name in expected} == approx(expected, **SOLVER)


@pytest.mark.parametrize("table", ["summary", "differences", "criteria"])
def test_the_csv_files_hold_the_released_figures(seen, table):
    assert_holds(f"rules-{table}", pd.read_csv(seen.rules.folder / f"{table}.csv"), ROUNDING)


def test_annual_parquet_opens_as_one_table_of_the_released_figures(seen):
    assert_holds("rules-annual", pd.read_parquet(seen.rules.folder / "annual.parquet"), ROUNDING)


def test_the_commands_give_the_released_figures_and_exit_codes(seen, tmp_path):
    run = ["run", seen.rules_study, "--out", tmp_path, "--workers", "1", "--no-report"]
    answers = commands(
        [*run, "--policy", "bold", "--require", "bold"],
        ["trace", tmp_path, "--policy", "bold", "--sample", "held-out", "--trace", "3"],
        ["inflows", seen.folder / "files.toml"],
        ["check", seen.folder / "tree.csv"],
    )
    assert [code for code, _ in answers] == [3, 0, 0, 2]
    for name, (_, text) in zip(["rules-trace", "files-inflows"], answers[1:3], strict=True):
        assert_holds(name, pd.read_csv(io.StringIO(text)), ROUNDING)


def test_a_draft_of_3_needs_storage_of_4_to_cross_two_steps_of_1():
    assert drawdown.sequent_peak([9, 1, 1, 9], 3) == approx(4)


def test_the_studies_use_every_released_key_and_kind_of_policy():
    used = set()
    for file in STUDIES.glob("*.toml"):
        study = tomllib.loads(file.read_text("utf-8"))
        used |= paths(study) | paths(
            [{each["kind"]: each} for each in study["policies"]], "policies."
        )
    # A reservoir's source takes the file keys of [inflows].
    used |= {key.replace("reservoirs.source.", "inflows.") for key in used}
    assert set(pinned("keys")) - used == set()

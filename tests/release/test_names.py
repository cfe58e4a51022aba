"""The release's names still work. Others may be added. Never edit these tests."""

import numpy as np
import pytest

import drawdown
from tests.release.observe import commands, paths, pinned, signature, usage

BY_POSITION, BY_NAME = "POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY"


def test_every_released_name_is_offered():
    assert set(pinned("names")) <= set(drawdown.__all__)
    assert all(callable(getattr(drawdown, name)) for name in pinned("names"))
    assert commands(["--version"]) == [[0, f"drawdown {drawdown.__version__}\n"]]


def test_one_class_catches_every_error(tmp_path):
    assert issubclass(drawdown.InputError, drawdown.DrawdownError)
    assert issubclass(drawdown.SolveError, drawdown.DrawdownError)
    with pytest.raises(drawdown.InputError):
        drawdown.run(tmp_path / "absent.toml", tmp_path / "out")


@pytest.mark.parametrize(("name", "released"), pinned("signatures").items())
def test_every_released_call_still_binds_with_the_same_defaults(name, released):
    now = {each: (at, how, default) for at, (each, how, default) in enumerate(signature(name))}
    for position, (each, how, default) in enumerate(released):
        if how == "VAR_KEYWORD":  # demo's, which are those of run
            options = {option for option, _, _ in pinned("signatures")["run"][2:]}
            assert how in [kind for _, kind, _ in now.values()] or options <= set(now)
            continue
        assert now[each][1] in (how, BY_POSITION)
        assert how == BY_NAME or now[each][0] == position
        assert default in ("required", now[each][2])
    for each in set(now) - {each for each, _, _ in released}:
        assert now[each][2] != "required" or now[each][1].startswith("VAR_")


def test_every_released_command_takes_the_same_arguments_and_flags():
    released = pinned("commands")
    for name, now in usage(list(released)).items():
        arguments, flags = released[name]["arguments"], released[name]["flags"]
        assert len(now["arguments"]) >= len(arguments), name
        for position, (_, optional) in enumerate(now["arguments"]):
            assert optional or not name or not arguments[position][1], name
        for flag, was in flags.items():
            assert flag in now["flags"], name
            assert now["flags"][flag]["takes a value"] == was["takes a value"], (name, flag)
            assert was["default"] in (None, now["flags"][flag]["default"]), (name, flag)
        for flag, each in now["flags"].items():
            assert not each["required"] or flags[flag]["required"], (name, flag)


@pytest.mark.parametrize(("name", "columns"), pinned("columns").items())
def test_every_table_keeps_its_columns(seen, name, columns):
    assert set(columns) <= set(seen.table(name))


@pytest.mark.parametrize(("command", "keys"), pinned("json").items())
def test_json_keeps_its_keys(seen, command, keys):
    assert set(keys) <= paths(seen.printed[command])


@pytest.mark.parametrize("name", ["outlook", "stress", "frontier"])
def test_each_page_is_written_with_its_table(seen, name):
    getattr(seen, name)
    assert (seen.folder / name / f"{name}.html").is_file()
    heading = (seen.folder / name / f"{name}.csv").read_text("utf-8-sig").splitlines()[0]
    assert set(pinned("columns")[f"rules-{name}"]) <= set(heading.split(","))


def test_a_results_folder_keeps_its_files(seen):
    folder = seen.files.folder
    for name in (
        "report.html", "report.xlsx", "figures", "summary.csv", "differences.csv", "criteria.csv",
        "annual.parquet", "manifest.json", "data",
    ):  # fmt: skip
        assert (folder / name).exists(), name
    assert list(folder.glob("figures/*.svg"))


def test_results_reopen_with_all_that_the_manual_offers(seen):
    results = drawdown.Results(str(seen.rules.folder))
    assert isinstance(seen.rules, drawdown.Results)
    assert results.summary.equals(seen.rules.summary)
    assert len(results.annual("curve", "held-out")) == 12 * 6
    assert results.verdict("bold") == "fail"
    assert seen.files.verdict("steady") is None
    manifest = results.manifest
    assert {"format", "version", "checksums", "libraries"} <= set(manifest)
    assert {"solves", "largest_gap", "relaxations"} <= set(manifest)
    assert (manifest["seed"], manifest["study"]["firm"]["demand"]) == (7, 115)


def test_a_state_can_be_built_to_try_a_policy_on():
    given = {
        "storage": [[1, 2]],
        "last_contract": [3],
        "last_inflow": [4],
        "past_inflow": np.ones((1, 12, 2)),
        "reservoirs": ("A", "B"),
        "capacity": [5, 6],
        "year": 1,
        "month": 7,
        "firm_demand": 8,
    }
    for state in (drawdown.State(**given), drawdown.State(*given.values())):
        assert all(np.array_equal(getattr(state, name), each) for name, each in given.items())
        assert state.total_storage.tolist() == [3]
        assert not state.storage.flags.writeable


def test_init_writes_a_study_with_no_problems(seen, tmp_path):
    study = drawdown.init(tmp_path, seen.folder / "gauges.csv", unit="Mm3", series=["north"])
    assert study == tmp_path / "study.toml"
    assert drawdown.check(study) == []

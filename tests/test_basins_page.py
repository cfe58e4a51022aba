"""docs/basins.md builds a study that is sound at every step, and its tables match the code."""

import re
import shlex

import pytest

import drawdown
from experiments.study.changes import IN_A_STAGE
from experiments.study.reading import load_study
from tests.manual import blocks, text_of
from tests.support import cli


@pytest.mark.slow
def test_the_basin_is_built_and_run_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, file, code in blocks("basins"):
        if file:
            with open(file, "a", encoding="utf-8") as target:
                target.write(code)
            load_study(tmp_path / file)
        elif language == "python":
            exec(code.replace("report=False", "report=False, traces=10, workers=1"), {})
        elif language == "sh":
            assert cli(*shlex.split(code)[1:]).returncode == 0

    results = drawdown.Results("results")
    known = {*results.summary["metric"], *results.trace("today", "historical").columns}
    examples = {"Demand": "City", "Stage": "Alert", "Place": "Weir", "Lake": "High Lake"}
    rows = re.findall(r"(?m)^\| (\w+).*?\|(.*)", text_of("basins").split("| For each |")[1])
    assert len(rows) == 7
    for kind, cells in rows:
        for each in re.findall(r"`(\w+)`", cells):
            name = examples.get(kind, "Pump" if "transfer" in each else "Wells")
            assert re.sub("^_", "NAME_", each).replace("NAME", name) in known


def test_the_page_lists_what_a_stage_may_set():
    table = text_of("basins").split("| A stage may set |")[1].split("\n\n")[0]
    listed = set(re.findall(r"`([\w.]+)`", table)) - {"operation"}
    assert listed == {key for keys in IN_A_STAGE.values() for key in keys}

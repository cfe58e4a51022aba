"""The manual's examples run as written, but on fewer and shorter traces.

A block marked `sh` or `python` is run. One marked with a file name is saved there: it replaces the
file if it opens a study, and is otherwise added to the end.
"""

import re
import shlex
import subprocess
import sys

import pytest

from tests.briefs import read_brief
from tests.manual import blocks, text_of
from tests.support import ROOT, cli
from tools import python_reference, reference

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", ["tutorial", "policies", "inputs"])
def test_the_examples_run(tmp_path, page):
    for language, file, code in blocks(page):
        if file:
            mode = "w" if code.startswith("format") else "a"
            with open(tmp_path / file, mode, encoding="utf-8") as target:
                target.write(code)
        elif language == "python":
            subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
        else:
            program, *arguments = shlex.split(code)
            plays = arguments[0] in ("run", "outlook", "stress")
            fewer = ["--traces", 30, "--years", 5, "--workers", 1] if plays else []
            done = cli(*arguments, *fewer, cwd=tmp_path)
            assert (language, program, done.returncode) == ("sh", "drawdown", 0), done.stderr


@pytest.mark.slow
def test_the_calendar_page_runs_and_tells_what_its_example_shows(tmp_path):
    for language, _, code in blocks("calendar"):
        if language == "toml":
            example = (ROOT / "examples/fifty-years.toml").read_text("utf-8").splitlines()
            assert set(code.splitlines()) <= set(example)
        elif language == "sh":
            _, command, study, *rest = shlex.split(code)
            workers = ["--workers", 1] if command == "run" else []
            done = cli(command, ROOT / study, *rest, *workers, cwd=tmp_path)
            assert done.returncode == 0, done.stderr
    brief = read_brief(tmp_path / "drawdown-fifty").text
    quoted = re.findall(r"^> - (.*)", text_of("calendar").replace("\n>   ", " "), re.MULTILINE)
    assert quoted and [line for line in quoted if line not in brief] == []


@pytest.mark.slow
def test_the_monthly_routine_runs(tmp_path):
    for _, file, code in blocks("monthly-routine"):
        if file:
            (tmp_path / file).write_text(code, "utf-8")
        else:
            _, command, study, *rest = shlex.split(code)
            done = cli(command, ROOT / study, *rest, cwd=tmp_path)
            assert done.returncode == 0 and "far outside" not in done.stderr, done.stderr
    written = {file.name for file in (tmp_path / "june").iterdir()}
    assert set(re.findall(r"^\| `(\S+)` \|", text_of("monthly-routine"), re.MULTILINE)) <= written


@pytest.mark.parametrize("tool", [reference, python_reference])
def test_the_reference_pages_are_up_to_date(tool):
    assert tool.TARGET.read_text("utf-8") == tool.page(), "run: make reference"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / file).exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", (page.parent / file).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]

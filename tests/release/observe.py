"""What a user sees of whichever drawdown is imported, through its public names and commands alone.

`pinned/` holds what the release showed. It was written by this, in a checkout of e2c0da0:

    PYTHONPATH=. python PATH/TO/tests/release/record.py
"""

import inspect
import json
import re
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pandas as pd

import drawdown

PINNED = Path(__file__).with_name("pinned")
# The columns that name a row, in each table whose figures are pinned.
KEYS = {
    "rules-summary": ["sample", "policy", "metric"],
    "rules-differences": ["sample", "policy", "versus", "metric"],
    "rules-criteria": ["sample", "policy", "metric"],
    "rules-annual": ["sample", "policy", "trace", "year"],
    "rules-trace": ["year", "month"],
    "rules-export": ["trace", "year", "month"],
    "rules-outlook": ["option", "sample", "event", "within_years"],
    "rules-stress": ["policy", "inflow", "evaporation", "demand", "sample", "metric"],
    "rules-frontier": ["sample", "policy", "value"],
    "files-inflows": ["year", "month"],
    "files-summary": ["sample", "policy", "metric"],
    "solvers-summary": ["sample", "policy", "metric"],
    "thirsty-summary": ["sample", "policy", "metric"],
}

# Runs many commands for the price of one start.
_COMMANDS = """
import io, json, runpy, sys
real, answers = sys.stdout, []
for arguments in json.loads(sys.argv[1]):
    sys.argv, code = ["drawdown", *arguments], 0
    sys.stdout = io.TextIOWrapper(io.BytesIO(), "utf-8")
    try:
        runpy.run_module("drawdown", run_name="__main__")
    except SystemExit as stop:
        code = stop.code or 0
    sys.stdout.flush()
    answers.append([code, sys.stdout.buffer.getvalue().decode()])
json.dump(answers, real)
"""


def commands(*lines):
    """The exit code and standard output of each list of arguments."""
    done = subprocess.run(
        [sys.executable, "-c", _COMMANDS, json.dumps(lines, default=str)],
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def parameters(function):
    """[name, how it may be passed, default] for each."""
    return [
        [
            each.name,
            each.kind.name,
            "required" if each.default is each.empty else repr(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def signature(name):
    found = drawdown
    for part in name.split("."):
        found = getattr(found, part)
    return parameters(found)


def usage(names):
    """From each command's help: its arguments in order, and what each flag takes."""
    found = {}
    answers = commands(*([*name.split(), "--help"] for name in names))
    for name, (code, text) in zip(names, answers, strict=True):
        assert code == 0, f"there is no command {name}"
        flags = {}
        for entry in re.split(r"\n(?=  -)", text.partition("\nCommands:")[0])[1:]:
            spellings, value = re.match(r"  ((?:, |-[\w-]+)+)( \S)?", entry).groups()
            default = re.search(r"\[default: (\S+?)[];]", " ".join(entry.split()))
            for flag in spellings.split(", "):
                flags[flag] = {
                    "takes a value": bool(value),
                    "required": "required]" in entry,
                    "default": default and default[1],
                }
        words = text.partition("[OPTIONS]")[2].partition("\n\n")[0].split()
        arguments = [[re.sub(r"[^A-Z_=]", "", word), word.startswith("[")] for word in words]
        found[name] = {"arguments": arguments, "flags": flags}
    return found


class Seen:
    """The results of the studies in `folder`. Each is worked out when first asked for."""

    def __init__(self, folder):
        self.folder = folder
        self.rules_study, self.solvers_study = folder / "rules.toml", folder / "solvers.toml"

    def _run(self, name, report=False):
        study, out = self.folder / f"{name}.toml", self.folder / name
        return drawdown.run(study, out, workers=1, report=report)

    @cached_property
    def rules(self):
        return self._run("rules")

    @cached_property
    def files(self):
        return self._run("files", report=True)

    @cached_property
    def solvers(self):
        return self._run("solvers")

    @cached_property
    def thirsty(self):
        return self._run("thirsty")

    @cached_property
    def export(self):
        out = self.folder / "traces.csv"
        options = {"sample": "held-out", "traces": 2, "years": 2, "seed": 5}
        return pd.read_csv(drawdown.export(self.rules_study, out, **options))

    @cached_property
    def outlook(self):
        return drawdown.outlook(
            self.rules_study,
            storage={"North": 40, "South": "50%", "Main": 70},
            last_inflow=150,
            last_contract=30,
            contracts=[90],
            then="curve",
            below=["40%"],
            policies=["own"],
            years=3,
            traces=30,
            seed=2,
            out=self.folder / "outlook",
            workers=1,
        )

    @cached_property
    def stress(self):
        factors = {"inflow": [0.8], "evaporation": [1.5], "demand": [1.2]}
        out = self.folder / "stress"
        return drawdown.stress(self.rules_study, out, policies=["own"], workers=1, **factors)

    @cached_property
    def frontier(self):
        sweep = {"setting": "contract", "values": [10, 50], "policies": ["curve"]}
        return drawdown.frontier(self.rules_study, self.folder / "frontier", workers=1, **sweep)

    def table(self, name):
        """One of `KEYS`."""
        study, what = name.split("-")
        if what == "inflows":
            return drawdown.inflows(self.folder / f"{study}.toml")
        if what in ("export", "outlook", "stress", "frontier"):
            return getattr(self, what)
        results = getattr(self, study)
        if what == "annual":
            return results.annual()
        if what == "trace":
            return results.trace("bold", "held-out", 3)
        return getattr(results, what)

    def answers(self):
        """Figures from a solver or a search that are in no table."""
        study, tree = self.solvers_study, self.folder / "tree.csv"
        plans = {
            "first policy": {},
            "low": {"storage": "40%", "last_contract": 150},
            "tree": {"tree": tree, "storage": {"Upper": 30, "Lower": 100}},
            "benders": {"method": "benders", "first_in_master": True},
            **{name: {"policy": name} for name in ("neighbours", "tree file", "averse", "valued")},
        }
        found = {
            f"plan, {name}": drawdown.plan(study, **options)["objective"]
            for name, options in plans.items()
        }
        for each in (self.rules_study, study):
            yields = drawdown.yields(each, draft=130)
            found |= {f"{name}, {each.stem}": value for name, value in yields.items()}
        return found

    @cached_property
    def printed(self):
        """What the commands that answer in JSON print."""
        lines = {
            "plan": ["plan", self.solvers_study, "--storage", "Upper=50", "Lower=60"],
            "yield": ["yield", self.solvers_study, "--draft", "130"],
            "outlook": ["outlook", self.rules_study, "--policy", "curve", "--workers", "1"],
        }
        answers = commands(*([*line, "--json"] for line in lines.values()))
        return {name: json.loads(text) for name, (_, text) in zip(lines, answers, strict=True)}


def paths(value, prefix=""):
    """Every key in nested tables and lists, such as "reservoirs.area.slope"."""
    if isinstance(value, list):
        return {path for each in value for path in paths(each, prefix)}
    if not isinstance(value, dict):
        return set()
    inner = (paths(each, f"{prefix}{key}.") for key, each in value.items())
    return {prefix + key for key in value}.union(*inner)


def pinned(name):
    return json.loads((PINNED / f"{name}.json").read_text("utf-8"))

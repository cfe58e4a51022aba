"""What a user sees of release 0.2.0, which is the commit e89574f. It called itself 0.1.0.

`pinned/` and `tests/stored/release-0.2.0` hold what it showed. They were written by this, with that
commit checked out in the folder RELEASE:

    PYTHONPATH=RELEASE python tests/release/v0_2_0/observe.py
"""

import inspect
import json
import re
import shutil
import subprocess
import tempfile
from functools import cached_property
from pathlib import Path

import drawdown
from tests.release import observe, studies

HERE = Path(__file__).parent
PINNED, STORED = HERE / "pinned", HERE.parents[1] / "stored/release-0.2.0"
KEYS = {
    "network-summary": ["sample", "policy", "metric"],
    "network-criteria": ["sample", "policy", "metric"],
    "network-climates": ["policy", "metric", "climate"],
    "network-trace": ["year", "month"],
    "network-outlook": ["option", "sample", "event", "of", "level", "storage", "within_years"],
    "network-frontier": ["sample", "policy", "value"],
    "corrected-summary": ["sample", "policy", "metric"],
}
# Intervals may improve, and so may all that is read from them.
UNPINNED = r"(.*_)?(low|high)|verdict|overall|traces_needed|trees_needed"
ROWS = {
    "network-climates": "climate % 10 == 0",
    "network-outlook": "within_years == 2",
    "corrected-summary": "sample == 'historical' and metric.str.endswith('_deficit')",
}


class Seen:
    """The results of the studies, which are put in `folder`."""

    def __init__(self, folder):
        shutil.copytree(HERE / "studies", studies.write(folder), dirs_exist_ok=True)
        self.folder, self.study = folder, folder / "network.toml"

    @cached_property
    def network(self):
        return drawdown.run(self.study, self.folder / "network", workers=1, report=False)

    @cached_property
    def corrected(self):
        out = self.folder / "corrected"
        return drawdown.run(self.folder / "corrected.toml", out, workers=1, report=False)

    @cached_property
    def outlook(self):
        today = {"levels": {"High": 334}, "storage": {"Low": "50%"}, "stages": ["Alert"]}
        return drawdown.outlook(self.study, policies=["today"], years=2, workers=1, **today)

    @cached_property
    def frontier(self):
        sweep = {"setting": "Alert.cut.City", "values": [0.3], "policies": ["today"]}
        return drawdown.frontier(self.study, self.folder / "frontier", workers=1, **sweep)

    def table(self, name):
        """One of `KEYS`."""
        study, what = name.split("-")
        if what == "trace":
            return self.network.trace("raised", "plausible", 7)
        return getattr(self if what in ("outlook", "frontier") else getattr(self, study), what)

    def answers(self):
        yields = drawdown.yields(self.study, demand="City", draft=60)
        study = drawdown.Study(self.study).replace(reservoirs={"Low": {"capacity": 120}})
        found = drawdown.evaluate(study, {"a tenth": lambda state: 0.1 * state.total_storage})
        return {name: yields[name] for name in ("firm_yield", "record_yield", "storage_needed")} | {
            "evaluate": found.value("a tenth", "objective")
        }


def members():
    """Each public function, and each method or property of a public class."""
    for name in drawdown.__all__:
        value = getattr(drawdown, name)
        if not (inspect.isclass(value) and issubclass(value, Exception)):
            yield name
            own = [key for key in dir(value) if inspect.isclass(value) and key[0] != "_"]
            yield from (f"{name}.{key}" for key in own)


def signature(name):
    """None for a property."""
    owner, _, key = name.partition(".")
    if key and not callable(getattr(getattr(drawdown, owner), key)):
        return None
    return observe.signature(name)


def study_keys():
    """Every key that the schema allows, such as "reservoirs.levels.file"."""
    schema = drawdown.schema()

    def walk(table, prefix):
        table = schema["definitions"][table["$ref"].split("/")[-1]] if "$ref" in table else table
        for form in [*table.get("anyOf", ()), *table.get("oneOf", ()), *table.get("allOf", ())]:
            yield from walk(form, prefix)
        if "items" in table:
            yield from walk(table["items"], prefix)
        for key, inner in table.get("properties", {}).items():
            yield prefix + key
            if prefix.count(".") < 2 and key != "source":
                yield from walk(inner, f"{prefix}{key}.")

    return sorted(set(walk(schema, "")))


def pinned(name):
    return json.loads((PINNED / f"{name}.json").read_text("utf-8"))


def record(seen):
    columns = {}
    for name in KEYS:
        table = seen.table(name)
        columns[name] = list(table)
        table = table.query(ROWS[name]) if name in ROWS else table
        kept = [column for column in table if not re.fullmatch(UNPINNED, column)]
        table[kept].to_csv(PINNED / f"{name}.csv", index=False, float_format="%.12g")
    listing = observe.commands(["--help"])[0][1].partition("Commands:")[2]
    facts = {
        "signatures": {name: signature(name) for name in members()},
        "commands": observe.usage(["", *re.findall(r"^  (\w+)", listing, re.MULTILINE)]),
        "columns": columns,
        "study": {"keys": study_keys(), "names": drawdown.__all__},
        "answers": seen.answers(),
    }
    for name, value in facts.items():
        lines = [f" {json.dumps(key)}: {json.dumps(fact)}" for key, fact in value.items()]
        (PINNED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    shutil.copytree(seen.corrected.folder, STORED, ignore=shutil.ignore_patterns(".*"))
    for policy in ("unchanged", "rate"):
        months = seen.corrected.trace(policy, "bootstrap", 1)
        months.to_csv(PINNED / f"stored-{policy}.csv", index=False, float_format="%.12g")


if __name__ == "__main__":
    root = Path(drawdown.__file__).parents[1]
    if not subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=root).startswith(b"e89574f"):
        raise SystemExit(f"{root} is not the release, e89574f.")
    PINNED.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        record(Seen(Path(temporary)))

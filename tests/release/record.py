"""Writes `pinned/` from the drawdown in the current folder, which must be the release."""

import json
import re
import subprocess
import tempfile
from pathlib import Path

import observe
import studies

import drawdown

RELEASE = "e2c0da0"
METHODS = ["Results", *(f"Results.{name}" for name in ("annual", "trace", "verdict", "report"))]
# Intervals may improve, and so may all that is read from them.
UNPINNED = r"(.*_)?(low|high)|verdict|overall|traces_needed|trees_needed"
# Tables that are pinned in part, to stay short.
ROWS = {
    "rules-annual": "trace == 1",
    "files-inflows": "year in (1990, 1993, 1994, 1996)",
    "solvers-summary": "metric == 'objective'",
    "thirsty-summary": "metric == 'objective'",
}


def released_keys(manual):
    """From the reference page, which the release makes from the classes that read a study."""
    keys, prefix = [], ""
    for line in manual.partition("## Metrics")[0].splitlines():
        if kind := re.fullmatch(r'### `kind = "(.+)"`', line):
            keys.append(f"policies.{kind[1]}")
            prefix = f"policies.{kind[1]}."
        elif table := re.fullmatch(r"#+ `\[+(.+?)\]+`", line):
            prefix = f"{table[1]}."
        elif key := re.match(r"\| `(\w+)` \|", line):
            keys.append(prefix + key[1])
    return keys


def record(seen):
    columns = {}
    for name in observe.KEYS:
        table = seen.table(name)
        columns[name] = list(table)
        table = table.query(ROWS[name]) if name in ROWS else table
        kept = [each for each in table if not re.fullmatch(UNPINNED, each)]
        table[kept].to_csv(observe.PINNED / f"{name}.csv", index=False, float_format="%.12g")
    listing = observe.commands(["--help"])[0][1].partition("Commands:")[2]
    functions = [name for name in drawdown.__all__ if name.islower()]
    facts = {
        "names": drawdown.__all__,
        "signatures": {name: observe.signature(name) for name in functions + METHODS},
        "commands": observe.usage(["", *re.findall(r"^  (\w+)", listing, re.MULTILINE)]),
        "columns": columns,
        "json": {name: sorted(observe.paths(value)) for name, value in seen.printed.items()},
        "keys": released_keys(Path("docs/study-file.md").read_text("utf-8")),
        "answers": seen.answers(),
    }
    for name, value in facts.items():
        if isinstance(value, dict):
            lines = [f" {json.dumps(key)}: {json.dumps(each)}" for key, each in value.items()]
            text = "{\n" + ",\n".join(lines) + "\n}"
        else:
            text = json.dumps(value, indent=1)
        (observe.PINNED / f"{name}.json").write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    root = Path(drawdown.__file__).parents[1]
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=root, text=True)
    if not commit.startswith(RELEASE):
        raise SystemExit(f"{root} is not the release, {RELEASE}.")
    observe.PINNED.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        record(observe.Seen(studies.write(Path(folder))))

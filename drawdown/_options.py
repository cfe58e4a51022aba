"""Arguments and options that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

Study = Annotated[Path, Argument(metavar="STUDY", help="The study file.", show_default=False)]
Folder = Annotated[Path, Argument(metavar="DIR", help="A results folder.", show_default=False)]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Traces = Annotated[int | None, Option(metavar="N", min=1, help="Traces a sample, not the study's.")]
Years = Annotated[int | None, Option(metavar="N", min=1, help="Years a trace, not the study's.")]
Seed = Annotated[int | None, Option(metavar="N", min=0, help="The seed, not the study's.")]
Policies = Annotated[
    list[str] | None, Option("--policy", metavar="NAME", help="Only this policy. Repeatable.")
]
Workers = Annotated[
    int | None, Option(metavar="N", min=1, help="Local processes. By default, one a core.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace other results that are there.")]
Require = Annotated[
    list[str] | None,
    Option(metavar="POLICY", help="Exit 3 unless this policy passes the criteria. Repeatable."),
]
NoReport = Annotated[bool, Option("--no-report", help="Write the tables only.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Storage = Annotated[
    list[str] | None,
    Option(
        metavar="70%|NAME=VOLUME",
        help="Today's storage: one fill, or each reservoir's. By default, the study's initial.",
    ),
]
Level = Annotated[
    list[str] | None,
    Option(metavar="NAME=LEVEL", help="A lake's level today, in place of its storage. Repeatable."),
]
MoreStorage = Annotated[list[str] | None, Argument(hidden=True, metavar="[NAME=VOLUME]...")]
LastContract = Annotated[
    float | None, Option(metavar="VOLUME", help="The contract in force until today.")
]


def numbers(text: str, option: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",")] if text else []
    except ValueError:
        raise BadParameter(f'"{text}" is not a list such as 0.5,1', param_hint=option) from None


def keyed(pairs: list[str]) -> dict[str, object]:
    """KEY=VALUE pairs. A value is read as in a study file, but text needs no quotes."""
    found: dict[str, object] = {}
    for key, _, text in (pair.partition("=") for pair in pairs):
        try:
            found[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            found[key.strip()] = text.strip()
    return found

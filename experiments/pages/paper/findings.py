"""The paper's findings in words, with our verdict and evidence on each."""

import tomllib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from string import Formatter
from typing import Any

import pandas as pd

from experiments.analyses.paper.findings import Finding
from experiments.analyses.paper.solves import TREES
from experiments.common.items import Cell, Table, prose
from experiments.common.tables import rows_of
from experiments.common.wording import listed, significant
from experiments.pages.words import Words

_TEXTS = Path(__file__).parents[1] / "templates/paper-findings.toml"
_VERDICTS = {True: "holds", False: "does not hold", None: "not tested"}
_TONES = dict(zip(_VERDICTS.values(), ("pass", "fail", "undecided"), strict=True))


@dataclass(frozen=True)
class _InUnits(Formatter):
    """Knows {:volume}, {:money}, {:number} and {:rough}, of a number or of a row a weight."""

    words: Words

    def format_field(self, value: Any, form: str) -> Any:
        shows: dict[str, Any] = {"volume": self.words.volume, "money": self.words.money}
        shows |= {"number": significant, "rough": partial(significant, digits=2)}
        if isinstance(value, pd.DataFrame):
            rows = value.map(shows[form]).iterrows()
            return "; ".join(f"{listed(row)} at {weight:g}" for weight, row in rows)
        return shows[form](value) if form in shows else format(value, form)


def worded(words: Words, findings: list[Finding]) -> pd.DataFrame:
    """A row for each: where, finding, verdict and evidence."""
    texts, rows = tomllib.loads(_TEXTS.read_text("utf-8")), []
    for name, holds, figures, by_chance in findings:
        text = texts[name]
        form = text["evidence"] + (text["by_chance"] if by_chance else "")
        evidence = _InUnits(words).format(form, *figures, trees=TREES)
        rows.append((text["where"], text["claim"], _VERDICTS[holds], evidence))
    return pd.DataFrame(rows, columns=["where", "finding", "verdict", "evidence"])


def tally(found: pd.DataFrame) -> str:
    """How many of the `worded` findings hold."""
    held, failed, untested = ((found.verdict == verdict).sum() for verdict in _TONES)
    return f"Of the paper's {len(found)} findings, {held} hold here and {failed} do not." + (
        f" {untested} cannot be tested on this study." if untested else ""
    )


def finding_table(found: pd.DataFrame, evidence: bool = True) -> Table:
    """The `worded` findings, with or without their evidence."""
    rows = [
        [
            Cell(row.finding, row.where),
            Cell(row.verdict, tone=_TONES[row.verdict]),
            *[prose(row.evidence)] * evidence,
        ]
        for row in rows_of(found)
    ]
    return Table("", ["The paper found", "Here", *(["Evidence"] if evidence else [])], rows)

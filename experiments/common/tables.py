"""Rows and groups of a DataFrame, whose cells a type checker cannot know."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def rows_of(table: "pd.DataFrame") -> list[Any]:
    """Each row, with its columns as attributes."""
    return list(table.itertuples())


def groups_of(table: "pd.DataFrame", column: str, sort: bool = True) -> dict[Any, "pd.DataFrame"]:
    """The rows that have each value of a column."""
    return dict(iter(table.groupby(column, sort=sort)))

"""A pandas table as the CSV file that it would be, so that it meets the same checks."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from scenarios.readers.layout import is_date_heading, month_columns
from sim.errors import InputError


def is_frame(value: Any) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series)


def _flat(frame: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """With its index as columns, unless that only numbers the rows."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("flow" if frame.name is None else frame.name)
    frame = pd.DataFrame(frame)  # a GeoDataFrame would write itself otherwise
    names = [":".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    frame = frame.set_axis(names, axis=1)
    whole = [frame.index.get_level_values(n).dtype.kind in "iu" for n in range(frame.index.nlevels)]
    unnamed = ["" if is_whole else "date" for is_whole in whole]
    if len(whole) in (2, 3) and all(whole):  # as grouping by the parts of a date leaves it
        unnamed = ["year", "month", "day"]
    for level in reversed(range(frame.index.nlevels)):
        values = frame.index.get_level_values(level)
        shared = frame.index.names.count(values.name) > 1
        name = unnamed[level] if values.name is None or shared else values.name
        if name != "" and str(name) not in frame:
            frame.insert(0, str(name), values)
    return frame.reset_index(drop=True)


def _dates(column: pd.Series) -> pd.Series:
    """Periods by their first moment, and midnights as plain days, in whatever zone they are."""
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "M":
        import pyarrow

        column = pyarrow.array(column).to_pandas().set_axis(column.index)
    if isinstance(column.dtype, pd.PeriodDtype):
        if column.dt.freq.freqstr[0] in "AY":
            return column.dt.year
        column = column.dt.start_time if column.dt.freq.freqstr[0] not in "MD" else _days(column)
    if column.dtype.kind != "M":
        return column
    local = column.dt.tz_localize(None)
    return local if (local.dropna() == local.dropna().dt.normalize()).all() else column


def _days(periods: pd.Series) -> pd.Series:
    """As text, since a period may lie outside the centuries that a timestamp can hold."""
    days = periods.dt.asfreq("D", "start").dt
    parts = zip(days.year, days.month, days.day, strict=True)
    return pd.Series([f"{y:04}-{m:02}-{d:02}" if m > 0 else "" for y, m, d in parts], periods.index)


def _by_year(frame: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    """With its index named "year", if that has no name and no column could hold the years."""
    index = frame.index
    if frame.empty or index.names != [None] or index.dtype.kind not in "iu" or index[0] == 0:
        return frame
    for name, column in pd.DataFrame(frame).items():
        counts = column.dtype.kind in "iuf" and (column.diff().abs() == 1).mean() > 0.5
        if is_date_heading(str(name)) or (frame.ndim == 2 and counts):
            return frame
    return frame.rename_axis("year")


def as_csv(frame: Any, key: str) -> bytes:
    if frame.empty:
        raise InputError(f"{key}: the DataFrame is empty.")
    if frame.ndim == 2 and month_columns(list(map(str, frame.columns))):
        frame = _by_year(frame)
    flat = _flat(frame)
    columns = [_dates(column) for _, column in flat.items()]
    return str(pd.concat(columns, axis=1).to_csv(index=False, header=list(flat.columns))).encode()


def traces_as_csv(traces: Any, key: str) -> bytes:
    """From a table for each trace, one indexed by trace and date or by year, or one laid out as
    the file."""
    if isinstance(traces, Mapping) and not (traces and all(map(is_frame, traces.values()))):
        raise InputError(f"{key}.file: a dict must hold a DataFrame for each trace.")
    frame = pd.concat(traces) if isinstance(traces, Mapping) else traces
    if frame.index.nlevels == 2:
        dates = frame.index.get_level_values(1)
        if isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex):
            keys = [frame.index.get_level_values(0), dates.year, dates.month]
            index = pd.MultiIndex.from_arrays(keys, names=["trace", "calendar_year", "month"])
            if index.has_duplicates:
                raise InputError(
                    f"{key}: a trace has several rows in one month. Make each monthly first, with "
                    '.resample("MS") and then .sum() of volumes or .mean() of rates.'
                )
            frame = frame.set_axis(index)
        elif isinstance(traces, Mapping) and dates.dtype.kind in "iu":
            frame = frame.droplevel(1).rename_axis("trace")
        elif isinstance(traces, Mapping):
            frame = frame.rename_axis(["trace", "date"])
    return as_csv(_by_year(frame), key)

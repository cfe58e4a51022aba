"""A sample's traces as a table, in the layout that `[ensemble]` reads."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.commands.output import answer
from experiments.common.folder import replacing
from experiments.common.spreadsheet import EXCEL_ROWS, to_csv, to_csv_file
from experiments.runner.blocks import batches
from experiments.study.study import Study
from sim.errors import InputError
from sim.timeline import Timeline, months_in


def trace_tables(study: Study, name: str) -> Iterator[pd.DataFrame]:
    """A batch of traces at a time. `year` is the operating year."""
    study.require_years()
    sample, system = study.sample(name), study.system
    timeline = Timeline(months_in(sample.years), system.year_start, sample.first_year)
    for traces in batches(sample, system, np.arange(sample.count)):
        flows = system.trended(sample.inflows(traces), system.timeline(timeline.months))
        yield pd.DataFrame(
            {
                "trace": traces.repeat(timeline.months),
                "year": np.tile(timeline.operating_years, len(traces)),
                "month": np.tile(timeline.calendar_months, len(traces)),
            }
            | {
                place: flows[:, system.places.index(place)].T.ravel()
                for place in study.spec.inflow_names
            }
        )


def export(study: Study, name: str, path: Path, overwrite: bool = False) -> None:
    """Writes the sample of this name to a .csv or .parquet file."""
    import pyarrow
    import pyarrow.parquet

    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"--out: {path} must end in .csv or .parquet.")
    if path.exists() and not overwrite:
        raise InputError(f"--out: {path} exists. Choose another name, or pass --overwrite.")
    with replacing(path) as file, ExitStack() as stack:
        for index, table in enumerate(trace_tables(study, name)):
            if path.suffix.lower() == ".csv":
                file.write((to_csv(table, header=False) if index else to_csv_file(table)).encode())
                continue
            batch = pyarrow.Table.from_pandas(table)
            if not index:
                writer = stack.enter_context(pyarrow.parquet.ParquetWriter(file, batch.schema))
            writer.write_table(batch)
    if study.system.trends:
        logging.getLogger("drawdown").warning(
            f"{path} has the trend in it. As an [ensemble] of this study, it would have it twice."
        )
    rows = study.sample(name).count * months_in(study.sample(name).years)
    if path.suffix.lower() == ".csv" and rows >= EXCEL_ROWS:
        logging.getLogger("drawdown").warning(
            f"{path} has {rows:,} rows, and Excel shows only the first {EXCEL_ROWS - 1:,}. The "
            "rest are in the file: read it with another program, or export fewer --traces."
        )
    answer(lambda: [str(path)])

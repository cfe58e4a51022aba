"""`drawdown inflows`: the available flow, as it was read."""

import logging

import pandas as pd

from experiments.study.reading import no_whole_year, read_study
from experiments.study.unchecked import Unchecked
from sim.calendar import year_and_month
from sim.errors import InputError

log = logging.getLogger("drawdown")


def inflow_table(unchecked: Unchecked) -> pd.DataFrame:
    """Available flow in the years used, by calendar year and month."""
    reading = read_study(unchecked)
    for note in reading.notes:
        log.warning(note)
    if reading.problems or reading.flows is None or not reading.inflows or not reading.spec:
        raise InputError(*unchecked.located(reading.problems))
    if not reading.inflows.whole_years:
        log.warning(f"{no_whole_year(reading.inflows)} These are its whole months.")
    dates = pd.DataFrame(map(year_and_month, reading.inflows.used), columns=["year", "month"])
    names = [place.name for place in reading.spec.places.values()]
    return dates.join(pd.DataFrame(reading.flows, columns=names)[reading.spec.inflow_names])

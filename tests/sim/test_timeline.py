import numpy as np
import pandas as pd

from sim.timeline import YEAR_ENDS, Timeline

WATER_YEARS = Timeline(24, year_start=10, first_year=2000)
MONTHS = pd.period_range("1999-10", periods=24, freq="M")


def test_water_years_have_the_calendars_months_years_and_days():
    assert WATER_YEARS.calendar_months.tolist() == MONTHS.month.tolist()
    assert WATER_YEARS.days.tolist() == MONTHS.days_in_month.tolist()
    assert WATER_YEARS.operating_years.tolist() == MONTHS.asfreq("Y-SEP").year.tolist()
    assert (WATER_YEARS.date(3), WATER_YEARS.years) == ((2000, 1), 2)
    assert MONTHS[YEAR_ENDS].month.tolist() == [9, 9]


def test_twelve_values_run_from_january_whatever_month_opens_the_year():
    assert WATER_YEARS.spread(np.arange(1, 13) * 10)[:4].tolist() == [100, 110, 120, 10]


def test_a_policy_is_asked_as_the_trace_opens_and_on_each_of_its_dates():
    assert WATER_YEARS.dates([1]) == [0, 3, 15]
    assert WATER_YEARS.dates([]) == [0, 12]

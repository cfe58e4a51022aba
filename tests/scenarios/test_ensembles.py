"""A user's own traces, in each layout, and the days of their months."""

import calendar
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import drawdown
from experiments.runner.block_files import FLOWS, save_flows, saved_ensemble
from experiments.study.ensemble import ensemble_sample, load_ensemble
from experiments.study.parameters import DAYS
from experiments.study.reading import load_study
from scenarios.ensemble import read_ensemble
from scenarios.readers.settings import Source
from scenarios.record import Record
from sim.errors import InputError
from tests import by_hand
from tests.scenarios.reading import STUDIES, csv, opened, xlsx

MONTHS = range(1, 13)
LAKES = ["Lake", "Upper Lake"]


def flow(trace, lake, month):
    return 100 * trace + 20 * lake + month


def read(data, lakes=LAKES, unit="m3", **keys):
    data = data.encode() if isinstance(data, str) else data
    return read_ensemble(data, "f", Source(unit=unit, **keys), lakes, 1)


def test_a_column_for_each_member():
    assert opened("ensemble-by-date").ensemble.sum(axis=(0, 1)) == approx([103, 112, 134])


BY_TRACE = [(t, 2031, m, flow(t, 0, m), flow(t, 1, m)) for t in (1, 2) for m in MONTHS]
DATED = [(t, f"2031-{m:02}-01", *flows) for t, _, m, *flows in BY_TRACE]
ACROSS = [(f"2031-{m:02}", *(flow(t, k, m) for k in (0, 1) for t in (1, 2))) for m in MONTHS]
FORMS = {
    "workbook": xlsx([("A title",), ("trace", "year", "month", *LAKES), *BY_TRACE]),
    "units and a footnote": csv("trace,year,month,Lake (m3),Upper Lake (m3)", BY_TRACE) + "End\n",
    "dates": csv("member,date,Lake,Upper Lake", DATED),
    "parquet with dates": pd.DataFrame(DATED, columns=["trace", "date", *LAKES]).to_parquet(),
    "place and member": csv("date,Lake_1,Lake_2,Upper Lake_1,Upper Lake_2", ACROSS),
    "two header rows": csv(",Lake,,Upper Lake,\ndate,a,b,a,b", ACROSS),
    "long": csv(
        "run,site,date,value",
        [(t, LAKES[k], day, flows[k]) for t, day, *flows in DATED for k in (0, 1)],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_reads_alike(form):
    expected = [[[flow(t, k, m) for t in (1, 2)] for k in (0, 1)] for m in MONTHS]
    assert read(FORMS[form]).volumes.tolist() == expected


def test_a_summary_of_the_members_is_not_one_of_them():
    found = read(csv("date,a,b,mean,90%", ACROSS), ["Lake"])
    assert found.volumes.shape[2] == 2 and "leaves out mean, 90%" in found.notes[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (csv("date,a,b,c,d", ACROSS), 'no series is named for "Upper Lake"|for "Lake"'),
        (csv("date,Lake_1,Lake_2,Upper Lake_1,Other_2", ACROSS), '"Upper Lake" in trace "2"'),
        (FORMS["dates"].replace(",103,", ",NA,"), 'line 4: "NA" .* An ensemble has no gaps'),
        (csv("trace,year,month,Lake,Lake", BY_TRACE), '2 series answer to "Lake"'),
    ],
)
def test_what_is_missing_or_doubled_is_named(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_headings_unit_is_compared_with_the_key():
    assert "says m3, but ensemble.unit" in read(FORMS["units and a footnote"], unit="cfs").notes[0]


@pytest.mark.parametrize(
    "index",
    [
        range(1601, 1605),
        pd.period_range("1601", periods=4, freq="Y"),
        pd.date_range("1901", periods=4, freq="YS"),
    ],
)
def test_an_annual_record_may_be_a_series_indexed_by_year(index):
    rings = pd.Series([12.65, 10.15, 13.95, 14.45], index=index, name="flow")
    study = drawdown.Study(STUDIES / "annual-year-index/study.toml")
    found = drawdown.evaluate(study.replace(ensemble={"file": rings}), {"none": {}})
    assert found.trace("none", "ensemble", 2).inflow_Lake.sum() == approx(13.95 + 14.45)


@pytest.mark.parametrize(
    ("opening", "years", "februaries"),
    [(1, (2031, 2032), [28, 29]), (1, (4, 1), [29, 28]), (10, (2032, 2033), [29, 28])],
)
@pytest.mark.parametrize("unit", ["AF/day", "AF"])
def test_each_trace_keeps_the_days_of_its_own_months(tmp_path, opening, years, februaries, unit):
    rows = [(year, year, month, 1) for year in years for month in MONTHS]
    (tmp_path / "own.csv").write_text(csv("trace,year,month,A", rows))
    tables = {"ensemble": {"file": "own.csv", "unit": unit}, "operation": {"year_start": opening}}
    study = load_study(by_hand.study(tmp_path, by_hand.years(5, 5, 5), **tables))
    flows = study.record.flows
    record = Record(study.record.first_year, np.concatenate([flows, 0 * flows + 30], axis=2), 1)
    loaded = load_ensemble(study.spec, study.spec.ensemble, record, study.given.files, [DAYS])
    assert not any("monthly means" in note for note in loaded.notes)
    study = replace(study, record=record, series=(DAYS,), ensemble=loaded.traces)
    (tmp_path / FLOWS).parent.mkdir(exist_ok=True)
    save_flows(tmp_path, study)
    with np.load(tmp_path / FLOWS) as stored:
        reopened = replace(study, ensemble=saved_ensemble(stored, 1))
    inflow, days = reopened.samples["ensemble"].flows.transpose(1, 2, 0)
    expected = [
        np.roll([31, february, *calendar.mdays[3:]], 1 - opening) for february in februaries
    ]
    assert (days == expected).all() and inflow == approx(days if unit == "AF/day" else 1)


def test_other_series_take_their_means_beside_the_days():
    fit = Record(2001, np.array([[[5, 1, 31]] * 12, [[5, 3, 31]] * 12], float), 2)
    traces = np.array([[[7.0], [28.0]]] * 12)
    assert ensemble_sample("own", traces, fit, ["use", DAYS]).flows[0, :, 0].tolist() == [7, 2, 28]

"""Notes on samples whose mean flow is not that of their record."""

from collections.abc import Iterator

import numpy as np

from scenarios.climates import CLIMATES, climate_of
from scenarios.record import Record
from scenarios.samples import Given, Plausible, Resampled, Sample
from sim.timeline import by_year


def _why_wetter(sample: Plausible) -> str:
    """The verdict counts climates, so the count says more than their mean does."""
    traces = np.arange(20 * CLIMATES)
    means = np.bincount(climate_of(traces), sample.totals(traces).mean(axis=0)) / 20
    drier = int((means < sample.record.totals.mean()).sum())
    return (
        " That is usual where a few years bring much of the water, since the record cannot rule "
        f"out far wetter years. {drier} of the {CLIMATES} climates are drier than the record. A "
        "criterion is judged in each climate alone, so the wet ones cannot make up for those."
    )


def strays(samples: dict[str, Sample], record: Record) -> Iterator[str]:
    """Samples that are drier or wetter than the years they stand for, by more than chance."""
    for name, sample in samples.items():
        if isinstance(sample, Given):
            known, means = (
                record,
                by_year(sample.flows[:, : record.flows.shape[2]]).sum(axis=(1, 2)),
            )
        elif len(sample.record) > 1:
            # Never just a few, so that the note is of the method and not of a lucky run.
            known, means = sample.record, sample.totals(np.arange(np.clip(sample.count, 500, 2000)))
        else:
            continue
        usual, gap = known.totals.mean(), means.mean() - known.totals.mean()
        lopsided = isinstance(sample, Resampled) and not sample.bootstrap.balanced
        chance = (
            0 if isinstance(sample, Given) else 3 * means.mean(axis=0).std() / means.shape[1] ** 0.5
        )
        if usual > 0 and abs(gap) > max((0.02 if lopsided else 0.05) * usual, chance):
            more = ""
            if lopsided:
                more = " Set evaluation.balanced = true to draw every year equally often."
            elif isinstance(sample, Plausible) and gap > 0:
                more = _why_wetter(sample)
            yield (
                f'The sample "{name}" is {abs(gap) / usual:.1%} {"wetter" if gap > 0 else "drier"} '
                f"on average than the years {known.first_year} to {known.last_year}.{more}"
            )

"""Storage bands and exceedance curves, from the tallies."""

import numpy as np
import pandas as pd

from experiments.common.items import Chart, Charts, Item, Section
from experiments.measures.tallies import quantile
from experiments.pages.drawing import BAND_LEVELS, Drawing, short
from experiments.pages.palette import Look
from experiments.pages.report.service import lake_tables
from experiments.pages.report.view import View
from experiments.pages.words import sample_name
from sim.system import Array, System

_MOST_LAKES = 6


def _capacities(system: System) -> Array:
    """As in the tallies: combined, and then each lake's."""
    return np.append(system.total_capacity, system.capacity)


def _places(view: View) -> list[tuple[int, str, float]]:
    """Row in the tallies, name, and the largest capacity that any policy gives it: combined
    storage, then each of several lakes."""
    largest = np.max([_capacities(each) for each in view.systems.values()], axis=0).tolist()
    places = [(i, name, largest[i]) for i, name in enumerate(["Combined", *view.system.names])]
    return places if view.system.lakes > 1 else places[1:]


def _shown(view: View) -> list[tuple[int, str, float]]:
    return sorted(sorted(_places(view), key=lambda place: -place[2])[: _MOST_LAKES + 1])


def bands(view: View, sample: str, policy: str) -> Array:
    """(levels, years + 1, 1 + lakes): storage at the start, and at the end of each year."""
    system = view.systems[policy]
    below = view.stored.tallies(sample, policy)["year_ends"].cumsum(axis=-1)
    capacity = _capacities(system)
    start = np.append(system.initial.sum(), system.initial)
    return np.array(
        [np.vstack([start, quantile(below, level) * capacity]) for level in BAND_LEVELS]
    )


def band_table(view: View) -> pd.DataFrame:
    rows = [
        (sample, policy, name, year, *levels)
        for sample in view.simulated
        for policy in view.policies
        for found in [bands(view, sample, policy)]
        for place, name, _ in _places(view)
        for year, levels in enumerate(found[:, :, place].T.tolist())
    ]
    return pd.DataFrame(rows, columns=["sample", "policy", "lake", "year", "p10", "median", "p90"])


def _band_chart(view: View, look: Look) -> Chart:
    places = _shown(view)
    drawing = Drawing(
        f"Storage under {short(look.name, 36)}",
        "Years from the start",
        [f"{short(name, 12)}\n({view.words.unit})" for _, name, _ in places],
        height=1.0 + (0.95 * len(places) if len(places) > 1 else 1.8),
    )
    found = {sample: bands(view, sample, look.name) for sample in view.resampled}
    years = np.arange(found["bootstrap"].shape[1], dtype=float)
    for panel, (place, _, capacity) in enumerate(places):
        own = {sample: each[:, :, place] for sample, each in found.items()}
        drawing.band(years, own["bootstrap"], look.colour, capacity, own.get("held-out"), panel)
    return drawing.chart(f"storage-bands-policy-{look.index + 1}")


def _exceedance(view: View, sample: str, place: int, name: str, capacity: float) -> Chart:
    drawing = Drawing(
        f"{short(name)} storage, {short(sample_name(sample))}",
        "Months with at least this much (%)",
        f"Storage ({view.words.unit})",
    )
    shares = np.unique(np.r_[np.linspace(0, 1, 101), np.linspace(0, 0.02, 21)])
    for look in view.looks:
        tallies = view.stored.tallies(sample, look.name)
        below = tallies["lakes"][place - 1].cumsum() if place else tallies["below"]
        own = _capacities(view.systems[look.name])[place]
        drawing.line(100 * (1 - shares), [own * quantile(below, s) for s in shares], **look.line)
    drawing.keys(view.looks)
    if place == 0 or view.system.lakes == 1:
        drawing.levels(view.reserves, view.reserve_label)
    drawing.axes.set(xlim=(0, 100), ylim=(0, 1.05 * capacity))
    return drawing.chart(f"exceedance-sample-{view.simulated.index(sample) + 1}-lake-{place}")


def storage_section(view: View) -> Section:
    first, *lakes = _shown(view)
    curves = [_exceedance(view, sample, *first) for sample in view.simulated]
    curves += [_exceedance(view, "bootstrap", *place) for place in lakes]
    items: list[Item] = [
        Charts(
            [_band_chart(view, look) for look in view.looks],
            "Storage at the end of each year, on traces of the fit years. Half of the traces lie "
            "above the line, and one in ten falls below the band.",
        ),
        Charts(
            curves,
            "How often storage is at least a given volume at the end of a month. A higher curve is "
            "safer, and its right-hand end is the worst drought.",
        ),
    ]
    if len(_places(view)) > len(_shown(view)):
        items.append(f"The {_MOST_LAKES} largest lakes are drawn. The workbook has bands for all.")
    items += [table for sample in view.simulated for table in lake_tables(view, sample)]
    return Section("Storage", items)

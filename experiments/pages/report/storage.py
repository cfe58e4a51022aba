"""Storage bands and exceedance curves, from the tallies."""

from functools import partial

import numpy as np
import pandas as pd

from experiments.common.items import Chart, Charts, Section, fold, switch
from experiments.common.wording import quoted, short
from experiments.measures.tallies import quantile
from experiments.pages.drawing import BAND_LEVELS, Drawing
from experiments.pages.palette import Look
from experiments.pages.report.service import lake_tables
from experiments.pages.view import View
from experiments.pages.words import sample_name
from sim.parts import Levels
from sim.system import Array, System

_MOST_LAKES = 6


def _capacities(system: System) -> Array:
    """As in the tallies: combined, and then each lake's."""
    return np.append(system.total_capacity, system.capacity)


def _places(view: View) -> list[tuple[int, str, float]]:
    """Row in the tallies, name, and the largest capacity that any policy gives it: combined
    storage, then each of several lakes."""
    largest = np.max([_capacities(system) for system in view.systems.values()], axis=0).tolist()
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
    return np.array([np.vstack([start, quantile(below, at) * capacity]) for at in BAND_LEVELS])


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


def _levels(view: View, place: int, policy: str) -> Levels | None:
    """The table of a lake that is shown by its level."""
    return view.systems[policy].dams[place - 1].levels if place else None


def _band_chart(view: View, look: Look) -> Chart:
    places, words = _shown(view), view.words
    tables = [_levels(view, place, look.name) for place, _, _ in places]
    units = [short(words.level_unit, 8) if table else words.unit for table in tables]
    labels = [f"{short(place[1], 12)}\n({unit})" for place, unit in zip(places, units, strict=True)]
    title, height = f"Year by year, under {quoted(look.name)}", 1 + max(0.95 * len(places), 1.8)
    drawing = Drawing(title, "Years from the start", labels, height)
    found = {sample: bands(view, sample, look.name) for sample in view.resampled}
    years = np.arange(found["bootstrap"].shape[1], dtype=float)
    for panel, ((place, _, capacity), table) in enumerate(zip(places, tables, strict=True)):
        shown = table.level_at if table else np.asarray
        own = {sample: shown(bands[:, :, place]) for sample, bands in found.items()}
        drawing.band(years, own["bootstrap"], look.colour, capacity, own.get("held-out"), panel)
        drawing.panels[panel].set_ylim(*shown([0, 1.05 * capacity]))
    return drawing.chart(f"storage-bands-policy-{look.index + 1}")


def _exceedance(view: View, sample: str, place: int, name: str, capacity: float) -> Chart:
    table = _levels(view, place, view.policies[0])
    drawing = Drawing(
        f"{name} {'level' if table else 'storage'}, {sample_name(sample)}",
        f"Months {'at least this high' if table else 'with at least this much'} (%)",
        f"Level ({view.words.level_unit})" if table else f"Storage ({view.words.unit})",
    )
    shares = np.unique(np.r_[np.linspace(0, 1, 101), np.linspace(0, 0.02, 21)])
    for look in view.drawn:
        tallies, levels = view.stored.tallies(sample, look.name), _levels(view, place, look.name)
        below = tallies["lakes"][place - 1].cumsum() if place else tallies["below"]
        own = _capacities(view.systems[look.name])[place]
        storage = np.array([own * quantile(below, share) for share in shares])
        heights = levels.level_at(storage) if levels else storage
        drawing.line(100 * (1 - shares), heights, **look.line)
    drawing.keys(view.drawn)
    shown = table.level_at if table else np.asarray
    if place == 0 or view.system.lakes == 1:
        drawing.levels(shown(view.reserves).tolist(), view.reserve_label)
    low, high = shown([0, capacity])
    drawing.axes.set(xlim=(0, 100), ylim=(low, high + 0.05 * (high - low)))
    return drawing.chart(f"exceedance-sample-{view.simulated.index(sample) + 1}-lake-{place}")


def _finding(view: View) -> str:
    ranked = sorted(view.policies, key=lambda p: view.value("bootstrap", p, "storage_p05"))
    ends = {view.stated("bootstrap", p, "storage_p05"): p for p in (ranked[0], ranked[-1])}
    said = [f"{volume} under {quoted(policy)}" for volume, policy in ends.items()]
    if len(said) == 1:
        said = [f"about {next(iter(ends))}"]
    which = "storage" if view.system.lakes == 1 else "combined storage"
    volumes = ", and ".join(said)
    return f"On the fit years, one month in twenty ends with {which} at or below {volumes}."


def storage_section(view: View) -> Section:
    first, *lakes = _shown(view)
    caption = (
        "How often the lakes hold at least so much at the end of a month. A higher curve is safer, "
        f"and its right-hand end is the worst drought.{view.not_all_drawn}"
    )
    together = [_exceedance(view, sample, *first) for sample in view.simulated]
    curves = {"all lakes together" if lakes else first[1]: [Charts(together)]}
    curves |= {place[1]: [Charts([_exceedance(view, "bootstrap", *place)])] for place in lakes}
    items = [*switch("Place", curves), Charts([], caption)]
    by_policy = {look.name: [Charts([_band_chart(view, look)])] for look in view.looks}
    reading = (
        "At the end of each year, on traces of the fit years. Half of the traces lie above the "
        "line, and one in ten falls below the band."
    )
    if len(_places(view)) > len(_shown(view)):
        items.append(f"The {_MOST_LAKES} largest lakes are drawn. The workbook has bands for all.")
    items += fold("Year by year", [reading, *switch("Policy", by_policy)])
    items += fold("Each lake's figures", view.by_sample(partial(lake_tables, view)))
    title = "Storage and levels" if view.parts.lowest_levels else "Storage"
    return Section(title, items, _finding(view))

"""The `System` that a study describes."""

from typing import Any

import numpy as np

from experiments.study.spec import NONE, Area, Spec
from sim import units
from sim.calendar import MONTHS
from sim.errors import InputError
from sim.system import System


def area_line(area: Area | None) -> tuple[float, float]:
    """Slope and intercept. A table is fitted by least squares, with neither below zero."""
    if area is None or area.storage is None or area.area is None:
        return (area.slope or 0.0, area.intercept or 0.0) if area else (0.0, 0.0)
    storage, surface = np.array(area.storage), np.array(area.area)
    slope, intercept = np.polyfit(storage, surface, 1)
    if slope < 0:
        return 0.0, float(surface.mean())
    if intercept < 0:
        return float(storage @ surface / (storage @ storage)), 0.0
    return float(slope), float(intercept)


def system_notes(spec: Spec) -> list[str]:
    """What was fitted or adjusted on the way from the study to the system."""
    notes = []
    for lake in spec.reservoirs:
        if lake.area and lake.area.storage and lake.area.area:
            slope, intercept = area_line(lake.area)
            error = np.abs(slope * np.array(lake.area.storage) + intercept - lake.area.area)
            unit = spec.units.area or "units of area"
            notes.append(
                f"{lake.name}'s area is fitted as {slope:.5g} × storage + {intercept:.5g}. The "
                f"error of the fit is {np.sqrt(np.mean(error**2)):,.4g} {unit} (root mean square), "
                f"and at most {error.max():,.4g}: {error.max() / (max(lake.area.area) or 1):.1%} "
                "of the largest area."
            )
    for key, pattern in (
        ("firm", spec.firm.pattern),
        ("interruptible", spec.interruptible.pattern),
    ):
        if abs(sum(pattern) - 1) > 1e-6:
            notes.append(f"{key}.pattern adds up to {sum(pattern):.6g}, and is scaled to 1.")
    selling = [p.name for p in spec.policies if p.kind != "constant" or p.contract]
    if selling and spec.interruptible.price == 0:
        notes.append(f'interruptible.price is 0, so what "{selling[0]}" sells earns nothing.')
    return notes


def build_system(spec: Spec) -> System:
    lakes, names = spec.reservoirs, [lake.name for lake in spec.reservoirs]

    def monthly(rows: list[Any]) -> Any:
        return np.array(rows, dtype=float).T

    volume = 0.0  # in the study's unit, of one unit of depth over one unit of area
    if spec.units.area and spec.units.depth:
        volume = units.AREAS[spec.units.area][0] * units.DEPTHS[spec.units.depth][0]
        volume /= units.VOLUMES[spec.units.volume][0]
    depth = monthly([lake.evaporation for lake in lakes]) * volume
    slope, intercept = np.array([area_line(lake.area) for lake in lakes]).T
    for lake in np.flatnonzero(np.abs(depth * slope).max(axis=0) >= 1):
        raise InputError(
            f"reservoirs[{lake + 1}].evaporation ({names[lake]}): with this area, one month would "
            "take or add more than the lake holds. Check units.area and units.depth."
        )
    fun = [lake.recreation for lake in lakes]
    return System(
        names=tuple(names),
        below=tuple(names.index(each.releases_to) if each.releases_to else -1 for each in lakes),
        capacity=np.array([lake.capacity for lake in lakes]),
        dead=np.array([lake.dead_storage for lake in lakes]),
        initial=np.array(
            [lake.capacity if lake.initial is None else lake.initial for lake in lakes]
        ),
        final_target=np.array([lake.final_target for lake in lakes]),
        loss_rate=depth * slope,
        loss_fixed=depth * intercept,
        recreation_slope=monthly([each.slope if each else NONE for each in fun]),
        recreation_intercept=monthly([each.intercept if each else NONE for each in fun]),
        recreation_cap=monthly(
            [each.cap if each and each.cap else [np.inf] * MONTHS for each in fun]
        ),
        firm_pattern=np.array(spec.firm.pattern) / sum(spec.firm.pattern),
        interruptible_pattern=np.array(spec.interruptible.pattern)
        / sum(spec.interruptible.pattern),
        firm_demand=spec.firm.demand,
        firm_growth=spec.firm.growth,
        firm_penalty=spec.firm.penalty,
        stages=tuple((stage.below, stage.cut) for stage in spec.firm.stages),
        price=spec.interruptible.price,
        interruptible_penalty=spec.interruptible.penalty,
        stability=spec.interruptible.stability,
        reserve=spec.operation.reserve,
        equity=spec.operation.equity,
        balance=spec.operation.balance,
        recreation_weight=spec.operation.recreation_weight,
    ).starting_in(spec.operation.year_start)

"""The section on stages, planned cuts, supplies and energy."""

from functools import partial

from experiments.common.items import Charts, Item, Section, fold
from experiments.common.wording import how_often, listed, named, quoted
from experiments.pages.dots import dot_plot
from experiments.pages.report.service import service_tables, stage_tables
from experiments.pages.view import View
from experiments.pages.words import sample_name

_MOST_ROWS = 12  # in a chart


def _overview(view: View, sample: str) -> list[Item]:
    """A chart of the stages or, with none, of the accounts, the supplies or else the energy."""
    kinds = [
        (view.stages, "annual_frequency", "Years in each stage", "Years (%)", 100),
        (view.parts.accounts, "empty_frequency", "Years in which each runs out", "Years (%)", 100),
        (view.parts.supplies, "volume", "Volume drawn", f"{view.words.unit} a year", 1),
        (view.parts.plants, "energy", "Energy", "MWh a year", 1),
    ]
    cuts = view.cut, "cut", "Planned cuts", f"{view.words.unit} a year", 1
    names, end, title, x, scale = next((kind for kind in kinds if kind[0]), cuts)
    rows = {name: view.estimates(sample, f"{name}_{end}", scale) for name in names[:_MOST_ROWS]}
    drawing = dot_plot(f"{title}, {sample_name(sample)}", x, view.drawn, rows)
    caption = "Bars are 95% intervals." if sample in view.simulated else "One trace."
    chart = drawing.chart(f"service-sample-{view.stored.samples.index(sample) + 1}")
    tables = stage_tables(view, sample) + service_tables(view, sample)
    return [Charts([chart], caption + view.not_all_drawn), *fold("The figures", tables)]


def _finding(view: View) -> str:
    leader = view.first
    own = view.systems[leader].stage_names
    often = {stage: view.value("bootstrap", leader, f"{stage}_annual_frequency") for stage in own}
    said = [f"{quoted(name)} is on in {how_often(share)}" for name, share in often.items() if share]
    del said[3:]
    if unused := [stage for stage, share in often.items() if not share]:
        said.append(f"{named(unused)} never came on")
    if not said:
        metrics = [f"{name}_volume" for name in view.parts.supplies[:2]]
        metrics += [f"{name}_use" for name in view.parts.accounts[:2]]
        metrics += ["energy"] if view.parts.plants else []
        said = [
            f"{view.study.metrics[m].phrase} is {view.stated('bootstrap', leader, m)}"
            for m in metrics
        ]
    return f"Under {quoted(leader)}, on the fit years, {listed(said) or 'there are no stages'}."


def service_section(view: View) -> Section:
    """Empty for a basin with no stage, cut, source, transfer, account or turbine."""
    present = {
        "stages": view.stages,
        "planned cuts": view.cut,
        "supplies": view.parts.supplies,
        "accounts": view.parts.accounts,
        "energy": view.parts.plants,
    }
    if not (title := listed(name for name, any_ in present.items() if any_).capitalize()):
        return Section("", [])
    items = view.by_sample(partial(_overview, view), view.stored.samples)
    return Section(title, items, _finding(view))

"""The section on stages, planned cuts, supplies and energy."""

from functools import partial

from experiments.common.items import Charts, Item, Section, fold
from experiments.common.wording import how_often, listed, short, some
from experiments.pages.dots import dot_plot
from experiments.pages.report.service import cut_tables, stage_tables, supply_tables
from experiments.pages.report.view import View
from experiments.pages.words import sample_name

_MOST_ROWS = 12  # in a chart


def _overview(view: View, sample: str) -> list[Item]:
    """A chart of the stages or, with none, of the supplies or else the energy."""
    parts, unit = view.parts, view.words.unit
    title, x, end, names, scale = (
        "Years in each stage",
        "Years (%)",
        "annual_frequency",
        view.stages,
        100,
    )
    if not names and parts.supplies:
        title, x, end, names, scale = (
            "Volume drawn",
            f"{unit} a year",
            "volume",
            list(parts.supplies),
            1,
        )
    elif not names:
        title, x, end, names, scale = "Energy", "MWh a year", "energy", list(parts.plants), 1
    rows = {name: view.estimates(sample, f"{name}_{end}", scale) for name in names[:_MOST_ROWS]}
    drawing = dot_plot(f"{title}, {short(sample_name(sample))}", x, view.drawn, rows)
    caption = (
        f"Bars are 95% intervals.{view.not_all_drawn}" if sample in view.simulated else "One trace."
    )
    chart = drawing.chart(f"service-sample-{view.stored.samples.index(sample) + 1}")
    others = [*cut_tables(view, sample), *supply_tables(view, sample)]
    tables = [*stage_tables(view, sample), *others]
    return [Charts([chart], caption), *fold("The figures", tables)]


def _finding(view: View) -> str:
    leader = view.stored.manifest["leader"]
    own = [each for each in view.stages if view.has_stage(leader, each)]
    often = {each: view.value("bootstrap", leader, f"{each}_annual_frequency") for each in own}
    said = [f"{each} is on in {how_often(share)}" for each, share in often.items() if share][:3]
    if unused := [each for each, share in often.items() if not share]:
        said.append(f"{some(unused, 'stages')} never came on")
    if not said:
        metrics = [f"{name}_volume" for name in view.parts.supplies[:2]]
        metrics += ["energy"] if view.parts.plants else []
        said = [
            f"{view.study.metrics[m].phrase} is {view.stated('bootstrap', leader, m)}"
            for m in metrics
        ]
    return f"Under {leader}, on the fit years, {listed(said) or 'there are no stages'}."


def service_section(view: View) -> Section:
    """Empty for a basin with no stage, source, transfer or turbine."""
    present = {
        "stages": view.stages,
        "planned cuts": view.cut,
        "supplies": view.parts.supplies,
        "energy": view.parts.plants,
    }
    if not (title := listed(name for name, any_ in present.items() if any_).capitalize()):
        return Section("", [])
    return Section(
        title, view.by_sample(partial(_overview, view), view.stored.samples), _finding(view)
    )

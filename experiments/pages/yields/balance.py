"""Deployable output and the supply-demand balance in words and tables, for terminal and page."""

from experiments.analyses.yields.balance import Balance
from experiments.analyses.yields.deployable import MOST, NO_LIMIT, NOTHING, Output
from experiments.common.items import Cell, Item, Table, prose
from experiments.common.wording import NONE, listed, named, quoted, significant
from experiments.pages.words import demand_name, sample_name
from experiments.pages.yields.wording import a_year, shown

_LINEAR = "The yield is taken as linear between the years worked out."


def _volume(volume: float) -> str:
    return shown(volume, significant)


def yield_name(found: Balance) -> str:
    return "deployable output" if found.plan.policy else "firm yield"


def _who(found: Balance) -> str:
    return demand_name(found.plan.system.demands[found.plan.demand].name)


def _why(found: Balance, output: Output) -> str:
    if output.limit == NO_LIMIT:
        return f"It passes however much {_who(found)} asks for: no criterion holds that back."
    if output.limit == MOST:
        return "The demand's cap (most) sets it, not the criteria: more would be a planned cut."
    unmet = f"{listed(output.unmet)} on the {sample_name(output.sample)}"
    if output.limit == NOTHING:
        return (
            f"Nothing passes: even the least demand does not pass {unmet}. A run shows whether "
            "that fails, or only needs more traces."
        )
    return f"A little more does not pass {unmet}."


def _in_proportion(found: Balance, year: int | None) -> str:
    """The stages that set the demand, as a clause; or nothing if there are none."""
    stages = list(dict.fromkeys(key[-1] for key in found.plan.proportions(year)))
    return f"The demand that {named(stages, 'sets', 'set')} keeps its proportion" if stages else ""


def _moved_with_it(found: Balance) -> str:
    """What else a trial of the study as written changes."""
    plan, said = found.plan, ""
    if plan.levelled:
        said += (
            f" The demand that {named(plan.levelled, 'sets', 'set')} is held at that level too, so "
            "a saving is not in this figure: it lowers the demand to set beside it."
        )
    if kept := _in_proportion(found, None):
        said += f" {kept} to the plan's{f', as in {plan.system.year}' if plan.system.year else ''}."
    return said


def headline(found: Balance, output: Output) -> str:
    """Of the study as it is written."""
    plan = found.plan
    opening = f"The deployable output of {quoted(plan.policy or '')}"
    if output.limit == NO_LIMIT:
        return f"{opening} has no limit. {_why(found, output)}"
    said = f"{opening} is {_volume(output.volume)} {a_year(plan.study)}"
    if output.volume:
        grows = plan.system.demands[plan.demand].growth
        said += f": the most that {_who(found)} can ask for with a pass"
        said += ", in the first year and growing from there" if grows else ""
        said += ", held level through the calendar" if plan.system.year and not grows else ""
    return f"{said}. {_why(found, output)}{_moved_with_it(found)}"


def crossing(found: Balance) -> str:
    """When demand first goes above the yield."""
    years, name, table = found.crossing, yield_name(found), found.table
    first, last = min(found.outputs), max(found.outputs)
    line = "" if table["worked_out"].all() else f" {_LINEAR}"
    year, earliest, latest = years["year"], years["earliest"], years["latest"]
    if year is None:
        span = f"from {first} to {last}" if first < last else f"in {first}"
        doubt = f" Its interval allows a shortfall from {earliest}." if earliest else ""
        return f"The {name} covers demand {span}.{doubt}{line}"
    said = f"Demand {'is already' if year == first else 'first goes'} above the {name} in {year}"
    if earliest and earliest != latest:
        said += f" ({earliest} to {latest or f'after {last}'})"
    if (again := table["year"][table["surplus"] < 0].max() + 1) <= last:
        said += f". It is covered again from {again}"
    return f"{said}.{line}"


def balance_table(found: Balance, every_year: bool = False) -> Table:
    """The years that were worked out, or every year."""
    plan, rows = found.plan, []
    for row in found.table.to_dict("records"):
        if every_year or row["worked_out"]:
            wide = row["low"] < row["high"]
            interval = f"{_volume(row['low'])} to {_volume(row['high'])}" if wide else NONE
            cells = [Cell(str(row["year"])), Cell(_volume(row["yield"]))]
            cells += [Cell(interval)] if plan.policy else []
            cells += [Cell(_volume(row["demand"])), Cell(_volume(row["surplus"]))]
            works = prose(listed(plan.works_in(row["year"])) or NONE)
            rows.append(cells + [works] * bool(plan.system.works))
    columns = ["Year", yield_name(found).capitalize(), *["Interval"] * bool(plan.policy)]
    columns += ["Demand", "Surplus", "Works open"]
    caption = "Each is for the system as it stands in that year, and then stays"
    if plan.policy:
        caption += f", under {quoted(plan.policy)}, judged on whole traces."
        if kept := _in_proportion(found, min(found.outputs)):
            caption += f" {kept} to the plan's in that year."
    else:
        caption += ", on the whole record, with no stages, contracts or triggered works."
    if added := [str(year) for year in found.outputs if year not in found.chosen]:
        caption += f" Added, since the system changes course there: {listed(added)}."
    reasons: dict[str, list[str]] = {}
    for year, output in found.outputs.items() if plan.policy else ():
        reasons.setdefault(_why(found, output), []).append(str(year))
    caption += "".join(f" {listed(years)}: {why}" for why, years in reasons.items())
    title = f"Supply-demand balance for {_who(found)}, {a_year(found.plan.study)}"
    caption = _LINEAR if every_year else caption
    return Table(title, columns[: len(rows[0])], rows, caption, whole=True)


def appendix_table(found: Balance) -> Table:
    """A column for each kind of year, and four rows for each five years."""
    table, rows = found.appendix, []
    cases = table.drop_duplicates("case")[["case", "record_year"]].to_numpy()
    for year, own in table.groupby("year"):
        for key in ("demand", "planned_cut", "supply", "shortfall"):
            label = prose(key.replace("_", " "))
            rows.append([Cell(str(year)), label, *(Cell(significant(v)) for v in own[key])])
    names = [case.replace(" run", "").capitalize() for case, _ in cases]
    normal, driest, first = cases[:3, 1]
    caption = (
        "The record is replayed on the system as it stands in each year. By total inflow, "
        f"{normal} is the normal (median) year, {driest} is the driest, and the driest years in a "
        f"row are {first} to {cases[-1, 1]}."
    )
    title = f"Supply to {_who(found)} in normal and dry years, {a_year(found.plan.study)}"
    return Table(title, ["Year", "Volume", *names], rows, caption, repeated=2, whole=True)


def digest(found: Balance) -> list[Item]:
    """What the terminal adds to the record's yields."""
    items: list[Item] = ["", headline(found, found.written)] if found.written else []
    if found.outputs:
        items += [balance_table(found), "", crossing(found), appendix_table(found)]
    return items

"""Works and trends as they were understood."""

from collections.abc import Callable

from experiments.common.items import Table, prose_table
from experiments.common.wording import counted, listed
from experiments.pages.phrases import changes, conditions, number, stated
from experiments.pages.words import Words
from experiments.study.spec import Spec
from experiments.study.works import Work
from sim.calendar import MONTHS
from sim.settings import names_in


def opening(words: Words, work: Work, show: Callable[[str], str] = str) -> str:
    """When a work opens, to follow "opens". `show` gives the name of a place."""
    if work.year is not None:
        return f"in {work.year}"
    when = conditions(words, work.when or [], show)
    months = round(MONTHS * work.lead_years)
    lead = counted(months, "month") if months % MONTHS else counted(months // MONTHS, "year")
    return f"{lead} after {when}" if months else f"once {when}"


def cost(words: Words, work: Work) -> str:
    """What a work costs, to follow "costs"."""
    capital = f"{words.money(work.capital)} to build, spread over {number(work.life or 1)} years"
    said = [capital] if work.capital else []
    said += [f"{words.money(work.upkeep)} a year to run"] if work.upkeep else []
    return ", and ".join(said) or "nothing"


def works_table(words: Words, spec: Spec) -> list[Table]:
    """Nothing, if the study has no works."""
    rows = []
    for work in spec.works:
        unbuilt = "" if work.built else ", if a policy builds it"
        effects = "; ".join(changes(words, work.set)) or "nothing changes"
        yearly = MONTHS * work.monthly_cost(spec.evaluation.discount_rate)
        in_all = f": {words.money(yearly)} a year in all" if work.capital else ""
        rows.append(
            (work.name, opening(words, work) + unbuilt, effects, cost(words, work) + in_all)
        )
    caption = "A work stays open, and is paid for in every month that it is."
    columns = ["Work", "Opens", "Once it is open", "Costs"]
    return [prose_table("Works", columns, rows, caption)] if rows else []


def calendar_facts(words: Words, spec: Spec) -> list[str]:
    """The years, windows, discount rate and trends, as far as the study has any."""
    evaluation, said = spec.evaluation, []
    if first := evaluation.start_year:
        rate = f"{number(100 * evaluation.discount_rate)}% a year"
        said.append(f"Calendar: {first} to {words.last_year}, with money discounted at {rate}.")
    if (windows := evaluation.windows())[1:] and spec.criteria:
        length = counted(windows[0][1], "year")
        said.append(f"A criterion must hold in each of {len(windows)} windows of {length}.")
    if shared := spec.inflows.trend:
        places = names_in(getattr(shared, "of", None))
        where = f" at {listed(places)}" if places else ""
        said.append(f"Trend: inflow{where} is multiplied by {stated(words, 'trend', shared)}.")
    for place in (place for place in spec.places.values() if place.trend):
        said.append(f"{place.name} has a trend of its own: {stated(words, 'trend', place.trend)}.")
    return [" ".join(said)] if said else []

"""The report's section on the basin itself."""

from experiments.common.items import Charts, Section, fold
from experiments.common.wording import counted, listed
from experiments.pages.basin import basin_items
from experiments.pages.schematic import schematic
from experiments.pages.view import View


def basin_section(view: View) -> Section:
    system, words = view.system, view.words
    counts = {
        "demand": len(view.demands),
        "transfer": len(system.transfers),
        "account": len(system.accounts),
        "drought stage": len(view.stages),
        "work": len(view.spec.works),
    }
    at_most = "at most " if any(dam.sizes for dam in system.dams) else ""
    size = f"{at_most}{words.volume(system.total_capacity)} in all"
    has = [f"{counted(system.lakes, 'reservoir')} of {size}"]
    has += [counted(count, noun) for noun, count in counts.items() if count]
    finding = (
        f"It has {listed(has)}. Its mean inflow on record is "
        f"{words.volume(view.study.record.totals.mean())} a year."
    )
    caption = "Water runs down the page. This is the study's basin, before any policy changes it."
    tables = basin_items(view.study, view.stored.policies)
    details = fold("Places, claims and stages in full", tables)
    return Section("The basin", [Charts(schematic(words, system), caption), *details], finding)

"""The brief's opening: the finding, the points that bear on it, and how it was reached."""

from experiments.common.items import Points, Section
from experiments.common.wording import counted
from experiments.pages.brief.focus import Focus
from experiments.pages.doubts import doubt_sentences
from experiments.pages.sentences import headline, nearest_miss, points
from scenarios.climates import CLIMATES


def finding_section(focus: Focus) -> Section:
    """Grave doubts stand here, and not on the second page."""
    evaluation = focus.spec.evaluation
    test = (
        f"A policy is a way to run the lakes. Each was played through "
        f"{counted(evaluation.traces, 'future')} of {counted(evaluation.years, 'year')}, made "
        "by reshuffling years from the river's record."
    )
    if records := [sample.record for sample in focus.study.resampled.values()][1:]:
        fit, tested = (f"{r.first_year} to {r.last_year}" for r in (focus.study.fit, *records))
        test += f" The design years are {fit}. The test years, which no policy saw, are {tested}."
    if focus.plausible:
        test += (
            f" A record is short, so we also tried {CLIMATES} climates that fit it: versions of "
            "today's river, some wetter and some drier. They are not climate change."
        )
    grave = doubt_sentences(focus, (doubt for doubt in focus.doubts if doubt.grave))
    said = Points([*nearest_miss(focus), *grave, *points(focus)])
    return Section("The finding", [said, test], headline(focus))

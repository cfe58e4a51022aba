"""The brief's opening: the finding, the points that bear on it, and how it was reached."""

from experiments.common.items import Points, Section
from experiments.common.wording import counted
from experiments.pages.brief.focus import Focus
from experiments.pages.calendar import how_long
from experiments.pages.doubts import doubt_sentences
from experiments.pages.sentences import headline, nearest_miss, points
from experiments.pages.words import years_of
from scenarios.climates import CLIMATES


def finding_section(focus: Focus) -> Section:
    """Grave doubts stand here, and not on the second page."""
    evaluation = focus.spec.evaluation
    test = (
        "A policy is a way to run the lakes. Each was played through "
        f"{focus.words.futures('future')}, made by reshuffling years from the river's record."
    )
    if evaluation.start_year:
        test += f" They run from {evaluation.start_year} to {focus.words.last_year}."
    if focus.windowed:
        length = counted(evaluation.windows()[0][1], "year")
        test += f" A standard must hold in every {length} in turn, and not just on average."
    if (ensemble := focus.spec.ensemble) and ensemble.judge and focus.spec.criteria:
        test += f" The standards must also hold on the {focus.sample_name(ensemble.name)}."
    if records := [sample.record for sample in focus.study.resampled.values()][1:]:
        fit, tested = map(years_of, (focus.study.fit, *records))
        test += f" The design years are {fit}. The test years, which no policy saw, are {tested}."
    if focus.plausible:
        test += (
            f" A record is short, so we also tried {CLIMATES} climates that fit it: versions of "
            "today's river, some wetter and some drier. They are not climate change."
        )
    grave = doubt_sentences(focus, (doubt for doubt in focus.doubts if doubt.grave))
    said = Points([*nearest_miss(focus), *how_long(focus), *grave, *points(focus)])
    return Section("The finding", [said, test], headline(focus))

"""The brief's sections, in order."""

from experiments.common.items import Section
from experiments.pages.brief.doubts import doubt_section, term_section
from experiments.pages.brief.finding import finding_section
from experiments.pages.brief.focus import Focus
from experiments.pages.brief.outcomes import frequency_section, money_section
from experiments.pages.brief.standards import plan_section, standards_section
from experiments.pages.brief.years import through_time_section
from experiments.pages.sentences import headline
from experiments.pages.view import View

_ORDER = (
    finding_section,
    standards_section,
    plan_section,
    money_section,
    frequency_section,
    through_time_section,
    doubt_section,
    term_section,
)


def brief(view: View) -> list[Section]:
    """Those that have anything to say."""
    if not view.policies:
        return [Section("The finding", [], headline(view))]
    focus = Focus(view.stored)
    return [section for make in _ORDER if (section := make(focus)).items]

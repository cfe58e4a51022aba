"""What an ensemble of runs of years is, in words."""

from experiments.common.wording import counted, significant
from experiments.pages.words import years_of
from experiments.study.study import Study
from scenarios.runs import Runs


def about_runs(study: Study) -> list[str]:
    """One paragraph, or none if the study has no such sample."""
    runs, settings = study.ensemble, study.spec.ensemble
    if not isinstance(runs, Runs) or settings is None:
        return []
    record = runs.record
    source = settings.file if settings.kind == "annual" else "the record"
    said = [
        f'The sample "{settings.name}" is {source}, {years_of(record)}, cut '
        f"into {counted(runs.count, 'run')} of {counted(runs.length, 'year')}.",
        _which_years(runs),
    ]
    if settings.kind == "annual":
        series = ", places and series" if record.series else " and places"
        said.append(f"Each year takes its months{series} from a gauged year of similar flow.")
    if runs.overlap and runs.independent > 1:
        said.append(
            f"The runs overlap, so intervals count them as {significant(runs.independent, 3)} "
            "independent traces."
        )
    elif runs.overlap:
        said.append(
            "The runs overlap, and are worth fewer than two independent traces, so they have no "
            "intervals. Shorter runs (ensemble.run_years) would."
        )
    return [" ".join(said)]


def _which_years(runs: Runs) -> str:
    def years(trace: int) -> str:
        first, last = runs.span(trace)
        if last >= first:
            return f"{first} to {last}"
        return f"{first} to {runs.record.last_year} and then {runs.record.first_year} to {last}"

    if runs.count == 1:
        return f"It covers {years(0)}."
    return (
        f"Trace 0 covers {years(0)}, each next one starts {counted(runs.step, 'year')} later, and "
        f"trace {runs.count - 1} covers {years(runs.count - 1)}."
    )

"""The paper's experiments, from a study to their tables."""

from experiments.analyses.outlook.plan import program_settings
from experiments.analyses.paper.sizes import size_table
from experiments.analyses.paper.solves import Solves, solve_all
from experiments.analyses.paper.tables import Tables, paper_tables
from experiments.runner.jobs import Job, RunOptions, run_jobs, saved
from experiments.runner.pool import open_pool
from experiments.study.reading import variant
from experiments.study.study import Study
from sim.errors import SolveError


def as_in_paper(study: Study) -> Study:
    """The study with the paper's bootstrap, and no other."""
    program_settings(study)  # refuses a study whose prices give the program no answer
    others = dict.fromkeys(("balanced", "confidence", "climate_traces"))
    return variant(study, {"evaluation": others})


def repeat(study: Study, sizes: Job, options: RunOptions) -> tuple[Solves, Tables]:
    """Every solve, and the tables. The tree `sizes` take most of the time, and resume."""
    run_jobs([sizes], options)
    with open_pool(options.workers, options.scheduler) as pool:
        try:
            solves = solve_all(study, pool, options.progress)
        except SolveError as error:
            raise saved(error, sizes.folder.parent) from None
    return solves, paper_tables(study, solves) | {"tree-size": size_table(sizes)}

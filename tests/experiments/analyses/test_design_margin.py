import numpy as np
import pytest
from scipy.stats import binom

from experiments.analyses.design.judging import Judge
from experiments.study.reading import load_study
from tests.meetings import meeting


@pytest.mark.parametrize(("confidence", "may_miss"), [(0.9, 10), (0.75, 25)])
def test_a_plan_with_no_slack_passes_87_fresh_sets_of_climates_in_100(
    tmp_path, confidence, may_miss
):
    judge = Judge(load_study(meeting(tmp_path, evaluation={"confidence": confidence})))
    # Of climates spread evenly from 0 to 1, the slack is the share that lie below the deciding one.
    share = judge._climate_slack([(np.arange(1000)[None] + 0.5) / 1000])
    assert binom.cdf(may_miss, 100, share) == pytest.approx(0.87)

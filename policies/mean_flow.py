"""The program on one certain future of mean inflows."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from optimizer.options import Options
from policies.base import Context, Fitted
from policies.dispatch import for_each_date
from policies.rolling import ProgramSettings, RollingHorizon
from scenarios.tree import chain


class MeanFlowSettings(ProgramSettings):
    """The paper's program on one scenario, in which every year brings the mean monthly inflows."""

    plainly: ClassVar[str] = "Plans each sale as if the coming years were average."

    kind: Literal["mean-flow"]
    years: Annotated[int, Field(ge=1, le=100)] = 5
    """How far ahead it plans."""

    def fit(self, context: Context) -> Fitted:
        return for_each_date(context, self._fit)

    def _fit(self, context: Context) -> Fitted:
        tree = chain(np.repeat(context.record.mean_year().columns, self.years, axis=0))
        plan = RollingHorizon(context.system, tree, Options(self.carry_stability), self.gap)
        return Fitted([plan], f"Plans {self.years} years ahead as if every year were average.")

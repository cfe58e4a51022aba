"""Every kind of policy that a study can name. A new kind is one file, and one entry here."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from policies.base import PolicySettings
from policies.constant import ConstantSettings
from policies.drought_proof import DroughtProofSettings
from policies.dynamic_program import DynamicProgramSettings
from policies.firm_yield import FirmYieldSettings
from policies.foresight import ForesightSettings
from policies.mean_flow import MeanFlowSettings
from policies.pickled import PickledSettings
from policies.rule_curve import RuleCurveSettings
from policies.stochastic import StochasticSettings
from policies.tuned_curve import TunedCurveSettings
from policies.user import PythonSettings

Kind = (
    ConstantSettings
    | FirmYieldSettings
    | DroughtProofSettings
    | RuleCurveSettings
    | MeanFlowSettings
    | StochasticSettings
    | TunedCurveSettings
    | DynamicProgramSettings
    | ForesightSettings
    | PythonSettings
    | PickledSettings
)


def _sells_nothing(table: Any) -> Any:
    """What no `kind` means, unless another key shows that the kind was forgotten."""
    plain = isinstance(table, dict) and set(table) <= set(PolicySettings.model_fields) - {"kind"}
    return table | {"kind": "constant", "contract": 0} if plain else table


AnyPolicy = Annotated[Kind, Field(discriminator="kind"), BeforeValidator(_sells_nothing)]

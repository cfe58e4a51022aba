"""The keys of `[[levers]]` and `[design]`. What ties them to the study is checked in `levers`."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from sim.settings import Name, Names, Number, Settings


class LeverSettings(Settings):
    """A number that the planner may choose. It moves keys that a policy's `set` can reach, or the
    policy's own, as `policy.KEY`. Levers apply in the order written, and `run` ignores them."""

    name: Name
    """What the results call it."""
    sets: Names | None = None
    """A key, or a list of keys, that take its value."""
    adds: Names | None = None
    """Or keys to which it is added: to every number of a list, or every `value` of a lookup."""
    scales: Names | None = None
    """Or keys that it multiplies, in the same way."""
    range: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None
    """`[least, most]`."""
    step: Number | None = None
    """Between its values, from the least. By default, a round number near a hundredth of the
    range."""
    choices: Annotated[list[Any], Field(min_length=1, max_length=1000)] | None = None
    """In place of `range`: its values, such as `[true, false]`."""
    not_below: Name | None = None
    """Another lever, which it is kept at or above."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(keys is not None for keys in (self.sets, self.adds, self.scales)) != 1:
            raise ValueError("needs exactly one of sets, adds and scales")
        if (self.range is None) == (self.choices is None) or (self.choices and self.step):
            raise ValueError("needs either range, with any step, or choices")
        return self


class DesignSettings(Settings):
    """What `drawdown design` looks for: the best plan that passes. `run` ignores it."""

    origin: Name | None = Field(None, alias="from")
    """The policy that the levers move. By default, the baseline."""
    maximise: str | None = None
    """A metric. By default, the objective."""
    minimise: str | None = None
    """A metric, in place of `maximise`."""
    trade_off: Annotated[list[str], Field(max_length=3)] = []
    """More metrics to show it against, each in the direction that is better for it."""

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        if self.maximise and self.minimise:
            raise ValueError("can have only one of maximise and minimise")
        return self

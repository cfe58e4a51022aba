"""The base of every table in a study file, and the value types that they share."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from sim.calendar import MONTHS


class Settings(BaseModel):
    """Unknown keys are refused, and nothing is converted: "5" is not 5, and true is not 1."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


def _twelve(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return [value] * MONTHS
    if not isinstance(value, list) or len(value) != MONTHS:
        count = f"; it has {len(value)}" if isinstance(value, list) else ""
        raise ValueError(f"must be one number, or twelve for January to December{count}")
    return value


def _one_or_twelve(number: Any) -> BeforeValidator:
    twelve: Any = Annotated[list[number], Field(min_length=MONTHS, max_length=MONTHS)]
    return BeforeValidator(_twelve, json_schema_input_type=number | twelve)


def _span(value: list[int]) -> list[int]:
    if len(value) != 2 or value[0] > value[1]:
        raise ValueError("must be [first year, last year], the earlier first")
    return value


def _name(value: str) -> str:
    if not value.strip() or len(value) > 200:
        raise ValueError("must have 1 to 200 characters")
    if any(
        ord(letter) < 32 or 127 <= ord(letter) < 160 or letter in "\ufffe\uffff" for letter in value
    ):
        raise ValueError("must not hold line breaks or other control characters")
    return value


def names_in(value: str | list[str] | None) -> list[str]:
    """`Names` as a list."""
    return [value] if isinstance(value, str) else value or []


def _names(value: Any) -> Any:
    names = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError("must be a name in quotes, or a list of one or more")
    if len(set(map(_name, names))) < len(names):
        raise ValueError("must list each name once")
    return value


def _dates(value: list[int]) -> list[int]:
    if not value or len(set(value)) < len(value):
        raise ValueError("must list one or more months, each once")
    return value


_ONE_OR_MORE: Any = {"type": ["string", "array"], "items": {"type": "string"}, "minItems": 1}
_HUGE = 1e18  # far above any real volume or price, and far below overflow
Number = Annotated[float, Field(ge=-_HUGE, le=_HUGE)]
Amount = Annotated[float, Field(ge=0, le=_HUGE)]
Positive = Annotated[float, Field(gt=0, le=_HUGE)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
CalendarMonth = Annotated[int, Field(ge=1, le=MONTHS)]
Monthly = Annotated[list[Number], _one_or_twelve(Number)]
MonthlyAmounts = Annotated[list[Amount], _one_or_twelve(Amount)]
Span = Annotated[list[int], AfterValidator(_span)]
Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[Any, AfterValidator(_names), WithJsonSchema(_ONE_OR_MORE)]
"""One name, or a list of them: see `names_in`."""
DecisionMonths = Annotated[list[CalendarMonth], AfterValidator(_dates)]

"""One colour-blind-safe colour, marker and dash for each policy."""

from dataclasses import dataclass
from typing import Any

from experiments.study.spec import Spec

# Okabe and Ito's colours, then Tol's muted ones. Markers and dashes tell the rest apart.
_COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00",
    "#332288", "#999933", "#882255", "#222222", "#44AA99", "#888888",
)  # fmt: skip
_MARKERS = "osD^vPX<>p*h"
_DASHES = ("-", "--", "-.", ":")
GREY, RED, BLUE, ORANGE = "#55626f", "#b3261e", _COLOURS[0], _COLOURS[1]
Estimate = tuple[float, float, float]
"""A value, and the two ends of its interval."""


@dataclass(frozen=True)
class Look:
    """How one policy is drawn."""

    name: str
    index: int

    @classmethod
    def of(cls, spec: Spec, name: str) -> "Look":
        """By its place in the study, so that it looks the same on every page."""
        return cls(name, [policy.name for policy in spec.policies].index(name))

    @property
    def colour(self) -> str:
        return _COLOURS[self.index % len(_COLOURS)]

    @property
    def marker(self) -> str:
        return _MARKERS[(self.index + self.index // len(_MARKERS)) % len(_MARKERS)]

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": _DASHES[self.index // 6 % len(_DASHES)]}

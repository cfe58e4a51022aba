"""The count of how decisions were reached, which ends up in the manifest."""

from collections import Counter
from dataclasses import dataclass, field

RELAXATIONS = {
    "unmet_loss": "losses from an empty lake (eq. 2)",
    "below_dead": "dead storage",
    "below_reserve": "the reserve (eq. 7)",
    "inequity": "equity between lakes (eq. 8)",
    "below_target": "the final storage target (eq. 9)",
}


@dataclass
class Effort:
    """`reused` counts decisions that needed no solve of their own; `relaxed`, those with slack."""

    solves: int = 0
    reused: int = 0
    largest_gap: float = 0.0
    relaxed: int = 0
    relaxations: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Effort") -> None:
        self.solves += other.solves
        self.reused += other.reused
        self.largest_gap = max(self.largest_gap, other.largest_gap)
        self.relaxed += other.relaxed
        self.relaxations.update(other.relaxations)

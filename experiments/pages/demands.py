"""Which demands a page should show, and in what order."""

from experiments.study.demands import demands_asking, ranked

__all__ = ["demands_asking", "ranked"]

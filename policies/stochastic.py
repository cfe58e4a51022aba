"""The paper's policy: the multistage stochastic program, on trees drawn from the fit years."""

from dataclasses import replace
from itertools import pairwise
from math import prod
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optimizer.options import Method, Options
from policies.base import Context, Fitted
from policies.dispatch import for_each_date
from policies.dynamic_program import value_of_storage
from policies.rolling import ProgramSettings, RollingHorizon
from scenarios.bootstrap import kernel
from scenarios.readers.fetch import checksum
from scenarios.readers.files import Files
from scenarios.readers.text import SMALL_FILE
from scenarios.record import Record
from scenarios.streams import generator
from scenarios.tree import Draw, Tree, by_neighbours, by_quantile, count_nodes, grow, trimmed
from scenarios.tree_file import tree_from
from sim.errors import InputError
from sim.limits import check_limit
from sim.settings import Amount, Count, Share
from sim.system import Array, Indices, System

Stages = Annotated[list[Count], Field(min_length=1, max_length=100)]
# Scenarios from which decomposition is the default. It starts quicker, but re-solves slower.
_BENDERS_ONCE, _BENDERS_ROLLING = 100, 2000
_CLASSES = 3  # dry, middling and wet last years


class StochasticSettings(ProgramSettings):
    """The paper's stochastic program, re-solved on each decision date."""

    slow: ClassVar[bool] = True
    improves_on: ClassVar[str | None] = "mean-flow"
    plainly: ClassVar[str] = "Plans each sale against many possible wet and dry years."

    kind: Literal["stochastic"]
    sampling: Literal["quantile", "nnb"] = "quantile"
    """How trees are drawn: by the paper's section 3, or by nearest neighbours as in section 6."""
    branches: Stages = [5, 3, 2]
    """Branches from each node, stage by stage."""
    stage_years: Stages = [1, 1, 3]
    """Years in each stage."""
    trees: Count = 10
    """How many trees are drawn. Traces are dealt out among them."""
    tree: str | None = None
    """A tree file, to use in place of drawn trees."""
    average_after: Count | None = None
    """Trim each tree: after this many years, the flows of its branches are averaged."""
    method: Literal["extensive", "benders"] | None = None
    """Solve the program whole, or by decomposition. By default, whichever suits the tree's size."""
    first_in_master: bool = False
    """For Benders: keep the first subproblem in the master."""
    horizon: Literal["target", "value"] = "target"
    """End with eq. (9)'s storage target, or put a value on the water left."""
    water_value: Amount | None = None
    """With `horizon = "value"`: money a unit of volume. By default, the dynamic program's curve."""
    one_tail_contract: bool = False
    """The unbranched last years share one contract, so that none is set knowing the future."""
    conditioned: bool = False
    """Draw the first year according to whether last year was dry, middling or wet."""
    risk_aversion: Share = 0.0
    """The weight of CVaR, the mean of the worst scenarios, against the mean of all."""
    risk_tail: Annotated[float, Field(ge=0.001, le=1)] = 0.1
    """The share of scenarios that CVaR counts as worst."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.branches) != len(self.stage_years):
            raise ValueError(
                f"branches has {len(self.branches)} stages but stage_years has "
                f"{len(self.stage_years)}"
            )
        if self.water_value is not None and self.horizon != "value":
            raise ValueError('water_value needs horizon = "value"')
        if self.tree is not None and self.conditioned:
            raise ValueError("conditioned draws its own trees, so it cannot go with tree")
        return self

    @property
    def members(self) -> int:
        return self.trees if self.tree is None else 1

    def attach(self, files: Files, system: System, record: Record) -> tuple[Any, dict[str, str]]:
        if self.tree is not None:
            data = files.read(self.tree, SMALL_FILE)
            tree = tree_from(data, str(files.path(self.tree)), record, "the fit years")
            return tree, {self.tree: checksum(data)}
        nodes = count_nodes(self.branches, self.stage_years)
        check_limit("trees in a policy", self.trees, "trees")
        check_limit("nodes in a tree", nodes, "branches")
        check_limit("tree nodes × reservoirs", nodes * system.lakes, "branches")
        check_limit("tree nodes × places, demands and sources", nodes * system.width, "branches")
        grow(record, [1], [max(self.stage_years)], lambda *_: np.zeros(1, dtype=int))
        return None, {}

    def fit(self, context: Context) -> Fitted:
        if self.tree is not None and set(context.decision_months) - {context.system.year_start}:
            raise InputError("a tree file holds whole years, so it cannot go with decision_months.")
        return for_each_date(context, self._fit)

    def solved_by(self, tree: Tree, once: bool = False) -> Method:
        """For a single solve if `once`, and otherwise for January after January."""
        large = len(tree.leaves) >= (_BENDERS_ONCE if once else _BENDERS_ROLLING)
        name = self.method or ("benders" if large else "extensive")
        method = Method(name, self.first_in_master)
        return method if once else replace(method, gap=max(self.gap / 10, method.gap))

    def options(self, context: Context) -> Options:
        lines: tuple[tuple[float, float], ...] = ()
        if self.horizon == "value":
            fixed = self.water_value
            lines = value_of_storage(context) if fixed is None else ((0.0, fixed),)
        return Options(
            carry_stability=self.carry_stability,
            final_value=lines,
            one_tail_contract=self.one_tail_contract,
            risk_aversion=self.risk_aversion,
            risk_tail=self.risk_tail,
        )

    def draw(self, context: Context, member: int, after: Array | None = None) -> Tree:
        """One tree. With `after`, its first stage follows years that had those total inflows."""
        tree = context.attachment
        if tree is None:
            draw = self._drawing(context, member)
            if after is not None:
                draw = _following(context, after, draw)
            tree = grow(context.record, self.branches, self.stage_years, draw)
        return trimmed(tree, self.average_after) if self.average_after else tree

    def forecast_tree(self, context: Context, members: Array) -> Tree:
        """A tree whose first year has a branch for each of (members, 12, columns). Each goes on as
        the record year nearest to it in flow would."""
        branches, record = [len(members), *self.branches[1:]], context.record
        nodes = count_nodes(branches, self.stage_years)
        check_limit("nodes in a tree", nodes, "--forecast")
        check_limit(
            "tree nodes × places, demands and sources", nodes * context.system.width, "--forecast"
        )
        later, totals = self._drawing(context, 0), members[..., : record.flows.shape[2]].sum((1, 2))

        def draw(before: int | None, count: int, years: int) -> Indices:
            if before is not None:
                return later(before, count, years)
            return np.abs(record.totals[: len(record) - years + 1, None] - totals).argmin(axis=0)

        tree = grow(record, branches, self.stage_years, draw)
        tree.inflow[tree.depth == 0] = members
        return trimmed(tree, self.average_after) if self.average_after else tree

    def _drawing(self, context: Context, member: int) -> Draw:
        rng = generator(context.seed, "trees", member)
        if self.sampling == "quantile":
            return by_quantile(context.record, rng)
        return by_neighbours(context.bootstrap, rng)

    def _fit(self, context: Context) -> Fitted:
        options = self.options(context)
        totals = np.sort(context.record.totals)
        classes = np.array_split(totals, min(_CLASSES, len(totals))) if self.conditioned else []
        limits = [(a[-1] + b[0]) / 2 for a, b in pairwise(classes)] + [np.inf]
        plans = [
            RollingHorizon(
                context.system,
                tree,
                options,
                self.gap,
                self.solved_by(tree),
                [
                    (top, self.draw(context, member, years))
                    for top, years in zip(limits, classes, strict=False)
                ],
            )
            for member in range(self.members)
            for tree in [self.draw(context, member)]
        ]
        return Fitted(list(plans), self._describe(plans[0].tree))

    def _describe(self, tree: Tree) -> str:
        scenarios = len(tree.leaves) if self.tree or self.average_after else prod(self.branches)
        drawn = f"one of {self.trees} trees drawn by {self.sampling} sampling"
        extras = {
            "values the water left at the end": self.horizon == "value",
            "keeps one contract for the last years": self.one_tail_contract,
            "allows for last year's inflow": self.conditioned,
            f"gives a weight of {self.risk_aversion:g} to the worst futures": self.risk_aversion
            > 0,
            "ties each contract to the last": self.carry_stability,
        }
        also = "; ".join(text for text, used in extras.items() if used)
        return (
            f"Re-solves the stochastic program over {scenarios} futures of {tree.depth.max() + 1} "
            f"years, on {self.tree or drawn}." + (f" It {also}." if also else "")
        )


def _following(context: Context, totals: Array, later: Draw) -> Draw:
    """A first stage at evenly spaced quantiles of what followed the neighbours of `totals`."""

    def draw(before: int | None, branches: int, years: int) -> Indices:
        drawn = later(before, branches, years)  # drawn regardless, to keep the stream in step
        if before is not None:
            return drawn
        starts = context.bootstrap.successors(totals, years)
        chances = np.tile(kernel(starts.shape[1]), len(starts)) / len(starts)
        flows = np.convolve(context.record.totals, np.ones(years), mode="valid")[starts.ravel()]
        order = np.argsort(flows, kind="stable")
        middles = (np.arange(branches) + 0.5) / branches
        return starts.ravel()[order][np.searchsorted(chances[order].cumsum(), middles)]

    return draw

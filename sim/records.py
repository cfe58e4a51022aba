"""The flat records that the compiled month works on. Places are numbered downhill in them."""

from typing import Any, TypeAlias

import numpy as np

Records: TypeAlias = Any  # a structured array, whose fields Numba reads as attributes
STORAGE, LEVEL, INFLOW, BALANCE = range(4)
DROUGHT, DATED, TRIGGERED, BOTH = range(4)  # the kinds of `STAGE`
TRANSFER, RESERVE = -1, -2  # in place of a claim's demand
FIRST, RUN_OF_RIVER, LAST = range(3)  # the turns among claims of one priority
MOST_TRIES = 40  # of anything that is played again until it settles


def _record(whole: str, real: str = "", flags: str = "") -> np.dtype[Any]:
    kinds = ((whole, np.int64), (real, np.float64), (flags, np.bool_))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


PLACE = _record(
    # A place and all above it are numbered from its `head` to itself.
    "column lake below head step first_row last_row "
    "capacity_at dead_at top_at limit_at depth_at priority",
    # `own` is the water that a place adds to the river, net of all that is drawn or kept there.
    # It `lacks` so much for its losses and dead storage. `floor` must pass it, for instream claims.
    "capacity dead bank slope intercept inflow start end top limit depth hold lacks own floor flow "
    # Left `alone`, a lake would hold so much. So much is `held` for it from run-of-river claims,
    # and `lent` to losses on the way.
    "alone held lent "
    # These are for a group as it rises, and to undo that.
    "draw fall asked low high had had_floor",
    "due next",
)
# The sources of a balanced draw stand from `first` to before `last`.
DEMAND = _record("volume cut most withheld first last", "allowed left")
BALANCED = _record("place most share rest")
ACCOUNT = _record(
    "allocation carryover most share column dates", "balance left draw empty_at", "has_initial"
)
# A `plain` claim only draws at one place, with no cap and no return. One that `loops` has its water
# come back past its place. A transfer makes an `ask` of a lake that has `room` as the month opens.
# Equals stand from `first` to before `last`, and end with so many `transfers`. The very first
# claim counts the `simple` ones, which rank before any transfer or run-of-river claim.
CLAIM = _record(
    "number demand priority turn place to most share account supply rejoins dry note "
    "first last transfers simple turns",
    "got had cap ask room back moved step",
    "instream loops plain in_ring spent asked tried waits",
)
# One of a group that rises together. For each unit of `level` it takes `rate` of water at `place`,
# gives `share` of that back at `to`, and if it is a lake, stores `room`.
MEMBER = _record(
    "claim place to account",
    "rate share room left start level end",
    "instream has_next rising stops",
)
CHANGE = _record("parameter to column lookup stage also")  # it holds while both stages are on
# `dates` and `season` have a bit for each month. A work `opens` at that step, or so many months
# after its trigger. One of kind BOTH is on while its `stage` and its `work` are.
STAGE = _record("number kind dates season lasts when until last opens stage work")
_GAUGE = "what over first last first_row last_row note"  # `first` and `last` are in `added`
# The tests from `first_form` to before `last_form` each replace it while their `work` is open.
TEST = _record(f"{_GAUGE} bound column lookup first_form last_form work", flags="below rate")
LOOKUP = _record(f"{_GAUGE} first_point last_point", flags="stepped")

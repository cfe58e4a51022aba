"""The flat records that the compiled month works on. Places are numbered downhill in them."""

from typing import Any, TypeAlias

import numpy as np

Records: TypeAlias = Any  # a structured array, whose fields Numba reads as attributes
STORAGE, LEVEL, INFLOW = range(3)
TRANSFER, RESERVE = -1, -2  # in place of a claim's demand
MOST_TRIES = 40  # of anything that is played again until it settles


def _record(whole: str, real: str = "", flags: str = "") -> np.dtype[Any]:
    kinds = ((whole, np.int64), (real, np.float64), (flags, np.bool_))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


PLACE = _record(
    # A place and all above it are numbered from its `head` to itself.
    "column lake below head step top_at limit_at depth_at first_row last_row",
    # `own` is the water that a place adds to the river, net of all that is drawn or kept there.
    # It `lacks` so much for its losses and dead storage. `floor` must pass it, for instream claims.
    "capacity dead bank slope intercept inflow start end top limit depth hold lacks own floor flow "
    # These are for a group as it rises, and to undo that.
    "draw fall asked low high had had_floor",
    "due next",
)
DEMAND = _record("volume cut withheld", "allowed left")
# A `plain` claim only draws at one place, with no cap and no return. One that `loops` has its water
# come back past its place. A transfer makes an `ask` of a lake that has `room` as the month opens.
# Equals stand from `first` to before `last`, and end with so many `transfers`. The very first
# claim counts those that rank `before_transfers`.
CLAIM = _record(
    "number demand priority place to most share supply rejoins "
    "first last transfers before_transfers turns",
    "got had cap ask room back moved step",
    "instream loops plain in_ring spent asked tried waits",
)
# One of a group that rises together. For each unit of `level` it takes `rate` of water at `place`,
# gives `share` of that back at `to`, and if it is a lake, stores `room`.
MEMBER = _record(
    "claim place to", "rate share room left start level end", "instream has_next rising stops"
)
CHANGE = _record("parameter to column stage also")  # it holds while both stages are on
STAGE = _record("dates when until last")  # `dates` has a bit for each calendar month
TEST = _record("what bound column over first last first_row last_row", flags="below rate")

"""Sizes past which the work is refused before memory is spent on it."""

from sim.errors import InputError

LIMITS = {
    "bytes in a study, policy or tree file": 5_000_000,
    "bytes in an inflow file, unpacked": 200_000_000,
    "cells in an inflow table": 20_000_000,
    "columns in an inflow table": 20_000,
    "series in an inflow file": 200_000,
    "years in a record": 10_000,
    "reservoirs": 50,
    "junctions": 200,
    "demands": 200,
    "sources of a demand": 10,
    "transfers": 100,
    "stages": 50,
    "works": 50,
    "accounts": 200,
    "lookups": 1_000,
    "points in a lookup": 1_000,
    "rows in a table of levels": 100_000,
    "series that travel with their year": 500,
    "policies": 64,
    "levers": 30,
    "years in a trace": 1_000,
    "traces × years": 100_000_000,
    "months × reservoirs in an ensemble": 50_000_000,
    "nodes in a tree": 20_000,
    "tree nodes × reservoirs": 100_000,
    "tree nodes × places, demands and sources": 200_000,
    "trees in a policy": 1_000,
    "points in a sweep or stress grid": 500,
}


def check_limit(what: str, size: int, place: str) -> None:
    """Refuse a `size` above the limit named `what`."""
    if size > LIMITS[what]:
        raise InputError(f"{place}: {size:,} is past the limit of {LIMITS[what]:,} {what}.")

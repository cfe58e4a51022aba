"""Named random streams, so that traces, trees and tuning never share a draw."""

import zlib

import numpy as np

from sim.system import Array, Indices


def _bits(seed: int, stream: str, index: int) -> np.random.PCG64:
    key = (zlib.crc32(stream.encode()), index)
    return np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key))


def generator(seed: int, stream: str, index: int = 0) -> np.random.Generator:
    """The `index`-th generator of a named stream."""
    return np.random.Generator(_bits(seed, stream, index))


def uniforms(seed: int, stream: str, traces: Indices, count: int) -> Array:
    """(count, traces) draws in [0, 1). A trace's draws depend on the seed, stream and trace alone.

    They come from raw bits, which NumPy promises not to change, so stored results replay.
    """
    raw = np.array([_bits(seed, stream, int(trace)).random_raw(count) for trace in traces])
    return (raw.T >> np.uint64(11)) * 2.0**-53

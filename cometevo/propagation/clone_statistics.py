"""What a comet's clones say as a whole: bands of their elements, and their half-life."""

import math
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.classes import tisserand

BAND_ELEMENTS = ("inv_a", "q", "e", "i")
BAND_QUANTITIES = (*BAND_ELEMENTS, "tisserand")
BAND_PERCENTILES = {"low": 16, "median": 50, "high": 84}


def bands(elements: Array) -> dict[str, Array]:
    """The clones' percentiles of 1/a, q, e, i (in degrees) and Tisserand's parameter.

    `elements` is indexed by clone, time and element. A clone that has ended is NaN and is left out.
    Where all have ended, the percentiles are NaN.
    """
    q, e, i = np.moveaxis(elements[..., :3], -1, 0)
    quantities = [(1 - e) / q, q, e, np.degrees(i), tisserand(q, e, i)]
    ordered = np.sort(quantities, axis=1)  # NaN goes last
    last, times = np.maximum(np.isfinite(q).sum(axis=0) - 1, 0), np.arange(q.shape[1])
    found = {}
    for name, values in zip(BAND_QUANTITIES, ordered, strict=True):
        for level, percentile in BAND_PERCENTILES.items():
            below, share = np.divmod(last * percentile, 100)
            low, high = values[below, times], values[np.minimum(below + 1, last), times]
            found[f"{name}_{level}"] = low + share / 100 * (high - low)
    return found


class HalfLife(NamedTuple):
    """In days. Each is infinite if it lies beyond the run."""

    low: float
    median: float
    high: float


def half_life(lifetimes: Array) -> HalfLife:
    """The median lifetime, between its limits of one sigma. A survivor's lifetime is infinite.

    The number of lifetimes below the true median is binomial, so its sigma is sqrt(n) / 2.
    """
    ordered, count = np.append(np.sort(lifetimes), math.inf), len(lifetimes)
    middle, sigma = math.ceil(count / 2) - 1, round(math.sqrt(count) / 2)
    ranks = max(middle - sigma, 0), middle, min(middle + sigma, count)
    return HalfLife(*(float(ordered[rank]) for rank in ranks))


def sampling_error(share: float, count: int) -> float:
    """The standard deviation of a share that was found among so many clones."""
    return math.sqrt(share * (1 - share) / count)

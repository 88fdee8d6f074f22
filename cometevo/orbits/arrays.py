"""The array type that all modules share. A state is (x, y, z, vx, vy, vz) along the last axis."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_CACHE_LINE = 8  # floats


def length(vectors: Array) -> Array:
    """Along the last axis."""
    return np.sqrt(np.vecdot(vectors, vectors))


def aligned_zeros(size: int) -> Array:
    """They begin on a line of the processor's cache: a load that straddles two takes longer."""
    numbers = np.zeros(size + _CACHE_LINE)
    first = -(numbers.ctypes.data // numbers.itemsize) % _CACHE_LINE
    return numbers[first : first + size]

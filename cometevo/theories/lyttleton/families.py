"""Comets that came from one parent, and so share one perihelion direction."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from cometevo.orbits.arrays import Array

_NEAR_SUN = 0.1  # au
# The most by which two neighbours' perihelion directions, and their poles, may differ in degrees.
_NEAR_SUN_LIMITS = 6.0, 20.0  # such orbits are rough, and a group's planes fan out
_TWIN_LIMITS = 1.5, 1.5
_TWIN_Q_RATIO = 1.05


def family_numbers(parents: Sequence[str], q: Array, axes: Array) -> np.ndarray:
    """Number the families, and return each comet's family number. `axes` is from `orbit_axes`.

    Two comets are related if they share a parent designation or have nearly the same orbit. A
    family is all the comets linked by a chain of such pairs.
    """
    towards, poles = axes[:, 0], np.cross(axes[:, 0], axes[:, 1])
    close = KDTree(towards).query_pairs(math.radians(_NEAR_SUN_LIMITS[0]), output_type="ndarray")
    one, other = close.T

    def within(limits: tuple[float, float]) -> np.ndarray:
        least = np.cos(np.radians(limits))
        return (np.vecdot(towards[one], towards[other]) > least[0]) & (
            np.vecdot(poles[one], poles[other]) > least[1]
        )

    near_sun = (np.maximum(q[one], q[other]) < _NEAR_SUN) & within(_NEAR_SUN_LIMITS)
    twins = (np.abs(np.log(q[one] / q[other])) < math.log(_TWIN_Q_RATIO)) & within(_TWIN_LIMITS)
    _, first, parent = np.unique(parents, return_index=True, return_inverse=True)
    fragments = np.column_stack([np.arange(len(q)), first[parent]])
    links = np.concatenate([close[near_sun | twins], fragments])
    graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(len(q), len(q)))
    return connected_components(graph, directed=False)[1]


def family_directions(numbers: np.ndarray, towards: Array) -> Array:
    """The mean unit vector of each family, in the order of their numbers."""
    sums = np.zeros((numbers.max() + 1, 3))
    np.add.at(sums, numbers, towards)
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)

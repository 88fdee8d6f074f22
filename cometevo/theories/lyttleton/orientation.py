"""Orientations of many orbits at once: random angles, and the axes that they give."""

import math

import numpy as np

from cometevo.compiled.kernels import lean_kernel
from cometevo.orbits.arrays import Array
from cometevo.orbits.conics import perihelion_axes


def isotropic_angles(random: np.random.Generator, count: int) -> Array:
    """Draw rows of (i, node, peri) that are uniformly distributed over all orientations."""
    angles = random.random((count, 3)) * [2, math.tau, math.tau]
    angles[:, 0] = np.arccos(1 - angles[:, 0])
    return angles


def orbit_axes(angles: Array) -> Array:
    """Shape (n, 2, 3): the unit vectors to perihelion and a quarter turn ahead of it."""
    axes = np.empty((len(angles), 2, 3))
    _fill_axes(np.array(angles, float, order="C"), axes)
    return axes


@lean_kernel
def _fill_axes(angles: Array, axes: Array) -> None:
    for row in range(len(angles)):
        towards, ahead = perihelion_axes(angles[row, 0], angles[row, 1], angles[row, 2])
        for k in range(3):
            axes[row, 0, k], axes[row, 1, k] = towards[k], ahead[k]

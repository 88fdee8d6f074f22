"""Convert between Milankovitch's two vectors and the classical elements, for many rows at once."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cometevo.orbits.arrays import Array
from cometevo.theories.secular.ellipse import NO_DIRECTION


def vectors_of(e: ArrayLike, i: ArrayLike, node: ArrayLike, peri: ArrayLike) -> Array:
    """Convert classical elements to j and the eccentricity vector, along a new last axis."""
    e, i, node, peri = np.broadcast_arrays(e, i, node, peri)
    towards_node, across, pole = _node_axes(i, node)
    apse = np.cos(peri)[..., None] * towards_node + np.sin(peri)[..., None] * across
    return np.concatenate([np.sqrt((1 - e) * (1 + e))[..., None] * pole, e[..., None] * apse], -1)


class Shapes(NamedTuple):
    """Classical elements at many times. As for conics, an undefined angle is zero."""

    q: Array
    e: Array
    i: Array
    node: Array
    peri: Array
    kozai: Array  # sqrt(1 - e²) cos i


def classical_elements(a: float, vectors: Array) -> Shapes:
    """Convert rows of j and the eccentricity vector to classical elements."""
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    j, apse = vectors[:, :3], vectors[:, 3:]
    e, tilt = np.linalg.norm(apse, axis=1), np.hypot(j[:, 0], j[:, 1])
    i = np.arctan2(tilt, j[:, 2])
    node = np.where(tilt > NO_DIRECTION, np.arctan2(j[:, 0], -j[:, 1]), 0.0)
    towards_node, across, _ = _node_axes(i, node)
    peri = np.arctan2(np.vecdot(apse, across), np.vecdot(apse, towards_node))
    peri = np.where(e > NO_DIRECTION, peri, 0.0)
    q = a * np.vecdot(j, j) / (1 + e)
    return Shapes(q, e, i, _within_turn(node), _within_turn(peri), j[:, 2])


def element_rates(shapes: Shapes, vector_rates: Array) -> tuple[Any, ...]:
    """The rates of e, i, node and peri. That of an undefined angle is zero."""
    towards_node, across, _ = _node_axes(shapes.i, shapes.node)
    cos_peri, sin_peri = np.cos(shapes.peri)[:, None], np.sin(shapes.peri)[:, None]
    j_rate, e_rate = vector_rates[:, :3], vector_rates[:, 3:]
    eta, sin_i = np.sqrt((1 - shapes.e) * (1 + shapes.e)), np.sin(shapes.i)
    tilted, eccentric = eta * sin_i > NO_DIRECTION, shapes.e > NO_DIRECTION
    sideways, upward = np.vecdot(j_rate, towards_node) / eta, -np.vecdot(j_rate, across) / eta
    along_apse = np.vecdot(e_rate, cos_peri * towards_node + sin_peri * across)
    across_apse = np.vecdot(e_rate, cos_peri * across - sin_peri * towards_node)
    node_rate = np.divide(sideways, sin_i, out=np.zeros_like(eta), where=tilted)
    apse_rate = np.divide(across_apse, shapes.e, out=np.zeros_like(eta), where=eccentric)
    return (
        np.where(eccentric, along_apse, np.hypot(along_apse, across_apse)),
        np.where(tilted, upward, np.hypot(sideways, upward) * np.cos(shapes.i)),
        node_rate,
        np.where(eccentric, apse_rate - np.cos(shapes.i) * node_rate, 0.0),
    )


def _node_axes(i: Array, node: Array) -> tuple[Array, Array, Array]:
    """Unit vectors to the ascending node, a quarter turn ahead of it, and along the pole."""
    cos_i, sin_i, cos_node, sin_node = np.cos(i), np.sin(i), np.cos(node), np.sin(node)
    return (
        np.stack([cos_node, sin_node, np.zeros_like(i)], axis=-1),
        np.stack([-cos_i * sin_node, cos_i * cos_node, sin_i], axis=-1),
        np.stack([sin_i * sin_node, -sin_i * cos_node, cos_i], axis=-1),
    )


def _within_turn(angles: Array) -> Array:
    wrapped = angles % math.tau
    return np.where(wrapped < math.tau, wrapped, 0.0)

"""Equinoctial elements of an ellipse, regular at e = 0 and i = 0, referred to any plane.

Along the last axis they are a, the mean longitude, and the real and imaginary parts of z = e exp(i
varpi) and of zeta = sin I exp(i node). They hold for inclinations to the plane below 90°.
"""

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.conics import eccentric_anomalies


def orbit_plane(state: Array) -> Array:
    """The orbit's axes, as rows, with x towards the body and z along its angular momentum."""
    pole = np.cross(state[:3], state[3:])
    axes = np.array([state[:3], np.cross(pole, state[:3]), pole])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def equinoctial_of(states: Array, gm: float, plane: Array) -> Array:
    """Convert states to equinoctial elements referred to the axes `plane`."""
    position, velocity = states[..., :3] @ plane.T, states[..., 3:] @ plane.T
    r, momentum = np.linalg.norm(position, axis=-1), np.cross(position, velocity)
    pole = momentum / np.linalg.norm(momentum, axis=-1, keepdims=True)
    zeta = -pole[..., 1] + 1j * pole[..., 0]
    axes = _in_plane_axes(zeta)
    a = 1 / (2 / r - (velocity**2).sum(axis=-1) / gm)
    z = (axes * (np.cross(velocity, momentum) / gm - position / r[..., None])).sum(axis=-1)
    e_sin = (position * velocity).sum(axis=-1) / np.sqrt(gm * a)  # e sin E
    e_cos, root = 1 - r / a, np.sqrt(1 - np.abs(z) ** 2)
    true_less_eccentric = 2 * np.arctan2(e_sin, 1 + root - e_cos)
    longitude = np.angle((axes * position).sum(axis=-1)) - true_less_eccentric - e_sin
    return np.stack([a, longitude, z.real, z.imag, zeta.real, zeta.imag], axis=-1)


def equinoctial_states(elements: Array, gm: float, plane: Array) -> Array:
    """Convert equinoctial elements, referred to the axes `plane`, to states."""
    a, longitude, k, h, zeta_real, zeta_imaginary = np.moveaxis(elements, -1, 0)
    e, varpi = np.hypot(k, h), np.arctan2(h, k)
    anomaly = eccentric_anomalies(longitude - varpi, e)
    root, cos, sin = np.sqrt(1 - e**2), np.cos(anomaly), np.sin(anomaly)
    position = a * (cos - e + 1j * root * sin)
    velocity = np.sqrt(gm / a) / (1 - e * cos) * (1j * root * cos - sin)
    axes = _in_plane_axes(zeta_real + 1j * zeta_imaginary).conj() * np.exp(1j * varpi)[..., None]
    vectors = [(axes * vector[..., None]).real @ plane for vector in (position, velocity)]
    return np.concatenate(vectors, axis=-1)


def equinoctial_difference(elements: Array, others: Array) -> Array:
    """`elements` minus `others`, with the difference of the mean longitudes wrapped to ±pi."""
    difference = elements - others
    difference[..., 1] -= 2 * np.pi * np.rint(difference[..., 1] / (2 * np.pi))
    return difference


def _in_plane_axes(zeta: Array) -> Array:
    """The equinoctial basis vectors as f + i g. Longitudes count from f towards g."""
    tilt = zeta / (1 + np.sqrt(1 - np.abs(zeta) ** 2))
    across = np.stack([tilt * zeta.imag, -tilt * zeta.real, zeta], axis=-1)
    return np.array([1, 1j, 0]) + 1j * across

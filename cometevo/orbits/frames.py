"""Rotations from the frames that users give into ours, the ecliptic and equinox of J2000."""

import math

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import OBLIQUITY

_ARCSECOND = math.radians(1 / 3600)
_OBLIQUITY_B1950 = 84_404.836 * _ARCSECOND

# FK4 (B1950) to FK5 (J2000), for positions: Standish (1982), as the MPC and JPL use it.
_FK4_TO_FK5 = np.array(
    [
        [0.9999256794956877, -0.0111814832204662, -0.0048590038153592],
        [0.0111814832391717, 0.9999374848933135, -0.0000271625947142],
        [0.0048590037723143, -0.0000271702937440, 0.9999881946023742],
    ]
)


def _equator_to_ecliptic(obliquity: float) -> Array:
    cos, sin = math.cos(obliquity), math.sin(obliquity)
    return np.array([[1.0, 0.0, 0.0], [0.0, cos, sin], [0.0, -sin, cos]])


_TO_ECLIPTIC = {
    "ecliptic": np.eye(3),
    "equatorial": _equator_to_ecliptic(OBLIQUITY),
    "ecliptic-b1950": (
        _equator_to_ecliptic(OBLIQUITY) @ _FK4_TO_FK5 @ _equator_to_ecliptic(_OBLIQUITY_B1950).T
    ),
}
FRAMES = tuple(_TO_ECLIPTIC)


def to_ecliptic(vectors: Array, frame: str) -> Array:
    """Rotate vectors (last axis 3) or states (last axis 6) out of one of `FRAMES`."""
    return (vectors.reshape(-1, 3) @ _TO_ECLIPTIC[frame].T).reshape(vectors.shape)


def from_ecliptic(vectors: Array, frame: str) -> Array:
    """The inverse of `to_ecliptic`."""
    return (vectors.reshape(-1, 3) @ _TO_ECLIPTIC[frame]).reshape(vectors.shape)

"""The D criteria of how alike two orbits are, as Jopek (1993) sets them out.

With I the angle between the planes, Π the difference of the perihelia's longitudes from the mutual
node, θ the angle between the perihelia, and ē the mean eccentricity:

    Southworth and Hawkins (1963)  D² = Δe² + Δq² + (2 sin I/2)² + (2 ē sin Π/2)²
    Drummond (1981)                D² = (Δe / Σe)² + (Δq / Σq)² + (I / π)² + (ē θ / π)²
    Jopek (1993)                   D² = Δe² + (Δq / Σq)² + (2 sin I/2)² + (2 ē sin Π/2)²

The angles are taken from vectors, so that no quadrant is a special case.
"""

from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array, length
from cometevo.orbits.frames import orbit_axes, separation


class Criteria(NamedTuple):
    d_sh: Array
    d_d: Array
    d_h: Array


def d_criteria(orbits: Array, other: Array) -> Criteria:
    """Compare rows that begin with q, e, i, node and peri with one other such row."""
    (q, e), (other_q, other_e) = orbits[:, :2].T, other[:2]
    apse, ahead = orbit_axes(orbits[:, 2:5]).swapaxes(0, 1)
    other_apse, other_ahead = orbit_axes(other[None, 2:5])[0]
    pole, other_pole = np.cross(apse, ahead), np.cross(other_apse, other_ahead)
    # Turn each orbit about the mutual node into the other's plane.
    between = pole + other_pole
    shares = 2 * np.vecdot(apse, other_pole) / np.maximum(np.vecdot(between, between), 1e-20)
    turned = apse - shares[:, None] * between
    mean_e, relative_q = (e + other_e) / 2, (q - other_q) / (q + other_q)
    common = (e - other_e) ** 2 + length(pole - other_pole) ** 2
    common += (mean_e * length(turned - other_apse)) ** 2
    relative_e = (e - other_e) / np.maximum(2 * mean_e, 1e-300)
    angles = separation(pole, other_pole) ** 2 + (mean_e * separation(apse, other_apse)) ** 2
    return Criteria(
        np.sqrt(common + (q - other_q) ** 2),
        np.sqrt(relative_e**2 + relative_q**2 + angles / 180**2),
        np.sqrt(common + relative_q**2),
    )


def most_typical(orbits: Array) -> int:
    """Return the row whose D of Southworth and Hawkins from the others has the least sum."""
    return int(np.argmin([d_criteria(orbits, orbit).d_sh.sum() for orbit in orbits]))

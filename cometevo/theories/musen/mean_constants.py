"""The constants of integration that make the elements mean ones: Musen's conditions (77)-(82).

The perturbation of the true longitude is to have no term in 1, t, cos l or sin l, and zeta none
in cos l or sin l, where l is the body's own mean anomaly.
"""

from collections.abc import Mapping

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.theories.musen.grid import Grid
from cometevo.theories.musen.multipoles import Product, factorings
from cometevo.theories.musen.variational import displacement, solve


def longitude_from_lower_orders(r: Array, moments: Mapping[Product, Array], top: Product) -> Array:
    """What must be added to eta / r to make the longitude's term in `top`: (65), (66) and beyond.

    The longitude is the imaginary part of L = log z, with z = 1 + (xi + i eta) / r, and z dL = dz.
    """
    z = {product: (xi + 1j * eta) / r for product, (xi, eta, _) in moments.items()}
    logarithm: dict[Product, Array] = {}
    for product in [*sorted(z, key=len), top]:
        total = z.get(product, np.zeros(r.shape))
        for first, second in factorings(product):
            if first in logarithm and second in z:
                total = total - len(first) / len(product) * logarithm[first] * z[second]
        logarithm[product] = total
    return logarithm[top].imag


def averaged(values: Array) -> Array:
    """Average over the anomalies of the other bodies, which leaves the axes (tau, own anomaly)."""
    return values.reshape(*values.shape[:2], -1).mean(axis=2)


def mean_constants(grid: Grid, osculating: Array, lower_longitude: Array) -> tuple[Array, Array]:
    """Solve for K1 to K6. Return them, and what they add to the `osculating` xi, eta and zeta."""
    line = Grid(grid.bodies, grid.members[:1], grid.shape[:2], grid.horizon)
    frame = line.frame(grid.members[0])
    no_force = np.zeros((3, *line.shape))
    free = np.array(
        [displacement(frame, solve(frame, no_force, line.integral, unit)) for unit in np.eye(6)]
    )

    def forbidden_terms(longitude: Array, zeta: Array) -> list[float]:
        along, across = line.spectrum(longitude), line.spectrum(zeta)[0, 1]
        constant, secular, periodic = along[0, 0].real, along[1, 0].real, along[0, 1]
        return [constant, secular, periodic.real, periodic.imag, across.real, across.imag]

    matrix = np.array([forbidden_terms(eta / frame.r, zeta) for _, eta, zeta in free]).T
    longitude = averaged(osculating[1]) / frame.r + lower_longitude
    constants = -np.linalg.solve(matrix, forbidden_terms(longitude, averaged(osculating[2])))
    addition = np.tensordot(constants, free, 1)
    return constants, addition.reshape(*addition.shape, *[1] * (len(grid.members) - 1))

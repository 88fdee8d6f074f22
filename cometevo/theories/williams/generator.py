"""The first-order generator of Williams, "A planetary theory with elliptic functions...".

It has no small divisors because the planet's motion is put into the perturbation, so it cannot
predict, and no command uses it: `elliptic` does that. It is kept, and tested, as the corrected form
of the paper's own result. Equation numbers are the paper's. It holds to first order in e.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ellipe, ellipeinc, ellipj, ellipk, ellipkinc

from cometevo.orbits.arrays import Array


@dataclass(frozen=True)
class RestrictedProblem:
    """The constants of the circular restricted three-body problem."""

    gm_sun: float  # k² m1
    gm_planet: float  # k² m2
    alpha: float  # the radius of the planet's circle

    @property
    def omega(self) -> float:
        return float(np.sqrt((self.gm_sun + self.gm_planet) / self.alpha**3))

    @property
    def sun_speed(self) -> float:
        return self.omega * self.alpha * self.gm_planet / (self.gm_sun + self.gm_planet)


class Generator:
    """Williams's generating function W1, evaluated at points in Whittaker's variables.

    psi = theta + nu is the angle from the planet. W1 solves (17) at first order: its rate along the
    conic is K1 - H1. The term -omega N, which those two share, is left out of both.
    """

    def __init__(
        self, problem: RestrictedProblem, r: Array, psi: Array, r_dot: Array, momentum: Array
    ) -> None:
        self._problem, self._r, self._psi, self._momentum = problem, r, psi, momentum
        self._p = momentum**2 / problem.gm_sun
        excess = momentum / r - momentum / self._p
        self._s = excess * np.sin(psi) - r_dot * np.cos(psi)  # (6)
        self._c = excess * np.cos(psi) + r_dot * np.sin(psi)
        self._ratio = problem.alpha / self._p
        self._kappa2 = 4 * self._ratio / (1 + self._ratio) ** 2
        self._amplitude = (psi + np.pi) / 2
        self._u = ellipkinc(self._amplitude, self._kappa2)  # (14), corrected to the first kind
        self._dn = ellipj(self._u, self._kappa2)[2]
        self._e_over_k = ellipe(self._kappa2) / ellipk(self._kappa2)

    def hamiltonian(self) -> Array:
        """H1, equation 9."""
        return self._first_order(np.cos(self._psi), self._r)

    def new_hamiltonian(self) -> Array:
        """K1, equation 10, with its first term and B corrected."""
        h = self._p * self._c / self._momentum
        b = self._p * (1 - h + 2 * h * (self._e_over_k - 1 + self._kappa2) / self._kappa2)
        return self._first_order(-h, b)

    def value(self) -> Array:
        """W1: equation 13, corrected by its leading term, plus equation 16, corrected."""
        problem, p, psi, c, s = self._problem, self._p, self._psi, self._c, self._s
        second_harmonic = p / (2 * self._momentum) * (c * np.sin(2 * psi) - s * np.cos(2 * psi))
        w1a = problem.sun_speed * p * (second_harmonic - np.sin(psi))
        zeta = ellipeinc(self._amplitude, self._kappa2) - self._e_over_k * self._u  # Jacobi's Z(u)
        scale = 4 * problem.gm_planet / problem.gm_sun * p / ((1 + self._ratio) * self._kappa2)
        return w1a + scale * (c * zeta - s * self._dn)

    def _first_order(self, a: Array, b: Array) -> Array:
        direct = self._problem.gm_planet * b / ((1 + self._ratio) * self._r**2 * self._dn)
        return self._problem.sun_speed * self._momentum / self._p * a - direct

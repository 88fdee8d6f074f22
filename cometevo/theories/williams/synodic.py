"""Integrals, over the angle psi between two circular orbits, of exp(i w psi) / D^k.

D is the distance between the bodies. For whole w they are elliptic integrals. For any other w
they are sums over the harmonics of 1 / D^k, each of which stays finite at a commensurability.
"""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from cometevo.orbits.arrays import Array

Complex = NDArray[np.complex128]

_LARGEST_RECURRENCE = 7  # upward recurrences lose digits as the harmonics fall
_MOST_HARMONICS = 2048


class Synodic:
    """The integrals from `start` to each `psi`, for radii `a` (the body) and `b` (the planet)."""

    def __init__(self, a: float, b: float, start: float, psi: Array) -> None:
        self._a, self._b = a, b
        self.psi = np.append(start, psi)
        self.distance = np.sqrt(a * a + b * b - 2 * a * b * np.cos(self.psi))  # (a + b) dn u
        kappa2, amplitude = 4 * a * b / (a + b) ** 2, (self.psi + np.pi) / 2
        self._second_kind = change(scipy.special.ellipeinc(amplitude, kappa2))
        self.j1 = 2 * change(scipy.special.ellipkinc(amplitude, kappa2)) / (a + b)  # of 1 / D
        algebraic = change(kappa2 * (a + b) * np.sin(self.psi) / (2 * self.distance))
        self.j3 = 2 * (self._second_kind + algebraic) / ((a + b) * (a - b) ** 2)  # of 1 / D³

    def plain(self, w: float | Array) -> Complex:
        """The integral of exp(i w psi) alone. An array of w adds a last axis."""
        start, psi = self.psi[0], self.psi[1:]
        half_turn, middle = (np.multiply.outer(x / 2, w) for x in (psi - start, psi + start))
        return ((psi - start) * (np.exp(1j * middle) * np.sinc(half_turn / np.pi)).T).T

    def over_distance(self, w: float) -> tuple[Complex, Complex]:
        """The integrals of exp(i w psi) / D and of exp(i w psi) / D³."""
        if abs(w - round(w)) < 1e-12 and abs(w) <= _LARGEST_RECURRENCE:
            return self.by_recurrence(round(w))
        return self.by_harmonics(w)

    def by_harmonics(self, w: float) -> tuple[Complex, Complex]:
        """`over_distance` for any w, by the Fourier series of 1 / D and 1 / D³."""
        a, b = self._a, self._b
        count = min(math.ceil(40 / abs(math.log(a / b))) + 4, _MOST_HARMONICS)
        angles = np.arange(2 * count + 1) * math.tau / (2 * count + 1)
        distance = np.sqrt(a * a + b * b - 2 * a * b * np.cos(angles))
        coefficients = np.fft.fftshift(np.fft.fft([1 / distance, distance**-3.0]).real, axes=1)
        first, third = (
            coefficients / len(angles) @ self.plain(w + np.arange(-count, count + 1, dtype=float)).T
        )
        return first, third

    def by_recurrence(self, w: int) -> tuple[Complex, Complex]:
        """`over_distance` for a whole w, by recurrence from the elliptic integrals."""
        ab, squares = self._a * self._b, self._a**2 + self._b**2
        distance, ellipse = self.distance, 2 * (self._a + self._b) * self._second_kind
        p = [self.j1 + 0j, (squares * self.j1 - ellipse) / (2 * ab) + 1j * change(distance) / ab]
        q = [
            self.j3 + 0j,
            (squares * self.j3 - self.j1) / (2 * ab) - 1j * change(1 / distance) / ab,
        ]
        for j in range(1, abs(w)):
            turn = np.exp(1j * j * self.psi)
            raised = j * squares * p[j] - ab * (j - 0.5) * p[j - 1] + 1j * change(distance * turn)
            p.append(raised / (ab * (j + 0.5)))
            q.append(q[j - 1] - 2 / ab * (j * p[j] + 1j * change(turn / distance)))
        return (p[w], q[w]) if w >= 0 else (p[-w].conj(), q[-w].conj())


def change(values: NDArray) -> NDArray:
    """Subtract the first value, that at the start, from each of the others."""
    return values[1:] - values[0]

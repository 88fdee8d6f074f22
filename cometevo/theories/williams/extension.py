"""The first-order theory for larger e and i: Gauss's rates as a series in both mean longitudes.

Each term is integrated in a form that is finite at zero frequency, as in the closed theory.
"""

import math

import numpy as np

from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import states_at
from cometevo.orbits.constants import GM_SUN
from cometevo.orbits.equinoctial import equinoctial_difference, equinoctial_of
from cometevo.orbits.naming import body_title

_FIRST_POINTS = 32
_MOST_POINTS = 2**21
_DIFFERENCE_STEP = 1e-6  # of the speed, for the derivatives of the elements


class Extension:
    """The series for one planet, on any ellipse, in equinoctial elements referred to `plane`."""

    def __init__(self, body: Planet, planet: Planet, plane: Array, tolerance: float) -> None:
        self._a = 1 / body.elements.inv_a
        periods = [orbit.elements.period(orbit.orbit_gm) for orbit in (body, planet)]
        self._motion = math.tau / periods[0]
        shape = np.array([_FIRST_POINTS, _FIRST_POINTS])
        while True:
            times = [np.arange(n) * period / n for n, period in zip(shape, periods, strict=True)]
            spectrum = np.fft.rfft2(_rates(body, planet, plane, *times), norm="forward")
            sizes = np.abs(spectrum / np.array([self._a, 1, 1, 1, 1, 1])[:, None, None]).max(axis=0)
            own, other = np.ix_(np.fft.fftfreq(shape[0], 1 / shape[0]), np.arange(sizes.shape[1]))
            edges = [
                (sizes * (np.abs(k) >= 0.45 * n)).max()
                for k, n in zip((own, other), shape, strict=True)
            ]
            coarse = np.array(edges) > tolerance * sizes.max()
            if not coarse.any():
                break
            shape[coarse] *= 2
            if shape.prod() > _MOST_POINTS:
                raise CometError(
                    f"Williams's theory does not converge for an orbit so eccentric or so near "
                    f"that of {body_title(planet.name)}. Use --theory musen, or `evolve`."
                )
        kept = sizes > 0.01 * tolerance * sizes.max()
        self._frequencies = (math.tau * (own / periods[0] + other / periods[1]))[kept]
        self._coefficients = (spectrum * np.where(other == 0, 1, 2))[:, kept].T

    def changes(self, days: Array) -> Array:
        """The first-order changes of the elements since the epoch, shape (time, 6)."""
        turn = np.outer(days, self._frequencies)
        sinc, half_way = np.sinc(turn / math.tau), np.exp(0.5j * turn)
        changes = days[:, None] * ((sinc * half_way) @ self._coefficients).real
        # The change of a, integrated again: (exp(ix) - 1 - ix) / (ix)².
        small = np.abs(turn) < 1e-2
        series = turn / 6 * (1 - turn**2 / 20)
        odd = np.where(small, series, (1 - sinc * half_way.real) / np.where(small, 1, turn))
        twice = days**2 * ((sinc**2 / 2 + 1j * odd) @ self._coefficients[:, 0]).real
        changes[:, 1] -= 1.5 * self._motion / self._a * twice
        return changes


def _rates(body: Planet, planet: Planet, plane: Array, own: Array, other: Array) -> Array:
    """Gauss's equations as (6, own, other): the elements' gradient in velocity, times the force."""
    states = states_at(body.elements, own, body.orbit_gm)
    steps = _DIFFERENCE_STEP * np.linalg.norm(states[:, 3:], axis=1)[:, None, None]
    varied = (states[:, None] + sign * steps * np.eye(6)[3:] for sign in (1, -1))
    faster, slower = (equinoctial_of(state, body.orbit_gm, plane) for state in varied)
    gradient = equinoctial_difference(faster, slower) / (2 * steps)
    positions = states_at(planet.elements, other, planet.orbit_gm)[:, :3]
    force = GM_SUN * planet.mass * (_pull(positions - states[:, None, :3]) - _pull(positions))
    return np.moveaxis(force @ gradient, -1, 0)


def _pull(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True) ** 3

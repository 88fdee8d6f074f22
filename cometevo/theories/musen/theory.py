"""A whole theory of some bodies, in either form, with an estimate of its error."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import state_at, states_at
from cometevo.theories.musen.mean_elements import with_mean_elements
from cometevo.theories.musen.quadrature import Quadrature
from cometevo.theories.musen.series import Series
from cometevo.theories.musen.summing import Mask, remainder, sizes, summed_energy, summed_states
from cometevo.theories.musen.variational import epoch_changes


class Prediction(NamedTuple):
    """One body's predicted states at some times, with the estimated error."""

    states: Array
    orders: Array  # perturbations of the position, as (order, time, 3)
    error: Array  # au
    diverged: Mask
    conics: Array | None = None  # of a rectified theory: the number of the conic in use


class FinishedSeries(NamedTuple):
    series: Series
    orders: list[int]  # the highest order developed for each body


def finish_series(series: Series, shown: Sequence[int], order: int) -> FinishedSeries:
    """Develop every part that the `shown` bodies need up to `order`.

    A comet needs the planets to one order less than itself, and the planets do not need the comet.
    """
    planets = [number for number, body in enumerate(series.bodies) if body.mass]
    comets = [number for number in shown if number not in planets]
    least = 1 if series.settings.mean else 0
    planets_order = order if set(shown) & set(planets) else max(order - 1, least)
    disturbed = [number for number in planets if any(series.products(number, 1))]
    for group, its_order in (disturbed, planets_order), (comets, order):
        if group and series.settings.mean:
            series = with_mean_elements(series, group, its_order)
        for number in group:
            for n in range(1, its_order + 1):
                series.terms(number, n)
    orders = [planets_order if body.mass else order for body in series.bodies]
    return FinishedSeries(series, orders)


class Theory:
    """Musen's theory of some bodies: the series form if `finished` is given, else quadrature.

    The quadrature also runs beside a series, from the same constants. It supplies the order after
    the last, which measures the error, and shows what the grids have missed.
    """

    def __init__(
        self,
        osculating: Sequence[Planet],
        shown: Sequence[int],
        order: int,
        span: tuple[float, float],
        tolerance: float,
        finished: FinishedSeries | None = None,
    ) -> None:
        self.order, self.finished = order, finished
        self.conics = finished.series.bodies if finished else osculating
        constants = np.zeros((order + 1, 6, len(osculating)))
        if finished:
            for number, start in enumerate(osculating):
                constants[..., number] = _constants(finished, number, start, order + 1)
        self.quadrature = Quadrature(self.conics, shown, order + 1, span, tolerance, constants)

    def predict(self, number: int, days: Array) -> Prediction:
        body = self.conics[number]
        conic = states_at(body.elements, days, body.orbit_gm)
        along_time = self.quadrature.orders(number, days)
        orders, by_order = along_time[:-1].copy(), sizes(conic, along_time, body.orbit_gm, days)
        if self.finished:
            series, series_order = self.finished.series, self.finished.orders[number]
            orders[:series_order] = series.orders(number, series_order, days)
            # About a mean conic an order swings through zero, which is no sign of divergence.
            for n in range(series_order if series.settings.mean else 0):
                by_order[n] = np.maximum(by_order[n], series.terms(number, n + 1).usual_size)
        error, diverged = remainder(conic, along_time, by_order)
        error += np.linalg.norm((orders - along_time[:-1]).sum(axis=0)[:, :3], axis=1)
        states = summed_states(conic, orders, body.orbit_gm)
        return Prediction(states, orders[..., :3], error, diverged)


def _constants(finished: FinishedSeries, number: int, start: Planet, count: int) -> Array:
    """One body's K1 to K6 for `count` orders, from which the quadrature starts.

    The orders that the series has use its constants. Further orders start with no change of
    position or of energy, except that the first of them absorbs the error that the mean elements
    leave in the starting state.
    """
    series, known = finished.series, finished.orders[number]
    body, gm = series.bodies[number], start.orbit_gm
    conic, unit_changes = states_at(body.elements, np.zeros(1), gm), epoch_changes(body)
    changes, velocity = np.zeros((count, 1, 6)), conic[0, 3:]
    for n in range(known):
        changes[n] = series.constants(number, n + 1) @ unit_changes
    energy = summed_energy(conic, changes[:known], gm)
    for n in range(known, count):
        excess = summed_energy(conic, changes[: n + 1], gm) - energy
        changes[n, 0, 3:] = -excess * velocity / (velocity @ velocity)
    changes[known] += state_at(start.elements, 0.0, gm) - summed_states(conic, changes[:known], gm)
    return changes[:, 0] @ np.linalg.inv(unit_changes)

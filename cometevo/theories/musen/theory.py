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
    """For one body at some times."""

    states: Array
    orders: Array  # perturbations of the position, as (order, time, 3)
    error: Array  # au
    diverged: Mask


class FinishedSeries(NamedTuple):
    series: Series
    orders: list[int]  # how far it goes for each body


def finish_series(series: Series, shown: Sequence[int], order: int) -> FinishedSeries:
    """A comet needs its planets to one order less than itself, and they do not need it."""
    planets = [number for number, body in enumerate(series.bodies) if body.mass]
    comets = [number for number in shown if number not in planets]
    least = 1 if series.settings.mean else 0
    planets_order = order if set(shown) & set(planets) else max(order - 1, least)
    for group, its_order in (planets, planets_order), (comets, order):
        if group and series.settings.mean:
            series = with_mean_elements(series, group, its_order)
        for number in group:
            for n in range(1, its_order + 1):
                series.terms(number, n)
    orders = [planets_order if body.mass else order for body in series.bodies]
    return FinishedSeries(series, orders)


class Theory:
    """Without a series it is the quadrature form.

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
    """Those of the series. Further orders start with no change of position or of energy.

    The first of them also takes up what the mean elements still miss of the starting state.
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

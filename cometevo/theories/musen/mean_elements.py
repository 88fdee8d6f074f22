"""Mean elements: the conics about which a theory with mean constants gives the starting states."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import elements_of, state_at, states_at
from cometevo.orbits.equinoctial import (
    equinoctial_difference,
    equinoctial_of,
    equinoctial_states,
    orbit_plane,
)
from cometevo.theories.musen.frame import mean_motion
from cometevo.theories.musen.series import Series, SeriesError, SeriesSettings
from cometevo.theories.musen.summing import summed_states
from cometevo.theories.musen.variational import epoch_changes

_MOST_STEPS = 25
_ROUGH_TOLERANCE = 1e-4
_JACOBIAN_STEP = 1e-5
_SMALL_FACTOR = 1e-4
_UNSETTLED = "its mean elements do not settle, as happens in or near a resonance"


class UnsettledError(SeriesError):
    """There are no mean elements to be found."""


class _Stage(NamedTuple):
    order: int
    factor: float  # on the perturbations; a small one makes them linear
    settings: SeriesSettings
    enough: float  # the error of the starting elements at which the stage ends


def with_mean_elements(series: Series, free: Sequence[int], order: int) -> Series:
    """Replace the osculating conics of the `free` bodies by mean ones, using Broyden's method.

    Cheap stages come first, at the first order and on coarse grids. Each hands its solution and
    its Jacobian on to the next.
    """
    final, search = series.settings, _Search(series, free)
    finest, rough = (
        max(final.tolerance, final.mixed_tolerance),
        max(final.tolerance, _ROUGH_TOLERANCE),
    )
    coarse = replace(final, tolerance=rough)
    search.solve(_Stage(1, _SMALL_FACTOR, coarse, rough))
    if not series.bodies[free[0]].mass:  # near a resonance, a comet's Jacobian is far from 1
        by_one_planet = _Stage(order, 1, replace(coarse, mixed_tolerance=math.inf), rough)
        search.solve(by_one_planet)
        search.measure_jacobian(by_one_planet)
    if finest < rough / 10:
        search.solve(_Stage(order, 1, coarse, rough / 100))
    # An error in the starting velocity grows with each revolution.
    fastest = max(mean_motion(series.bodies[number]) for number in free)
    search.solve(
        _Stage(order, 1, final, max(finest / min(1 + fastest * final.horizon, 300), 1e-13))
    )
    return search.series


class _Search:
    """The shift of the mean elements from the osculating ones, with the series about them."""

    def __init__(self, series: Series, free: Sequence[int]) -> None:
        self.series, self._starts = series, {n: _Start(series.bodies[n]) for n in free}
        self._shift = np.zeros(6 * len(free))
        self._inverse: np.ndarray = np.eye(6 * len(free))  # of the Jacobian

    def solve(self, stage: _Stage) -> None:
        error = self._residual(stage, self._shift)
        for _ in range(_MOST_STEPS):
            if np.abs(error).max() < stage.enough:
                return
            step = -self._inverse @ error
            self._shift += step
            before, error = error, self._residual(stage, self._shift)
            change = self._inverse @ (error - before)
            self._inverse += np.outer(step - change, step @ self._inverse) / (step @ change)
        raise UnsettledError(_UNSETTLED, stage.order)

    def measure_jacobian(self, stage: _Stage) -> None:
        steps = _JACOBIAN_STEP * np.eye(len(self._shift))
        moved = np.array([self._residual(stage, self._shift + step) for step in steps])
        self._inverse = np.linalg.inv(
            (moved - self._residual(stage, self._shift)).T / _JACOBIAN_STEP
        )

    def _residual(self, stage: _Stage, shift: Array) -> Array:
        """The error of the starting elements, with the series developed about this shift."""
        starts = self._starts.items()
        moves = zip(starts, shift.reshape(-1, 6), strict=True)
        conics = {n: start.shifted(by, stage.order) for (n, start), by in moves}
        self.series = self.series.about(conics, stage.settings)
        states = (_starting_state(self.series, n, stage.order, stage.factor) for n in conics)
        shifts = np.concatenate(list(map(_Start.shift_of, self._starts.values(), states)))
        return shift + (shifts - shift) / stage.factor


class _Start:
    """A body's osculating orbit, from which shifts of the elements are measured."""

    def __init__(self, body: Planet) -> None:
        state = state_at(body.elements, 0.0, body.orbit_gm)
        self._body, self._plane = body, orbit_plane(state)
        self._elements = equinoctial_of(state, body.orbit_gm, self._plane)
        self._units = np.array([self._elements[0], 1, 1, 1, 1, 1])

    def shift_of(self, state: Array) -> Array:
        elements = equinoctial_of(state, self._body.orbit_gm, self._plane)
        return equinoctial_difference(elements, self._elements) / self._units

    def shifted(self, shift: Array, order: int) -> Planet:
        elements, gm = self._elements + shift * self._units, self._body.orbit_gm
        if not (np.abs(np.delete(shift, 1)).max() < 0.3 and np.hypot(*elements[2:4]) < 1):
            raise UnsettledError(_UNSETTLED, order)
        state = equinoctial_states(elements, gm, self._plane)
        return replace(self._body, elements=elements_of(state, 0.0, gm))


def _starting_state(series: Series, number: int, order: int, factor: float) -> Array:
    body = series.bodies[number]
    conic = states_at(body.elements, np.zeros(1), body.orbit_gm)
    changes = [series.constants(number, n) @ epoch_changes(body) for n in range(1, order + 1)]
    return summed_states(conic, factor * np.array(changes)[:, None], body.orbit_gm)[0]

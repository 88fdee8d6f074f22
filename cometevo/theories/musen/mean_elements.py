"""Mean elements: the conics about which a theory with mean constants gives the starting states."""

from collections.abc import Sequence
from dataclasses import replace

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
from cometevo.theories.musen.series import Series, SeriesError
from cometevo.theories.musen.summing import summed_states
from cometevo.theories.musen.variational import epoch_changes

_MOST_STEPS = 25
_ROUGH_TOLERANCE = 1e-4
_SMALL_FACTOR = 1e-4
_UNSETTLED = "its mean elements do not settle, as happens in or near a resonance"


def with_mean_elements(series: Series, free: Sequence[int], order: int) -> Series:
    """Replace the osculating conics of the `free` bodies by mean ones, using Broyden's method.

    Cheap searches come first, at the first order and on coarse grids. Each hands its solution and
    its Jacobian on to the next.
    """
    starts = {number: _Start(series.bodies[number]) for number in free}
    fastest = max(mean_motion(series.bodies[number]) for number in free)
    fine = series.settings.tolerance
    # An error in the starting velocity grows with each revolution.
    goal = max(fine / min(1 + fastest * series.settings.horizon, 300), 1e-13)
    shift, inverse = np.zeros(6 * len(free)), np.eye(6 * len(free))

    def residual(orders: int, factor: float) -> Array:
        """The error of the starting elements. A small `factor` linearises the perturbations."""
        states = {n: _starting_state(series, n, orders, factor) for n in free}
        shifts = np.concatenate([starts[n].shift_of(state) for n, state in states.items()])
        return shift + (shifts - shift) / factor

    rough = max(fine, _ROUGH_TOLERANCE)
    searches = (
        (1, _SMALL_FACTOR, rough, rough),
        (order, 1, rough, rough / 100),
        (order, 1, fine, goal),
    )
    for orders, factor, tolerance, enough in searches:
        series = series.about({n: series.bodies[n] for n in free}, tolerance)
        error = residual(orders, factor)
        for _ in range(_MOST_STEPS):
            if np.abs(error).max() < enough:
                break
            step = -inverse @ error
            shift += step
            moves = zip(free, shift.reshape(-1, 6), strict=True)
            series = series.about({n: starts[n].shifted(by, orders) for n, by in moves}, tolerance)
            before, error = error, residual(orders, factor)
            change = inverse @ (error - before)
            inverse += np.outer(step - change, step @ inverse) / (step @ change)
        else:
            raise SeriesError(_UNSETTLED, orders)
    return series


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
            raise SeriesError(_UNSETTLED, order)
        state = equinoctial_states(elements, gm, self._plane)
        return replace(self._body, elements=elements_of(state, 0.0, gm))


def _starting_state(series: Series, number: int, order: int, factor: float) -> Array:
    body = series.bodies[number]
    conic = states_at(body.elements, np.zeros(1), body.orbit_gm)
    changes = [series.constants(number, n) @ epoch_changes(body) for n in range(1, order + 1)]
    return summed_states(conic, factor * np.array(changes)[:, None], body.orbit_gm)[0]

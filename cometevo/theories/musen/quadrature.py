"""Musen's equations along the time axis: any conic, any number of planets.

All products of masses of one order are taken together. The axis is covered in segments, of
which only the starting values are kept, so memory does not grow with the length of a run.
"""

import math
from collections.abc import Sequence

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.constants import GM_SUN
from cometevo.theories.musen.approaches import Approach, close_approaches
from cometevo.theories.musen.frame import Frame, mean_motion
from cometevo.theories.musen.multipoles import Multipoles
from cometevo.theories.musen.panels import Panels, panel_width
from cometevo.theories.musen.variational import Quadratures, displacement, solve, state_change

_PAIR_PANELS_IN_SEGMENT = 1500  # so that its arrays stay in the processor's cache


class Quadrature:
    """The orders 1 to `order` of the `shown` bodies, at any time within `span`.

    `constants` holds K1 to K6 as (order, 6, body). By default they are zero, which makes the
    conics the osculating ones.
    """

    def __init__(
        self,
        bodies: Sequence[Planet],
        shown: Sequence[int],
        order: int,
        span: tuple[float, float],
        tolerance: float,
        constants: Array | None = None,
    ) -> None:
        self.bodies, self.shown, self.order = bodies, list(shown), order
        self.approaches: set[Approach] = set()  # between the epoch and the times asked for so far
        self._ends = min(span[0], 0.0), max(span[1], 0.0)
        self._width = panel_width(tolerance)
        self._segment_days = segment_days(bodies, self._width)
        at_epoch = np.zeros((order, 6, len(bodies))) if constants is None else constants
        self._starts = {1: [at_epoch], -1: [at_epoch]}
        self._last = np.array([np.nan]), np.empty(0)  # the next body will ask for the same times

    def orders(self, body: int, days: Array) -> Array:
        """Perturbations of one shown body's ecliptic state, as (order, time, 6)."""
        if not np.array_equal(days, self._last[0]):
            self._last = days, self._quadratures(days)
        frame, values = (
            Frame.of(self.bodies[body], days),
            self._last[1][:, :, self.shown.index(body)],
        )
        return np.array([state_change(frame, Quadratures(*order)) for order in values])

    def _quadratures(self, days: Array) -> Array:
        values = np.empty((self.order, 6, len(self.shown), len(days)))
        values[..., days == 0] = self._starts[1][0][:, :, self.shown, None]
        numbers = np.maximum(np.ceil(np.abs(days) / self._segment_days) - 1, 0)
        for direction, starts in self._starts.items():
            ahead = direction * days > 0
            for number in np.unique(numbers[ahead]).astype(int).tolist():
                while len(starts) <= number:
                    self._integrate_segment(direction, len(starts) - 1)
                panels, on_nodes = self._integrate_segment(direction, number)
                rows = ahead & (numbers == number)
                values[..., rows] = panels.interpolate(on_nodes, days[rows])
        return values

    def _integrate_segment(self, direction: int, number: int) -> tuple[Panels, Array]:
        """Integrate one segment. Return its panels, and the shown bodies' quadratures on them."""
        start = direction * number * self._segment_days if number else 0.0
        stop = float(np.clip(start + direction * self._segment_days, *self._ends))
        panels = Panels(self.bodies, start, stop, self._width)
        frame = Frame.of_all(self.bodies, panels.days)
        starts = self._starts[direction]
        values = expand(self.bodies, frame, panels, starts[number])
        if len(starts) == number + 1:
            starts.append(values[..., -1, -1].copy())
            days, nodes = np.unique(panels.days.round(9), return_index=True)
            days[[0, -1]] = sorted((start, stop))
            positions = frame.position.reshape(3, len(self.bodies), -1)[..., nodes]
            for body in self.shown:
                found = close_approaches(self.bodies, body, days, positions, (0.0, *self._ends))
                self.approaches.update(found)
        return panels, values[:, :, self.shown]


def segment_days(bodies: Sequence[Planet], width: Array | float) -> float:
    """A length of time whose panels are few enough to be computed together."""
    fastest = float((np.array([mean_motion(body) for body in bodies]) / width).max())
    panels = max(_PAIR_PANELS_IN_SEGMENT / len(bodies) ** 2, 4)
    return panels / fastest if fastest else math.inf


def expand(bodies: Sequence[Planet], frame: Frame, panels: Panels, constants: Array) -> Array:
    """Equation 14, order by order. The result is (order, 6, body, panel, node)."""
    first, second = np.triu_indices(len(bodies), 1)
    gms = GM_SUN * np.array([body.mass for body in bodies])
    direct = np.zeros((len(bodies), len(first)))
    direct[first, np.arange(len(first))] = gms[second]
    direct[second, np.arange(len(first))] = -gms[first]
    indirect = np.diag(gms) - gms

    position = frame.position
    from_sun, between = Multipoles(position), Multipoles(position[:, second] - position[:, first])
    values = np.empty((len(constants), 6, *frame.r.shape))
    for order, start in enumerate(constants, start=1):
        lower, product = (0,) * (order - 1), (0,) * order
        force = _weighted(direct, between.pull(lower)) + _weighted(indirect, from_sun.pull(lower))
        # The Sun's term omits this order's moment, which is the unknown on the left side of (40).
        force -= frame.gm * from_sun.pull(product)
        solved = solve(frame, frame.from_ecliptic(force), panels.integral, start[..., None, None])
        values[order - 1] = solved
        if order < len(constants):
            moment = frame.to_ecliptic(displacement(frame, solved))
            from_sun.add_moment(product, moment)
            between.add_moment(product, moment[:, second] - moment[:, first])
    return values


def _weighted(weights: Array, pulls: Array) -> Array:
    _, count, panels, nodes = pulls.shape
    return (weights @ pulls.reshape(3, count, panels * nodes)).reshape(3, -1, panels, nodes)

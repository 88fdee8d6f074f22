"""Musen's equations along the time axis: any conic, any number of planets.

All products of masses of one order are taken together. The axis is covered in segments, of
which only the starting values are kept, so memory does not grow with the length of a run.

A segment is cut into panels, each with the nodes of a Gauss-Lobatto rule. At every order the
forces are singular only where two undisturbed conics meet, in complex time. So the panels can be
chosen beforehand: each is short compared with the time in which any distance changes.

Close approaches are sought on the way, since Musen's multipoles hold only at a distance.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import states_at
from cometevo.orbits.constants import GM_SUN
from cometevo.planets.bodies import ENCOUNTER_HILL_RADII, hill_radius
from cometevo.theories.musen.frame import Frame, mean_motion
from cometevo.theories.musen.multipoles import Multipoles
from cometevo.theories.musen.summing import Mask
from cometevo.theories.musen.variational import Quadratures, displacement, solve, state_change

_DEGREE = 16
NODES = np.concatenate([[-1.0], legendre.Legendre.basis(_DEGREE).deriv().roots().real, [1.0]])
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(NODES, _DEGREE))
_INTEGRATION = legendre.legval(NODES, legendre.legint(_TO_LEGENDRE, lbnd=-1))
_INTEGRATION[:, 0] = 0.0
_PROBES = np.linspace(0, 1, 4)
_MOST_SPLITS = 24  # ends the search on a collision course
_PAIR_PANELS_IN_SEGMENT = 1500  # so that its arrays stay in the processor's cache


def panel_width(tolerance: float, widest: float = 4.0) -> float:
    """The width of a panel, in units of its distance from a singularity.

    The error falls as a power of the size of the largest Bernstein ellipse around the panel: the
    16th power inside the panel, and the 32nd at its end. Only the error at the end accumulates.
    """
    ellipse = tolerance ** (-1 / (1.5 * _DEGREE))
    return min(4 / (ellipse - 1 / ellipse), widest)


class Panels:
    """Quadrature panels from `start` to `stop`, forward or backward in time.

    Arrays of values on them have (panel, node) as their last two axes.
    """

    def __init__(self, bodies: Sequence[Planet], start: float, stop: float, width: float) -> None:
        """`width` is a value of `panel_width`."""
        edges, unsettled = np.array([start, stop]), np.array([True])
        for _ in range(_MOST_SPLITS):
            widths = np.diff(edges)
            probes = edges[:-1][unsettled, None] + widths[unsettled, None] * _PROBES
            allowed = _longest_panel(bodies, probes.ravel(), width).reshape(probes.shape)
            # Split as finely as the least demanding probe needs; the next pass splits further.
            ratios = np.abs(widths[unsettled, None]) / allowed
            wanted = np.clip(np.ceil(ratios.min(axis=1)), 2, 256)
            parts = np.ones(len(widths), dtype=int)
            parts[unsettled] = np.where(ratios.max(axis=1) > 1, wanted, 1)
            if parts.max() == 1:
                break
            steps = np.arange(parts.sum() + 1)
            edges = np.interp(steps, np.append(0, parts.cumsum()), edges)
            unsettled = np.repeat(parts > 1, parts)
        self._edges = edges
        self._half_widths = np.diff(edges)[:, None] / 2
        self.days = edges[:-1, None] + self._half_widths * (NODES + 1)

    def integral(self, rate: Array) -> Array:
        """Integrate a rate from `start` to each node."""
        within = (rate.reshape(-1, len(NODES)) @ _INTEGRATION).reshape(rate.shape)
        within *= self._half_widths
        within[..., 1:, :] += np.cumsum(within[..., :-1, -1:], axis=-2)
        return within

    def interpolate(self, values: Array, days: Array) -> Array:
        starts = np.abs(self._edges[:-1])
        panel = np.maximum(np.searchsorted(starts, np.abs(days), side="right") - 1, 0)
        where = (days - self._edges[panel]) / self._half_widths[panel, 0] - 1
        weights = legendre.legvander(where, _DEGREE) @ _TO_LEGENDRE
        weights[where == -1] = NODES == -1  # so that osculating orders start at exactly zero
        return (values[..., panel, :] * weights).sum(axis=-1)


def _longest_panel(bodies: Sequence[Planet], days: Array, width: float) -> Array:
    """`width` times the least time in which a distance, from the Sun or a body, changes by 100%."""
    states = np.array([states_at(body.elements, days, body.orbit_gm) for body in bodies])
    first, second = np.triu_indices(len(bodies), 1)
    squares = np.concatenate([states, states[first] - states[second]]) ** 2
    distance2, speed2 = squares[..., :3].sum(axis=-1), squares[..., 3:].sum(axis=-1)
    falling2 = distance2[: len(bodies)] ** 1.5 / bodies[0].orbit_gm
    passing2 = distance2 / np.maximum(speed2, math.ulp(1.0) ** 2)
    passing2[: len(bodies)] = np.minimum(passing2[: len(bodies)], falling2)
    return width * np.sqrt(np.maximum(passing2, 1e-18).min(axis=0))


class Approach(NamedTuple):
    """A least distance between two undisturbed conics."""

    days: float
    body: int
    planet: int
    distance: float


def _separations(bodies: Sequence[Planet], body: int, positions: Array) -> tuple[Array, Mask]:
    """One body's distances from all the bodies, and which of those count as encounters."""
    masses = np.array([other.mass for other in bodies])[:, None]
    limits = ENCOUNTER_HILL_RADII * hill_radius(masses, np.linalg.norm(positions, axis=0))
    distances = np.linalg.norm(positions - positions[:, [body]], axis=0)
    is_close = distances < limits
    is_close[body] = False
    return distances, is_close


def _close_approaches(
    bodies: Sequence[Planet], body: int, days: Array, positions: Array, ends: Sequence[float]
) -> Iterator[Approach]:
    """Yield one body's close approaches to the others.

    `positions` is (3, bodies, days), at times dense enough to resolve all motion. The first or last
    time can be an approach only if it is one of the run's `ends`.
    """
    distances, is_close = _separations(bodies, body, positions)
    for planet in np.flatnonzero(is_close.any(axis=1)).tolist():
        padded = np.concatenate([[np.inf], distances[planet], [np.inf]])
        least = (padded[1:-1] < padded[:-2]) & (padded[1:-1] <= padded[2:])
        for node in np.flatnonzero(least & is_close[planet]).tolist():
            around = days[max(node - 1, 0)], days[min(node + 1, len(days) - 1)]
            when, distance = _nearest(bodies[body], bodies[planet], *around)
            if when in ends or when not in (days[0], days[-1]):
                yield Approach(when, body, planet, distance)


def _nearest(body: Planet, planet: Planet, start: float, stop: float) -> tuple[float, float]:
    days = np.linspace(start, stop, 201)
    own, other = (states_at(b.elements, days, b.orbit_gm)[:, :3] for b in (body, planet))
    distances = np.linalg.norm(own - other, axis=1)
    return float(days[distances.argmin()]), float(distances.min())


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
        self._segment_days = _segment_days(bodies, self._width)
        at_epoch = np.zeros((order, 6, len(bodies))) if constants is None else constants
        self._starts = {1: [at_epoch], -1: [at_epoch]}
        self._last = np.array([np.nan]), np.empty(0)  # the next body will ask for the same times

    def orders(self, body: int, days: Array) -> Array:
        """Perturbations of one shown body's ecliptic state, as (order, time, 6)."""
        if not np.array_equal(days, self._last[0]):
            self._last = days, self._quadratures(days)
        frame = Frame.of(self.bodies[body], days)
        values = self._last[1][:, :, self.shown.index(body)]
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
                found = _close_approaches(self.bodies, body, days, positions, (0.0, *self._ends))
                self.approaches.update(found)
        return panels, values[:, :, self.shown]


def _segment_days(bodies: Sequence[Planet], width: float) -> float:
    """A length of time whose panels are few enough to be computed together."""
    fastest = max(map(mean_motion, bodies)) / width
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

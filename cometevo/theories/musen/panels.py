"""The time axis cut into panels, each with the nodes of a Gauss-Lobatto rule.

At every order the forces are singular only where two undisturbed conics meet, in complex time.
So the panels can be chosen beforehand: each is short compared with the time in which any
distance changes.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import states_at

_DEGREE = 16
NODES = np.concatenate([[-1.0], legendre.Legendre.basis(_DEGREE).deriv().roots().real, [1.0]])
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(NODES, _DEGREE))
_INTEGRATION = legendre.legval(NODES, legendre.legint(_TO_LEGENDRE, lbnd=-1))
_INTEGRATION[:, 0] = 0.0
_PROBES = np.linspace(0, 1, 4)
_MOST_SPLITS = 24  # ends the search on a collision course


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

    def __init__(
        self, bodies: Sequence[Planet], start: float, stop: float, width: Array | float
    ) -> None:
        """The `width` is one of `panel_width`, or one for each body."""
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


def _longest_panel(bodies: Sequence[Planet], days: Array, width: Array | float) -> Array:
    """`width` times the least time in which a distance, from the Sun or a body, changes by 100%."""
    states = np.array([states_at(body.elements, days, body.orbit_gm) for body in bodies])
    first, second = np.triu_indices(len(bodies), 1)
    squares = np.concatenate([states, states[first] - states[second]]) ** 2
    distance2, speed2 = squares[..., :3].sum(axis=-1), squares[..., 3:].sum(axis=-1)
    falling2 = distance2[: len(bodies)] ** 1.5 / bodies[0].orbit_gm
    passing2 = distance2 / np.maximum(speed2, math.ulp(1.0) ** 2)
    passing2[: len(bodies)] = np.minimum(passing2[: len(bodies)], falling2)
    own = np.broadcast_to(width, len(bodies))
    widths = np.concatenate([own, np.minimum(own[first], own[second])])
    return (widths[:, None] * np.sqrt(np.maximum(passing2, 1e-18))).min(axis=0)

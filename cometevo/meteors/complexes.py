"""A complex of showers: the times at which a precessing orbit's nodes cross the Earth's orbit.

That happens four or eight times in a cycle of the argument of perihelion. Debris precesses at rates
a little unlike its comet's, so each crossing may be a shower today.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cometevo.flags import AnyFlag, Flag, Flags
from cometevo.meteors.radiants import (
    Approaches,
    approaches,
    ascending_nodes,
    earth_orbits,
    states_towards,
)
from cometevo.orbits.arrays import Array, length
from cometevo.theories.secular.drift import Drift
from cometevo.theories.secular.ellipse import classical_elements
from cometevo.theories.secular.history import StepGroup

_SAMPLES_A_STEP = 16
_HALVINGS = 36
_SLOPE_DAYS = 100.0
_MOST_DRAWN = 4000
_ITS_OWN = Flag.CROSSING.of("earth")  # every row would have it


class Crossings(NamedTuple):
    jd: Array
    conics: Array
    approaches: Approaches
    flags: list[Flags]


class NodeSearch:
    """Finds each time at which a node crosses the Earth's orbit, or turns back near it."""

    def __init__(self, drift: Drift, within_au: float) -> None:
        self._drift, self._within_au = drift, within_au
        # For each date that is found, its node, and how near the orbits must be there.
        self._nodes: dict[float, tuple[int, float]] = {}
        self._stride = 1
        # Rows of a date and the two nodes' distances, thinned to what a picture can show.
        self.curves = np.empty((0, 3))

    def crossings(self) -> Iterator[Crossings]:
        waiting = list[AnyFlag]()  # since the last row
        for jd, states, flags in self._drift.samples_at(self._times_in):
            conics, (sides, limits) = (
                self._conics(states),
                np.transpose([*map(self._nodes.get, jd)]),
            )
            nodes = ascending_nodes(conics, earth_orbits(jd)) * (1 - 2 * sides)[:, None]
            found = approaches(conics, jd, max(self._within_au, 1e-3))
            cosines = np.vecdot(found.earth[:, :3], nodes[found.rows])
            chosen, kept = [], list[Flags]()
            for row in range(len(jd)):
                waiting += [flag for flag in flags[row] if flag != _ITS_OWN]
                (own,) = np.nonzero((found.rows == row) & (cosines > 0))
                if (
                    len(own)
                    and found.distances_au[best := own[cosines[own].argmax()]] <= limits[row]
                ):
                    chosen.append(best)
                    kept, waiting = [*kept, tuple(waiting)], []
            if chosen:
                found = Approaches._make(part[chosen] for part in found)
                found.distances_au[np.isinf(limits[found.rows])] = 0.0
                yield Crossings(jd[found.rows], conics[found.rows], found, kept)

    def _conics(self, states: Array) -> Array:
        return np.column_stack(classical_elements(self._drift.history.a, states[:, :6])[:5])

    def _distances(self, group: StepGroup, jd: Array) -> Array:
        """Return the distances [node, time] of the comet's nodes, and then of the Earth's."""
        conics, earth = self._conics(group.states(jd)), earth_orbits(jd)
        nodes = ascending_nodes(conics, earth)
        states = [[states_towards(c, side * nodes) for side in (1, -1)] for c in (conics, earth)]
        return length(np.array(states)[..., :3])

    def _gaps(self, group: StepGroup, jd: Array) -> Array:
        own, earth = self._distances(group, jd)
        return own - earth

    def _widening(self, group: StepGroup, jd: Array) -> Array:
        return self._gaps(group, jd + _SLOPE_DAYS) - self._gaps(group, jd - _SLOPE_DAYS)

    def _times_in(self, group: StepGroup) -> Array:
        ends = np.unique(group.steps.times)
        samples = np.linspace(ends[:-1], ends[1:], _SAMPLES_A_STEP, endpoint=False).T.ravel()
        samples = np.append(samples, ends[-1])
        self._keep_curves(group, samples)
        gaps, widening = partial(self._gaps, group), partial(self._widening, group)
        turns, sides, is_rising = _roots(widening, samples)
        # A node may go across and back between two samples, but then it turns there.
        crossings, crossed, _ = _roots(gaps, np.union1d(samples, turns))
        is_nearest = (gaps(turns)[sides, np.arange(len(turns))] > 0) == is_rising
        self._nodes = {jd: (side, np.inf) for jd, side in zip(crossings, crossed, strict=True)}
        for jd, side in zip(turns[is_nearest], sides[is_nearest], strict=True):
            self._nodes[jd] = side, self._within_au
        return np.array(list(self._nodes))

    def _keep_curves(self, group: StepGroup, samples: Array) -> None:
        jd = samples[:: self._stride]
        self.curves = np.vstack(
            [self.curves, np.column_stack([jd, *self._distances(group, jd)[0]])]
        )
        while len(self.curves) > 2 * _MOST_DRAWN:
            self.curves, self._stride = self.curves[::2], 2 * self._stride


def _roots(
    function: Callable[[Array], Array], jd: Array
) -> tuple[Array, NDArray[np.intp], NDArray[np.bool_]]:
    """Return the roots of both nodes' functions, their nodes, and whether each is rising."""
    is_positive = function(jd) > 0
    sides, places = np.nonzero(is_positive[:, 1:] != is_positive[:, :-1])
    early, late, is_rising = jd[places], jd[places + 1], is_positive[sides, places + 1]
    for _ in range(_HALVINGS if len(sides) else 0):
        middle = (early + late) / 2
        is_past = (function(middle)[sides, np.arange(len(sides))] > 0) == is_rising
        early, late = np.where(is_past, early, middle), np.where(is_past, middle, late)
    return (early + late) / 2, sides, is_rising

"""The true path beside an averaged one: under the same planets, and without outgassing."""

import numpy as np

from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.planets.barycentre import barycentric_states
from cometevo.planets.system import SolarSystem
from cometevo.propagation.trajectory import Event, Trajectory

CLOSE_E, CLOSE_I = 0.02, 2.0  # what counts as agreement with it; i in degrees


class DirectPath:
    def __init__(self, comet: Comet, dynamics: Dynamics) -> None:
        self._dynamics, self._comet = dynamics, comet.without_outgassing()
        self._trajectories: dict[int, Trajectory] = {}

    @property
    def impacts(self) -> list[Event]:
        return [side.impact for side in self._trajectories.values() if side.impact]

    def states(self, jd: Array, about: SolarSystem | None = None) -> Array:
        """About the Sun or these bodies' barycentre. NaN beyond their span, and after an impact."""
        if about is None:
            return self._heliocentric(jd)
        about, states = about.with_deep_time_of(self._dynamics.system), self._heliocentric(jd)
        known = np.isfinite(states[:, 0])
        states[known] = barycentric_states(about, states[known], jd[known])
        return states

    def _heliocentric(self, jd: Array) -> Array:
        epoch, (first, last) = self._comet.epoch, self._dynamics.system.span
        states = np.full((len(jd), 6), np.nan)
        covered = (first <= jd) & (jd <= last) & (first <= epoch <= last)
        for direction, side in ((1, jd >= epoch), (-1, jd < epoch)):
            rows = np.flatnonzero(side & covered)
            if len(rows):
                rows = rows[np.argsort(direction * jd[rows])]
                trajectory = self._trajectory_before(direction, jd[rows[0]])
                reached = trajectory.advance(jd[rows[-1]], jd[rows]).states
                states[rows[: len(reached)]] = reached
        return states

    def _trajectory_before(self, direction: int, jd: float) -> Trajectory:
        """One that has not yet passed `jd`: rows that lead towards the epoch need a fresh start."""
        trajectory = self._trajectories.get(direction)
        if trajectory is None or direction * (jd - trajectory.jd) < 0:
            trajectory = Trajectory(self._comet, self._dynamics, direction)
            self._trajectories[direction] = trajectory
        return trajectory


def agreement(epoch: float, jd: Array, e_errors: Array, i_errors: Array) -> tuple[float, float]:
    """The dates either side of the epoch up to which all rows are close; infinite if all are."""
    has_parted = (np.abs(e_errors) > CLOSE_E) | (np.abs(i_errors) > CLOSE_I)
    ends = []
    for side in (-1, 1):
        days = side * (jd - epoch)
        parting = days[has_parted & (days >= 0)].min(initial=np.inf)
        last = days[days < parting].max(initial=0.0) if np.isfinite(parting) else np.inf
        ends.append(epoch + side * float(last))
    return ends[0], ends[1]

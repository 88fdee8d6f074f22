"""A comet's averaged orbit at the times of a table's rows."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.theories.secular.history import SecularHistory, StepGroup, run_direction
from cometevo.theories.secular.model import Orbit, RingModel
from cometevo.theories.secular.validity import ValidityMonitor


class Samples(NamedTuple):
    jd: Array
    states: Array  # the comet's two vectors come first in each row
    flags: list[str]


class Drift:
    def __init__(
        self, model: RingModel, orbit: Orbit, epoch: float, start: float, stop: float
    ) -> None:
        self.history: SecularHistory = model.history(orbit, epoch)
        self._start, self._stop = start, stop
        self._direction = run_direction(epoch, start, stop)
        self.monitor = ValidityMonitor(self.history, model.rings, start, stop, self._direction)
        self.impacts: list[float] = []

    def samples(self, chunks: Iterable[Array]) -> Iterator[Samples]:
        """The given times, from start to stop, less those beyond a fall into the Sun.

        Such a fall gets a row of its own.
        """
        direction, chunks = self._direction, iter(chunks)
        waiting = next(chunks, None)
        earliest = -np.inf
        for stretch in self.history.stretches(self._start, self._stop):
            self.monitor.read(stretch)
            latest = (direction * stretch.steps.times[[0, -1]]).max()
            falls = stretch.hits_sun and self._reaches(stretch.end)
            if falls and direction * (stretch.end - self.history.epoch) <= 0:
                yield self._impact(stretch)
                earliest, falls = direction * stretch.end, False
            while waiting is not None:
                count = np.searchsorted(direction * waiting, latest, side="right")
                jd, waiting = waiting[:count], waiting[count:]
                if len(jd := jd[direction * jd > earliest]):
                    yield self._sampled(stretch, jd)
                if len(waiting):
                    break
                waiting = next(chunks, None)
            if falls:
                yield self._impact(stretch)

    def _reaches(self, jd: float) -> bool:
        ends = self.history.epoch, self._start, self._stop
        return min(ends) <= jd <= max(ends)

    def _sampled(self, stretch: StepGroup, jd: Array) -> Samples:
        states = stretch.states(jd)
        return Samples(jd, states, self.monitor.flags(jd, states))

    def _impact(self, stretch: StepGroup) -> Samples:
        self.impacts.append(stretch.end)
        samples = self._sampled(stretch, np.array([stretch.end]))
        return samples._replace(flags=[f"{samples.flags[0]} impact:sun".lstrip()])

"""Comets followed from passage to passage, until the planets make 1/a negative.

Lyttleton announces this estimate without making it: the model is ours.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cometevo.compiled.kernels import lean_kernel
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, YEAR_DAYS

_KICKS_AT_ONCE = 2048
_PERIOD_YEARS = math.tau / math.sqrt(GM_SUN) / YEAR_DAYS  # of an orbit with a = 1 au


class Fates(NamedTuple):
    """Each comet just after its last computed passage. Time starts at the first one."""

    inv_a: Array
    passages: Array
    years: Array

    @property
    def lost(self) -> np.ndarray:
        return ~(self.inv_a > 0)

    @property
    def has_short_period(self) -> np.ndarray:
        """True for periods under 200 years."""
        return self.inv_a > 200 ** (-2 / 3)

    def surviving_passages(self, passages: Array) -> Array:
        """How many are still bound after each of these numbers of passages."""
        return len(self.inv_a) - _reached(self.passages[self.lost], passages)

    def surviving_years(self, years: Array) -> Array:
        """How many are known to be bound at each time."""
        return len(self.inv_a) - _reached(self.years[self.lost], years) - self.unfinished(years)

    def unfinished(self, years: Array) -> Array:
        """How many have outlasted their passages and were due back before each time."""
        bound = ~self.lost
        return _reached(self.years[bound] + _PERIOD_YEARS / self.inv_a[bound] ** 1.5, years)

    def half_life(self) -> tuple[int, float] | None:
        """The passages, and the years, by which half are lost; None if fewer are."""
        lost, half = self.lost, (len(self.inv_a) + 1) // 2
        if lost.sum() < half:
            return None
        return int(np.sort(self.passages[lost])[half - 1]), np.sort(self.years[lost])[half - 1]


def _reached(ends: Array, marks: Array) -> Array:
    return np.searchsorted(np.sort(ends), marks, side="right").astype(float)


def follow(draw: Callable[[int], Array], count: int, inv_a: float, most_passages: int) -> Fates:
    """`draw(n)` gives n independent changes of 1/a, with NaN for a comet that is destroyed."""
    fates = Fates(np.full(count, float(inv_a)), np.zeros(count), np.zeros(count))
    comet = 0
    while comet < count:
        needed = (count - comet) * most_passages - int(fates.passages[comet])
        comet = _spend(draw(min(needed, _KICKS_AT_ONCE)), *fates, comet, most_passages)
    return fates


def joined(parts: Sequence[Fates]) -> Fates:
    return Fates(*map(np.concatenate, zip(*parts, strict=True)))


def random_walk_survival(passages: int) -> Array:
    """C(2N, N) / 4^N for N from 0: what any symmetric random walk from 1/a = 0 leaves."""
    return np.concatenate([[1.0], np.cumprod(1 - 0.5 / np.arange(1, passages + 1))])


@lean_kernel
def _spend(kicks: Array, inv_a: Array, passages: Array, years: Array, comet: int, most: int) -> int:
    """Give the kicks to one comet after another. Returns the comet whose turn it then is."""
    for kick in kicks:
        if passages[comet]:
            years[comet] += _PERIOD_YEARS / inv_a[comet] ** 1.5
        passages[comet] += 1
        inv_a[comet] += kick
        if passages[comet] == most or not inv_a[comet] > 0:
            comet += 1
            if comet == len(inv_a):
                break
    return comet

"""Comets followed from passage to passage, until the planets make 1/a negative.

Lyttleton announces this estimate without making it: the model is ours.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cometevo.compiled.kernels import lean_kernel
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, LONG_PERIOD_AU, YEAR_DAYS

_KICKS_AT_ONCE = 2048
_PERIOD_YEARS = math.tau / math.sqrt(GM_SUN) / YEAR_DAYS  # of an orbit with a = 1 au


class Fates(NamedTuple):
    """The state of each comet just after its last computed passage. Time starts at its first."""

    inv_a: Array
    passages: Array
    years: Array

    @property
    def lost(self) -> np.ndarray:
        """True for each comet that was ejected or destroyed."""
        return ~(self.inv_a > 0)

    @property
    def has_short_period(self) -> np.ndarray:
        """True for periods under 200 years."""
        return self.inv_a > 1 / LONG_PERIOD_AU

    def surviving_passages(self, passages: Array) -> Array:
        """How many are still bound after each of these numbers of passages."""
        return len(self.inv_a) - _count_up_to(self.passages[self.lost], passages)

    def surviving_years(self, years: Array) -> Array:
        """How many are known to be bound at each time."""
        return len(self.inv_a) - _count_up_to(self.years[self.lost], years) - self.unfinished(years)

    def unfinished(self, years: Array) -> Array:
        """How many were still bound at the limit of passages, and due back before each time."""
        bound = ~self.lost
        return _count_up_to(self.years[bound] + _PERIOD_YEARS / self.inv_a[bound] ** 1.5, years)

    def half_life(self) -> tuple[int, float] | None:
        """The passages, and the years, by which half are lost; None if fewer are."""
        lost, half = self.lost, (len(self.inv_a) + 1) // 2
        if lost.sum() < half:
            return None
        return int(np.sort(self.passages[lost])[half - 1]), np.sort(self.years[lost])[half - 1]


def _count_up_to(values: Array, limits: Array) -> Array:
    return np.searchsorted(np.sort(values), limits, side="right").astype(float)


def simulate_passages(
    draw: Callable[[int], Array], count: int, inv_a: float, most_passages: int
) -> Fates:
    """Follow `count` comets from a starting `inv_a` until each is lost or makes `most_passages`.

    `draw(n)` gives n independent changes of 1/a, with NaN for a comet that is destroyed.
    """
    fates = Fates(np.full(count, float(inv_a)), np.zeros(count), np.zeros(count))
    comet = 0
    while comet < count:
        needed = (count - comet) * most_passages - int(fates.passages[comet])
        comet = _apply_kicks(draw(min(needed, _KICKS_AT_ONCE)), *fates, comet, most_passages)
    return fates


def merged_fates(parts: Sequence[Fates]) -> Fates:
    return Fates(*map(np.concatenate, zip(*parts, strict=True)))


def random_walk_survival(passages: int) -> Array:
    """The fraction that survives N = 0, 1, ... steps of a symmetric random walk from 1/a = 0.

    It is C(2N, N) / 4^N, whatever the distribution of the steps.
    """
    return np.concatenate([[1.0], np.cumprod(1 - 0.5 / np.arange(1, passages + 1))])


@lean_kernel
def _apply_kicks(
    kicks: Array, inv_a: Array, passages: Array, years: Array, comet: int, most: int
) -> int:
    """Apply the kicks to one comet after another. Return the index of the first unfinished one."""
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

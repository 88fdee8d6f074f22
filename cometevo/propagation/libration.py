"""Whether an angle librates or circulates, judged by where it turns back."""

import math
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array

_LEAST_SWING = math.radians(20)  # for a turning point of an angle that also circulates
_FEWEST_TURNING_POINTS = 3  # a whole libration
_FEWEST_IN_A_SPELL = 5  # two librations: encounters can turn the angle back a few times by chance


class Libration(NamedTuple):
    centre: float  # radians
    amplitude: float  # half the range
    period: float  # days
    first: float  # the dates between which it lasts
    last: float


class Behaviour(NamedTuple):
    turns: float  # the range of the angle, in whole turns
    libration: Libration | None  # throughout if `turns` is under 1, and otherwise the longest


def behaviour_of(jd: Array, angles: Array, window: int) -> Behaviour | None:
    """A running mean of `window` samples removes short-period terms. None if there are too few."""
    turns = float(np.ptp(angles)) / math.tau if len(jd) else 0.0
    if len(jd) < 2 * window:
        return Behaviour(turns, None) if turns > 1 else None
    jd, angles = (np.convolve(each, np.full(window, 1 / window), "valid") for each in (jd, angles))
    extent = float(np.ptp(angles))
    if extent >= math.tau:
        return Behaviour(turns, _longest_libration(jd, angles))
    points = _turning_points(angles, extent / 4)
    if len(points) < _FEWEST_TURNING_POINTS:
        return Behaviour(extent / math.tau, None)
    libration = _libration(jd[points], angles)
    return Behaviour(extent / math.tau, libration._replace(first=jd[0], last=jd[-1]))


def _libration(turning_dates: Array, angles: Array) -> Libration:
    centre = (angles.max() + angles.min()) / 2 % math.tau
    period = 2 * float(np.diff(turning_dates).mean())
    return Libration(centre, float(np.ptp(angles)) / 2, period, *turning_dates[[0, -1]])


def _longest_libration(jd: Array, angles: Array) -> Libration | None:
    """The longest run of turning points that keeps within one turn."""
    spells: list[list[int]] = []
    low = high = math.nan
    for point in _turning_points(angles, _LEAST_SWING):
        low, high = min(low, angles[point]), max(high, angles[point])
        if not high - low < math.tau:
            spells.append([])
            low = high = angles[point]
        spells[-1].append(point)
    spells = [spell for spell in spells if len(spell) >= _FEWEST_IN_A_SPELL]
    longest = max(spells, key=lambda spell: spell[-1] - spell[0], default=None)
    return _libration(jd[longest], angles[longest]) if longest else None


def _turning_points(angles: Array, swing: float) -> list[int]:
    """The places of the extremes that the angle reaches, and leaves, by more than `swing`."""
    rising = np.diff(angles) > 0
    candidates = [*(1 + np.flatnonzero(rising[1:] != rising[:-1])).tolist(), len(angles) - 1]
    points, lowest, highest, direction = [], 0, 0, 0
    for place in candidates:
        lowest = place if angles[place] < angles[lowest] else lowest
        highest = place if angles[place] > angles[highest] else highest
        if direction >= 0 and angles[highest] - angles[place] > swing:
            points += [highest] if direction else []
            lowest, direction = place, -1
        elif direction <= 0 and angles[place] - angles[lowest] > swing:
            points += [lowest] if direction else []
            highest, direction = place, 1
    return points

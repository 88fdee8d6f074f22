"""How sure the dates of a comet's returns are, judged by its clones."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.propagation.ensemble import CloneStatistics
from cometevo.theories.laplace.returns import PerihelionPassage, Returns
from cometevo.theories.laplace.search import Search

_MEANINGLESS_SPREAD = 0.05  # of the interval
_MEANINGLESS_LOSS = 0.1  # of the clones


def clone_delays(search: Search, comet: Comet, clones: list[Comet]) -> Array:
    """Days [clone, passage] after each of the comet's passages; NaN once a clone's fate differs."""
    returns, passages = search.run(comet)
    search = replace(search, dynamics=returns.dynamics)
    delays = np.full((len(clones), len(passages)), np.nan)
    if not passages:
        return delays
    start = _common_start(search, comet, returns, passages[0].jd)
    limit = search.direction(comet) * math.inf
    if returns.dynamics.system.deep_after is not None:  # a stray clone could take 100 million years
        limit = passages[-1].jd + search.direction(comet) * abs(passages[-1].jd - comet.epoch)
    for row, clone in enumerate(clones):
        with suppress(CometError):
            walk = search.returns(clone).walk(start, limit)
            for column, passage in enumerate(islice(walk, len(passages))):
                if passage.is_impact == passages[column].is_impact:
                    delays[row, column] = passage.jd - passages[column].jd
    return delays


def _common_start(search: Search, comet: Comet, returns: Returns, first: float) -> float:
    """A time from which a clone's passages, however early or late, count as the comet's do."""
    start, direction = search.bounds(comet)[0], search.direction(comet)
    if preceding := returns.nearest_beyond(first, start - direction * 1000 * YEAR_DAYS):
        return preceding.jd + direction * min(abs(first - preceding.jd) / 2, 10 * YEAR_DAYS)
    return direction * min(direction * start, direction * first - YEAR_DAYS)


def is_meaningless(clones: CloneStatistics, intervals: Array, a: Array) -> NDArray[np.bool_]:
    """For each passage, whether the clones have spread too far, or too many have been lost."""
    periods = np.where(a > 0, YEAR_DAYS * np.abs(a) ** 1.5, np.inf)
    spread = clones.sigmas > _MEANINGLESS_SPREAD * np.fmin(intervals, periods)
    return spread | (clones.counts < (1 - _MEANINGLESS_LOSS) * clones.size)


def depends_on_unknown_kicks(passage: PerihelionPassage) -> bool:
    """True if the planets, at the estimated passages before it, would make its date meaningless."""
    if not (far := passage.far):
        return False
    return far.error_days > _MEANINGLESS_SPREAD * far.start.orbit.period()

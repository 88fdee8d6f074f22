"""The perihelia at which a comet leaves the trails that are to be followed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cometevo.flags import Flags
from cometevo.forces.model import Model
from cometevo.meteors.radiants import earth_orbits
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import decimal_years, jd_of_year
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import elements_along
from cometevo.orbits.constants import LONG_PERIOD_YEARS, YEAR_DAYS
from cometevo.orbits.moid import moids
from cometevo.theories.laplace.returns import PerihelionPassage, Returns

# The planets move no dense trail further than this from its comet's orbit, by the kind of period.
_SHORT_PERIOD_SHIFT_AU, _LONG_PERIOD_SHIFT_AU = 0.3, 0.05
_USUAL_RETURNS = 10
_LONGEST_LOOK_BACK_DAYS = 5000 * YEAR_DAYS


class Release(NamedTuple):
    """A comet at the perihelion at which it leaves a trail."""

    comet: Comet
    jd: float
    state: Array
    tangents: Array  # its errors, [6, lane]
    error_days: float
    flags: Flags

    @property
    def name(self) -> str:
        return self.comet.name

    @property
    def year(self) -> int:
        return math.floor(decimal_years(np.array([self.jd]))[0])


def releases_of(
    comet: Comet,
    model: Model,
    span: tuple[float, float],
    years: Sequence[int] | None,
    within_au: float,
) -> list[Release] | None:
    """Return the chosen returns in order, or None if the comet never comes near the Earth.

    `years` has the first and the last, or one to which the nearest return is wanted.
    """
    is_long = comet.elements.period() > LONG_PERIOD_YEARS * YEAR_DAYS
    reach_au = within_au + (_LONG_PERIOD_SHIFT_AU if is_long else _SHORT_PERIOD_SHIFT_AU)
    is_far_today = _least_moid(np.array([comet.elements]), np.array([comet.epoch])) > reach_au
    if is_far_today and is_long:  # such an orbit keeps its shape for many returns
        return None
    model.system.require(comet.epoch, *span)
    returns = Returns(comet, model, with_errors=True)
    if not (chosen := _chosen(returns, span, years)):
        return []
    jd, states = _dates_and_states([*chosen, *_between(returns, chosen[0].jd, span[1])])
    if is_far_today and _least_moid(elements_along(states, jd), jd) > reach_au:
        return None
    days, states, tangents = returns.expected_errors(chosen)
    flags = returns.path.flagged([()] * len(chosen), jd[: len(chosen)])
    parts = jd.tolist(), states, tangents, days.tolist(), flags
    return [Release(comet, *each) for each in zip(*parts, strict=False)]


def _chosen(
    returns: Returns, span: tuple[float, float], years: Sequence[int] | None
) -> list[PerihelionPassage]:
    earliest = returns.path.model.system.span[0]
    if not years:
        limit = max(span[0] - _LONGEST_LOOK_BACK_DAYS, earliest)
        return [*_between(returns, span[0], limit, _USUAL_RETURNS)[::-1], *_between(returns, *span)]
    first, last = jd_of_year(years[0]), jd_of_year(years[-1] + 1)
    found = _between(returns, first, min(last, span[1]))
    if found or years[1:]:
        return found
    reach = min(returns.path.comet.elements.period() / 2, _LONGEST_LOOK_BACK_DAYS)
    near = _between(returns, max(first - reach, earliest), min(last + reach, span[1]))
    return sorted(near, key=lambda passage: abs(passage.jd - (first + last) / 2))[:1]


def _between(
    returns: Returns, start: float, limit: float, most: int | None = None
) -> list[PerihelionPassage]:
    return [p for p in returns.between(start, limit, most) if not (p.far or p.is_impact)]


def _dates_and_states(passages: list[PerihelionPassage]) -> tuple[Array, Array]:
    return np.array([p.jd for p in passages]), np.array([p.state for p in passages])


def _least_moid(conics: Array, jd: Array) -> float:
    return float(moids(conics, earth_orbits(jd)).min())

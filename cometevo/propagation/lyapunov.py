"""The Lyapunov time of a path, from a shadow orbit that starts very near the comet."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cometevo.errors import StallError
from cometevo.forces.model import Model
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.planets.deep_time import DEEP_BLOCK_DAYS
from cometevo.propagation.errors.growth import SHADOW_OFFSET
from cometevo.propagation.integrator import Integrator

_SHADOW_TOLERANCE = 1e-10  # the errors of the pair must be far smaller than the offset
_RENORMALISE_AT = 1e-6
_ENOUGH_E_FOLDS = 60.0
_LONGEST_LYAPUNOV_RUN = 1e6 * YEAR_DAYS
_REGULAR_GROWTH = 1e3  # for each radian of mean anomaly: far more than Kepler's shear gives


class LyapunovTime(NamedTuple):
    days: float
    is_lower_bound: bool  # the shadow drew away no faster than a regular orbit's could
    over_days: float


def lyapunov_time(comet: Comet, model: Model, end: float) -> LyapunovTime | None:
    """The e-folding time of the shadow's distance, renormalised as by Benettin et al. (1976).

    It is measured from the epoch towards `end`, over 60 e-folds if there are so many.
    """
    direction = 1 if end >= comet.epoch else -1
    span = min(abs(end - comet.epoch), _LONGEST_LYAPUNOV_RUN)
    model = model.but(tolerance=_SHADOW_TOLERANCE, within_au=None, finds_encounters=False)
    beside = state_at(comet.elements, comet.epoch) * np.repeat([1 + SHADOW_OFFSET, 1.0], 3)
    path = Integrator(comet, model, direction)
    shadow = Integrator(comet, model, direction, (comet.epoch, beside))
    days = e_folds = renormalised = 0.0
    with suppress(StallError):
        while days < span and e_folds < _ENOUGH_E_FOLDS and not path.has_left:
            ahead = min(days + min(max(20 * YEAR_DAYS, days / 100), DEEP_BLOCK_DAYS), span)
            if path.far_until is not None:  # each look at the pair needs a block of planets
                ahead = max(ahead, min(abs(path.far_until - comet.epoch), span))
            for each in (path, shadow):
                each.advance(comet.epoch + direction * ahead)
            if path.impact or shadow.impact:
                break
            state, apart = path.state, shadow.state - path.state
            sizes = np.linalg.norm([apart[:3], state[:3], apart[3:], state[3:]], axis=1)
            growth = math.hypot(sizes[0] / sizes[1], sizes[2] / sizes[3]) / SHADOW_OFFSET
            days, e_folds = ahead, renormalised + math.log(growth)
            if growth * SHADOW_OFFSET > _RENORMALISE_AT:
                renormalised = e_folds
                shadow = Integrator(comet, model, direction, (path.jd, state + apart / growth))
    if e_folds <= 0:
        return None
    radians = math.tau * (1 + days / comet.elements.period())
    return LyapunovTime(days / e_folds, e_folds < math.log(_REGULAR_GROWTH * radians), days)

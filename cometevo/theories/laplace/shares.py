"""Each interval between returns, split among its causes."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cometevo.errors import CometError
from cometevo.forces.force import Dynamics
from cometevo.forces.registry import FORCES
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import elements_of
from cometevo.theories.laplace.first_order import period_shares
from cometevo.theories.laplace.returns import PerihelionPassage

SHARING_FORCES = tuple(force.label for force in FORCES if force.has_share)


class IntervalShares(NamedTuple):
    """Each passage's shares in days. They are NaN without an interval, or without an ellipse."""

    kepler: Array  # the osculating period at the perihelion before
    delays: Array  # [passage, cause], of the first order: the planets, then SHARING_FORCES
    rest: Array


def interval_shares(
    comet: Comet, dynamics: Dynamics, passages: list[PerihelionPassage]
) -> IntervalShares:
    """The asteroids, and any force without a share of its own, are part of the rest."""
    dynamics = replace(dynamics, system=dynamics.system.without_asteroids())
    kepler = np.full(len(passages), np.nan)
    delays = np.full((len(passages), len(dynamics.system.names) + len(SHARING_FORCES)), np.nan)
    for row, passage in enumerate(passages):
        if (before := passage.before) and not passage.estimate:
            start = replace(comet, epoch=before.jd, elements=elements_of(before.state, before.jd))
            with suppress(CometError):
                kepler[row], by_body, by_force = period_shares(start, dynamics)
                delays[row] = *by_body, *(by_force[label] for label in SHARING_FORCES)
    intervals = np.array([passage.interval for passage in passages])
    return IntervalShares(kepler, delays, intervals - kepler - delays.sum(axis=1))

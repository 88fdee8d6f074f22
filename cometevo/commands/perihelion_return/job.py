"""One comet's rows of `perihelion-return`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.perihelion_return import summary
from cometevo.commands.perihelion_return.shares import share_notes, share_rows
from cometevo.commands.shared.centre import Centre
from cometevo.commands.shared.columns import element_rows, flag_text, vector_rows
from cometevo.commands.shared.galaxy import far_warnings
from cometevo.commands.shared.orbit_tables import comet_cells
from cometevo.commands.shared.predictability import Predictability
from cometevo.commands.shared.true_path import VERIFY_DAYS, VERIFY_KM
from cometevo.forces.force import Dynamics
from cometevo.forces.tide import tide_of
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import elements_along
from cometevo.propagation.far_check import return_differences
from cometevo.propagation.path_check import PathCheck
from cometevo.report import Block, Column
from cometevo.theories.laplace.calibration import passage_residuals
from cometevo.theories.laplace.resolution import resolution_days
from cometevo.theories.laplace.returns import PerihelionPassage, greatest_distance
from cometevo.theories.laplace.search import MOST_PASSAGES, Search
from cometevo.theories.laplace.uncertainty import depends_on_unknown_kicks

RESOLUTION = Column("resolution", "the date means nothing on a finer scale than this", "d")
INTERVAL = Column(
    "interval_days",
    "time since the perihelion before",
    "d",
    shown=".3f",
    resolution=RESOLUTION.name,
)
RESIDUAL = Column("residual_days", "observed less computed time", "d", shown="+.3f")
NO_PASSAGE = "it has no perihelion between start and stop."
_CUT_SHORT = f"the list ends after {MOST_PASSAGES:,} passages. Give a later --start for the rest."


@dataclass(frozen=True)
class ReturnsJob:
    search: Search
    shares: bool
    calibrated: bool
    verify: bool
    centre: Centre

    def __call__(self, comet: Comet) -> Iterator[Block]:
        returns, passages = self.search.run(comet)
        direction, dynamics = self.search.direction(comet), returns.dynamics
        leaves = returns.leaves_for_good(direction) and len(passages) != self.search.count
        notes = [summary.leaving(direction, returns.is_lost_to_galaxy(direction))] if leaves else []
        if not passages:
            if leaves:
                yield Block(comet.name, {"flags": ["unbound"]}, notes)
            else:
                yield Block(comet.name, warnings=[NO_PASSAGE])
            return
        warnings = far_warnings(greatest_distance(comet, passages), tide_of(dynamics.settings))
        for passage in filter(depends_on_unknown_kicks, passages):
            passage.flags.append("uncertain")
        if any("uncertain" in passage.flags for passage in passages):
            warnings.append(summary.UNKNOWN_KICK)
        if leaves:
            passages[-1].flags.append("unbound")
        if len(passages) == MOST_PASSAGES != self.search.count:
            warnings.append(_CUT_SHORT)
        returns.flag_flybys(passages)
        predictability = Predictability(comet, dynamics)
        flags = [flag_text(passage.flags) for passage in passages]
        # An estimate is no surer than the point at which the true path was left.
        jd = np.array([p.far.departure_jd if p.far else p.jd for p in passages])
        flags = predictability.flagged(flags, jd, returns.encounters())
        rows = self._rows(comet, dynamics, passages, flags)
        reasons = share_notes(rows, dynamics.system) if self.shares else []
        dates = summary.on_dates(comet, passages, rows[RESOLUTION.name], dynamics)
        notes = [*dates, *reasons, *notes, *predictability.notes()]
        yield Block(comet.name, rows, notes, warnings, constants=comet_cells(comet))

    def _rows(
        self, comet: Comet, dynamics: Dynamics, passages: list[PerihelionPassage], flags: list[str]
    ) -> dict[str, Any]:
        jd, states = np.array([p.jd for p in passages]), np.array([p.state for p in passages])
        elements = elements_along(states, jd)
        for row, passage in enumerate(passages):
            if passage.estimate:
                elements[row] = passage.estimate
        rows: dict[str, Any] = {
            "jd_tdb": jd,
            **element_rows(elements),
            **vector_rows(states.copy()),
        }
        integrated = np.array([passage.far is None for passage in passages])
        if self.centre.system:  # an estimated passage is barycentric already
            about = Centre(dynamics.system).orbit_rows(jd[integrated], states[integrated])
            for name, values in about.items():
                rows[name][integrated] = values
        rows[INTERVAL.name] = np.array([passage.interval for passage in passages])
        rows[RESOLUTION.name] = np.array(
            [
                resolution_days(passage, comet.epoch, "chaotic" in words.split())
                for passage, words in zip(passages, flags, strict=True)
            ]
        )
        rows["flags"] = flags
        if self.shares:
            rows |= share_rows(comet, dynamics, passages, flags)
        if self.calibrated and comet.observed_perihelia:
            rows[RESIDUAL.name] = passage_residuals(comet, jd)
        if self.verify:
            rows |= _differences(comet, dynamics, passages, jd, states, flags)
        return rows


def _differences(
    comet: Comet,
    dynamics: Dynamics,
    passages: list[PerihelionPassage],
    jd: Array,
    states: Array,
    flags: list[str],
) -> dict[str, Array]:
    km, days = np.full((2, len(passages)), math.nan)
    rows = [row for row, passage in enumerate(passages) if not passage.far]
    jd, states = jd[rows], states[rows]
    check = PathCheck(comet, dynamics)
    theirs, km[rows] = check.compared_with(jd, states, [flags[row] for row in rows])
    days[rows] = elements_along(theirs, jd)[:, 5] - elements_along(states, jd)[:, 5]
    for row, passage in enumerate(passages):
        if passage.far:
            km[row], days[row] = return_differences(comet, dynamics, passage.far)
    return {VERIFY_KM.name: km, VERIFY_DAYS.name: days}

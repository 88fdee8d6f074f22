"""One comet's row of `original-orbit`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.shared.columns import element_rows, flag_text
from cometevo.commands.shared.orbit_tables import Centre, comet_cells
from cometevo.forces.force import Dynamics
from cometevo.orbits.comet import Comet, Elements
from cometevo.orbits.naming import column_word
from cometevo.planets.barycentre import heliocentric_orbit
from cometevo.planets.system import SolarSystem
from cometevo.report import Block
from cometevo.theories.lyttleton.check import checked_orbit
from cometevo.theories.lyttleton.kinds import kind_words
from cometevo.theories.lyttleton.original import PlanetaryPassage, true_passage
from cometevo.theories.lyttleton.shares import passage_shares

ENDS = ("original", "future")
STAGES = ("osculating", *ENDS)


def share_names(system: SolarSystem) -> list[str]:
    causes = (*system.planet_names, "outgassing", "higher_order")
    return [f"{column_word(cause)}_inv_a" for cause in causes]


@dataclass(frozen=True)
class OriginalOrbitJob:
    dynamics: Dynamics
    shares: bool
    verify: bool
    centre: Centre

    def __call__(self, comet: Comet) -> Iterator[Block]:
        passage = true_passage(comet, self.dynamics)
        _, original, future = passage
        elements = element_rows(np.array([self._orbit(end.orbit, end.jd) for end in passage[1:]]))
        row: dict[str, Any] = {"inv_a_osculating": comet.elements.inv_a}
        for k, (name, end) in enumerate(zip(ENDS, (original, future), strict=True)):
            row |= {f"inv_a_{name}": end.orbit.inv_a, f"jd_tdb_{name}": end.jd}
            row |= {f"{element}_{name}": values[k] for element, values in elements.items()}
            if self.verify and not math.isnan(end.jd):
                check = checked_orbit(comet, self.dynamics, passage, end.jd)
                difference = end.orbit.inv_a - check.inv_a
                row[f"verify_inv_a_{name}"] = math.inf if math.isnan(difference) else difference
        row["kind"] = ", ".join(kind_words(original.orbit, future.orbit))
        row["flags"] = flag_text(_flags(comet, passage))
        if self.shares and not math.isnan(original.jd + future.jd):
            shares = passage_shares(comet, self.dynamics, passage)
            row |= zip(share_names(self.dynamics.system), shares, strict=True)
        rows = {column: [value] for column, value in row.items()}
        yield Block(comet.name, rows, constants=comet_cells(comet))

    def _orbit(self, barycentric: Elements, jd: float) -> Elements:
        if self.centre.system or math.isnan(jd):
            return barycentric
        return heliocentric_orbit(self.dynamics.system, barycentric, jd)


def _flags(comet: Comet, passage: PlanetaryPassage) -> Iterator[str]:
    _, original, future = passage
    if comet.elements.e == 1:
        yield "parabola"
    yield from (event.flag for event in sorted(original.events + future.events, key=lambda e: e.jd))
    for name, end in zip(ENDS, (original, future), strict=True):
        if end.at_aphelion:
            yield f"aphelion:{name}"
    if original.cut_short or future.cut_short:
        yield "extrapolated"
    if future.orbit.inv_a <= 0:
        yield "unbound"

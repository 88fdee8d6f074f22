"""One comet's row of `original-orbit`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.original_orbit.columns import ENDS, SIDES, share_names
from cometevo.commands.shared.centre import Centre
from cometevo.commands.shared.columns import element_rows, flag_text, with_flag
from cometevo.commands.shared.galaxy import far_warnings
from cometevo.commands.shared.orbit_tables import comet_cells
from cometevo.forces.force import Dynamics
from cometevo.forces.tide import ESCAPE_AU, tide_of
from cometevo.orbits.comet import Comet, Elements
from cometevo.orbits.constants import AU_KM, DAY_S
from cometevo.orbits.frames import from_ecliptic, sky_position
from cometevo.orbits.travel import asymptote, speed_at_infinity
from cometevo.planets.barycentre import heliocentric_orbit, total_gm
from cometevo.propagation.far_returns import FAR_AU
from cometevo.report import Block
from cometevo.theories.lyttleton.check import checked_orbit
from cometevo.theories.lyttleton.kinds import kind_words
from cometevo.theories.lyttleton.original import PlanetaryPassage, true_passage
from cometevo.theories.lyttleton.other_perihelia import checked_other_perihelion, other_perihelion
from cometevo.theories.lyttleton.shares import passage_shares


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
        farthest = 0.0
        for (side, direction), name in zip(SIDES.items(), ENDS, strict=True):
            orbit = passage.end(direction).orbit
            if orbit.e >= 1:
                row |= self._at_infinity(orbit, name, direction)
            elif orbit.e < 1:
                row |= self._other_perihelion(comet, passage, side)
                farthest = max(farthest, orbit.aphelion)
                if math.isnan(row[f"q_{side}"]) and orbit.aphelion > FAR_AU:
                    row["flags"] = with_flag(row["flags"], f"galaxy:{side}")
        warnings = far_warnings(min(farthest, ESCAPE_AU), tide_of(self.dynamics.settings))
        if self.shares and not math.isnan(original.jd + future.jd):
            shares = passage_shares(comet, self.dynamics, passage)
            row |= zip(share_names(self.dynamics.system), shares, strict=True)
        rows = {column: [value] for column, value in row.items()}
        yield Block(comet.name, rows, warnings=warnings, constants=comet_cells(comet))

    def _other_perihelion(
        self, comet: Comet, passage: PlanetaryPassage, side: str
    ) -> dict[str, float]:
        arguments = comet, self.dynamics, passage, SIDES[side]
        ours, names = other_perihelion(*arguments), (f"q_{side}", f"years_{side}")
        cells = dict(zip(names, ours, strict=True))
        if (
            self.verify
            and not math.isnan(ours.q)
            and (check := checked_other_perihelion(*arguments))
        ):
            for name, difference in zip(names, np.subtract(ours, check), strict=True):
                cells[f"verify_{name}"] = math.inf if math.isnan(difference) else difference
        return cells

    def _at_infinity(self, orbit: Elements, end: str, direction: int) -> dict[str, float]:
        speed = speed_at_infinity(orbit, total_gm(self.dynamics.system)) * AU_KM / DAY_S
        ra, dec = sky_position(from_ecliptic(asymptote(orbit, direction), "equatorial"))
        return {f"speed_{end}_km_s": speed, f"ra_{end}": ra, f"dec_{end}": dec}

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

"""One comet's rows of `secular`, and what is to be said of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cometevo.commands.shared.averaging import parabola_warnings, size_in_words, unbound_warning
from cometevo.commands.shared.caveat import Caveat
from cometevo.commands.shared.centre import CENTRE, Centre
from cometevo.commands.shared.columns import element_rows, orbit_rows, shape_differences
from cometevo.commands.shared.galaxy import far_warnings
from cometevo.commands.shared.orbit_tables import comet_cells
from cometevo.commands.shared.schedule import Schedule
from cometevo.errors import CometError
from cometevo.forces.force import Dynamics
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import CENTURY_DAYS
from cometevo.orbits.naming import body_title
from cometevo.planets.bodies import PLANET_NAMES
from cometevo.planets.system import SolarSystem
from cometevo.report import Block, Column, Rows
from cometevo.theories.secular.classical import classical_elements, element_rates
from cometevo.theories.secular.convergence import Convergence
from cometevo.theories.secular.direct import DirectPath, agreement
from cometevo.theories.secular.drift import Drift, Samples
from cometevo.theories.secular.starting_orbit import Averaging, StartingOrbit

RATES = (
    Column("de_dt", "rate of e, per Julian century", "1 / hyr", shown=".4e"),
    Column("di_dt", "rate of i, per Julian century", "deg / hyr", shown=".5f"),
    Column("dnode_dt", "rate of node, per Julian century", "deg / hyr", shown=".5f"),
    Column("dperi_dt", "rate of peri, per Julian century", "deg / hyr", shown=".5f"),
)


class Validity(NamedTuple):
    """The `extra` of a comet's last block. A date is infinite if the run does not reach it."""

    epoch: float
    holds: tuple[float, float]  # the dates between which averaging does
    agrees: tuple[float, float]  # the dates between which it keeps close to the true path
    caveat: list[str]  # empty if averaging holds throughout


@dataclass(frozen=True)
class SecularJob:
    averaging: Averaging
    schedule: Schedule
    rates: bool
    verify: bool
    direct: Dynamics  # for --verify: it may reach deep time
    caveat: Caveat

    def refusal(self, comet: Comet) -> str | None:
        if not self.averaging.model.covers(comet.epoch, self.schedule.grid(comet.epoch).span):
            return (
                "the planets' orbits are known for only 10 million years either side of the "
                "present. Shorten the run, or use --rings circular or `fate`."
            )
        return None

    def centre_of(self, comet: Comet) -> Centre | None:
        """That of its averaged orbit, for its true path; None if it has no such orbit."""
        if self.refusal(comet) or not (orbit := self._start(comet).orbit):
            return None
        return Centre(orbit.about and orbit.about.with_deep_time_of(self.direct.system))

    def _start(self, comet: Comet) -> StartingOrbit:
        first, last = self.schedule.grid(comet.epoch).span
        is_past = first < comet.epoch and last <= comet.epoch
        return self.averaging.felt_by(comet).starting_orbit(comet, -1 if is_past else 1)

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid, averaging = self.schedule.grid(comet.epoch), self.averaging.felt_by(comet)
        orbit, warnings, encounter = self._start(comet)
        if orbit is None:
            elements = element_rows(np.array([comet.elements]))
            row = {"jd_tdb": [comet.epoch], **elements, "flags": ["unbound"], CENTRE.name: ["sun"]}
            yield Block(
                comet.name, row, warnings=[unbound_warning(comet)], constants=comet_cells(comet)
            )
            return
        if refusal := self.refusal(comet):
            raise CometError(refusal)
        constants = comet_cells(comet) | {CENTRE.name: _centre_cell(orbit.about)}
        drift = Drift(averaging.model, orbit, comet.epoch, grid.start, grid.stop, encounter)
        convergence, ranges = Convergence(drift.history), _Ranges()
        direct = DirectPath(comet, self.direct) if self.verify else None
        compared: list[Any] = [np.empty((3, 0))]
        for samples in drift.samples(grid.chunks()):
            rows = self._rows(drift, samples, convergence)
            ranges.widen(rows)
            if direct:
                rows |= _differences(rows, direct, orbit.about)
                compared.append([rows[name] for name in ("jd_tdb", "verify_e", "verify_i")])
            yield Block(comet.name, rows, constants=constants)
        warnings += convergence.warnings(drift.monitor.least_distances)
        warnings += parabola_warnings(comet)
        warnings += far_warnings(2 * orbit.a - ranges.least_q, averaging.model.tide)
        notes = [f"At {size_in_words(orbit)}, it has {ranges}."]
        notes += [f"Its perihelion is inside the Sun on {format_date(jd)}." for jd in drift.impacts]
        monitor, days = drift.monitor, max(np.subtract(grid.span, comet.epoch), key=abs)
        caveat = self.caveat.lines(comet, monitor, days)
        warnings += [] if monitor.trusted else [monitor.sentence()]
        for impact in direct.impacts if direct else ():
            body, date = body_title(impact.body), format_date(impact.jd)
            warnings.append(f"The direct integration of --verify hits {body} on {date}.")
        agrees = agreement(comet.epoch, *np.hstack(compared))
        validity = Validity(comet.epoch, monitor.holds, agrees, [] if monitor.trusted else caveat)
        yield Block(comet.name, {}, [*notes, *caveat], warnings, extra=validity)

    def _rows(self, drift: Drift, samples: Samples, convergence: Convergence) -> dict[str, Any]:
        jd, states, flags = samples
        shapes = classical_elements(drift.history.a, states[:, :6])
        vector_rates, potentials = drift.history.rates(jd, states)
        for row in np.flatnonzero(convergence.falls_short(jd, states, vector_rates)):
            flags[row] = f"{flags[row]} diverged".lstrip()
        rows = {"jd_tdb": jd, "a": np.full(len(jd), drift.history.a), **shapes._asdict()}
        rows |= {angle: np.degrees(rows[angle]) for angle in ("i", "node", "peri")}
        if self.rates:
            de, *angles = element_rates(shapes, vector_rates * CENTURY_DAYS)
            rows |= zip((c.name for c in RATES), (de, *np.degrees(angles)), strict=True)
        return rows | {"potential": potentials, "flags": flags}


def _centre_cell(about: SolarSystem | None) -> str:
    """A mean orbit cannot tell the barycentre with the asteroids from that without them."""
    return "barycentre" if about and about.planet_names == PLANET_NAMES else Centre(about).cell


def _differences(rows: Rows, direct: DirectPath, about: SolarSystem | None) -> dict[str, Any]:
    jd = rows["jd_tdb"]
    states, gm = direct.states(jd, about), Centre(about).gm
    return shape_differences(rows, orbit_rows(jd, states, gm))


class _Ranges:
    """The extremes of q, e and i among a comet's rows."""

    def __init__(self) -> None:
        self._ranges = dict.fromkeys("qei", (math.inf, -math.inf))

    @property
    def least_q(self) -> float:
        return self._ranges["q"][0]

    def widen(self, rows: Rows) -> None:
        for name, (low, high) in self._ranges.items():
            self._ranges[name] = min(low, rows[name].min()), max(high, rows[name].max())

    def __str__(self) -> str:
        q, e, i = (
            " to ".join(dict.fromkeys(format(end, shown) for end in ends))
            for ends, shown in zip(self._ranges.values(), (".4g", ".4f", ".2f"), strict=True)
        )
        return f"q = {q} au, e = {e} and i = {i}°"

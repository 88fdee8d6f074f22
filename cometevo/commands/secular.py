"""`secular`: the slow drift of an orbit, averaged over its own period and the planets'."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.secular_check import DIFFERENCES, DirectCheck, Verdict, reference_table
from cometevo.commands.shared.averaging import PAPERS, Averaging, set_up, unbound_warning
from cometevo.commands.shared.columns import FLAGS, NAME, SHAPE, TIME, element_rows
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.errors import CometError, InputError
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import CENTURY_DAYS, J2000, YEAR_DAYS
from cometevo.planets.secular_motion import VALID_YEARS
from cometevo.report import Block, Column, Report, Rows
from cometevo.theories.secular.convergence import Convergence
from cometevo.theories.secular.drift import Drift, Samples
from cometevo.theories.secular.ellipse import element_rates, shapes_of

_DEFAULT_SPAN = 10_000 * YEAR_DAYS
_TITLE = "Secular drift"

# At this time scale the year says enough, and a does not change.
_TIME = (TIME[0], TIME[1]._replace(shown=None), TIME[2]._replace(shown=".0f"))
_SHAPE = (SHAPE[0]._replace(shown=None), *SHAPE[1:])
_INTEGRALS = (
    Column("potential", "averaged disturbing function, with any relativity", "AU2 / d2"),
    Column("kozai", "sqrt(1 - e^2) cos i"),
)
_RATES = (
    Column("de_dt", "rate of e, per Julian century", "1 / hyr", shown=".4e"),
    Column("di_dt", "rate of i, per Julian century", "deg / hyr", shown=".5f"),
    Column("dnode_dt", "rate of node, per Julian century", "deg / hyr", shown=".5f"),
    Column("dperi_dt", "rate of peri, per Julian century", "deg / hyr", shown=".5f"),
)


def prepare(request: Request) -> Report:
    settings = request.settings
    averaging = set_up(request, _ring_motion(request))
    schedule = request.schedule(_DEFAULT_SPAN)
    job = _SecularJob(averaging, schedule, settings["rates"], settings["verify"])
    if all(refusals := [job.refusal(comet) for comet in request.comets]):
        raise InputError(f"{request.source.label}: {refusals[0]}")
    verdict = Verdict()
    columns = (NAME, *_TIME, *_SHAPE, *_INTEGRALS, *_RATES * job.rates, *DIFFERENCES * job.verify)

    def draw(table: Rows) -> Any:
        from cometevo.output.plots.history import draw_history

        return draw_history(_TITLE, table, reference_table(table) if job.verify else None)

    return Report(
        _TITLE,
        (*columns, FLAGS),
        map(verdict.heard, request.run(job)),
        papers=PAPERS,
        verdict=verdict.lines if job.verify else tuple,
        draw=draw,
    )


def _ring_motion(request: Request) -> str:
    settings = request.settings
    if settings["method"] != "giacaglia":
        return settings["rings"] or "precessing"
    if not settings.given("rings"):
        request.remarks.append("Giacaglia's series is for circular rings, so they are used.")
    elif settings["rings"] != "circular":
        raise InputError(
            f"{settings.place('rings')}: Giacaglia's series holds only for circular rings. "
            "Use --rings circular, or --method gauss."
        )
    return "circular"


@dataclass(frozen=True)
class _SecularJob:
    averaging: Averaging
    schedule: Schedule
    rates: bool
    verify: bool

    def refusal(self, comet: Comet) -> str | None:
        model = self.averaging.model
        times = (comet.epoch, *self.schedule.grid(comet.epoch).span)
        needed = {"precessing": times, "fixed": times[:1], "circular": ()}[model.motion]
        if model.builtin and any(abs(jd - J2000) > VALID_YEARS * YEAR_DAYS for jd in needed):
            return (
                "the planets' orbits are known for only 10 million years either side of the "
                "present. Shorten the run, or use --rings circular."
            )
        return None

    def __call__(self, comet: Comet) -> Iterator[Block]:
        if comet.elements.e >= 1:
            elements = element_rows(np.array([comet.elements]))
            row = {"jd_tdb": [comet.epoch], **elements, "flags": ["unbound"]}
            yield Block(comet.name, row, warnings=[unbound_warning(comet)])
            return
        if refusal := self.refusal(comet):
            raise CometError(refusal)
        grid = self.schedule.grid(comet.epoch)
        orbit, warnings = self.averaging.starting_orbit(comet)
        drift = Drift(self.averaging.model, orbit, comet.epoch, grid.start, grid.stop)
        convergence, ranges = Convergence(drift.history), _Ranges()
        check = DirectCheck(self.averaging.system, comet) if self.verify else None
        for samples in drift.samples(grid.chunks()):
            rows = self._rows(drift, samples, convergence)
            ranges.widen(rows)
            yield Block(comet.name, rows | check.differences(rows) if check else rows)
        warnings += convergence.warnings(drift.monitor.least_distances)
        notes = [f"At a = {orbit.a:.5f} au, it has {ranges}."]
        notes += [f"Its perihelion is inside the Sun on {format_date(jd)}." for jd in drift.impacts]
        (notes if drift.monitor.trusted else warnings).append(drift.monitor.sentence())
        yield Block(comet.name, notes=notes, warnings=warnings, extra=check and check.outcome)

    def _rows(self, drift: Drift, samples: Samples, convergence: Convergence) -> dict[str, Any]:
        jd, states, flags = samples
        shapes = shapes_of(drift.history.a, states[:, :6])
        vector_rates, potentials = drift.history.rates(jd, states)
        for row in np.flatnonzero(convergence.falls_short(jd, states, vector_rates)):
            flags[row] = f"{flags[row]} diverged".lstrip()
        rows = {"jd_tdb": jd, "a": np.full(len(jd), drift.history.a), **shapes._asdict()}
        rows |= {angle: np.degrees(rows[angle]) for angle in ("i", "node", "peri")}
        if self.rates:
            de, *angles = element_rates(shapes, vector_rates * CENTURY_DAYS)
            rows |= zip((c.name for c in _RATES), (de, *np.degrees(angles)), strict=True)
        return rows | {"potential": potentials, "flags": flags}


class _Ranges:
    """The extremes of q, e and i among a comet's rows."""

    def __init__(self) -> None:
        self._ranges = dict.fromkeys("qei", (math.inf, -math.inf))

    def widen(self, rows: Rows) -> None:
        for name, (low, high) in self._ranges.items():
            self._ranges[name] = min(low, rows[name].min()), max(high, rows[name].max())

    def __str__(self) -> str:
        q, e, i = (
            " to ".join(dict.fromkeys(format(end, shown) for end in ends))
            for ends, shown in zip(self._ranges.values(), (".4g", ".4f", ".2f"), strict=True)
        )
        return f"q = {q} au, e = {e} and i = {i}°"

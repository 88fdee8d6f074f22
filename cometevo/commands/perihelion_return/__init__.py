"""`perihelion-return`: when a comet comes back, why then, and how surely."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cometevo.commands.perihelion_return.clones import SIGMA, add_sigmas
from cometevo.commands.perihelion_return.empty_shares import explain_empty_shares
from cometevo.commands.perihelion_return.shares import share_columns, share_notes, share_rows
from cometevo.commands.shared.clones import check_clones, run_with_clones
from cometevo.commands.shared.columns import (
    ELEMENTS,
    FLAGS,
    NAME,
    TIME,
    element_rows,
    flag_text,
    vector_columns,
    vector_rows,
)
from cometevo.commands.shared.deep_time import Predictability
from cometevo.commands.shared.orbit_tables import Centre, as_table_of_orbits, comet_cells
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.commands.shared.true_path import (
    PAPERS,
    VERIFY_DAYS,
    VERIFY_KM,
    begin_propagation,
    cowell_verdict,
    impact_note,
)
from cometevo.forces.force import Dynamics
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import elements_along
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.propagation.cowell import PathCheck
from cometevo.report import Block, Column, Report, Rows
from cometevo.theories.laplace.calibration import passage_residuals
from cometevo.theories.laplace.returns import PerihelionPassage
from cometevo.theories.laplace.search import MOST_PASSAGES, Search
from cometevo.theories.laplace.uncertainty import clone_delays

_TITLE = "Returns to perihelion"
_FIRST_ORDER_ERROR = "That includes the error of the first order."
_LEAVES = "It never returns: it leaves on an open barycentric orbit."
_ARRIVED = "It was never here before: it came on an open barycentric orbit."
_CUT_SHORT = f"the list ends after {MOST_PASSAGES:,} passages. Give a later --start for the rest."
_INTERVAL = Column("interval_days", "since the perihelion before", "d", shown=".3f")
_RESIDUAL = Column("residual_days", "observed less computed time", "d", shown="+.3f")
# On a terminal the dates matter here; the orientation is left to files.
_ELEMENTS = [c if c.name in ("q", "e", "i") else c._replace(shown=None) for c in ELEMENTS]


def prepare(request: Request) -> Report:
    settings = request.settings
    start, stop, verify = settings["start"], settings["stop"], settings["verify"]
    dynamics = begin_propagation(request, Schedule(start, stop, None, None, default_span=0.0))
    count = settings["count"] or (None if stop else 1)
    search = Search(dynamics, start, stop, count, first_order=settings["order"] == "1")
    centre = Centre.chosen(request)
    job = _ReturnsJob(search, settings["shares"], "calibration" in request.meta, verify, centre)
    shares = share_columns(dynamics.system) if job.shares else []
    vectors = vector_columns(settings["vectors"])
    columns = [NAME, *TIME, _INTERVAL, *_ELEMENTS, *vectors, FLAGS, *shares]
    report = Report(_TITLE, columns, (), PAPERS, draw=lambda table: _draw(table, shares))
    if job.calibrated:
        columns.append(_RESIDUAL)
    check_clones(request)
    if settings["clones"]:
        columns.append(SIGMA)
    report.blocks = run_with_clones(request, job, partial(clone_delays, search), add_sigmas)
    if job.shares:
        report.blocks = explain_empty_shares(report.blocks)
    if verify:
        verdict = cowell_verdict(_FIRST_ORDER_ERROR) if search.first_order else cowell_verdict()
        columns += [VERIFY_KM, VERIFY_DAYS]
        report.blocks, report.verdict = verdict.watching(report.blocks), verdict.lines
    return as_table_of_orbits(report, request.comets, centre)


@dataclass(frozen=True)
class _ReturnsJob:
    search: Search
    shares: bool
    calibrated: bool
    verify: bool
    centre: Centre

    def __call__(self, comet: Comet) -> Iterator[Block]:
        returns, passages = self.search.run(comet)
        direction = self.search.direction(comet)
        leaves = returns.leaves_for_good(direction) and len(passages) != self.search.count
        notes = [_LEAVES if direction > 0 else _ARRIVED] if leaves else []
        if not passages:
            if leaves:
                yield Block(comet.name, {"flags": ["unbound"]}, notes)
            else:
                yield Block(comet.name, warnings=["it has no perihelion between start and stop."])
            return
        if leaves:
            passages[-1].flags.append("unbound")
        returns.flag_flybys(passages)
        predictability = Predictability(comet, returns.dynamics)
        flags = [flag_text(passage.flags) for passage in passages]
        # An estimate is no surer than the last passage that was integrated.
        jd = [passage.jd for passage in passages if not passage.estimate] or [comet.epoch]
        padded = np.pad(jd, (0, len(passages) - len(jd)), "edge")
        flags = predictability.flagged(flags, padded, returns.encounters())
        rows = self._rows(comet, returns.dynamics, passages, flags)
        reasons = share_notes(rows, returns.dynamics.system) if self.shares else []
        yield Block(
            comet.name,
            rows,
            [*_notes(comet, passages), *reasons, *notes, *predictability.notes()],
            [_CUT_SHORT] if len(passages) == MOST_PASSAGES != self.search.count else [],
            constants=comet_cells(comet),
        )

    def _rows(
        self, comet: Comet, dynamics: Dynamics, passages: list[PerihelionPassage], flags: list[str]
    ) -> dict[str, Any]:
        jd, states = np.array([p.jd for p in passages]), np.array([p.state for p in passages])
        elements = elements_along(states, jd)
        for row, passage in enumerate(passages):
            if passage.estimate:
                elements[row] = passage.estimate
        rows: dict[str, Any] = {"jd_tdb": jd, **element_rows(elements), **vector_rows(states)}
        integrated = sum(passage.estimate is None for passage in passages)
        if self.centre.system:  # an estimated passage is barycentric already
            for name, values in (
                Centre(dynamics.system).orbit_rows(jd[:integrated], states[:integrated]).items()
            ):
                rows[name] = np.append(values, rows[name][integrated:])
        rows[_INTERVAL.name] = np.array([passage.interval for passage in passages])
        rows["flags"] = flags
        if self.shares:
            rows |= share_rows(comet, dynamics, passages)
        if self.calibrated and comet.observed_perihelia:
            rows[_RESIDUAL.name] = passage_residuals(comet, jd)
        if self.verify:
            theirs, km = PathCheck(comet, dynamics).compared_with(
                jd[:integrated], states[:integrated], flags[:integrated]
            )
            days = elements_along(theirs, jd[:integrated])[:, 5] - elements[:integrated, 5]
            unchecked = np.full(len(jd) - integrated, math.nan)
            rows[VERIFY_KM.name], rows[VERIFY_DAYS.name] = (
                np.append(km, unchecked),
                np.append(days, unchecked),
            )
        return rows


def _notes(comet: Comet, passages: list[PerihelionPassage]) -> list[str]:
    notes = [impact_note(p.flags[-1], p.jd) for p in passages if p.is_impact]
    years = [p.interval / YEAR_DAYS for p in passages if p.before]
    if len(years) > 1:
        notes.append(f"{len(passages)} passages, {min(years):.2f} to {max(years):.2f} years apart.")
    elif not notes:
        after = f", {years[0]:,.2f} years after the one before" if years else ""
        notes.append(f"Perihelion on {format_date(passages[0].jd, 2)}{after}.")
    notes += [
        f"The passage of {format_date(p.jd)} falls within a flyby, and so do its elements."
        for p in passages
        if any(flag.startswith("flyby:") for flag in p.flags)
    ]
    if passages[-1].estimate:
        notes.append("Beyond the planets' span, a return is estimated from the barycentric orbit.")
    if comet.elements.e == 1 and abs(passages[-1].jd - comet.elements.tp) > YEAR_DAYS:
        notes.append(
            "Its orbit was assumed to be a parabola, so the date of a return means little."
        )
    return notes


def _draw(table: Rows, shares: list[Column]) -> Any:
    from cometevo.output.plots.returns import draw_returns

    return draw_returns(_TITLE, table, [column.name for column in shares[1:]])

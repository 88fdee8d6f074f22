"""`perihelion-return`: when a comet comes back, why then, and how surely."""

from functools import partial
from typing import Any

from cometevo.commands.perihelion_return.circumstances import circumstances
from cometevo.commands.perihelion_return.clones import SIGMA, add_sigmas
from cometevo.commands.perihelion_return.empty_shares import explain_empty_shares
from cometevo.commands.perihelion_return.job import (
    INTERVAL,
    NO_PASSAGE,
    RESIDUAL,
    RESOLUTION,
    ReturnsJob,
)
from cometevo.commands.perihelion_return.shares import share_columns
from cometevo.commands.perihelion_return.summary import UNKNOWN_KICK
from cometevo.commands.shared.centre import Centre
from cometevo.commands.shared.clones import check_clones, run_with_clones
from cometevo.commands.shared.columns import ELEMENTS, FLAGS, NAME, TIME, vector_columns
from cometevo.commands.shared.extras import with_extras
from cometevo.commands.shared.orbit_tables import as_table_of_orbits
from cometevo.commands.shared.repeated_messages import counted, warned_once
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.commands.shared.sky_columns import MAGNITUDE, explain_magnitudes
from cometevo.commands.shared.true_path import (
    PAPERS,
    VERIFY_DAYS,
    VERIFY_KM,
    begin_propagation,
    cowell_verdict,
)
from cometevo.errors import InputError
from cometevo.report import Column, PlotRequest, Report, Rows
from cometevo.theories.laplace.search import Search
from cometevo.theories.laplace.uncertainty import clone_delays

_TITLE = "Returns to perihelion"
_FIRST_ORDER_ERROR = "That includes the error of the first order."
_TIME = [c._replace(resolution=RESOLUTION.name) for c in TIME]
# On a terminal the dates matter here; the orientation is left to files.
_ELEMENTS = [c if c.name in ("q", "e", "i") else c._replace(shown=None) for c in ELEMENTS]


def prepare(request: Request) -> Report:
    settings = request.settings
    start, stop, verify = settings["start"], settings["stop"], settings["verify"]
    dynamics = begin_propagation(request, Schedule(start, stop, None, None, default_span=0.0))
    count = settings["count"] or (None if stop else 1)
    search = Search(dynamics, start, stop, count, settings["order"] == "1", settings["backward"])
    _check_direction(request, search)
    centre = Centre.chosen(request)
    job = ReturnsJob(search, settings["shares"], "calibration" in request.meta, verify, centre)
    shares = share_columns(dynamics.system) if job.shares else []
    vectors = vector_columns(settings["vectors"])
    columns = [NAME, *_TIME, INTERVAL, *_ELEMENTS, *vectors, FLAGS, *shares]
    report = Report(_TITLE, columns, (), PAPERS, draw=partial(_draw, shares))
    if job.calibrated:
        columns.append(RESIDUAL)
    check_clones(request)
    if settings["clones"]:
        columns.append(SIGMA)
    blocks = run_with_clones(request, job, partial(clone_delays, search), add_sigmas)
    blocks = counted(blocks, NO_PASSAGE, "have no perihelion between start and stop.")
    report.blocks = warned_once(blocks, UNKNOWN_KICK)
    if job.shares:
        report.blocks = explain_empty_shares(report.blocks)
    if verify:
        verdict = cowell_verdict(_FIRST_ORDER_ERROR if search.first_order else "")
        columns += [VERIFY_KM, VERIFY_DAYS]
        report.blocks, report.verdict = verdict.watching(report.blocks), verdict.lines
    report = as_table_of_orbits(report, request.comets, centre)
    report.columns = [*report.columns, RESOLUTION]
    report = with_extras(report, request, further=circumstances(dynamics.system, centre))
    if MAGNITUDE in report.columns:
        report.summary = explain_magnitudes(request).copy
    return report


def _check_direction(request: Request, search: Search) -> None:
    settings = request.settings
    if settings["backward"] and any(search.direction(comet) > 0 for comet in request.comets):
        raise InputError(
            f"{settings.place('backward')} and {settings.place('stop')} conflict: the stop is "
            "after the start. Give an earlier stop, or --count instead."
        )


def _draw(shares: list[Column], table: Rows, plot: PlotRequest) -> Any:
    from cometevo.output.plots.returns import draw_returns

    return draw_returns(_TITLE, table, [column.name for column in shares[1:]], plot)

"""`ephemeris`: where a comet is in the sky, and how bright."""

from typing import Any

from cometevo.commands.ephemeris.clones import (
    SOME_HIT,
    UNCERTAIN,
    add_sigmas,
    check_rows_for_clones,
)
from cometevo.commands.ephemeris.columns import ephemeris_columns
from cometevo.commands.ephemeris.job import EphemerisJob
from cometevo.commands.ephemeris.summary import with_best_dates
from cometevo.commands.ephemeris.times import ephemeris_schedule
from cometevo.commands.shared.clones import check_clones, run_with_clones
from cometevo.commands.shared.repeated_messages import warned_once
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.commands.shared.sky_columns import explain_magnitudes
from cometevo.commands.shared.true_path import PAPERS, begin_propagation, cowell_verdict
from cometevo.errors import InputError
from cometevo.orbits.calendar import jd_of_year
from cometevo.planets.planet_orbits import with_all_planets
from cometevo.report import PlotRequest, Report, Rows
from cometevo.sky.sites import Site, site_of

_EARTH_KNOWN_YEARS = -1000, 3000  # beyond, the Earth's rotation and the model of precession fail


def prepare(request: Request) -> Report:
    settings, site = request.settings, _site(request)
    schedule = ephemeris_schedule(request)
    dynamics = begin_propagation(request, schedule)
    check_clones(request)
    check_rows_for_clones(request, schedule)
    _warn_of_far_dates(request, schedule, site)
    job = EphemerisJob(
        dynamics, schedule, with_all_planets(request.system), site, settings["verify"]
    )
    blocks = run_with_clones(request, job, job.measure_clones, add_sigmas, allow_exact=True)
    where = site.name if site else "the Earth's centre"
    title, on_magnitudes = f"Ephemeris for {where}", explain_magnitudes(request)
    report = Report(
        title,
        ephemeris_columns(bool(site), bool(settings["clones"]), job.verify),
        warned_once(blocks if settings["best"] else with_best_dates(blocks), UNCERTAIN, SOME_HIT),
        PAPERS,
        centre=where,
        summary=lambda: on_magnitudes,
        draw=lambda table, plot: _draw(title, table, plot),
        meta={"frame": "ICRF"},
    )
    if job.verify:
        verdict = cowell_verdict()
        report.blocks, report.verdict = verdict.watching(report.blocks), verdict.lines
    return report


def _site(request: Request) -> Site | None:
    try:
        return site_of(request.settings["site"]) if request.settings["site"] else None
    except ValueError as error:
        raise InputError(f"{request.settings.place('site')}: {error}.") from None


def _warn_of_far_dates(request: Request, schedule: Schedule, site: Site | None) -> None:
    first, last = _EARTH_KNOWN_YEARS
    dates = (jd for comet in request.comets for jd in schedule.grid(comet.epoch).span)
    if site and not all(jd_of_year(first) <= jd <= jd_of_year(last) for jd in dates):
        request.warnings.append(
            f"The Earth's rotation is not known outside the years {first} to {last}, so altitudes "
            "and azimuths there mean little."
        )


def _draw(title: str, table: Rows, plot: PlotRequest) -> Any:
    from cometevo.output.plots.ephemeris import draw_ephemeris

    return draw_ephemeris(title, table, plot)

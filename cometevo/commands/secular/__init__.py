"""`secular`: the slow drift of an orbit, averaged over its own period and the planets'."""

from dataclasses import replace

from cometevo.commands.secular.job import RATES, SecularJob
from cometevo.commands.secular.summary import TITLE, DriftSummary
from cometevo.commands.shared.averaging import PAPERS, set_up
from cometevo.commands.shared.caveat import Caveat
from cometevo.commands.shared.centre import CENTRE, CENTRE_BY_ROW, Centre
from cometevo.commands.shared.clone_bands import BAND_COLUMNS, WithBands, with_tisserand_band
from cometevo.commands.shared.clone_runs import CloneRunner, wants_clones
from cometevo.commands.shared.columns import FLAGS, NAME, SHAPE, TIME
from cometevo.commands.shared.deep_time import choose_deep_time
from cometevo.commands.shared.extras import with_extras
from cometevo.commands.shared.forecast import announce_long_run
from cometevo.commands.shared.galaxy import TIDE_PAPER, choose_tide
from cometevo.commands.shared.orbit_tables import as_table_of_orbits
from cometevo.commands.shared.repeated_messages import warned_once
from cometevo.commands.shared.request import Request
from cometevo.errors import InputError
from cometevo.forces.force import Dynamics
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.propagation.verdict import Measure, Verdict
from cometevo.report import Column, Report
from cometevo.theories.secular.centre import inner_system
from cometevo.theories.secular.direct import CLOSE_E, CLOSE_I

_DEFAULT_SPAN = 10_000 * YEAR_DAYS

# At this time scale the year says enough, and a does not change.
_TIME = (TIME[0], TIME[1]._replace(shown=None), TIME[2]._replace(shown=".0f"))
_SHAPE = (SHAPE[0]._replace(shown=None), *SHAPE[1:])
_INTEGRALS = (
    Column("potential", "averaged disturbing function, with any relativity and tide", "AU2 / d2"),
    Column("kozai", "sqrt(1 - e^2) cos i"),
)
_DIFFERENCES = [
    Column(
        f"verify_{column.name}",
        f"{column.name} less that of direct integration",
        column.unit,
        shown={"e": "+.4f", "i": "+.2f"}.get(column.name),
    )
    for column in SHAPE
]
_MEASURES = (
    Measure("verify_e", "{:.2g} in e", CLOSE_E),
    Measure("verify_i", "{:.3g}° in i", CLOSE_I),
    Measure("verify_node", "{:.3g}° in node"),
    Measure("verify_peri", "{:.3g}° in peri"),
)


def prepare(request: Request) -> Report:
    settings = request.settings
    averaging = set_up(request, _ring_motion(request), choose_tide(request))
    schedule, has_clones = request.schedule(_DEFAULT_SPAN), wants_clones(request)
    if settings["verify"] or has_clones:
        choose_deep_time(request, schedule)
        announce_long_run(request, Dynamics(request.system), schedule, by_cowell=False)
    elif settings.given("deep_time_after"):
        request.remarks.append(
            f"{settings.place('deep_time_after')} has no effect without --verify or --clones."
        )
    direct, caveat = Dynamics(request.system, settings=settings.in_force()), Caveat.of(request)
    job = SecularJob(averaging, schedule, settings["rates"], settings["verify"], direct, caveat)
    if all(refusals := [job.refusal(comet) for comet in request.comets]):
        raise InputError(f"{request.source.label}: {refusals[0]}")
    if has_clones:
        runner, for_clones = CloneRunner(request), replace(direct, encounters=False)
        blocks = runner.blocks(WithBands(job, runner, for_clones, schedule, job.centre_of, False))
    else:
        blocks = request.run(job)
    verdict, summary = (
        Verdict("Direct integration", _MEASURES, skipped_flag="unbound"),
        DriftSummary(),
    )
    columns = [NAME, *_TIME, *_SHAPE, *_INTEGRALS]
    if job.rates:
        columns += RATES
    if job.verify:
        columns += _DIFFERENCES
    report = Report(
        TITLE,
        [*columns, FLAGS],
        summary.watching(verdict.watching(warned_once(blocks))),
        papers=[*PAPERS, TIDE_PAPER] if settings["tide"] else PAPERS,
        draw=summary.draw,
    )
    if job.verify:
        report.verdict = lambda: [" ".join([*verdict.lines(), *summary.agreement()])]
    report = as_table_of_orbits(report, request.comets, Centre())
    if any(inner_system(comet, averaging.felt_by(comet).system) for comet in request.comets):
        report.columns = [*report.columns, CENTRE]
        report.centre = CENTRE_BY_ROW
    if has_clones:
        report.columns = [*report.columns, *BAND_COLUMNS]
    return with_tisserand_band(with_extras(report, request, are_mean=True))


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

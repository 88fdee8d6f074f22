"""`original-orbit`: each comet's barycentric orbit before and after the planets."""

from functools import partial

from cometevo.commands.original_orbit.columns import (
    ENDS,
    SIDES,
    far_columns,
    orbit_columns,
    share_names,
)
from cometevo.commands.original_orbit.job import OriginalOrbitJob
from cometevo.commands.original_orbit.summary import OrbitSummary
from cometevo.commands.shared.centre import Centre
from cometevo.commands.shared.clones import check_clones, run_with_clones
from cometevo.commands.shared.extras import with_extras
from cometevo.commands.shared.galaxy import TIDE_PAPER
from cometevo.commands.shared.orbit_tables import as_table_of_orbits
from cometevo.commands.shared.repeated_messages import warned_once
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.commands.shared.true_path import dynamics_of
from cometevo.errors import InputError
from cometevo.propagation.verdict import Measure, Verdict
from cometevo.report import Report
from cometevo.theories.lyttleton import PAPER
from cometevo.theories.lyttleton.other_perihelia import clone_values

_PAPERS = {PAPER: "shares", TIDE_PAPER: "tide"}  # each with the option that uses it
_AGREEMENT = 1e-7  # per au: a tenth of the unit in which catalogues give 1/a
_MEASURES = [
    Measure(f"verify_inv_a_{end}", f"{{:.1e}} per au in the {end} 1/a", _AGREEMENT) for end in ENDS
]
_TIDE_MEASURES = [
    Measure(f"verify_{name}_{side}", f"{{:.1e}} {words.format(side)}", limit)
    for side in SIDES
    for name, words, limit in (("q", "au in the {} q", 1e-3), ("years", "years in its time", 1.0))
]


def prepare(request: Request) -> Report:
    request.require_comets()
    settings = request.settings
    dynamics = dynamics_of(request)
    check_clones(request)
    _check_planet_names(request)
    request.require_planets(Schedule(None, None, None, None, default_span=0.0))  # at the epochs
    centre = Centre.chosen(request)
    summary = OrbitSummary(len(request.comets) == 1, settings["tide"])
    blocks = run_with_clones(
        request,
        OriginalOrbitJob(dynamics, settings["shares"], settings["verify"], centre),
        partial(clone_values, dynamics),
        summary.add_clones,
        keep_values=True,
        allow_exact=True,
    )
    verdict = Verdict("A Cowell integration", _MEASURES)
    on_tide = Verdict("Under the tide, it", _TIDE_MEASURES)

    def verdicts() -> list[str]:
        return [" ".join([*verdict.lines(), *(on_tide.lines() if on_tide.has_rows else [])])]

    report = Report(
        "Original and future orbits",
        list(orbit_columns(request)),
        summary.watching(on_tide.watching(verdict.watching(warned_once(blocks)))),
        papers=[paper for paper, option in _PAPERS.items() if settings[option]],
        centre="barycentre",
        summary=summary.lines,
        verdict=verdicts if settings["verify"] else tuple,
        draw=summary.draw,
    )
    report = as_table_of_orbits(report, request.comets, centre)
    report.columns = [*report.columns, *far_columns(request)]
    return with_extras(report, request, suffixes=[f"_{end}" for end in ENDS])


def _check_planet_names(request: Request) -> None:
    names = share_names(request.system)
    if request.settings["shares"] and len(set(names)) < len(names):
        raise InputError(
            f"{request.source.label}: [[planet]]: two shares would both be in the column "
            f"{max(names, key=names.count)}. Rename the planet."
        )

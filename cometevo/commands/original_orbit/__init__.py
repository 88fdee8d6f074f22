"""`original-orbit`: each comet's barycentric orbit before and after the planets."""

from collections.abc import Iterator
from functools import partial

from cometevo.commands.original_orbit.job import (
    ENDS,
    STAGES,
    OriginalOrbitJob,
    share_names,
)
from cometevo.commands.original_orbit.summary import OrbitSummary
from cometevo.commands.shared.clones import check_clones, run_with_clones
from cometevo.commands.shared.columns import ELEMENTS, FLAGS, NAME
from cometevo.commands.shared.orbit_tables import Centre, as_table_of_orbits
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.commands.shared.true_path import dynamics_of
from cometevo.errors import InputError
from cometevo.propagation.verdict import Measure, Verdict
from cometevo.report import Column, Report
from cometevo.theories.lyttleton import PAPER
from cometevo.theories.lyttleton.original import clone_inv_a

_MEANINGS = {
    "osculating": "heliocentric, at the epoch",
    "original": "barycentric, before the passage",
    "future": "barycentric, after the passage",
}
_AGREEMENT = 1e-7  # per au: a tenth of the unit in which catalogues give 1/a
_MEASURES = [
    Measure(f"verify_inv_a_{end}", f"{{:.1e}} per au in the {end} 1/a", _AGREEMENT) for end in ENDS
]
_KIND = Column("kind", "where it came from, and whether it is ejected", kind="text", shown="")


def _inv_a_column(name: str, description: str, shown: str | None = ".7f") -> Column:
    return Column(name, description, "1 / AU", shown=shown)


def prepare(request: Request) -> Report:
    request.require_comets()
    settings = request.settings
    dynamics = dynamics_of(request)
    check_clones(request)
    _check_planet_names(request)
    request.require_planets(Schedule(None, None, None, None, default_span=0.0))  # at the epochs
    centre = Centre.chosen(request)
    summary = OrbitSummary(len(request.comets) == 1)
    blocks = run_with_clones(
        request,
        OriginalOrbitJob(dynamics, settings["shares"], settings["verify"], centre),
        partial(clone_inv_a, dynamics),
        summary.add_clones,
        keep_values=True,
        allow_exact=True,
    )
    verdict = Verdict("A Cowell integration", _MEASURES)
    report = Report(
        "Original and future orbits",
        list(_columns(request)),
        summary.watching(verdict.watching(blocks)),
        papers=[PAPER] if settings["shares"] else [],
        centre="barycentre",
        summary=summary.lines,
        verdict=verdict.lines if settings["verify"] else tuple,
        draw=summary.draw,
    )
    return as_table_of_orbits(report, request.comets, centre)


def _check_planet_names(request: Request) -> None:
    names = share_names(request.system)
    if request.settings["shares"] and len(set(names)) < len(names):
        raise InputError(
            f"{request.source.label}: [[planet]]: two shares would both be in the column "
            f"{max(names, key=names.count)}. Rename the planet."
        )


def _columns(request: Request) -> Iterator[Column]:
    settings = request.settings
    centric = "heliocentric" if settings["centre"] == "sun" else "barycentric"
    yield NAME
    yield from (_inv_a_column(f"inv_a_{stage}", f"1/a, {_MEANINGS[stage]}") for stage in STAGES)
    for end in ENDS:
        yield Column(f"jd_tdb_{end}", f"Julian date at which the {end} orbit holds", "d")
        for name, description, unit, *_ in ELEMENTS:
            yield Column(f"{name}_{end}", f"{end} {centric} {description}", unit)
    yield _KIND
    yield FLAGS._replace(description="what happened on the way, and where the orbits were taken")
    if settings["shares"]:
        *first_order, rest = share_names(request.system)
        slight = {"mercury_inv_a", "mars_inv_a", "pluto_inv_a"}  # left to files and pipes
        if not any(comet.outgassing.acts for comet in request.comets):
            slight.add("outgassing_inv_a")
        for name in first_order:
            yield _inv_a_column(
                name, "first-order change of 1/a", None if name in slight else ".7f"
            )
        yield _inv_a_column(rest, "the rest of future less original 1/a")
    if settings["clones"]:
        for stage in STAGES:
            shown = ".1e" if stage in ENDS else None
            yield _inv_a_column(f"inv_a_{stage}_sigma", "standard deviation of the clones", shown)
    if settings["verify"]:
        for end in ENDS:
            yield _inv_a_column(
                f"verify_inv_a_{end}", "our 1/a less that of Cowell's method", ".1e"
            )

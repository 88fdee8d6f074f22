"""`elements`: the orbits as they were read, or clones drawn from their uncertainty."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from cometevo.commands.shared.clones import check_clones
from cometevo.commands.shared.columns import ELEMENTS, NAME, TIME, VECTORS, vector_columns
from cometevo.commands.shared.request import Request
from cometevo.errors import CometError, InputError
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import WATER, Comet, OutgassingLaw, Planet
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import GM_SUN, YEAR_DAYS
from cometevo.output.as_typed import typed_elements
from cometevo.output.config_text import config_text, law_name
from cometevo.propagation.clones import draw_clones
from cometevo.report import Block, Column, Report

_OUTGASSING = (
    Column("A1", "outgassing away from the Sun", "AU / d2"),
    Column("A2", "outgassing along the motion", "AU / d2"),
    Column("A3", "outgassing normal to the orbit", "AU / d2"),
    Column("DT", "delay of the outgassing's peak after perihelion", "d"),
)
_LAW = Column("outgassing", "the law g(r): its name or its constants", kind="text")
_MASS = Column("mass", "of a planet", "solMass", shown=".4e")
_BLOCK_ROWS = 2048


def prepare(request: Request) -> Report:
    source, settings = request.source, request.settings
    if not source.planets:
        request.require_comets()
    is_config = (settings["format"] or str(settings["output"]).lower()).endswith("toml")
    if is_config and settings["vectors"] and settings.place("vectors") == "--vectors":
        raise InputError("--vectors: a config holds elements alone. Leave it out, or write CSV.")
    if is_config and source.settings:
        request.remarks.append("The new config holds the orbits, not the settings.")
    check_clones(request)
    columns = [NAME, *TIME, *ELEMENTS, *(_OUTGASSING if request.comets else [_MASS])]
    if any(comet.outgassing.law != WATER for comet in request.comets):
        columns.append(_LAW)
    columns += vector_columns(settings["vectors"])
    return Report(
        "Clones drawn from the uncertainty"
        if settings["clones"]
        else "Osculating elements at the epoch",
        columns,
        _blocks(request),
        summary=lambda: _summary(request),
        config=lambda: config_text(_comets(request, []), source.planets, source.solutions),
    )


def _comets(request: Request, failures: list[Block]) -> Iterator[Comet]:
    """Yield the comets, or their clones. A comet that cannot be cloned is added to `failures`."""
    count, seed = request.settings["clones"], request.settings["seed"]
    for comet in request.comets:
        try:
            yield from draw_clones(comet, count, seed) if count else [comet]
        except CometError as error:
            failures.append(Block(comet.name, failure=str(error)))


def _blocks(request: Request) -> Iterator[Block]:
    failures: list[Block] = []
    bodies: Iterator[Comet | Planet] = _comets(request, failures)
    if not request.comets:
        bodies = iter(request.source.planets)
    request.tally.total = len(request.comets) * (request.settings["clones"] or 1)
    while rows := [_row(body, request.settings["vectors"]) for body in islice(bodies, _BLOCK_ROWS)]:
        request.tally.done += len(rows)
        yield Block("", {name: [row[name] for row in rows] for name in rows[0]})
    yield from failures


def _row(body: Comet | Planet, with_vectors: bool) -> dict[str, float | str]:
    q, e = body.elements.q, body.elements.e
    row: dict[str, float | str] = {"name": body.name, "jd_tdb": body.epoch}
    row |= {"a": q / (1 - e) if e != 1 else math.nan, **typed_elements(body.elements)}
    if isinstance(body, Planet):
        row["mass"] = body.mass
    else:
        row["A1"], row["A2"], row["A3"], row["DT"], law = body.outgassing
        row["outgassing"] = _law_cell(law)
    if with_vectors:
        gm = body.orbit_gm if isinstance(body, Planet) else GM_SUN
        state = state_at(body.elements, body.epoch, gm).tolist()
        row |= {column.name: value for column, value in zip(VECTORS, state, strict=True)}
    return row


def _law_cell(law: OutgassingLaw) -> str:
    return law_name(law) or " ".join(f"{name}={value!r}" for name, value in law._asdict().items())


def _summary(request: Request) -> Sequence[str]:
    comets, planets = request.comets, request.source.planets
    lines = (
        _describe_comet(comets[0])
        if len(comets) == 1
        else _describe_catalogue(comets)
        if comets
        else []
    )
    if len(comets) == 1 and (solution := request.source.solutions.get(comets[0].name)):
        lines.append(f"{solution}.")
    if comets and planets:
        lines.append(
            f"Planets defined in the config: {', '.join(planet.name for planet in planets)}."
        )
    return lines


def _describe_comet(comet: Comet) -> list[str]:
    elements, outgassing = comet.elements, comet.outgassing
    period = f"period {elements.period() / YEAR_DAYS:,.6g} years" if elements.e < 1 else "no period"
    lines = [f"Osculating perihelion {format_date(elements.tp, decimals=3)}, {period}."]
    if outgassing.acts:
        terms = [f"A{n} = {value:.4g}" for n, value in enumerate(outgassing[:3], start=1) if value]
        delay = f", with DT = {outgassing.dt:.4g} d" if outgassing.dt else ""
        lines.append(f"Outgassing: {', '.join(terms)} au/d².")
        lines.append(f"Its law is {_law_cell(outgassing.law)}{delay}.")
    if comet.covariance:
        lines.append("The uncertainty is known, so --clones can be drawn.")
    return lines


def _describe_catalogue(comets: Sequence[Comet]) -> list[str]:
    counts = {
        "elliptic": sum(comet.elements.e < 1 for comet in comets),
        "parabolic": sum(comet.elements.e == 1 for comet in comets),
        "hyperbolic": sum(comet.elements.e > 1 for comet in comets),
        "with outgassing": sum(comet.outgassing.acts for comet in comets),
        "with an uncertainty": sum(comet.covariance is not None for comet in comets),
    }
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    return [f"{len(comets):,} orbits: {kinds}."]

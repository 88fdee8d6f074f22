"""`secular`: the slow drift of an orbit, averaged over its own period and the planets'."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.shared.averaging import (
    PAPERS,
    parabola_warnings,
    set_up,
    size_in_words,
    unbound_warning,
)
from cometevo.commands.shared.columns import (
    FLAGS,
    NAME,
    SHAPE,
    TIME,
    element_rows,
    orbit_rows,
    shape_differences,
)
from cometevo.commands.shared.deep_time import choose_deep_time
from cometevo.commands.shared.forecast import announce_long_run
from cometevo.commands.shared.galaxy import TIDE_PAPER, choose_tide, far_warnings, warned_once
from cometevo.commands.shared.orbit_tables import CENTRE, Centre, as_table_of_orbits, comet_cells
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.errors import CometError, InputError
from cometevo.forces.force import Dynamics
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import CENTURY_DAYS, GM_SUN, YEAR_DAYS
from cometevo.orbits.naming import body_title
from cometevo.planets.barycentre import total_gm
from cometevo.planets.bodies import PLANET_NAMES
from cometevo.planets.system import SolarSystem
from cometevo.propagation.verdict import Measure, Verdict
from cometevo.report import Block, Column, Report, Rows
from cometevo.theories.secular.centre import inner_system
from cometevo.theories.secular.convergence import Convergence
from cometevo.theories.secular.direct import CLOSE_E, CLOSE_I, DirectPath
from cometevo.theories.secular.drift import Drift, Samples
from cometevo.theories.secular.ellipse import element_rates, shapes_of
from cometevo.theories.secular.mean_elements import Averaging

_DEFAULT_SPAN = 10_000 * YEAR_DAYS
_TITLE = "Secular drift"

# At this time scale the year says enough, and a does not change.
_TIME = (TIME[0], TIME[1]._replace(shown=None), TIME[2]._replace(shown=".0f"))
_SHAPE = (SHAPE[0]._replace(shown=None), *SHAPE[1:])
_INTEGRALS = (
    Column("potential", "averaged disturbing function, with any relativity and tide", "AU2 / d2"),
    Column("kozai", "sqrt(1 - e^2) cos i"),
)
_RATES = (
    Column("de_dt", "rate of e, per Julian century", "1 / hyr", shown=".4e"),
    Column("di_dt", "rate of i, per Julian century", "deg / hyr", shown=".5f"),
    Column("dnode_dt", "rate of node, per Julian century", "deg / hyr", shown=".5f"),
    Column("dperi_dt", "rate of peri, per Julian century", "deg / hyr", shown=".5f"),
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
    schedule = request.schedule(_DEFAULT_SPAN)
    if settings["verify"]:
        choose_deep_time(request, schedule)
        announce_long_run(request, Dynamics(request.system), schedule, by_cowell=False)
    elif settings.given("deep_time_after"):
        request.remarks.append(
            f"{settings.place('deep_time_after')} has no effect without --verify."
        )
    direct = Dynamics(request.system, settings=settings.in_force())
    job = _SecularJob(averaging, schedule, settings["rates"], settings["verify"], direct)
    if all(refusals := [job.refusal(comet) for comet in request.comets]):
        raise InputError(f"{request.source.label}: {refusals[0]}")
    verdict = Verdict("Direct integration", _MEASURES, skipped_flag="unbound")
    columns = [NAME, *_TIME, *_SHAPE, *_INTEGRALS]
    if job.rates:
        columns += _RATES
    if job.verify:
        columns += _DIFFERENCES
    report = Report(
        _TITLE,
        [*columns, FLAGS],
        verdict.watching(warned_once(request.run(job))),
        papers=[*PAPERS, TIDE_PAPER] if settings["tide"] else PAPERS,
        verdict=verdict.lines if job.verify else tuple,
        draw=_draw,
    )
    report = as_table_of_orbits(report, request.comets, Centre())
    if any(inner_system(comet, averaging.felt_by(comet).system) for comet in request.comets):
        report.columns = [*report.columns, CENTRE]
        report.centre = "Sun, or the barycentre where `centre` says so"
    return report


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
    direct: Dynamics  # for --verify: it may reach deep time

    def refusal(self, comet: Comet) -> str | None:
        if not self.averaging.model.covers(comet.epoch, self.schedule.grid(comet.epoch).span):
            return (
                "the planets' orbits are known for only 10 million years either side of the "
                "present. Shorten the run, or use --rings circular or `fate`."
            )
        return None

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid, averaging = self.schedule.grid(comet.epoch), self.averaging.felt_by(comet)
        is_past = grid.span[0] < comet.epoch and grid.span[1] <= comet.epoch
        orbit, warnings = averaging.starting_orbit(comet, -1 if is_past else 1)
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
        drift = Drift(averaging.model, orbit, comet.epoch, grid.start, grid.stop)
        convergence, ranges = Convergence(drift.history), _Ranges()
        direct = DirectPath(comet, self.direct) if self.verify else None
        for samples in drift.samples(grid.chunks()):
            rows = self._rows(drift, samples, convergence)
            ranges.widen(rows)
            rows |= _differences(rows, direct, orbit.about) if direct else {}
            yield Block(comet.name, rows, constants=constants)
        warnings += convergence.warnings(drift.monitor.least_distances)
        warnings += parabola_warnings(comet)
        warnings += far_warnings(2 * orbit.a - ranges.least_q, averaging.model.tide)
        notes = [f"At {size_in_words(orbit)}, it has {ranges}."]
        notes += [f"Its perihelion is inside the Sun on {format_date(jd)}." for jd in drift.impacts]
        (notes if drift.monitor.trusted else warnings).append(drift.monitor.sentence())
        for impact in direct.impacts if direct else ():
            body, date = body_title(impact.body), format_date(impact.jd)
            warnings.append(f"The direct integration of --verify hits {body} on {date}.")
        yield Block(comet.name, notes=notes, warnings=warnings)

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


def _centre_cell(about: SolarSystem | None) -> str:
    """A mean orbit cannot tell the barycentre with the asteroids from that without them."""
    return "barycentre" if about and about.planet_names == PLANET_NAMES else Centre(about).cell


def _differences(rows: Rows, direct: DirectPath, about: SolarSystem | None) -> dict[str, Any]:
    jd = rows["jd_tdb"]
    states, gm = direct.states(jd, about), total_gm(about) if about else GM_SUN
    return shape_differences(rows, orbit_rows(jd, states, gm))


def _draw(table: Rows) -> Any:
    from cometevo.output.plots.history import draw_history

    if "verify_e" not in table:
        return draw_history(_TITLE, table, None)
    direct = {column.name: table[column.name] - table[f"verify_{column.name}"] for column in SHAPE}
    direct |= {angle: direct[angle] % 360 for angle in ("node", "peri")}
    return draw_history(_TITLE, table, {**table, **direct})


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

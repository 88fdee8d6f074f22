"""`encounters`: close approaches to the planets, and impacts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.encounters import clones
from cometevo.commands.shared.centre import Centre
from cometevo.commands.shared.clone_runs import CloneRunner, wants_clones
from cometevo.commands.shared.columns import (
    FLAGS,
    NAME,
    TIME,
    flag_text,
    vector_columns,
    vector_rows,
)
from cometevo.commands.shared.extras import refuse_extras, with_extras
from cometevo.commands.shared.galaxy import far_warnings
from cometevo.commands.shared.orbit_tables import as_table_of_orbits, comet_cells
from cometevo.commands.shared.predictability import Predictability
from cometevo.commands.shared.repeated_messages import counted, warned_once
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule, TimeGrid
from cometevo.commands.shared.true_path import (
    PAPERS,
    VERIFY_DAYS,
    VERIFY_KM,
    begin_propagation,
    cowell_verdict,
    impact_note,
)
from cometevo.errors import InputError, suggestion
from cometevo.forces.force import Dynamics
from cometevo.forces.tide import tide_of
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import AU_KM, CENTURY_DAYS, DAY_S
from cometevo.orbits.naming import body_title
from cometevo.planets.bodies import GIANT_NAMES, PLANET_NAMES
from cometevo.propagation.path_check import PathCheck, days_to_closest
from cometevo.propagation.timeline import Timeline, true_timeline
from cometevo.propagation.trajectory import Event
from cometevo.report import Block, Column, PlotRequest, Report, Rows

_TITLE = "Close approaches"
_NO_APPROACH = "It passes no planet closely enough to be listed. Try a larger --within."
_PLANET = Column("planet", "the body approached", kind="text", shown="")
_APPROACH = (
    Column(
        "distance_au", "least distance from its centre; at an impact, its radius", "AU", shown=".6f"
    ),
    Column("speed_km_s", "relative speed at that moment", "km / s", shown=".2f"),
)


def prepare(request: Request) -> Report:
    schedule = request.schedule(default_span=CENTURY_DAYS)
    dynamics, settings = begin_propagation(request, schedule), request.settings
    columns = [NAME, _PLANET, *TIME, *_APPROACH, *vector_columns(settings["vectors"]), FLAGS]
    centre = Centre.chosen(request)
    job = _EncountersJob(dynamics, schedule, settings["verify"], _listed_planets(request), centre)
    if has_clones := wants_clones(request):
        runner = CloneRunner(request)
        with_clones = clones.EncountersWithClones(job, runner, dynamics, schedule, job.planets)
        blocks = runner.blocks(with_clones)
    else:
        blocks = request.run(job)
    blocks = warned_once(blocks)
    if len(request.comets) > 1:
        blocks = counted(blocks, _NO_APPROACH, "pass no planet closely enough to be listed.")
    report = Report(_TITLE, columns, blocks, PAPERS, draw=_draw)
    if job.verify:
        verdict = cowell_verdict()
        report.columns = [*columns, VERIFY_KM, VERIFY_DAYS]
        report.blocks, report.verdict = verdict.watching(blocks), verdict.lines
    if settings["vectors"]:
        report = as_table_of_orbits(report, request.comets, centre)
    elif centre.system:
        request.warnings.append(f"{settings.place('centre')} has no effect without --vectors.")
    if has_clones:
        report.columns = [*report.columns, *clones.COLUMNS]
    if settings["vectors"]:
        return with_extras(report, request)
    refuse_extras(request, "--vectors")
    return report


def _listed_planets(request: Request) -> frozenset[str]:
    """The planets whose approaches get a row."""
    settings, system = request.settings, request.system
    if settings["near"] is None:
        left_out = {*PLANET_NAMES} - {name.lower() for name in system.planet_names}
        if left_out and system.builtin and not system.user_defined:
            request.warnings.append(
                f"{settings.place('planets')} leaves out the other planets' gravity, which moves "
                f"the approaches. To list only these while all pull, use --near "
                f"{','.join(system.builtin)} instead."
            )
        return frozenset(system.planet_names)
    by_word = {name.lower(): name for name in system.planet_names}
    listed = set()
    for word in settings["near"] or [""]:
        if word not in (*by_word, "all", "giants"):
            cure = "The Moon is part of 'earth'." if word == "moon" else suggestion(word, by_word)
            raise InputError(f"{settings.place('near')}: this run has no planet '{word}'. {cure}")
        group = {"all": by_word, "giants": GIANT_NAMES}.get(word, [word])
        listed |= {by_word[name] for name in group if name in by_word}
    return frozenset(listed)


@dataclass(frozen=True)
class _EncountersJob:
    dynamics: Dynamics
    schedule: Schedule
    verify: bool
    planets: frozenset[str]
    centre: Centre

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid = self.schedule.grid(comet.epoch)
        self.dynamics.system.require(comet.epoch, *grid.span)
        timeline = true_timeline(comet, self.dynamics, False)
        events, flags = self._approaches(timeline, grid)
        warnings = far_warnings(timeline.farthest, tide_of(self.dynamics.settings))
        if not events:
            yield Block(comet.name, notes=[_NO_APPROACH], warnings=warnings)
            return
        jd, states = np.array([e.jd for e in events]), np.array([e.state for e in events])
        predictability = Predictability(comet, self.dynamics)
        flags = predictability.flagged(flags, jd, timeline.encounters_found())
        rows = {
            "planet": [event.body for event in events],
            "jd_tdb": jd,
            "distance_au": [event.distance for event in events],
            "speed_km_s": [event.speed * AU_KM / DAY_S for event in events],
            "flags": flags,
            **vector_rows(self.centre.states(jd, states)),
        }
        if self.verify:
            check = PathCheck(comet, self.dynamics)
            theirs, rows[VERIFY_KM.name] = check.compared_with(jd, states, flags)
            rows[VERIFY_DAYS.name] = days_to_closest(self.dynamics.system, events, theirs)
        notes = [*_notes(events), *predictability.notes()]
        yield Block(comet.name, rows, notes, warnings, extra=events, constants=comet_cells(comet))

    def _approaches(self, timeline: Timeline, grid: TimeGrid) -> tuple[list[Event], list[str]]:
        """The listed approaches, each with the flags of the unlisted encounters before it."""
        within = self.dynamics.within
        events, flags, unlisted = [], [], list[str]()
        for event in timeline.walk(grid.start, grid.stop):
            is_near = event.body in self.planets and (within is None or event.distance <= within)
            if is_near or event.is_impact:
                events.append(event)
                flags.append([*unlisted, event.flag] if event.is_impact else unlisted)
                unlisted = []
            elif self._is_encounter(event):
                unlisted.append(event.flag)
        if events:
            listed = {event.jd for event in events}
            earlier = timeline.encounters_since_epoch(events[0].jd)
            flags[0][:0] = [e.flag for e in earlier if e.jd not in listed and self._is_encounter(e)]
        return events, list(map(flag_text, flags))

    def _is_encounter(self, event: Event) -> bool:
        """True within the planet's usual distance, whatever --within is."""
        return event.distance <= self.dynamics.system.encounter_radius(event.body)


def _notes(events: list[Event]) -> list[str]:
    if impacts := [event for event in events if event.is_impact]:
        return [impact_note(event.flag, event.jd) for event in impacts]
    closest = min(events, key=lambda event: event.distance)
    return [
        f"The closest is {closest.distance:.3g} au ({closest.distance * AU_KM:,.0f} km) from "
        f"{body_title(closest.body)}, on {format_date(closest.jd)}."
    ]


def _draw(table: Rows, plot: PlotRequest) -> Any:
    from cometevo.output.plots.approaches import draw_approaches

    return draw_approaches(_TITLE, table, plot)

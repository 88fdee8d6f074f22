"""`encounters`: close approaches to the planets, and impacts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.planning.plan import Plan, with_schedule
from cometevo.commands.planning.schedule import Schedule, TimeGrid
from cometevo.commands.planning.true_path import PAPERS, for_the_true_path
from cometevo.commands.running.clones import InStep, with_clones
from cometevo.commands.running.runner import Runner
from cometevo.commands.tables.columns import FLAGS, NAME, TIME, vector_columns, vector_rows
from cometevo.commands.tables.errors import (
    ERROR_AU,
    ERROR_DAYS,
    OF_VELOCITY,
    ORBIT_ROUNDING,
    orbit_errors,
    with_errors,
)
from cometevo.commands.tables.extras import refuse_extras, with_extras
from cometevo.commands.tables.orbits import Centre, as_table_of_orbits, comet_cells, outgassing_rows
from cometevo.commands.tables.sentences import (
    chaos_notes,
    far_warnings,
    gone,
    impact_note,
    stalled_warnings,
)
from cometevo.commands.tables.verdict import (
    LIMIT_KM,
    VERIFY_DAYS,
    VERIFY_KM,
    cowell_verdict,
    judged,
)
from cometevo.errors import InputError, suggestion
from cometevo.flags import AnyFlag, Flag, Flags, add_flag
from cometevo.forces.model import Model
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import AU_KM, CENTURY_DAYS, DAY_S
from cometevo.orbits.naming import body_title, joined
from cometevo.output.text import rounded_number, when, with_error
from cometevo.planets.bodies import GIANT_NAMES, PLANET_NAMES
from cometevo.propagation.ensemble.approaches import CloneApproaches, Window, windows_around
from cometevo.propagation.integrator import Event
from cometevo.propagation.timeline import Timeline
from cometevo.propagation.trajectory import Trajectory
from cometevo.propagation.verify import Verification, days_to_closest
from cometevo.report import Block, Column, PlotRequest, Report, Rows, SaidOnce, Sentence, warning

_TITLE = "Close approaches"
_NO_APPROACH = SaidOnce(
    "It passes no planet closely enough to be listed. Try a larger --within.",
    of_many="pass no planet closely enough to be listed.",
)
_PLANET = Column("planet", "the body approached", kind="text", shown="")
_APPROACH = (
    Column(
        "distance_au", "least distance from its centre; at an impact, its radius", "AU", shown=".6f"
    ),
    Column("speed_km_s", "relative speed at that moment", "km / s", shown=".2f"),
)
_ROUNDING = ORBIT_ROUNDING | {"date": ERROR_DAYS.name, "distance_au": ERROR_AU.name}
_ROUNDING["speed_km_s"] = "speed_error"
_UNCERTAIN_SHARE = 0.5  # of the least distance
_OF_CLONES = (
    Column("distance_min_au", "least of the clones' distances", "AU", shown=".6f"),
    Column("distance_max_au", "greatest of the clones' distances", "AU", shown=".6f"),
    Column("within_fraction", "share of the clones that come near enough for a row", shown=".3f"),
    Column("impact_fraction", "share of the clones that hit the body", shown=".3g"),
)


def plan_run(plan: Plan) -> Plan:
    plan = for_the_true_path(with_schedule(plan, CENTURY_DAYS))
    settings, system = plan.settings, plan.model.system
    left_out = {*PLANET_NAMES} - {name.lower() for name in system.planet_names}
    if settings["near"] is None and left_out and system.builtin and not system.user_defined:
        plan = plan.saying(
            warning(
                f"{settings.place('planets')} leaves out the other planets' gravity, which moves "
                f"the approaches. To list only these while all pull, use --near "
                f"{','.join(system.builtin)} instead."
            )
        )
    plan = with_clones(plan)
    if settings["vectors"]:
        return plan
    refuse_extras(plan, "--vectors")
    if settings["centre"] == "barycentre":
        return plan.saying(warning(f"{settings.place('centre')} has no effect without --vectors."))
    return plan


def make_report(plan: Plan, runner: Runner) -> Report:
    settings, centre = plan.settings, Centre.chosen(plan)
    columns = [NAME, _PLANET, *TIME, *_APPROACH, *vector_columns(settings["vectors"]), FLAGS]
    if_none = _NO_APPROACH if len(plan.comets) > 1 else _NO_APPROACH.text
    job = _EncountersJob(
        plan.model,
        plan.schedule,
        settings["verify"],
        _listed_planets(plan),
        centre,
        bool(settings["clones"]),
        if_none,
        runner.is_for_terminal,
    )
    if settings["clones"]:
        clones = InStep(plan, runner)
        blocks = clones.blocks(_WithClones(job, clones))
    else:
        blocks = runner.run(job, plan.comets)
    report = Report(_TITLE, columns, blocks, PAPERS, draw=_draw)
    if job.verify:
        report = judged(report, cowell_verdict(), [VERIFY_KM, VERIFY_DAYS])
    if settings["vectors"]:
        report = as_table_of_orbits(report, plan.comets, centre)
    if settings["clones"]:
        report.columns = [*report.columns, *_OF_CLONES]
    report = with_extras(report, plan) if settings["vectors"] else report
    return with_errors(report, plan, runner, [ERROR_AU, ERROR_DAYS], _ROUNDING)


def _listed_planets(plan: Plan) -> frozenset[str]:
    """Return the planets whose approaches get a row."""
    settings, system = plan.settings, plan.model.system
    if settings["near"] is None:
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


@dataclass(kw_only=True)
class _Approaches(Block):
    windows: list[Window]  # one for each row, if there are clones


@dataclass(frozen=True)
class _EncountersJob:
    model: Model
    schedule: Schedule
    verify: bool
    planets: frozenset[str]
    centre: Centre
    has_clones: bool
    if_none: Sentence  # the note on a comet without an approach
    is_for_terminal: bool

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid = self.schedule.grid(comet.epoch)
        self.model.system.require(comet.epoch, *grid.span)
        path = Trajectory(comet, self.model, as_given=True)
        timeline = path.timeline(perihelia=False)
        events, flags = self._approaches(timeline, grid)
        warnings = far_warnings(timeline.greatest_distance_au, self.model.galaxy)
        if impact := timeline.impact_short_of(grid.start, grid.stop):
            yield Block(comet.name, warnings=[gone(impact.body, impact.jd)])
            return
        if not events:
            yield Block(comet.name, notes=[self.if_none], warnings=warnings)
            return
        jd, states = np.array([e.jd for e in events]), np.array([e.state for e in events])
        days, au = path.errors_of(events)
        flags, distances = path.flagged(flags, jd), np.array([e.distance_au for e in events])
        is_vague = (au > _UNCERTAIN_SHARE * distances) & ~path.errors.is_chaotic(jd)
        is_vague &= [not event.is_impact for event in events]
        add_flag(flags, Flag.UNCERTAIN, is_vague.nonzero()[0].tolist())
        rows = {
            "planet": [event.body for event in events],
            "jd_tdb": jd,
            "distance_au": distances,
            "speed_km_s": [event.speed_au_d * AU_KM / DAY_S for event in events],
            "flags": flags,
            ERROR_AU.name: au,
            ERROR_DAYS.name: days,
            **vector_rows(self.centre.states(jd, states)),
            **outgassing_rows(comet, jd),
        }
        if self.is_for_terminal:
            rows |= (errors := orbit_errors(states, path.errors.at_events(events)))
            rows["speed_error"] = errors[OF_VELOCITY] * AU_KM / DAY_S
        if self.verify:
            check = Verification(comet, self.model)
            theirs, rows[VERIFY_KM.name], rows[LIMIT_KM] = check.compared_with(jd, states, flags)
            rows[VERIFY_DAYS.name] = days_to_closest(self.model.system, events, theirs)
        notes = [*_notes(events, days, au), *chaos_notes(path)]
        windows = windows_around(events, timeline, self.model.system) if self.has_clones else []
        yield _Approaches(
            comet.name, rows, notes, warnings, windows=windows, constants=comet_cells(comet)
        )

    def _approaches(self, timeline: Timeline, grid: TimeGrid) -> tuple[list[Event], list[Flags]]:
        """Return the listed approaches, and the flags of the unlisted ones before each."""
        within = self.model.within_au
        events, flags, unlisted = [], [], list[AnyFlag]()
        for event in timeline.walk(grid.start, grid.stop):
            is_near = event.body in self.planets and (within is None or event.distance_au <= within)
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
        return events, list(map(tuple, flags))

    def _is_encounter(self, event: Event) -> bool:
        """Tell whether it is within the planet's usual distance, whatever --within is."""
        return event.distance_au <= self.model.system.encounter_radius(event.body)


def _notes(events: list[Event], days: Array, au: Array) -> list[str]:
    if impacts := [row for row, event in enumerate(events) if event.is_impact]:
        return [impact_note(events[row], days[row], au[row]) for row in impacts]
    closest = events[row := min(range(len(events)), key=lambda row: events[row].distance_au)]
    km = rounded_number(closest.distance_au * AU_KM, au[row] * AU_KM, ",.0f")
    return [
        f"The closest is {with_error(closest.distance_au, au[row], '.3g')} au ({km} km) from "
        f"{body_title(closest.body)}, {when(closest.jd, days[row])}."
    ]


def _draw(table: Rows, plot: PlotRequest) -> Any:
    from cometevo.output.plots.approaches import draw_approaches

    return draw_approaches(_TITLE, table, plot)


@dataclass(frozen=True)
class _WithClones:
    """The job that adds how near the clones come at each of the comet's approaches."""

    nominal: _EncountersJob
    clones: InStep

    def __call__(self, comet: Comet) -> Iterator[Block]:
        (block,) = self.clones.workers.run(self.nominal, [comet])
        if not block.failure:
            self._add_clones(comet, block)
        yield block

    def _add_clones(self, comet: Comet, block: Block) -> None:
        model, listed = self.nominal.model, block.windows if isinstance(block, _Approaches) else []
        span, count = self.nominal.schedule.grid(comet.epoch).span, self.clones.count
        approaches = CloneApproaches(model.system, listed, count, span)
        runs = self.clones.observe(comet, model, approaches)
        if listed:
            block.rows = {**block.rows, **self._cells(approaches, listed)}
        block.notes = [*block.notes, self._visits_note(approaches, count)]
        block.warnings = [
            *block.warnings,
            *_impact_warnings(approaches.impacts, count),
            *stalled_warnings(sum(run.stalled for run in runs), count),
        ]

    def _within(self, body: str) -> float:
        """Return the distance within which an approach is listed."""
        model = self.nominal.model
        if body not in self.nominal.planets:
            return 0.0
        return model.system.encounter_radius(body) if model.within_au is None else model.within_au

    def _cells(self, approaches: CloneApproaches, listed: list[Window]) -> dict[str, Array]:
        distances = approaches.distances()
        is_near = distances <= [self._within(window.body) for window in listed]
        values = (
            np.fmin.reduce(distances),
            np.fmax.reduce(distances),
            (is_near | approaches.hits).mean(axis=0),
            approaches.hits.mean(axis=0),
        )
        return {column.name: cells for column, cells in zip(_OF_CLONES, values, strict=True)}

    def _visits_note(self, approaches: CloneApproaches, count: int) -> str:
        visits = []
        for body in self.nominal.model.system.names:
            limit, distances = self._within(body), approaches.closest.get(body, {}).values()
            if visitors := sum(distance <= limit for distance in distances):
                visits.append(f"{visitors:,} come within {limit:g} au of {body_title(body)}")
        found = joined(visits) if visits else "none comes near enough to a planet to be listed"
        return f"Of {count:,} clones over the whole run, {found}."


def _impact_warnings(impacts: list[Event], count: int) -> Iterator[str]:
    """An impact is told whether or not the comet itself has a row then."""
    for body, hits in Counter(event.body for event in impacts).most_common():
        dates = sorted(event.jd for event in impacts if event.body == body)
        first, last = format_date(dates[0]), format_date(dates[-1])
        when = f"on {first}" if first == last else f"between {first} and {last}"
        yield f"{hits:,} of {count:,} clones hit {body_title(body)}, {when}."

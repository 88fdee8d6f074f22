"""`evolve`: the osculating elements through time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.planning.plan import Plan, with_schedule
from cometevo.commands.planning.schedule import Schedule
from cometevo.commands.planning.true_path import PAPERS, for_the_true_path
from cometevo.commands.running.clones import InStep, with_clones
from cometevo.commands.running.runner import Runner
from cometevo.commands.tables.bands import BAND_COLUMNS, WithBands, with_tisserand_band
from cometevo.commands.tables.columns import (
    ELEMENTS,
    FLAGS,
    NAME,
    SHAPE,
    TIME,
    shape_differences,
    vector_columns,
)
from cometevo.commands.tables.errors import ERROR_KM, ORBIT_ROUNDING, orbit_errors, with_errors
from cometevo.commands.tables.extras import orbit_picture, with_extras
from cometevo.commands.tables.orbits import Centre, as_table_of_orbits, comet_cells, outgassing_rows
from cometevo.commands.tables.sentences import chaos_notes, far_warnings, gone, impact_note
from cometevo.commands.tables.verdict import LIMIT_KM, VERIFY_KM, cowell_verdict, judged
from cometevo.errors import InputError, suggestion
from cometevo.flags import Flag, add_flag
from cometevo.forces.model import Model
from cometevo.options.true_path import resonance_parts
from cometevo.orbits.arrays import length
from cometevo.orbits.calendar import format_date, format_year
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import AU_KM, CENTURY_DAYS, YEAR_DAYS
from cometevo.orbits.naming import body_title, years_in_words
from cometevo.output.text import when, with_error
from cometevo.propagation.ejection import EjectionSearch
from cometevo.propagation.errors.sizes import position_errors
from cometevo.propagation.integrator import Event
from cometevo.propagation.resonance import Libration, MeanMotionResonance, behaviour_of
from cometevo.propagation.trajectory import Trajectory
from cometevo.propagation.verify import Verification
from cometevo.report import Block, Column, PlotRequest, Report, Rows, SaidOnce, Sentence

_TITLE = "Osculating elements"
_SWINGING = SaidOnce(
    "so far out, its elements swing with the Sun's motion: use --centre barycentre."
)
_VERIFY_SHAPE = [Column(f"verify_{c.name}", f"Cowell's {c.name} less ours", c.unit) for c in SHAPE]
_ANGLE = Column("resonant_angle", "critical angle of the resonance", "deg", shown=".1f")


def plan_run(plan: Plan) -> Plan:
    return with_clones(for_the_true_path(with_schedule(plan, CENTURY_DAYS)))


def make_report(plan: Plan, runner: Runner) -> Report:
    settings, centre = plan.settings, Centre.chosen(plan)
    columns = [NAME, *TIME, *ELEMENTS, *vector_columns(settings["vectors"]), FLAGS]
    job = _EvolveJob(
        plan.model,
        plan.schedule,
        settings["verify"],
        centre,
        _resonance(plan),
        runner.is_for_terminal,
    )
    if settings["clones"]:
        clones = InStep(plan, runner)
        blocks = clones.blocks(WithBands(job, clones, plan.model, plan.schedule, lambda _: centre))
    else:
        blocks = runner.run(job, plan.comets)
    draw = orbit_picture(plan) if settings["plot_kind"] == "orbit" else _draw
    report = Report(_TITLE, columns, blocks, PAPERS, draw=draw)
    if job.verify:
        report = judged(report, cowell_verdict(), [VERIFY_KM, *_VERIFY_SHAPE])
    report = as_table_of_orbits(report, plan.comets, centre)
    if settings["clones"]:
        report.columns = [*report.columns, *BAND_COLUMNS]
    if job.resonance:
        report.columns = [*report.columns, _ANGLE]
    report = with_tisserand_band(with_extras(report, plan))
    return with_errors(report, plan, runner, [ERROR_KM], ORBIT_ROUNDING)


@dataclass(frozen=True)
class _EvolveJob:
    model: Model
    schedule: Schedule
    verify: bool
    centre: Centre
    resonance: MeanMotionResonance | None
    is_for_terminal: bool

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid = self.schedule.grid(comet.epoch)
        self.model.system.require(comet.epoch, *grid.span)
        path = Trajectory(comet, self.model, as_given=True)
        check = Verification(comet, self.model) if self.verify else None
        summary, ejection = _EncounterSummary(), EjectionSearch(comet, self.model)
        farthest = 0.0
        # --verify checks a fixed number of rows in each block of a long run.
        for jd, states, flags, met, tangents in path.sampled(grid, promptly=not self.verify):
            if grid.excludes_impact(jd[0]):
                yield Block(comet.name, warnings=[gone(e.body, e.jd) for e in met if e.is_impact])
                return
            ejection.look_at(jd, states)
            if ejection.jd:
                add_flag(flags, Flag.EJECTED, np.flatnonzero(jd == grid.earliest_from(ejection.jd)))
            rows: dict[str, Any] = self.centre.orbit_rows(jd, states)
            rows |= outgassing_rows(comet, jd) | {"flags": path.flagged(flags, jd)}
            rows[ERROR_KM.name] = AU_KM * position_errors(states, tangents)
            if self.is_for_terminal:
                rows |= orbit_errors(self.centre.states(jd, states), tangents)
            if check:
                theirs, rows[VERIFY_KM.name], rows[LIMIT_KM] = check.compared_with(
                    jd, states, rows["flags"]
                )
                rows |= shape_differences(self.centre.orbit_rows(jd, theirs), rows)
            if self.resonance:
                angles = self.resonance.angles(self.model.system, comet, jd, states)
                rows[_ANGLE.name] = np.degrees(angles)
            summary.add(met)
            farthest = max(farthest, length(states[:, :3]).max())
            yield Block(comet.name, rows, constants=comet_cells(comet))
        notes = summary.notes(path)
        if self.resonance:
            notes.insert(0, _resonance_note(self.resonance, comet, self.model, grid.span))
        if ejection.jd and ejection.jd <= grid.span[1]:
            notes.append(
                f"It is ejected around {format_date(ejection.jd)}, and leaves on an open "
                "barycentric orbit."
            )
        yield Block(comet.name, {}, [*notes, *chaos_notes(path)], self._far_warnings(farthest))

    def _far_warnings(self, farthest: float) -> list[Sentence]:
        warnings = far_warnings(farthest, self.model.galaxy)
        is_heliocentric = self.model.system.names and not self.centre.system
        return [*warnings, _SWINGING] if warnings and is_heliocentric else warnings


class _EncounterSummary:
    """The encounters of one run, for the summary."""

    def __init__(self) -> None:
        self._times: dict[str, set[float]] = {}  # a run towards the epoch meets each twice
        self._closest: dict[str, Event] = {}
        self._impacts: list[Event] = []

    def add(self, events: Sequence[Event]) -> None:
        for event in events:
            if event.is_impact:
                self._impacts.append(event)
            else:
                self._times.setdefault(event.body, set()).add(event.jd)
                if event.distance_au <= self._closest.get(event.body, event).distance_au:
                    self._closest[event.body] = event

    def notes(self, path: Trajectory) -> list[str]:
        if not (events := [*self._impacts, *self._closest.values()]):
            return []
        return [
            impact_note(event, days, au)
            if event.is_impact
            else f"Encounters with {body_title(event.body)}: {len(self._times[event.body])}; the "
            f"closest is {with_error(event.distance_au, au, '.3g')} au, {when(event.jd, days)}."
            for event, days, au in zip(events, *path.errors_of(events), strict=True)
        ]


def _draw(table: Rows, plot: PlotRequest) -> Any:
    from cometevo.output.plots.elements import draw_history

    reference = None
    if VERIFY_KM.name in table:
        reference = {**table, **{c.name: table[c.name] + table[f"verify_{c.name}"] for c in SHAPE}}
    return draw_history(_TITLE, table, reference, plot)


def _resonance(plan: Plan) -> MeanMotionResonance | None:
    settings = plan.settings
    if not settings["resonance"]:
        return None
    word, comet_turns, planet_turns = resonance_parts(settings["resonance"])
    planets = {name.lower(): name for name in plan.model.system.planet_names}
    if word not in planets:
        cure = suggestion(word, planets) if planets else "Leave out --planets."
        raise InputError(f"{settings.place('resonance')}: this run has no planet '{word}'. {cure}")
    if any(p.name == planets[word] and p.elements.i > math.pi / 2 for p in plan.source.planets):
        raise InputError(
            f"{settings.place('resonance')}: the angle is defined for a planet with i under 90°. "
            "Choose another, or turn the whole system over."
        )
    return MeanMotionResonance(planets[word], comet_turns, planet_turns)


def _resonance_note(
    resonance: MeanMotionResonance, comet: Comet, model: Model, span: tuple[float, float]
) -> str:
    ratio = f"{resonance.comet_turns}/{resonance.planet_turns}"
    kind = "retrograde " if comet.elements.i > math.pi / 2 else ""
    subject = f"The angle of the {kind}{ratio} resonance with {body_title(resonance.planet)}"
    jd, angles = resonance.history(comet, model, span)
    if not len(jd) and comet.elements.e >= 1:
        return f"{subject} does not exist, as the orbit is open."
    behaviour = behaviour_of(jd, angles, resonance.samples_in_cycle)
    if behaviour is None or (behaviour.turns < 1 and not behaviour.libration):
        return f"{subject} makes neither a whole turn nor a whole libration. Try a longer run."
    when = f"from the year {format_year(jd[0])} to {format_year(jd[-1])}"
    if not (libration := behaviour.libration):
        each = years_in_words((jd[-1] - jd[0]) / behaviour.turns / YEAR_DAYS)
        return f"{subject} circulates {when}, once in {each} on average."
    if behaviour.turns < 1:
        return f"{subject} librates {when}, {_in_words(libration)}."
    spell = f"from the year {format_year(libration.first)} to {format_year(libration.last)}"
    return (
        f"{subject} librates for part of the run, and circulates at other times. Its longest "
        f"libration is {spell}, {_in_words(libration)}."
    )


def _in_words(libration: Libration) -> str:
    return (
        f"about {round(math.degrees(libration.centre)) % 360}° with an amplitude of "
        f"{math.degrees(libration.amplitude):.0f}° and a period of "
        f"{years_in_words(libration.period / YEAR_DAYS)}"
    )

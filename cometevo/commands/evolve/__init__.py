"""`evolve`: the osculating elements through time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cometevo.commands.evolve.resonance import ANGLE, chosen_resonance, resonance_note
from cometevo.commands.shared.centre import Centre
from cometevo.commands.shared.clone_bands import BAND_COLUMNS, WithBands, with_tisserand_band
from cometevo.commands.shared.clone_runs import CloneRunner, wants_clones
from cometevo.commands.shared.columns import (
    ELEMENTS,
    FLAGS,
    NAME,
    SHAPE,
    TIME,
    event_flags,
    shape_differences,
    vector_columns,
    with_flag,
)
from cometevo.commands.shared.extras import with_extras
from cometevo.commands.shared.galaxy import far_warnings
from cometevo.commands.shared.orbit_picture import orbit_picture
from cometevo.commands.shared.orbit_tables import as_table_of_orbits, comet_cells
from cometevo.commands.shared.predictability import Predictability
from cometevo.commands.shared.repeated_messages import warned_once
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.commands.shared.true_path import (
    PAPERS,
    VERIFY_KM,
    begin_propagation,
    cowell_verdict,
    impact_note,
)
from cometevo.forces.force import Dynamics
from cometevo.forces.tide import tide_of
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import CENTURY_DAYS
from cometevo.orbits.naming import body_title
from cometevo.propagation.ejection import EjectionSearch
from cometevo.propagation.path_check import PathCheck
from cometevo.propagation.resonant_angle import MeanMotionResonance
from cometevo.propagation.sampling import SampledPath, follow
from cometevo.propagation.trajectory import Event
from cometevo.report import Block, Column, PlotRequest, Report, Rows

_TITLE = "Osculating elements"
_SWINGING = "so far out, its elements swing with the Sun's motion: use --centre barycentre."
_VERIFY_SHAPE = [Column(f"verify_{c.name}", f"Cowell's {c.name} less ours", c.unit) for c in SHAPE]


def prepare(request: Request) -> Report:
    schedule = request.schedule(default_span=CENTURY_DAYS)
    dynamics, verify = begin_propagation(request, schedule), request.settings["verify"]
    columns = [NAME, *TIME, *ELEMENTS, *vector_columns(request.settings["vectors"]), FLAGS]
    centre = Centre.chosen(request)
    job = _EvolveJob(dynamics, schedule, verify, centre, chosen_resonance(request))
    if has_clones := wants_clones(request):
        runner, for_clones = CloneRunner(request), replace(dynamics, encounters=False)
        blocks = runner.blocks(WithBands(job, runner, for_clones, schedule, lambda _: centre))
    else:
        blocks = request.run(job)
    blocks = warned_once(blocks, _SWINGING)
    draw = orbit_picture(request) if request.settings["plot_kind"] == "orbit" else _draw
    report = Report(_TITLE, columns, blocks, PAPERS, draw=draw)
    if verify:
        verdict = cowell_verdict()
        report.columns = [*columns, VERIFY_KM, *_VERIFY_SHAPE]
        report.blocks, report.verdict = verdict.watching(blocks), verdict.lines
    report = as_table_of_orbits(report, request.comets, centre)
    if has_clones:
        report.columns = [*report.columns, *BAND_COLUMNS]
    if job.resonance:
        report.columns = [*report.columns, ANGLE]
    return with_tisserand_band(with_extras(report, request))


@dataclass(frozen=True)
class _EvolveJob:
    dynamics: Dynamics
    schedule: Schedule
    verify: bool
    centre: Centre
    resonance: MeanMotionResonance | None

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid = self.schedule.grid(comet.epoch)
        self.dynamics.system.require(comet.epoch, *grid.span)
        cowell = PathCheck(comet, self.dynamics) if self.verify else None
        summary, ejection = _EncounterSummary(), EjectionSearch(comet, self.dynamics)
        predictability = Predictability(comet, self.dynamics)
        farthest = 0.0
        # --verify checks a fixed number of rows in each block of a long run.
        for path, event_rows in follow(comet, self.dynamics, grid, promptly=not self.verify):
            jd, states = path.jd, path.states
            ejection.look_at(jd, states)
            ejected_row = grid.earliest_from(ejection.jd) if ejection.jd else None
            rows: dict[str, Any] = self.centre.orbit_rows(jd, states)
            met = [*path.since_epoch, *path.events]
            rows["flags"] = predictability.flagged(_flags(path, event_rows, ejected_row), jd, met)
            if cowell:
                theirs, rows[VERIFY_KM.name] = cowell.compared_with(jd, states, rows["flags"])
                rows |= shape_differences(self.centre.orbit_rows(jd, theirs), rows)
            if self.resonance:
                angles = self.resonance.angles(self.dynamics.system, comet, jd, states)
                rows[ANGLE.name] = np.degrees(angles)
            summary.add(met)
            farthest = max(farthest, math.sqrt(np.vecdot(states[:, :3], states[:, :3]).max()))
            yield Block(comet.name, rows, constants=comet_cells(comet))
        notes = summary.notes()
        if self.resonance:
            notes.insert(0, resonance_note(self.resonance, comet, self.dynamics, grid.span))
        if ejection.jd and ejection.jd <= grid.span[1]:
            notes.append(
                f"It is ejected around {format_date(ejection.jd)}, and leaves on an open "
                "barycentric orbit."
            )
        yield Block(comet.name, {}, [*notes, *predictability.notes()], self._far_warnings(farthest))

    def _far_warnings(self, farthest: float) -> list[str]:
        warnings = far_warnings(farthest, tide_of(self.dynamics.settings))
        is_heliocentric = self.dynamics.system.names and not self.centre.system
        return [*warnings, _SWINGING] if warnings and is_heliocentric else warnings


def _flags(path: SampledPath, event_rows: list[int], ejected_row: float | None) -> list[str]:
    """`ejected_row` is the time of the row that follows an ejection."""
    flags = event_flags(path, event_rows)
    for row in np.flatnonzero(path.jd == ejected_row).tolist() if ejected_row else ():
        flags[row] = with_flag(flags[row], "ejected")
    return flags


class _EncounterSummary:
    """The encounters of one run, for the summary."""

    def __init__(self) -> None:
        self._times: dict[str, set[float]] = {}  # a run towards the epoch meets each twice
        self._closest: dict[str, Event] = {}
        self._endings: list[str] = []

    def add(self, events: Sequence[Event]) -> None:
        for event in events:
            if event.is_impact:
                self._endings.append(impact_note(event.flag, event.jd))
            else:
                self._times.setdefault(event.body, set()).add(event.jd)
                if event.distance <= self._closest.get(event.body, event).distance:
                    self._closest[event.body] = event

    def notes(self) -> list[str]:
        return self._endings + [
            f"Encounters with {body_title(body)}: {len(self._times[body])}; "
            f"the closest is {event.distance:.3g} au, on {format_date(event.jd)}."
            for body, event in self._closest.items()
        ]


def _draw(table: Rows, plot: PlotRequest) -> Any:
    from cometevo.output.plots.history import draw_history

    reference = None
    if VERIFY_KM.name in table:
        reference = {**table, **{c.name: table[c.name] + table[f"verify_{c.name}"] for c in SHAPE}}
    return draw_history(_TITLE, table, reference, plot)

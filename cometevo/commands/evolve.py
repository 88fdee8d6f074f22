"""`evolve`: the osculating elements through time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cometevo.commands.shared.columns import (
    ELEMENTS,
    FLAGS,
    NAME,
    SHAPE,
    TIME,
    flag_text,
    orbit_rows,
    shape_differences,
    vector_columns,
)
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
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import CENTURY_DAYS
from cometevo.orbits.naming import body_title
from cometevo.propagation.cowell import Cowell
from cometevo.propagation.sampling import follow
from cometevo.propagation.trajectory import Event
from cometevo.report import Block, Column, Report, Rows

_TITLE = "Osculating elements"
_VERIFY_SHAPE = [Column(f"verify_{c.name}", f"Cowell's {c.name} less ours", c.unit) for c in SHAPE]


def prepare(request: Request) -> Report:
    dynamics, verify = begin_propagation(request), request.settings["verify"]
    schedule = request.schedule(default_span=CENTURY_DAYS)
    request.require_planets(schedule)
    columns = [NAME, *TIME, *ELEMENTS, *vector_columns(request.settings["vectors"]), FLAGS]
    blocks = request.run(_EvolveJob(dynamics, schedule, verify))
    report = Report(_TITLE, columns, blocks, PAPERS, draw=_draw)
    if verify:
        verdict = cowell_verdict()
        report.columns = [*columns, VERIFY_KM, *_VERIFY_SHAPE]
        report.blocks, report.verdict = verdict.watching(blocks), verdict.lines
    return report


@dataclass(frozen=True)
class _EvolveJob:
    dynamics: Dynamics
    schedule: Schedule
    verify: bool

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid = self.schedule.grid(comet.epoch)
        self.dynamics.system.require(comet.epoch, *grid.span)
        cowell = Cowell(comet, self.dynamics) if self.verify else None
        summary = _EncounterSummary()
        for (jd, states, events), event_rows in follow(comet, self.dynamics, grid):
            rows: dict[str, Any] = orbit_rows(jd, states)
            rows["flags"] = _flags(len(jd), events, event_rows)
            if cowell:
                theirs, rows[VERIFY_KM.name] = cowell.compared_with(jd, states)
                rows |= shape_differences(orbit_rows(jd, theirs), rows)
            summary.add(events)
            yield Block(comet.name, rows)
        yield Block(comet.name, notes=summary.notes())


def _flags(rows: int, events: list[Event], event_rows: list[int]) -> list[str]:
    flags = [""] * rows
    for event, row in zip(events, event_rows, strict=True):
        flags[row] = flag_text([*flags[row].split(), event.flag])
    return flags


class _EncounterSummary:
    """The encounters of one run, for the summary."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._closest: dict[str, Event] = {}
        self._endings: list[str] = []

    def add(self, events: list[Event]) -> None:
        for event in events:
            if event.is_impact:
                self._endings.append(impact_note(event.flag, event.jd))
            else:
                self._counts[event.body] = self._counts.get(event.body, 0) + 1
                if event.distance <= self._closest.get(event.body, event).distance:
                    self._closest[event.body] = event

    def notes(self) -> list[str]:
        return self._endings + [
            f"Encounters with {body_title(body)}: {self._counts[body]}; "
            f"the closest is {event.distance:.3g} au, on {format_date(event.jd)}."
            for body, event in self._closest.items()
        ]


def _draw(table: Rows) -> Any:
    from cometevo.output.plots.history import draw_history

    reference = None
    if VERIFY_KM.name in table:
        reference = {**table, **{c.name: table[c.name] + table[f"verify_{c.name}"] for c in SHAPE}}
    return draw_history(_TITLE, table, reference)

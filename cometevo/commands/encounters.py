"""`encounters`: close approaches to the planets, and impacts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.shared.columns import FLAGS, NAME, TIME, vector_columns, vector_rows
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.commands.shared.true_path import (
    PAPERS,
    VERIFY_DAYS,
    VERIFY_KM,
    begin_propagation,
    cowell_verdict,
    impact_note,
)
from cometevo.forces.force import Dynamics
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import AU_KM, CENTURY_DAYS, DAY_S
from cometevo.orbits.naming import body_title
from cometevo.propagation.cowell import Cowell, days_to_closest
from cometevo.propagation.timeline import true_timeline
from cometevo.propagation.trajectory import Event
from cometevo.report import Block, Column, Report, Rows

_TITLE = "Close approaches"
_PLANET = Column("planet", "the body approached", kind="text", shown="")
_APPROACH = (
    Column(
        "distance_au", "least distance from its centre; at an impact, its radius", "AU", shown=".6f"
    ),
    Column("speed_km_s", "relative speed at that moment", "km / s", shown=".2f"),
)


def prepare(request: Request) -> Report:
    dynamics, verify = begin_propagation(request), request.settings["verify"]
    schedule = request.schedule(default_span=CENTURY_DAYS)
    request.require_planets(schedule)
    columns = [
        NAME,
        _PLANET,
        *TIME,
        *_APPROACH,
        *vector_columns(request.settings["vectors"]),
        FLAGS,
    ]
    blocks = request.run(_EncountersJob(dynamics, schedule, verify))
    report = Report(_TITLE, columns, blocks, PAPERS, draw=_draw)
    if verify:
        verdict = cowell_verdict()
        report.columns = [*columns, VERIFY_KM, VERIFY_DAYS]
        report.blocks, report.verdict = verdict.watching(blocks), verdict.lines
    return report


@dataclass(frozen=True)
class _EncountersJob:
    dynamics: Dynamics
    schedule: Schedule
    verify: bool

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid = self.schedule.grid(comet.epoch)
        self.dynamics.system.require(comet.epoch, *grid.span)
        events = list(
            true_timeline(comet, self.dynamics, perihelia=False).walk(grid.start, grid.stop)
        )
        if not events:
            yield Block(
                comet.name,
                notes=["It passes no planet closely enough to be listed. Try a larger --within."],
            )
            return
        jd, states = np.array([e.jd for e in events]), np.array([e.state for e in events])
        rows = {
            "planet": [event.body for event in events],
            "jd_tdb": jd,
            "distance_au": [event.distance for event in events],
            "speed_km_s": [event.speed * AU_KM / DAY_S for event in events],
            "flags": [event.flag if event.is_impact else "" for event in events],
            **vector_rows(states),
        }
        if self.verify:
            theirs, rows[VERIFY_KM.name] = Cowell(comet, self.dynamics).compared_with(jd, states)
            rows[VERIFY_DAYS.name] = days_to_closest(self.dynamics.system, events, theirs)
        yield Block(comet.name, rows, notes=_notes(events))


def _notes(events: list[Event]) -> list[str]:
    if impacts := [event for event in events if event.is_impact]:
        return [impact_note(event.flag, event.jd) for event in impacts]
    closest = min(events, key=lambda event: event.distance)
    return [
        f"The closest is {closest.distance:.3g} au ({closest.distance * AU_KM:,.0f} km) from "
        f"{body_title(closest.body)}, on {format_date(closest.jd)}."
    ]


def _draw(table: Rows) -> Any:
    from cometevo.output.plots.approaches import draw_approaches

    return draw_approaches(_TITLE, table)

"""`encounters --clones`: how near the clones come at each of the comet's approaches."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cometevo.batch.jobs import Job
from cometevo.commands.shared.clone_runs import CloneRunner, by_side, stalled_warnings
from cometevo.commands.shared.schedule import Schedule
from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.naming import body_title, joined
from cometevo.propagation.clone_approaches import CloneApproaches
from cometevo.propagation.clone_paths import Outcome
from cometevo.propagation.clone_run import CloneRun
from cometevo.propagation.trajectory import Event
from cometevo.report import Block, Column

COLUMNS = (
    Column("distance_min_au", "least of the clones' distances", "AU", shown=".6f"),
    Column("distance_max_au", "greatest of the clones' distances", "AU", shown=".6f"),
    Column("within_fraction", "share of the clones that come near enough for a row", shown=".3f"),
    Column("impact_fraction", "share of the clones that hit the body", shown=".3g"),
)


@dataclass(frozen=True)
class EncountersWithClones:
    nominal: Job  # its block's `extra` is the list of approaches
    runner: CloneRunner
    dynamics: Dynamics
    schedule: Schedule
    planets: frozenset[str]

    def __call__(self, comet: Comet) -> Iterator[Block]:
        (block,) = self.runner.workers.run(self.nominal, [comet])
        if not block.failure:
            self._add_clones(comet, block)
        yield block

    def _add_clones(self, comet: Comet, block: Block) -> None:
        clones, listed = self.runner.clones_of(comet), block.extra or []
        first, last = self.schedule.grid(comet.epoch).span
        approaches = CloneApproaches(self.dynamics.system, listed, len(clones))
        impacts, visitors, stalled = list[Event](), dict[str, set[int]](), 0
        epoch, times = clones[0].epoch, approaches.times
        times = np.append(times, [first, last])
        for side in by_side(times, epoch):
            run = CloneRun(comet.name, clones, self.dynamics, float(times[side[-1]]))
            for snapshots in self.runner.snapshots(run, [times[side]]):
                approaches.read(snapshots)
                for number, event in snapshots.events:
                    if first <= event.jd <= last and event.is_impact:
                        impacts.append(event)
                    if first <= event.jd <= last and event.distance <= self._within(event.body):
                        visitors.setdefault(event.body, set()).add(number)
            stalled += sum(clone.outcome == Outcome.STALLED for clone in run.clones)
        if listed:
            block.rows = {**block.rows, **self._cells(approaches, listed)}
        block.notes = [*block.notes, self._visits_note(visitors, len(clones))]
        block.warnings = [
            *block.warnings,
            *_impact_warnings(impacts, len(clones)),
            *stalled_warnings(stalled, len(clones)),
        ]

    def _within(self, body: str) -> float:
        """The distance within which an approach is listed."""
        if body not in self.planets:
            return 0.0
        usual = self.dynamics.system.encounter_radius(body)
        return usual if self.dynamics.within is None else self.dynamics.within

    def _cells(self, approaches: CloneApproaches, listed: list[Event]) -> dict[str, Array]:
        distances = approaches.distances()
        is_near = distances <= [self._within(event.body) for event in listed]
        values = (
            np.fmin.reduce(distances),
            np.fmax.reduce(distances),
            (is_near | approaches.hits).mean(axis=0),
            approaches.hits.mean(axis=0),
        )
        return {column.name: cells for column, cells in zip(COLUMNS, values, strict=True)}

    def _visits_note(self, visitors: dict[str, set[int]], count: int) -> str:
        visits = [
            f"{len(visitors[body]):,} come within {self._within(body):g} au of {body_title(body)}"
            for body in self.dynamics.system.names
            if body in visitors
        ]
        found = joined(visits) if visits else "none comes near enough to a planet to be listed"
        return f"Of {count:,} clones over the whole run, {found}."


def _impact_warnings(impacts: list[Event], count: int) -> Iterator[str]:
    """An impact is told whether or not the comet itself has a row then."""
    for body, hits in Counter(event.body for event in impacts).most_common():
        dates = sorted(event.jd for event in impacts if event.body == body)
        first, last = format_date(dates[0]), format_date(dates[-1])
        when = f"on {first}" if first == last else f"between {first} and {last}"
        yield f"{hits:,} of {count:,} clones hit {body_title(body)}, {when}."

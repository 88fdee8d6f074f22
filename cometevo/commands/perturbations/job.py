"""The rows of one task of `perturbations`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cometevo.commands.perturbations.plan import Task
from cometevo.commands.perturbations.rows import BodyRows
from cometevo.commands.shared.centre import Centre
from cometevo.commands.shared.orbit_tables import comet_cells
from cometevo.commands.shared.schedule import Schedule, TimeGrid
from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.planets.system import SolarSystem
from cometevo.report import Block
from cometevo.theories.musen.choices import PerturbationMethod
from cometevo.theories.musen.conics import days_outside_sun, planets_at
from cometevo.theories.musen.method import musen_theories, rectified_theories
from cometevo.theories.williams.prediction import williams_theories


@dataclass(frozen=True)
class PerturbationsJob:
    """A body's last block has no rows; its `extra` is a `Closing`."""

    method: PerturbationMethod
    system: SolarSystem
    schedule: Schedule
    verify: bool
    keep_terms: bool
    named_terms: int  # how many of the largest the summary gives
    centre: Centre

    def __call__(self, task: Task) -> Iterator[Block]:
        grid = self.schedule.grid(task.epoch)
        self.system.require(task.epoch, *grid.span)
        bodies = task.bodies(planets_at(self.system, task.epoch))
        life = days_outside_sun(bodies[-1]) if task.comet else (-math.inf, math.inf)
        if self.method.rectify and any(life):  # it finds any impact but one at the epoch
            life = -math.inf, math.inf
        first, last = np.clip(np.subtract(grid.span, task.epoch), *life).tolist()
        with np.errstate(all="ignore"):
            problem = self.method, bodies, task.shown, (first, last)
            if self.method.theory == "williams":
                theory_of = williams_theories(*problem)
            elif self.method.rectify:
                theory_of = rectified_theories(*problem, self.system, task.epoch)
            else:
                theory_of = musen_theories(*problem, task.as_series)
        cells = comet_cells(task.comet) if task.comet else {}
        for number in task.shown:
            try:
                body_rows = BodyRows(task, bodies, number, theory_of(number), life)
                for days in _row_days(grid, task.epoch, body_rows):
                    # Diverging orders may overflow; such rows are flagged and their cells empty.
                    with np.errstate(all="ignore"):
                        rows = body_rows.rows(days, self.verify, self.centre)
                    yield Block(bodies[number].name, rows, constants=cells)
                yield body_rows.closing(self.named_terms, self.keep_terms)
            except CometError as error:
                yield Block(bodies[number].name, failure=str(error))


def _row_days(grid: TimeGrid, epoch: float, body_rows: BodyRows) -> Iterator[Array]:
    """Rows beyond an impact give way to one at its moment."""
    last = math.nan
    for jd in grid.chunks():
        days = body_rows.within_life(jd - epoch)
        days = days[days != np.append(last, days[:-1])]
        if len(days):
            last = days[-1]
            yield days

"""`fate`: what becomes of a comet's clones, or where they came from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cometevo.activity import activity
from cometevo.commands.fate.columns import BY_CLONE, BY_TIME, ENDS, NOMINAL
from cometevo.commands.fate.summary import summary_of
from cometevo.commands.shared.clone_runs import (
    SURVIVING,
    CloneRunner,
    scatter_notice,
    stalled_warnings,
)
from cometevo.commands.shared.columns import element_rows, flag_text
from cometevo.commands.shared.deep_time import statistical_flags
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.commands.shared.true_path import PAPERS, begin_propagation
from cometevo.errors import InputError
from cometevo.forces.force import Dynamics
from cometevo.orbits.classes import CLASSES, class_numbers
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import J2000, YEAR_DAYS
from cometevo.output.pages import join_pages, paginate
from cometevo.planets.blocks import days_to_block_end
from cometevo.planets.builtin import BUILTIN_SPAN
from cometevo.planets.system import SolarSystem
from cometevo.propagation.chaos import lyapunov_time
from cometevo.propagation.clone_paths import Clone, Outcome, fate_elements
from cometevo.propagation.clone_run import CloneRun, Snapshots
from cometevo.propagation.clone_statistics import bands
from cometevo.propagation.trajectory import moved_to
from cometevo.report import Block, Report, Rows

_DEFAULT_SPAN = 100_000 * YEAR_DAYS
_PAPERS = (*PAPERS, "Levison (1996), ASP Conf. Ser. 107, 173 (classes)")


def prepare(request: Request) -> Report:
    settings = request.settings
    schedule = request.schedule(_DEFAULT_SPAN)
    settings.set_default("deep_time_after", days_to_block_end(J2000))
    dynamics = replace(begin_propagation(request, schedule), encounters=False)
    _refuse_both_ways(request, schedule)
    request.remarks += scatter_notice(request)
    by_clone, runner = settings["by"] == "clone", CloneRunner(request)
    true_to_epoch = not settings.given("deep_time_after")
    job = _FateJob(runner, dynamics, schedule, settings["escape"], by_clone, true_to_epoch)
    job.drawn = [] if settings["plot"] else None
    title = "Fate of each clone" if by_clone else f"Fate of {runner.count:,} clones"
    columns = BY_CLONE if by_clone else BY_TIME
    return Report(title, columns, runner.blocks(job), _PAPERS, draw=job.draw)


def _refuse_both_ways(request: Request, schedule: Schedule) -> None:
    for comet in request.comets:
        first, last = schedule.grid(comet.epoch).span
        if first < comet.epoch < last:
            raise InputError(
                f"{request.settings.place('at')}: these times lie on both sides of the epoch of "
                f"{comet.name}. Make one run for the past and one for the future."
            )


@dataclass
class _FateJob:
    runner: CloneRunner
    dynamics: Dynamics
    schedule: Schedule
    escape: float
    by_clone: bool
    true_to_epoch: bool  # the true planets reach each comet's epoch, however early or late
    drawn: list[Block] | None = None  # the rows by time, if there is to be a plot

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid, dynamics = self.schedule.grid(comet.epoch), self._dynamics_for(comet)
        end = max(grid.span, key=lambda jd: abs(jd - comet.epoch))
        chunks = grid.chunks() if end == grid.stop else [grid.times()[::-1]]
        clones = [moved_to(comet.epoch, clone, dynamics) for clone in self.runner.clones_of(comet)]
        run = CloneRun(comet.name, [*clones, comet], dynamics, end, self.escape)
        for snapshots in self.runner.snapshots(run, chunks):
            if len(snapshots.jd):
                block = Block(comet.name, _rows_by_time(dynamics.system, run, snapshots))
                if self.drawn is not None:
                    self.drawn.append(block)
                if not self.by_clone:
                    yield block
        ended = run.clones[:-1]
        if self.by_clone:
            yield Block(comet.name, _rows_by_clone(dynamics.system, ended, comet.epoch))
        with activity(f"{comet.name}: measuring the Lyapunov time"):
            lyapunov = lyapunov_time(comet, dynamics, end)
        stalled = sum(clone.outcome == Outcome.STALLED for clone in ended)
        notes = summary_of(ended, comet.epoch, end, lyapunov)
        yield Block(comet.name, notes=notes, warnings=stalled_warnings(stalled, len(ended)))

    def _dynamics_for(self, comet: Comet) -> Dynamics:
        if not (self.true_to_epoch and BUILTIN_SPAN[0] <= comet.epoch <= BUILTIN_SPAN[1]):
            return self.dynamics
        system = self.dynamics.system.with_deep_time(days_to_block_end(comet.epoch))
        return replace(self.dynamics, system=system)

    def draw(self, table: Rows) -> Any:
        from cometevo.output.plots.fate import draw_fate

        columns = [*BY_TIME, *NOMINAL]
        by_time = join_pages(columns, list(paginate(columns, self.drawn or [])))
        return draw_fate(f"Fate of {self.runner.count:,} clones", by_time)


def _rows_by_time(system: SolarSystem, run: CloneRun, snapshots: Snapshots) -> Rows:
    """The last of the run's orbits is the comet's own, and is no clone."""
    jd, clones = snapshots.jd, run.clones[:-1]
    elements = fate_elements(system, snapshots.states, jd)
    classes = class_numbers(*np.moveaxis(elements[:-1, :, :3], -1, 0))
    rows: dict[str, Any] = {"jd_tdb": jd, SURVIVING.name: (classes >= 0).mean(axis=0)}
    rows |= bands(elements[:-1])
    rows |= {name: (classes == number).mean(axis=0) for number, name in enumerate(CLASSES)}
    outcomes = np.array([clone.outcome for clone in clones])[:, None]
    rows |= {end: ((classes < 0) & (outcomes == end)).mean(axis=0) for end in ENDS}
    own = bands(elements[-1:])
    rows |= {column.name: own[column.name.replace("nominal", "median")] for column in NOMINAL}
    rows["elapsed_years"] = (jd - run.epoch) / YEAR_DAYS
    return rows | {"flags": statistical_flags(system, jd)}


def _rows_by_clone(system: SolarSystem, clones: list[Clone], epoch: float) -> Rows:
    jd, years = np.array([c.jd for c in clones]), [c.days_in_class / YEAR_DAYS for c in clones]
    flags = statistical_flags(system, jd)
    for row, clone in enumerate(clones):
        if clone.outcome == Outcome.HIT_PLANET and clone.path.impact:
            flags[row] = flag_text([clone.path.impact.flag, *flags[row].split()])
    return {
        "clone": np.arange(1, len(clones) + 1),
        "outcome": [str(clone.outcome) for clone in clones],
        "jd_tdb": jd,
        **element_rows(np.array([clone.elements for clone in clones])),
        "least_q": np.array([clone.least_q for clone in clones]),
        **{f"years_{name}": each for name, each in zip(CLASSES, np.transpose(years), strict=True)},
        "elapsed_years": (jd - epoch) / YEAR_DAYS,
        "flags": flags,
    }

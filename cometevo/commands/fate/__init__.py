"""`fate`: what becomes of a comet's clones, or where they came from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cometevo.activity import activity
from cometevo.commands.fate.summary import summary_of, warnings_of
from cometevo.commands.fate.tables import BY_CLONE, BY_TIME, NOMINAL, FateRows
from cometevo.commands.shared.clone_runs import TISSERAND_BAND, CloneRunner, scatter_notice
from cometevo.commands.shared.extras import refuse_extras, with_extras
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.commands.shared.true_path import PAPERS, begin_propagation
from cometevo.errors import InputError
from cometevo.forces.force import Dynamics
from cometevo.forces.tide import tide_of
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import J2000, YEAR_DAYS
from cometevo.output.pages import as_one_page
from cometevo.planets.blocks import days_to_block_end
from cometevo.planets.builtin import BUILTIN_SPAN
from cometevo.propagation.chaos import lyapunov_time
from cometevo.propagation.clone_run import CloneRun
from cometevo.propagation.epochs import moved_to
from cometevo.report import Block, PlotRequest, Report, Rows

_DEFAULT_SPAN = 100_000 * YEAR_DAYS
_CENTRES = {"sun": "Sun", "barycentre": "barycentre", None: "Sun, but the barycentre far from it"}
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
    job = _FateJob(
        runner, dynamics, schedule, settings["escape"], settings["centre"], by_clone, true_to_epoch
    )
    job.is_drawn = bool(settings["plot"])
    drawn: list[Block] = []
    title = "Fate of each clone" if by_clone else f"Fate of {runner.count:,} clones"
    columns = BY_CLONE if by_clone else BY_TIME
    centre = _CENTRES[settings["centre"]]
    report = Report(title, columns, _keeping_plot_rows(drawn, runner.blocks(job)), _PAPERS, centre)
    report.draw, report.draws_every_comet = partial(_draw, runner.count, drawn), True
    if by_clone:
        return with_extras(report, request)
    if settings["extra"] == ("tisserand",):
        return replace(report, columns=[*columns, *TISSERAND_BAND])
    refuse_extras(request, "--by clone")
    return report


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
    centre: str | None
    by_clone: bool
    true_to_epoch: bool  # the true planets reach each comet's epoch, however early or late
    is_drawn: bool = False  # the rows by time then come as blocks' `extra`

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid, dynamics = self.schedule.grid(comet.epoch), self._dynamics_for(comet)
        end = max(grid.span, key=lambda jd: abs(jd - comet.epoch))
        chunks = grid.chunks() if end == grid.stop else [grid.times()[::-1]]
        clones = [moved_to(comet.epoch, clone, dynamics) for clone in self.runner.clones_of(comet)]
        run = CloneRun(comet.name, [*clones, comet], dynamics, end, self.escape)
        rows = FateRows(dynamics.system, comet.epoch, self.centre)
        needs_rows_by_time = self.is_drawn or not self.by_clone
        for snapshots in self.runner.snapshots(run, chunks):
            if len(snapshots.jd) and needs_rows_by_time:
                cells = rows.by_time(run.clones[:-1], snapshots)
                extra = cells if self.is_drawn else None
                yield Block(comet.name, {} if self.by_clone else cells, extra=extra)
        ended = run.clones[:-1]
        if self.by_clone:
            yield Block(comet.name, rows.by_clone(ended))
        with activity(f"{comet.name}: measuring the Lyapunov time"):
            lyapunov = lyapunov_time(comet, dynamics, end)
        notes = summary_of(dynamics.system, ended, comet.epoch, end, lyapunov)
        yield Block(
            comet.name, notes=notes, warnings=warnings_of(ended, tide_of(dynamics.settings))
        )

    def _dynamics_for(self, comet: Comet) -> Dynamics:
        if not (self.true_to_epoch and BUILTIN_SPAN[0] <= comet.epoch <= BUILTIN_SPAN[1]):
            return self.dynamics
        system = self.dynamics.system.with_deep_time(days_to_block_end(comet.epoch))
        return replace(self.dynamics, system=system)


def _keeping_plot_rows(drawn: list[Block], blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        if block.extra:
            drawn.append(Block(block.name, block.extra))
        yield block


def _draw(count: int, drawn: list[Block], _table: Rows, plot: PlotRequest) -> Any:
    from cometevo.output.plots.fate import draw_fate

    columns = [*BY_TIME, *TISSERAND_BAND, *NOMINAL]
    by_time = as_one_page(columns, drawn)
    return draw_fate(f"Fate of {count:,} clones", by_time, plot)

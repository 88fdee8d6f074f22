"""`--clones` for `evolve` and `secular`: bands of the clones' elements beside the comet's own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cometevo.batch.jobs import Job
from cometevo.commands.shared.centre import Centre
from cometevo.commands.shared.clone_runs import (
    SURVIVING,
    TISSERAND_BAND,
    CloneRunner,
    band_columns,
    by_side,
    stalled_warnings,
)
from cometevo.commands.shared.predictability import statistical_flags
from cometevo.commands.shared.schedule import Schedule
from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_year
from cometevo.orbits.comet import Comet
from cometevo.propagation.clone_paths import Outcome
from cometevo.propagation.clone_run import CloneRun
from cometevo.propagation.clone_statistics import bands
from cometevo.report import Block, Report

BAND_COLUMNS = (*band_columns(shown=("q_low", "q_median", "q_high")), SURVIVING)


def with_tisserand_band(report: Report) -> Report:
    """Add the band of Tisserand's parameter, if the table has both clones and that parameter."""
    names = {column.name for column in report.columns}
    if names >= {SURVIVING.name, "tisserand"}:
        report.columns = [*report.columns, *TISSERAND_BAND]
    return report


@dataclass(frozen=True)
class WithBands:
    nominal: Job
    runner: CloneRunner
    dynamics: Dynamics
    schedule: Schedule
    centre_of: Callable[[Comet], Centre | None]  # None for a comet that is to have no clones
    outgassing: bool = True

    def __call__(self, comet: Comet) -> Iterator[Block]:
        if (centre := self.centre_of(comet)) is None:
            yield from self.runner.workers.run(self.nominal, [comet])
            return
        grid = self.schedule.grid(comet.epoch)
        self.dynamics.system.require(comet.epoch, *grid.span)
        times = grid.times()
        columns, closing = self._clone_columns(comet, times, centre)
        order, is_listed = times.argsort(), np.zeros(len(times), dtype=bool)
        for block in self.runner.workers.run(self.nominal, [comet]):
            if len(block):
                jd = block.rows["jd_tdb"]
                rows = order[np.minimum(times.searchsorted(jd, sorter=order), len(times) - 1)]
                on_grid = times[rows] == jd  # an impact has a row of its own
                is_listed[rows[on_grid]] = True
                added = {k: np.where(on_grid, v[rows], np.nan) for k, v in columns.items()}
                if rows[0] and not is_listed[: rows[0]].any():
                    yield self._without_comet(comet, times, columns, is_listed, jd[0])
                block.rows = {**block.rows, **added}
            yield block
        yield self._without_comet(comet, times, columns, is_listed, None)
        yield closing

    def _without_comet(
        self,
        comet: Comet,
        times: Array,
        columns: dict[str, Array],
        is_listed: NDArray[np.bool_],
        before: float | None,
    ) -> Block:
        """The rows that the comet's own impact cut off, on which some of its clones live on."""
        rows = ~is_listed & (columns[SURVIVING.name] > 0)
        if before is not None:
            rows &= (times - before) * (times[-1] - times[0]) < 0
        is_listed |= rows
        cells = {
            "jd_tdb": times[rows],
            "flags": statistical_flags(self.dynamics.system, times[rows]),
        }
        return Block(comet.name, cells | {name: values[rows] for name, values in columns.items()})

    def _clone_columns(
        self, comet: Comet, times: Array, centre: Centre
    ) -> tuple[dict[str, Array], Block]:
        """The clones' cells for every row, and a block with the sentences on them."""
        columns = {
            column.name: np.full(len(times), np.nan) for column in (*BAND_COLUMNS, *TISSERAND_BAND)
        }
        drawn = comet if self.outgassing else comet.without_outgassing()
        clones, notes, stalled = self.runner.clones_of(drawn), [], 0
        for rows in by_side(times, clones[0].epoch):
            run, done = CloneRun(comet.name, clones, self.dynamics, times[rows[-1]]), 0
            for jd, states, _ in self.runner.snapshots(run, [times[rows]]):
                found = bands(centre.elements(jd, states))
                found[SURVIVING.name] = np.isfinite(states[..., 0]).mean(axis=0)
                for name, values in found.items():
                    columns[name][rows[done : done + len(jd)]] = values
                done += len(jd)
            stalled += sum(clone.outcome == Outcome.STALLED for clone in run.clones)
            notes.append(_note({name: values[rows[-1]] for name, values in columns.items()}, run))
        return columns, Block(comet.name, {}, notes, stalled_warnings(stalled, len(clones)))


def _note(cells: dict[str, float], run: CloneRun) -> str:
    left = round(cells[SURVIVING.name] * len(run.clones))
    note = f"In the year {format_year(run.end)}, {left:,} of {len(run.clones):,} clones are left"
    if not left:
        return f"{note}."
    return f"{note}; two in three have q from {cells['q_low']:.5g} to {cells['q_high']:.5g} au."

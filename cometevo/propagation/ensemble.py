"""An ensemble: a comet and its clones, cut into tasks that any thread or machine can take.

A command gives a job for the comet's own rows, and a measurement of some clones. It gets the
job's blocks back, each with the statistics of all that comet's clones.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cometevo.errors import CometError, InputError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.propagation.clones import CLONES_PER_BATCH, draw_batch
from cometevo.report import Block

# From the comet and some of its clones to values [clone, quantity], NaN where a clone has none.
Measurement = Callable[[Comet, list[Comet]], Array]


class EnsembleTask(NamedTuple):
    comet: Comet
    batch: int | None  # None stands for the comet itself, which comes after its clones

    @property
    def name(self) -> str:
        return self.comet.name


class _MeasuredBatch(NamedTuple):
    values: Array | None = None
    failure: str | None = None


class _NextComet:
    """Marks the start of a comet's results, whatever then becomes of its tasks."""


class CloneStatistics:
    """The scatter of each quantity. Memory stays flat unless the values themselves are kept."""

    def __init__(self, size: int, keep_values: bool = False) -> None:
        self.size, self.failure = size, ""
        self._measured = 0
        self._batches: list[Array] | None = [] if keep_values else None
        self.counts = self._means = self._squares = np.zeros(1)  # of the clones with a value

    def add(self, values: Array) -> None:
        """Merge a batch's sums of squares, by the rule of Chan, Golub and LeVeque."""
        counts = np.count_nonzero(~np.isnan(values), axis=0)
        means = np.nansum(values, axis=0) / np.maximum(counts, 1)
        shift, share = means - self._means, counts / np.maximum(self.counts + counts, 1)
        within = np.nansum((values - means) ** 2, axis=0)
        self._squares = self._squares + within + shift**2 * self.counts * share
        self._means, self.counts = self._means + shift * share, self.counts + counts
        self._measured += len(values)
        if self._batches is not None:
            self._batches.append(values)

    @property
    def is_complete(self) -> bool:
        return self._measured == self.size

    @property
    def sigmas(self) -> Array:
        """Standard deviations; NaN where fewer than two clones have a value."""
        return np.sqrt(self._squares / np.where(self.counts > 1, self.counts - 1, np.nan))

    @property
    def values(self) -> Array:
        assert self._batches is not None
        return np.concatenate(self._batches)


@dataclass(frozen=True)
class Ensemble:
    """It is itself the job for its `tasks`."""

    nominal: Callable[[Comet], Iterable[Block]]
    measure: Measurement
    size: int
    seed: int

    def tasks(self, comet: Comet) -> Iterator[EnsembleTask]:
        for batch in range(self.task_count(comet) - 1):
            yield EnsembleTask(comet, batch)
        yield EnsembleTask(comet, None)

    def task_count(self, comet: Comet) -> int:
        """A comet without an uncertainty has one batch, which reports just that."""
        return 1 + (math.ceil(self.size / CLONES_PER_BATCH) if comet.covariance else 1)

    def __call__(self, task: EnsembleTask) -> Iterator[Block]:
        if task.batch is None:
            yield from self.nominal(task.comet)
            return
        if task.batch == 0:
            yield Block(task.name, extra=_NextComet())
        try:
            clones = list(draw_batch(task.comet, self.size, self.seed, task.batch))
            result = _MeasuredBatch(values=self.measure(task.comet, clones))
        except (CometError, InputError) as error:
            result = _MeasuredBatch(failure=str(error))
        yield Block(task.name, extra=result)

    def gathered(
        self, results: Iterable[Block], keep_values: bool
    ) -> Iterator[tuple[Block, CloneStatistics]]:
        """Combine the results of the tasks, in order."""
        statistics = CloneStatistics(self.size)
        for block in results:
            match block.extra:
                case _NextComet():
                    statistics = CloneStatistics(self.size, keep_values)
                case _MeasuredBatch(values, None) if values is not None:
                    statistics.add(values)
                case _MeasuredBatch(_, str(failure)):
                    statistics.failure = failure
                case _:
                    yield block, statistics

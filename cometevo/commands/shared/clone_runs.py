"""What the commands that follow all of a comet's clones together share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from cometevo.batch.checkpoint import CloneCheckpoint
from cometevo.batch.jobs import Job, Tally, blocks_of
from cometevo.commands.shared.request import Request, few_names
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.propagation.clone_run import CloneRun, Snapshots
from cometevo.propagation.clone_statistics import BAND_ELEMENTS, BAND_PERCENTILES
from cometevo.propagation.clones import SCATTER, draw_clones, with_scatter
from cometevo.propagation.epochs import at_sungrazers_epoch
from cometevo.report import Block, Column

SURVIVING = Column("surviving_fraction", "share of the clones that are left", shown=".3f")
_UNITS = {"inv_a": "1 / AU", "q": "AU", "e": "", "i": "deg"}
_SHOWN = {"inv_a": ".4g", "q": ".3f", "e": ".3f", "i": ".1f"}
_TICKS = 1000  # of the progress bar, for each comet


TISSERAND_BAND = tuple(
    Column(f"tisserand_{level}", f"percentile {percentile} of the clones' Tisserand parameter")
    for level, percentile in BAND_PERCENTILES.items()
)


def band_columns(shown: Iterable[str]) -> list[Column]:
    """A terminal gets only those that are named."""
    return [
        Column(
            f"{name}_{level}",
            f"percentile {percentile} of the surviving clones' {name.replace('inv_a', '1/a')}",
            _UNITS[name],
            shown=_SHOWN[name] if f"{name}_{level}" in shown else None,
        )
        for name in BAND_ELEMENTS
        for level, percentile in BAND_PERCENTILES.items()
    ]


def scatter_notice(request: Request) -> list[str]:
    """The sentence, if one is needed, on the comets whose clones get our own scatter."""
    if not (exact := [comet.name for comet in request.comets if not comet.covariance]):
        return []
    return [
        f"{few_names(exact)}: no uncertainty is given, so the clones get a small scatter "
        f"({SCATTER}). It shows what chaos does, not the error of the orbit."
    ]


def wants_clones(request: Request) -> bool:
    """True if --clones was given. It also warns of our own scatter, or of an idle --seed."""
    if request.settings["clones"]:
        request.warnings += scatter_notice(request)
    else:
        request.warn_of_no_effect("seed", "--clones")
    return bool(request.settings["clones"])


class CloneRunner:
    """Runs a job for each comet in turn. The job shares out that comet's clones."""

    def __init__(self, request: Request) -> None:
        settings = request.settings
        self.count: int = settings["clones"]
        self.workers = request.workers()
        self._comets, self._seed = request.comets, settings["seed"]
        self._tally: Tally = request.tally
        self._tally.total += _TICKS * len(self._comets)
        self._request, self._finished = request, 0

    def blocks(self, job: Callable[[Comet], Iterable[Block]]) -> Iterator[Block]:
        return self._request.resumable(job, self._remaining)

    def _remaining(self, job: Job, finished: int) -> Iterator[Block]:
        with closing(self.workers):
            for number in range(finished, len(self._comets)):
                self._finished, self._tally.done = number, _TICKS * number
                yield from blocks_of(job, self._comets[number])
            self._tally.done = _TICKS * len(self._comets)

    def clones_of(self, comet: Comet) -> list[Comet]:
        clones = draw_clones(with_scatter(comet), self.count, self._seed)
        return [at_sungrazers_epoch(clone, comet) for clone in clones]

    def snapshots(self, run: CloneRun, times: Iterable[Array]) -> Iterator[Snapshots]:
        checkpoint = self._request.checkpoint
        kept = checkpoint.clone_run() if checkpoint else None
        steps = (
            self._kept(run, times, kept) if kept else run.snapshots(times, self.workers, self.count)
        )
        for snapshots in steps:
            share = (run.jd - run.epoch) / (run.end - run.epoch) if run.end != run.epoch else 1.0
            self._tally.done = int(_TICKS * (self._finished + share))
            yield snapshots

    def _kept(
        self, run: CloneRun, times: Iterable[Array], kept: CloneCheckpoint
    ) -> Iterator[Snapshots]:
        """The snapshots of an earlier run, and then the rest, which are kept in their turn."""
        with closing(kept):
            rows = 0
            if kept.state:
                run.jd, run.clones = kept.state
                for snapshots in kept.yielded():
                    rows += len(snapshots.jd)
                    yield snapshots
            for snapshots in run.snapshots(_after(rows, times), self.workers, self.count):
                if len(snapshots.jd) or snapshots.events:
                    kept.add(snapshots)
                kept.keep((run.jd, run.clones), is_last=run.jd == run.end)
                yield snapshots


def _after(rows: int, chunks: Iterable[Array]) -> Iterator[Array]:
    for chunk in chunks:
        yield chunk[rows:]
        rows = max(rows - len(chunk), 0)


def by_side(times: Array, epoch: float) -> Iterator[NDArray[np.intp]]:
    """Yield the places of the times before the epoch, then of the others, each in order outward."""
    order = times.argsort(kind="stable")
    before = times[order] < epoch
    yield from (side for side in (order[before][::-1], order[~before]) if len(side))


def stalled_warnings(stalled: int, count: int) -> list[str]:
    if not stalled:
        return []
    return [
        f"{stalled:,} of {count:,} clones stalled, their steps having shrunk to nothing. "
        "They count as lost from then on."
    ]

"""`perihelion-return --clones`: the scatter of each date over orbits drawn from the uncertainty."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from cometevo.batch.jobs import Job
from cometevo.commands.shared.columns import flag_text
from cometevo.commands.shared.request import Request
from cometevo.errors import CometError, InputError
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.propagation.clones import CLONES_PER_BATCH, draw_batch, require_covariance
from cometevo.report import Block, Column
from cometevo.theories.laplace.returns import PerihelionPassage, Returns
from cometevo.theories.laplace.search import Search

SIGMA = Column("sigma_days", "standard deviation of the clones' times", "d", shown=".3g")
_MEANINGLESS_SPREAD = 0.05  # of the interval
_MEANINGLESS_LOSS = 0.1  # of the clones


class _Batch(NamedTuple):
    name: str
    comet: Comet
    number: int | None  # None stands for the comet itself, which follows its batches


def run_with_clones(request: Request, nominal: Job, search: Search) -> Iterator[Block]:
    clones = request.settings["clones"]
    if not any(comet.covariance for comet in request.comets):
        try:
            require_covariance(request.comets[0])
        except CometError as error:
            raise InputError(f"{request.source.label}: {request.comets[0].name}: {error}") from None
    numbers = [*range(math.ceil(clones / CLONES_PER_BATCH)), None]
    batches = (_Batch(comet.name, comet, n) for comet in request.comets for n in numbers)
    job = _Clones(nominal, search, clones, request.settings["seed"])
    return _merged(request.run(job, batches, len(request.comets) * len(numbers)), clones)


@dataclass(frozen=True)
class _Clones:
    nominal: Job
    search: Search
    clones: int
    seed: int

    def __call__(self, batch: _Batch) -> Iterator[Block]:
        if batch.number is None:
            yield from self.nominal(batch.comet)
            return
        try:
            yield Block(batch.name, extra=self._sums(batch.comet, batch.number))
        except (CometError, InputError) as error:
            yield Block(batch.name, extra=str(error))  # told once, with the comet's own rows

    def _sums(self, comet: Comet, number: int) -> Array:
        """For each passage: how many clones make it, and their delays' sum and sum of squares."""
        returns, passages = self.search.run(comet)
        sums = np.zeros((3, len(passages)))
        if not passages:
            return sums
        direction, anchor = self.search.direction(comet), self._anchor(comet, returns, passages[0])
        for clone in draw_batch(comet, self.clones, self.seed, number):
            theirs: list[PerihelionPassage] = []
            with suppress(CometError):
                theirs += islice(
                    self.search.returns(clone).walk(anchor, direction * math.inf), len(passages)
                )
            delays = np.array(
                [
                    b.jd - a.jd
                    for a, b in zip(passages, theirs, strict=False)
                    if a.is_impact == b.is_impact
                ]
            )
            sums[:, : len(delays)] += np.ones_like(delays), delays, delays * delays
        return sums

    def _anchor(self, comet: Comet, returns: Returns, first: PerihelionPassage) -> float:
        """A time from which a clone's passages, however early or late, count as the comet's do."""
        start, direction = self.search.bounds(comet)[0], self.search.direction(comet)
        if preceding := returns.nearest_beyond(first.jd, start - direction * 1000 * YEAR_DAYS):
            return preceding.jd + direction * min(abs(first.jd - preceding.jd) / 2, 10 * YEAR_DAYS)
        return direction * min(direction * start, direction * first.jd - YEAR_DAYS)


def _merged(blocks: Iterable[Block], clones: int) -> Iterator[Block]:
    sums, failure = np.zeros((3, 1)), None
    for block in blocks:
        if isinstance(block.extra, str):
            failure = block.extra
        elif block.extra is not None:
            sums = sums + block.extra
        else:
            block.failure = block.failure or failure
            if "jd_tdb" in block.rows and not block.failure:
                _add_sigmas(block, sums, clones)
            sums, failure = np.zeros((3, 1)), None
            yield block


def _add_sigmas(block: Block, sums: Array, clones: int) -> None:
    count, total, squares = sums
    enough = np.where(count > 1, count, np.nan)
    sigma = np.sqrt(np.maximum(squares - total * total / enough, 0.0) / (enough - 1))
    rows = dict(block.rows)
    periods = np.where(rows["a"] > 0, YEAR_DAYS * np.abs(rows["a"]) ** 1.5, np.inf)
    vague = (sigma > _MEANINGLESS_SPREAD * np.fmin(rows["interval_days"], periods)) | (
        count < (1 - _MEANINGLESS_LOSS) * clones
    )
    rows["flags"] = [
        flag_text(f.split() + ["uncertain"] * v)
        for f, v in zip(rows["flags"], vague.tolist(), strict=True)
    ]
    block.rows = rows | {SIGMA.name: sigma}
    warnings = []
    if vague.any():
        row = vague.argmax()
        warnings.append(
            f"by {format_date(rows['jd_tdb'][row])} the clones have spread so far that the nominal "
            "date means nothing; such rows are flagged `uncertain`."
        )
    if count[-1] < clones:
        warnings.append(
            f"{clones - int(count[-1])} of {clones} clones meet another fate (an impact or an "
            "escape), and are left out of sigma_days from then on."
        )
    block.warnings = [*block.warnings, *warnings]

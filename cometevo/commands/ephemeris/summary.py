"""The sentences of `ephemeris`: when each comet is nearest and brightest."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cometevo.report import Block


class _Row(NamedTuple):
    date: str
    delta: float
    magnitude: float
    elongation: float


def with_best_dates(blocks: Iterable[Block]) -> Iterator[Block]:
    """Add the sentences to the block that closes each comet's rows."""
    best: list[_Row] = []
    count = 0
    for block in blocks:
        if len(block):
            best += _best_rows(block)
            count += len(block)
        elif best:
            if count > 1:
                block.notes = [*_sentences(best, count), *block.notes]
            best, count = [], 0
        yield block


def _best_rows(block: Block) -> list[_Row]:
    rows = block.rows
    places = rows["delta"].argmin(), np.nan_to_num(rows["magnitude"], nan=np.inf).argmin()
    return [_Row(rows["date_utc"][n], *(rows[key][n] for key in _Row._fields[1:])) for n in places]


def _sentences(best: list[_Row], count: int) -> Iterator[str]:
    nearest = min(best, key=lambda row: row.delta)
    yield f"Of all {count:,} times, it is nearest on {_when(nearest)}, at {nearest.delta:.4g} au."
    if known := [row for row in best if not np.isnan(row.magnitude)]:
        row = min(known, key=lambda row: row.magnitude)
        yield (
            f"It is brightest on {_when(row)}, at magnitude {row.magnitude:.1f} and "
            f"{row.elongation:.0f}° from the Sun."
        )


def _when(row: _Row) -> str:
    day, _, clock = row.date.partition("T")
    return day if clock.startswith("00:00") else f"{day} {clock[:5]}"

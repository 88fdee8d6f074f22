"""Split a Monte Carlo run into batches.

Each batch has its own random stream, so no result depends on which thread or machine runs it.
"""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.report import Block


@dataclass(frozen=True, slots=True)
class RandomBatch:
    seed: int
    first: int
    size: int

    @property
    def name(self) -> str:
        return f"draws {self.first + 1:,} to {self.first + self.size:,}"

    def random(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.first])


def batches(total: int, size: int, seed: int) -> list[RandomBatch]:
    return [RandomBatch(seed, first, min(size, total - first)) for first in range(0, total, size)]


def collect_extras(blocks: Iterable[Block]) -> Generator[Block, None, list[Any]]:
    """Collect and return every block's `extra`.

    If a block failed, yield it and return an empty list, since a partial result would mislead.
    """
    extras = []
    for block in blocks:
        if block.failure:
            yield block
            return []
        extras.append(block.extra)
    return extras

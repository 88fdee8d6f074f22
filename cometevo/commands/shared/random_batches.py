"""Random work cut into batches, each with random numbers of its own, so that no result
depends on which thread or machine does which.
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


def gather(blocks: Iterable[Block]) -> Generator[Block, None, list[Any]]:
    """Returns every block's `extra`; after a failure none, since a part would mislead."""
    extras = []
    for block in blocks:
        if block.failure:
            yield block
            return []
        extras.append(block.extra)
    return extras

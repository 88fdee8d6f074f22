"""A finished series: periodic, secular and mixed terms of xi, eta and zeta."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from cometevo.orbits.arrays import Array

_PHASES_AT_ONCE = 500_000


@dataclass(frozen=True, slots=True)
class Terms:
    """The real part of the sum of c tau^p exp(i k . (l - l0)).

    l holds the mean anomalies of all bodies, l0 those at the epoch, and tau is the time in units
    of the theory's horizon. Of k and -k only the one of positive frequency is kept.
    """

    multiples: NDArray[np.int64]  # k, as (argument, body)
    coefficients: NDArray[np.complex128]  # c, as (argument, component, power p)

    @classmethod
    def sum(cls, parts: Sequence[Self]) -> Self:
        """Add several series, merging the terms that have the same argument."""
        all_multiples = np.concatenate([part.multiples for part in parts])
        multiples, rows = np.unique(all_multiples, axis=0, return_inverse=True)
        powers = max(part.coefficients.shape[2] for part in parts)
        padded = [
            np.pad(part.coefficients, [(0, 0), (0, 0), (0, powers - part.coefficients.shape[2])])
            for part in parts
        ]
        total = np.zeros((len(multiples), 3, powers), dtype=complex)
        np.add.at(total, rows.ravel(), np.concatenate(padded))
        return cls(multiples, total)

    @property
    def usual_size(self) -> float:
        """The root mean square of the vector, without its secular and mixed terms."""
        return float(np.linalg.norm(self.coefficients[..., 0]) / np.sqrt(2))

    def evaluate(self, motions: Array, horizon: float, days: Array) -> tuple[Array, Array]:
        """xi, eta and zeta, and their rates, each as (3, time)."""
        count, _, powers = self.coefficients.shape
        frequencies = self.multiples @ motions
        rates = 1j * frequencies[:, None, None] * self.coefficients
        rates[..., :-1] += self.coefficients[..., 1:] * np.arange(1, powers) / horizon
        both = np.concatenate([self.coefficients, rates], axis=1).reshape(count, 6 * powers)
        result = np.empty((6, len(days)))
        step = 1 + _PHASES_AT_ONCE // (count + 1)
        for first in range(0, len(days), step):
            some = days[first : first + step]
            sums = (np.exp(1j * np.outer(some, frequencies)) @ both).real.reshape(-1, 6, powers)
            taus = np.vander(some / horizon, powers, increasing=True)
            result[:, first : first + step] = np.einsum("tcp,tp->ct", sums, taus)
        return result[:3], result[3:]

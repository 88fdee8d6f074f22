"""Tables of the positions of a group of bodies, as Chebyshev series on equal segments of time."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    floor,
    load,
    load_column,
    maximum,
    minimum,
    store,
)
from cometevo.orbits.arrays import Array

TERMS = 16
_SQUARE = WIDTH * WIDTH
SCRATCH_SIZE = 2 * _SQUARE + WIDTH
_FIELDS = 5  # of a table, before its coefficients
# Loads that straddle two cache lines take twice as long, so headers and rows are padded.
_HEADER, _ROW_MULTIPLE = 8, 4


class ChebyshevTable(NamedTuple):
    """`coefficients` runs by segment, term, body and axis, so one load serves five bodies."""

    start: float
    segment_days: float
    segments: int
    bodies: int
    terms: int  # an even number, up to TERMS
    coefficients: Array

    def packed(self) -> Array:
        return np.concatenate([self[:_FIELDS], np.zeros(_HEADER - _FIELDS), self.coefficients])


def _row_length(bodies: int) -> int:
    return -(-3 * bodies // _ROW_MULTIPLE) * _ROW_MULTIPLE


_compiled_row_length = formula(_row_length)


def unpack_table(numbers: Array) -> tuple[ChebyshevTable, Array]:
    """The table that `numbers` starts with, and the numbers after it."""
    start, segment_days, segments, bodies, terms = numbers[:_FIELDS].tolist()
    end = _HEADER + int(segments * terms) * _row_length(int(bodies)) + WIDTH
    coefficients = numbers[_HEADER:end]
    table = ChebyshevTable(
        start, segment_days, int(segments), int(bodies), int(terms), coefficients
    )
    return _read_only(table), numbers[end:]


def fit_table(
    start: float, segment_days: float, fractions: Array, positions: Array, terms: int = TERMS
) -> ChebyshevTable:
    """Fit positions [segment, sample, body, axis] taken at the same `fractions` of each segment."""
    segments, samples, bodies, _ = positions.shape
    basis = chebyshev.chebvander(2 * fractions - 1, terms - 1)
    coefficients = np.linalg.pinv(basis) @ positions.reshape(segments, samples, 3 * bodies)
    rows = np.pad(coefficients, [(0, 0), (0, 0), (0, _row_length(bodies) - 3 * bodies)])
    padded = np.append(rows, np.zeros(WIDTH))  # the last load reaches beyond the last body
    return _read_only(
        ChebyshevTable(float(start), float(segment_days), segments, bodies, terms, padded)
    )


def _read_only(table: ChebyshevTable) -> ChebyshevTable:
    """The kernels then see one type, whether a table is mapped from a file or not."""
    table.coefficients.flags.writeable = False
    return table


NO_TABLE = _read_only(ChebyshevTable(-1e15, 2e15, 1, 0, TERMS, np.zeros(WIDTH)))


@routine
def _store_basis(x: Lanes, rate: float, terms: int, scratch: Array) -> None:
    """T_k(x) for each k; or, unless `rate` is zero, their derivatives k U_(k-1)(x) times it."""
    below, current = (broadcast(0.0), broadcast(rate)) if rate else (broadcast(1.0), x)
    store(scratch, _SQUARE, below)
    for k in range(1, terms):
        store(scratch, _SQUARE + k * WIDTH, current * k if rate else current)
        below, current = current, 2.0 * x * current - below


@routine
def evaluate(
    table: ChebyshevTable,
    jd: float,
    days: Lanes,
    rates: bool,
    scratch: Array,
    out: Array,
    first: int,
) -> None:
    """Positions or velocities at the times jd + days, into entries from `first` of Vectors."""
    if table.bodies == 0:
        return
    since_start, per_day = jd - table.start, 1.0 / table.segment_days
    segment = minimum(maximum(floor((since_start + days) * per_day), 0.0), table.segments - 1)
    x = (since_start - segment * table.segment_days + days) * (2.0 * per_day) - 1.0
    _store_basis(x, 2.0 * per_day if rates else 0.0, table.terms, scratch)
    columns, width = 3 * table.bodies, _compiled_row_length(table.bodies)
    store(scratch, 2 * _SQUARE, segment * (table.terms * width))
    for column in range(0, columns, WIDTH):
        for node in range(WIDTH):
            offset = int(scratch[2 * _SQUARE + node]) + column
            even = odd = broadcast(0.0)  # two sums, so that neither waits for the other
            for k in range(0, table.terms, 2):
                basis, first_term = _SQUARE + k * WIDTH + node, offset + k * width
                even += scratch[basis] * load(table.coefficients, first_term)
                odd += scratch[basis + WIDTH] * load(table.coefficients, first_term + width)
            store(scratch, node * WIDTH, even + odd)
        for part in range(min(WIDTH, columns - column)):
            store(out, (3 * first + column + part) * WIDTH, load_column(scratch, part))

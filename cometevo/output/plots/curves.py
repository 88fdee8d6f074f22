"""Take a table apart into the curves that a picture draws."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.report import Rows


def titled(title: str, table: Rows) -> str:
    """The title, after the body's name if the table has just one."""
    names = set(table["name"])
    return f"{names.pop()}: {title}" if len(names) == 1 else title


def bodies(table: Rows) -> Iterator[tuple[str, dict[str, Any]]]:
    """Split a table by body, yielding each name with its rows."""
    first = 0
    for name, run in groupby(table["name"]):
        end = first + sum(1 for _ in run)
        yield name, {column: values[first:end] for column, values in table.items()}
        first = end


def rows_by_flag(table: Rows) -> dict[str, list[int]]:
    """The rows that have each flag, with the flags in alphabetical order."""
    rows_of: dict[str, list[int]] = {}
    for row, flags in enumerate(table.get("flags", ())):
        for flag in flags.split():
            rows_of.setdefault(flag, []).append(row)
    return dict(sorted(rows_of.items()))


def broken_at_wraps(x: Array, degrees: Array) -> tuple[Array, Array]:
    """The same curve with a gap wherever the angle passes between 360° and 0°."""
    jumps = np.flatnonzero(np.abs(np.diff(degrees)) > 180) + 1
    return np.insert(x, jumps, np.nan), np.insert(degrees, jumps, np.nan)

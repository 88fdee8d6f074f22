"""Convert a table to an astropy Table, with units, descriptions and masked empty cells."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from astropy import table, units

from cometevo.output.pages import Page
from cometevo.report import Column


def to_table(columns: Sequence[Column], page: Page, meta: Mapping[str, Any]) -> table.Table:
    """The Table makes the columns, since it would only make ready ones over again."""
    arrays = [_array(column, page[column.name]) for column in columns]
    made = table.Table(arrays, names=[c.name for c in columns], meta=dict(meta), copy=False)
    for column, filled in zip(columns, made.itercols(), strict=True):
        filled.unit, filled.description = _unit(column.unit), column.description
    return made


def _array(column: Column, values: Any) -> np.ndarray:
    if column.kind == "text":
        return np.array(values, dtype=str)
    missing = np.isnan(values)
    if column.kind == "int":
        values = np.nan_to_num(values).astype(np.int64)
    return np.ma.array(values, mask=missing) if missing.any() else np.asarray(values)


@cache
def _unit(text: str) -> units.UnitBase | None:
    return units.Unit(text) if text else None

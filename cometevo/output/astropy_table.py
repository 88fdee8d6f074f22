"""Convert a table to an astropy Table, with units, descriptions and masked empty cells."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from astropy import table, units

from cometevo.output.pages import Page
from cometevo.report import Column


def to_table(columns: Sequence[Column], page: Page, meta: Mapping[str, Any]) -> table.Table:
    filled = [_column(column, page[column.name]) for column in columns]
    return table.Table(filled, meta=dict(meta), copy=False)


def _column(column: Column, values: Any) -> table.Column:
    labels = {"name": column.name, "unit": _unit(column.unit), "description": column.description}
    if column.kind == "text":
        return table.Column(np.array(values, dtype=str), **labels)
    missing = np.isnan(values)
    if column.kind == "int":
        values = np.nan_to_num(values).astype(np.int64)
    if missing.any():
        return table.MaskedColumn(values, mask=missing, **labels)
    return table.Column(values, **labels)


@cache
def _unit(text: str) -> units.UnitBase | None:
    return units.Unit(text) if text else None

"""`--where`: comparisons between a table's columns and the user's values."""

import operator
import re
from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cometevo.errors import suggestion
from cometevo.options.kinds import quantity
from cometevo.options.rows import Comparison
from cometevo.orbits.times import parse_moment
from cometevo.orbits.universal_time import tdb_of_ut
from cometevo.output.pages import Page
from cometevo.report import Column
from cometevo.sources.designations import designation_in

Mask = NDArray[np.bool_]

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"=": operator.eq, "==": operator.eq, "!=": operator.ne},
}
_MIRRORED = str.maketrans("<>", "><")
_MOST_REMEMBERED = 1000
_NAMES_SCALE = re.compile(r"(utc|z|tdb|tt|now|:\d\d(\.\d+)? ?[+-]\d\d:?\d\d)$", re.IGNORECASE)
DATES = ("date", "date_utc")  # text columns whose order is that of jd_tdb


class UnknownColumnError(ValueError):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class Condition:
    """One comparison. An empty number or date meets none."""

    def __init__(self, comparison: Comparison, columns: Mapping[str, Column]) -> None:
        name, sign, value = comparison
        if name not in columns and value in columns:
            name, sign, value = value, sign.translate(_MIRRORED), name
        if name not in columns:
            raise UnknownColumnError(name if name[:1].isalpha() else value)
        self._column, self._sign, self._written = columns[name], sign, value
        self._seen: set[str] = set()
        self._has_matched = False
        self._is_text = columns[name].kind == "text" and sign in ("=", "==", "!=")
        if self._is_text:
            self._pattern = value.casefold() + ("*" if name in DATES else "")
            self._designation = designation_in(value) if name == "name" else None
        elif columns[name].kind == "text" and name not in DATES:
            raise ValueError(f"{name} holds text, so it cannot be '{sign}': use == or !=")
        elif value in columns and (columns[value].kind != "text" or value in DATES):
            self._value: str | float = _numbers_of(value)
        else:
            self._value = _number(self._column, value)

    def holds(self, page: Page) -> Mask:
        if self._is_text:
            cells = page[self._column.name]
            matches = {cell: self._matches(cell) for cell in set(cells)}
            self._has_matched |= any(matches.values())
            return np.array([matches[cell] for cell in cells], dtype=bool) ^ (self._sign == "!=")
        left = page[_numbers_of(self._column.name)]
        right = page[self._value] if isinstance(self._value, str) else self._value
        return _OPERATORS[self._sign](left, right) & ~np.isnan(left) & ~np.isnan(right)

    def _matches(self, cell: str) -> bool:
        words = (cell.split() or [""]) if self._column.name == "flags" else [cell]
        if len(self._seen) < _MOST_REMEMBERED:
            self._seen.update(filter(None, words))
        if self._designation and (found := designation_in(cell)):
            return found.identity == self._designation.identity
        return any(
            word.casefold() == self._pattern or fnmatchcase(word.casefold(), self._pattern)
            for word in words
        )

    def doubt(self) -> str | None:
        """A sentence if no row had the text that was asked for, which may be misspelt."""
        if not self._is_text or self._has_matched or not self._seen:
            return None
        said = f"no row has '{self._written}' in {self._column.name}."
        advice = suggestion(self._written, sorted(self._seen))
        is_helpful = self._column.name not in DATES and len(advice) < 200
        return f"{said} {advice}" if is_helpful else said


def _numbers_of(name: str) -> str:
    return "jd_tdb" if name in DATES else name


def _number(column: Column, written: str) -> float:
    if column.name not in DATES and not column.name.startswith(("jd_tdb", "tp")):
        return quantity(written, column.unit)
    moment = parse_moment(written)
    if moment.is_offset:
        raise ValueError(f"'{written}' is an offset: give a date or a year")
    names_scale = _NAMES_SCALE.search(written)
    return tdb_of_ut(moment.days) if column.name == "date_utc" and not names_scale else moment.days

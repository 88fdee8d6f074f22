"""Turn the cells of a table's row into the fields of a comet, for CSV, ECSV or JSON."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from cometevo.orbits.calendar import jd_of_year, julian_date
from cometevo.orbits.constants import MJD_ZERO, YEAR_DAYS
from cometevo.orbits.times import SMALLEST_BARE_JD, parse_time
from cometevo.sources.designations import designation_in
from cometevo.sources.fields import UNITS, body_name, frame_of_equinox, measure, parser_of
from cometevo.sources.headings import (
    DATE_PARTS,
    POSITION,
    TEXTS,
    VELOCITY,
    Heading,
    headings_in,
    one_for_each_field,
)
from cometevo.sources.numerals import with_plain_numbers
from cometevo.sources.orbit import ELEMENT_FIELDS
from cometevo.sources.rows import compact_date

_EMPTY = frozenset(("", "nan", "null", "none", "na", "n/a", "n.a.", "-", "--", "#n/a"))
_EIGHT_DIGITS = re.compile(r"\d{8}(?:\.\d*)?")
_WITH_UNIT = re.compile(r"[-+.\d]+(?:e[-+]?\d+)? ?(?:[a-zA-Z]{2}|°).*")
# Of each group, only the first that the table has is read.
_PHASES = ("tp", "tp_year", "mean_anomaly", "mean_longitude")
_PERIHELIA = ("peri", "longitude_of_perihelion")
_ALTERNATIVES = (_PHASES, _PERIHELIA, ("sigma_q", "sigma_a"), ("sigma_tp", "sigma_mean_anomaly"))
_AVERAGED = "an averaged orbit has no position along it, so the comet is put at perihelion."
_ORIGINAL = "the original, barycentric orbit is used, referred to the Sun at its own date."


class Layout:
    """Reads the rows under one set of headings. ValueError if the columns cannot give an orbit."""

    def __init__(self, names: Sequence[str], units: Mapping[str, str] | None = None) -> None:
        # Three of our own tables are known by their columns.
        self._is_original = {"jd_tdb_original", "q_original"} <= {*names}
        self._is_ours = self._is_original or {"jd_tdb", "date", "year"} <= {*names}
        self._is_averaged = self._is_ours and "kozai" in names and "tp" not in names
        self._lacks_outgassing = self._is_ours and "A1" not in names
        self._rows_without_orbit = 0
        headings = headings_in(names, units)
        columns = self._needed(one_for_each_field(headings))
        self._has_state = "x" in columns
        self._texts = [columns.pop(name) for name in TEXTS if name in columns]
        self._times = [columns.pop(name) for name in ("tp", "epoch") if name in columns]
        self._numbers = list(columns.values())
        self._factors = [column.factor() for column in self._numbers]
        self._time_words = [
            c.time_words() | ({"jd"} if self._is_ours else set()) for c in self._times
        ]
        self._numeric = [column.index for column in (*self._numbers, *self._times)]
        self._may_name_first = headings[0].index > 0

    def remarks(self) -> list[str]:
        """Notes for the user on the rows read so far."""
        remarks = []
        if self._lacks_outgassing:
            remarks.append("This table has no A1-A3 columns, so outgassing is left out.")
        if self._rows_without_orbit:
            remarks.append(f"Rows that hold no orbit are left out: {self._rows_without_orbit:,}.")
        return remarks

    def _needed(self, columns: dict[str, Heading]) -> dict[str, Heading]:
        """Keep the columns of the elements if that set is complete, else those of the state."""
        for group in _ALTERNATIVES:
            for name in [name for name in group if name in columns][1:]:
                del columns[name]
        has = columns.keys()
        needs = {
            "q": has & {"q", "a"},
            "e": "e" in has or has >= {"q", "a"},
            "i": "i" in has,
            "node": "node" in has,
            "peri": has & {*_PERIHELIA},
            "tp": has & {*_PHASES} or self._is_averaged,
        }
        missing = [name for name, is_met in needs.items() if not is_met]
        if missing and not has >= {*POSITION, *VELOCITY, "epoch"}:
            raise ValueError(
                f"the table has no column for {', '.join(missing)}. An orbit needs q (or a), e, "
                "i, node, peri and tp (or mean_anomaly), or epoch, x, y, z, vx, vy and vz"
            )
        unused = ELEMENT_FIELDS if missing else (*POSITION, *VELOCITY)
        return {name: column for name, column in columns.items() if name not in unused}

    def values(self, row: Sequence[str]) -> dict[str, Any] | None:
        """The fields of one row, or None for a row of our own tables that holds no orbit."""
        cells = with_plain_numbers([row[index].strip() for index in self._numeric])
        values: dict[str, Any] = {}
        try:
            for column, factor, cell in zip(self._numbers, self._factors, cells, strict=False):
                if cell.lower() not in _EMPTY:
                    values[column.field] = _number(cell, factor, column.field)
            if self._is_ours and values.keys().isdisjoint(("q", "i", "x")):
                self._rows_without_orbit += 1
                return None
            times = cells[len(self._numbers) :]
            for column, words, cell in zip(self._times, self._time_words, times, strict=True):
                if cell.lower() not in _EMPTY:
                    values[column.field] = _time(cell, words, column.field, values.get("tp"))
            for column in self._texts:
                if cell := row[column.index].strip():
                    values[column.field] = _text(column.field, cell)
        except ValueError as error:
            raise ValueError(f"{column.text}: {error}") from None
        if name := _full_name(values, row[0] if self._may_name_first else ""):
            values["name"] = name
        _join_columns(values, self._has_state)
        if self._is_averaged and "epoch" in values:
            return values | {"tp": values["epoch"], "cautions": [_AVERAGED]}
        if self._is_original:
            from cometevo.sources.barycentre import heliocentric

            return heliocentric(values) | {"cautions": [_ORIGINAL]}
        return values


def _join_columns(values: dict[str, Any], has_state: bool) -> None:
    """Combine, in place, the fields that span several columns: dates, vectors, q and the frame."""
    for time, names in DATE_PARTS.items():
        if not values.keys().isdisjoint(names):
            values[time] = _date_of_parts([values.get(name) for name in names], time)
    if has_state:
        if gaps := [name for name in (*POSITION, *VELOCITY) if name not in values]:
            raise ValueError(f"{gaps[0]} is missing: fill it in, or remove the row")
        values["position"] = [values[name] for name in POSITION]
        values["velocity"] = [values[name] for name in VELOCITY]
    if values.get("other_q", 0) > 0:  # q and Q may have changed case, so go by their values
        if "q" in values:
            values["q"] = min(values["q"], values["other_q"], key=lambda q: (q <= 0, q))
        elif values.get("e", 0) >= 1:  # an open orbit has no aphelion
            values["q"] = values["other_q"]
    if values.get("equinox", "ecliptic") != "ecliptic":
        if values.get("frame") == "equatorial":
            raise ValueError("an equatorial orbit must be of J2000: precess it first")
        values["frame"] = values["equinox"]


def _number(cell: str, factor: float, name: str) -> float:
    try:
        if math.isfinite(value := float(cell) * factor):
            return value
    except ValueError:
        if _WITH_UNIT.fullmatch(cell):
            return measure(cell, UNITS.get(name.removeprefix("sigma_"), ""))
    raise ValueError(f"'{cell}' is not a number: correct it")


def _time(cell: str, words: Collection[str], name: str, tp: float | None) -> float:
    scale = " UTC" if "utc" in words and not cell.upper().endswith(("UTC", "Z")) else ""
    try:
        jd = _number(cell, 1.0, "")
    except ValueError:
        return parse_time(cell + scale)
    if "mjd" in words:
        jd += MJD_ZERO
    elif "jd" not in words:
        if "cal" in words or "yyyymmdd" in words or _EIGHT_DIGITS.fullmatch(cell):
            jd = compact_date(cell, name)
        elif abs(jd) < SMALLEST_BARE_JD:
            jd = _unlabelled_mjd(jd, name, tp)
    return parse_time(f"JD {jd}{scale}") if scale else jd


def _unlabelled_mjd(number: float, name: str, tp: float | None) -> float:
    """Read a small number as an MJD, not a year, if that puts it near `tp`; else refuse it."""
    if tp is not None:
        gap = abs(MJD_ZERO + number - tp)
        if gap < 200 * YEAR_DAYS and 10 * gap < abs(jd_of_year(number) - tp):
            return MJD_ZERO + number
    no_help = ", and the row has no tp to tell by" if name == "epoch" and tp is None else ""
    raise ValueError(
        f"{number:g} could be an MJD or a year{no_help}: call the column {name}_mjd, or write "
        f"dates like {int(number)}-01-01"
    )


def _date_of_parts(parts: list[Any], name: str) -> float:
    year, month, day = parts
    if None in parts or year % 1 or month % 1 or max(map(abs, parts)) > 1e6:
        raise ValueError(f"the year, month and day of {name} are not a date: correct them")
    return julian_date(int(year), int(month), day)


def _text(name: str, cell: str) -> Any:
    if name == "equinox":
        return frame_of_equinox(cell)
    return body_name(cell) if name in ("full_name", "designation") else parser_of(name)(cell)


def _full_name(values: Mapping[str, Any], first_cell: str) -> str:
    """Build the comet's name. With no column of names, use the first cell if it holds letters."""
    name, written = values.get("full_name") or values.get("name", ""), values.get("designation")
    if not written or "full_name" in values or designation_in(name):
        return name or (body_name(first_cell) if any(map(str.isalpha, first_cell)) else "")
    designation = designation_in(written)
    if not name or (designation and designation.name):
        return written
    return designation.with_name(name) if designation else f"{written} {name}"

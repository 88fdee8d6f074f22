"""What each column of a table holds, and in what unit, judged by its heading."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cometevo.options.kinds import quantity
from cometevo.sources.document import plain
from cometevo.sources.fields import UNITS, field_named, squeezed

POSITION, VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")
TEXTS = ("full_name", "name", "designation", "frame", "equinox", "outgassing")
# The MPC's JSON gives each date in three parts.
DATE_PARTS = {
    time: tuple(f"{time}_{part}" for part in ("year", "month", "day")) for time in ("tp", "epoch")
}

# Columns that no key of a config matches.
_TABLE_FIELDS = {
    **{name: name for name in (*POSITION, *VELOCITY, "equinox")},
    **{squeezed(name): name for names in DATE_PARTS.values() for name in names},
    **{f"{part}ofperihelion": f"tp_{part}" for part in ("year", "month", "day")},
    **dict.fromkeys(("fullname", "designationandname"), "full_name"),
    **dict.fromkeys(("designation", "pdes", "des"), "designation"),
}
_NEVER_IN_TABLES = ("position", "velocity", "mass", "observed_perihelia")
_TIME_WORDS = {
    *("jd", "jed", "mjd", "cal", "yyyymmdd", "iso", "isot", "date", "d", "days"),
    *("tdb", "tt", "et", "utc"),
}
_BRACKETED = re.compile(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+)[ _./](au|km|deg|degrees|rad|days|mjd|jd|cal|tdb|tt|utc)", re.I)


@dataclass(frozen=True, slots=True)
class Heading:
    """A recognised column: its position, its heading as written, and the field that it holds."""

    index: int
    text: str
    field: str
    unit: str  # as written; for a time, words such as "mjd" and "utc"

    def factor(self) -> float:
        """The factor from the column's unit to ours, with any scale as in "A1 (1e-8 au/d^2)"."""
        ours = UNITS.get(self.field.removeprefix("sigma_"), "")
        if not ours or self.unit.lower() in ("", ours.lower(), "degrees", "°"):
            return 1.0
        for written in (self.unit, self.unit.lower()):
            try:
                return quantity(written if written[0].isdigit() else f"1 {written}", ours)
            except ValueError:
                continue
        raise ValueError(f"the unit of column '{self.text}' is not one like {ours}: correct it")

    def time_words(self) -> set[str]:
        """The words that give a time column's format and scale, such as "mjd" and "utc"."""
        words = set(re.findall(r"[a-z]+", self.unit.lower()))
        if unknown := words - _TIME_WORDS:
            raise ValueError(
                f"column '{self.text}' has times in '{min(unknown)}': give JD, MJD or dates, in "
                "TDB, TT or UTC"
            )
        return words


def headings_in(names: Sequence[str], units: Mapping[str, str] | None = None) -> list[Heading]:
    """The Heading of each column whose name is recognised."""
    known = []
    for index, written in enumerate(names):
        text = plain(written).strip("# \t")
        name, unit = _field_and_unit(text[:100].removesuffix("_original"))
        if name and name not in _NEVER_IN_TABLES:
            stated = (units or {}).get(written, "")
            unit = f"{unit} {stated}".strip() if name in DATE_PARTS else stated or unit
            known.append(Heading(index, text, name, unit))
    return known


def one_for_each_field(headings: list[Heading]) -> dict[str, Heading]:
    """Choose one column for each field, preferring our own name to a synonym.

    If both q and Q (the aphelion distance) are present, both are kept so that their values can be
    compared.
    """
    if any(heading.text == "a" for heading in headings):
        headings = [heading for heading in headings if heading.text != "Q"]
    columns: dict[str, Heading] = {}
    for heading in sorted(headings, key=_preference):
        first = columns.setdefault(heading.field, heading)
        if first is heading or first.field in TEXTS:
            continue
        if first.text.lower() == heading.text.lower() == "q":
            columns["other_q"] = replace(heading, field="other_q")
        elif first.text == heading.text:
            raise ValueError(f"two columns are called '{first.text}': rename or remove one")
    return columns


def _field_and_unit(text: str) -> tuple[str | None, str]:
    if squeezed(text) in ("jd", "jdtdb", "epochjd", "datetimejd", "mjd"):
        return "epoch", "mjd" if squeezed(text) == "mjd" else "jd"
    if split := _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text):
        name, unit = _field_and_unit(split[1])
        # Text fields take no unit suffix: outgassing_days is a delay, not an outgassing law.
        if name and not (name in TEXTS and split.re is _SUFFIXED):
            return name, f"{unit} {split[2]}".strip()
    return _TABLE_FIELDS.get(squeezed(text)) or field_named(text), ""


def _preference(heading: Heading) -> tuple[bool, bool, bool]:
    """A sort key that puts calendar dates last, and headings most like our own name first."""
    word = re.split(r"[ (\[]", heading.text)[0]
    is_like_ours = word.lower().startswith(heading.field.lower())
    return "cal" in heading.unit, word != heading.field, not is_like_ours

"""How exact a number is, judged by the digits with which it was written."""

import re
from typing import NamedTuple

from cometevo.sources.orbit import Values

_NUMBER = re.compile(r"[+-]?(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?", re.IGNORECASE)
_DECIMALS = re.compile(r"\d\.(\d+)")
_TIME_OF_DAY = re.compile(r"\d:\d\d(:\d\d)?")
_FEWEST_FIGURES = 3  # JPL's database rounds to so many, unless it is asked for more
# A second value replaces the usual one only if it is this many times as exact.
CLEARLY_BETTER = 3.0


class Rounded(NamedTuple):
    """A value, and the place value of its last digit or what that amounts to."""

    value: float
    error: float

    def agrees_with(self, other: "Rounded") -> bool:
        """A whole unit is allowed on each side, since some programs cut digits off."""
        return abs(self.value - other.value) <= self.error + other.error

    def improves_on(self, other: "Rounded") -> bool:
        """True if this is clearly more exact, and is not just `other` after rounding."""
        is_news = abs(self.value - other.value) > self.error / 2
        return is_news and CLEARLY_BETTER * self.error < other.error


def last_digit(text: str) -> float:
    """The place value of the last digit of a number, or of a date in days."""
    if number := _NUMBER.fullmatch(text):
        whole, decimals, exponent = number[1].lstrip("0"), number[2] or "", int(number[3] or 0)
        if decimals in ("", "0"):  # many programs add ".0" to any whole number
            zeros = len(whole) - max(len(whole.rstrip("0")), _FEWEST_FIGURES)
            return 10.0 ** min(exponent + max(zeros, 0), 300)
        return 10.0 ** min(exponent - len(decimals), 300)
    fraction = _DECIMALS.search(text)
    unit = 1.0
    if clock := _TIME_OF_DAY.search(text):
        unit = 1 / 86_400 if clock[1] else 1 / 1440
    return unit * 10.0 ** -len(fraction[1]) if fraction else unit


def time_digit(text: str) -> float:
    """Like `last_digit`, but a day number that ends in zeros is still good to a day."""
    return min(last_digit(text), 1.0)


def rounded(values: Values, name: str) -> Rounded:
    """A field with its rounding. A reader puts each cell's text and unit under "written"."""
    value = values[name]
    text, factor = values.get("written", {}).get(name) or (repr(value), 1.0)
    error = time_digit(text) if name == "tp" else last_digit(text) * abs(factor)
    return Rounded(value, max(error, 4e-16 * abs(value)))

"""Find the labelled values in one line of a pasted block of elements."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from cometevo.sources.fields import OUTGASSING_PARAMETERS, UNCERTAIN
from cometevo.sources.headings import TEXTS, headings_in

_NUMBER = r"[-+]? ?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+| ?[x\u00d7*] ?10\^?[-+]\d+)?"
_SIGMA = rf"(?: *(?:TT|ET|AU|au|deg|°|d)?\s*(?:\+/-|\+-|±) *(?P<sigma>{_NUMBER}))?"
_MONTH = r"[A-Za-z]{3,9}\.?"
_DATE = (
    rf"(?:-?\d{{3,4}}[-/ ] *(?:{_MONTH}|\d\d?)[-/ ] *\d\d?(?:\.\d*)?(?:[T ]\d\d:[\d:.]+)?"
    rf"|\d\d?(?:\.\d*)?[- ]{_MONTH}[- ]\d{{4}}|{_MONTH} \d\d?(?:\.\d*)?,? \d{{4}})(?: UTC?\b|Z)?"
    r"|(?:M?JD ?)?\d{5,7}(?:\.\d*)?"
)
# The short labels of circulars, of which one line may hold several, and their headings in a table.
_TIMES = {"Epoch": "epoch", "JDT": "epoch (jd)", "T": "tp", "Tp": "tp", "Perihelion": "tp"}
_NUMBERS = {
    **{
        label: label
        for label in ("q", "e", "a", "i", "n", "P", "M", "H", "G", *OUTGASSING_PARAMETERS)
    },
    **{"Peri": "peri", "Node": "node", "Incl": "i", "ω": "peri", "Ω": "node"},
    **{"z": "inv_a", "Q": "aphelion", "M(T)": "M1", "M(N)": "M2", "K": "K1"},
}


def _pattern(labels: dict[str, str], value: str) -> re.Pattern[str]:
    names = "|".join(map(re.escape, labels))
    return re.compile(
        rf"(?<![^\s;])(?P<label>{names})\.?(?:\s*[=:]\s*|\s+)(?P<value>{value})(?![\d.]*\w)"
        + _SIGMA
    )


_TIME = _pattern(_TIMES, _DATE)
_QUANTITY = _pattern(_NUMBERS, _NUMBER)
# Web pages give one value a line, under a longer label.
_WHOLE_LINE = re.compile(
    rf"[\s|*]*(?P<label>[^\W\d][^=:|\t,;]{{0,50}}?)[\s=:|,;*]+(?P<value>{_DATE}|{_NUMBER})(?![\w.]*\d)"
    rf"{_SIGMA}\s*(?P<rest>.*)"
)
_ALL_UNITS = re.compile(r"(km|rad)\b")


class Labelled(NamedTuple):
    label: str  # as written
    heading: str  # as a table would have it
    field: str
    text: str
    sigma: str


def values_in(line: str) -> Iterator[Labelled]:
    line = line.replace("\N{DEGREE SIGN}.", ".")
    if whole := _of_whole_line(line):
        yield whole
        return
    for pattern, headings in ((_TIME, _TIMES), (_QUANTITY, _NUMBERS)):
        for match in pattern.finditer(line):
            heading = headings[match["label"]] + _unit_after(line[match.end() :])
            if labelled := _labelled(match, heading):
                yield labelled


def _of_whole_line(line: str) -> Labelled | None:
    if not (match := _WHOLE_LINE.fullmatch(line.rstrip())):
        return None
    label = match["label"].strip()
    if label.rstrip(".") in (*_TIMES, *_NUMBERS) or _QUANTITY.search(match["rest"]):
        return None
    return _labelled(match, label + _unit_after(match["rest"]))


def _unit_after(text: str) -> str:
    unit = _ALL_UNITS.match(text.lstrip())
    return f" ({unit[1]})" if unit else ""


def _labelled(match: re.Match[str], heading: str) -> Labelled | None:
    known = headings_in([heading])
    if not known or known[0].field in TEXTS:
        return None
    field = known[0].field
    is_time = field in ("tp", "epoch")
    text = " ".join(match["value"].split()) if is_time else _plain_number(match["value"])
    if is_time and text.endswith(" UT"):  # as exact as a circular of that age
        text = text.removesuffix(" UT") + (" UTC" if re.search(r"19[6-9]\d|20\d\d", text) else "")
    sigma = _plain_number(match["sigma"] or "") if field in UNCERTAIN else ""
    return Labelled(match["label"], heading, field, text, sigma)


def _plain_number(text: str) -> str:
    return re.sub(r"[x\u00d7*]10\^?", "e", text.replace(" ", ""))

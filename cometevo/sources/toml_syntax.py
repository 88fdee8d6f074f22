"""Parse TOML as people type and paste it: repair unambiguous slips, and explain other errors."""

import re
from typing import Any

import tomli

from cometevo.errors import InputError
from cometevo.sources.document import DEEPEST_NESTING, Document, is_too_deep, plain

LARGEST_CONFIG = 30_000_000  # bytes; its parser needs far more memory than a catalogue's reader

# Strings and comments are matched only so that they are passed over.
_LOOSE_VALUE = re.compile(
    r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*"""
    r"|(?<=[=\[,\s])(?P<value>(?i:true|false)|[+-]?(?:\.\d++|\d++\.)(?:[eE][+-]?\d++)?)"
    r"(?=[\s,\]}#]|$)"
)
_DEEP_KEY = re.compile(rf"^[ \t\[]*+(?:[^.=#,\n]++\.){{{DEEPEST_NESTING}}}", re.MULTILINE)
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_ADVICE = (
    (r"=\s*[+-]?\d+,\d", "Write a decimal point, not a comma."),
    (r"=\s*\"[^\"]*\\", "Write a path with forward slashes, or in single quotes."),
    (r"=\s*(#.*)?$", "Give a value, or remove the line."),
    (r"=\s*[^\s\"'\[{]", 'Put anything but a number in quotes, as in stop = "+10kyr".'),
    (r"^[^=\[]*$", "Write key = value, or begin a comment with #."),
    (r"", "Check the quotes, commas and brackets on this line and the one before."),
)


def parse_toml(document: Document) -> dict[str, Any]:
    if len(document.data) > LARGEST_CONFIG:
        raise InputError(
            f"{document.label}: a config may be up to {LARGEST_CONFIG // 10**6} MB. Keep so many "
            "comets in a CSV file, and name it in [catalogue]."
        )
    for _ in document.lines():  # raises if a line is too long
        pass
    text = document.stream().read()
    try:
        tables = None if _DEEP_KEY.search(text) else _parsed(text, document.label)
    except RecursionError:
        tables = None
    if tables is None or is_too_deep(tables):
        raise InputError(
            f"{document.label}: it is over the limit of {DEEPEST_NESTING} levels of nesting. "
            "Check its brackets and dots."
        )
    return tables


def _parsed(text: str, label: str) -> dict[str, Any]:
    try:
        return tomli.loads(text)
    except ValueError:
        text = _LOOSE_VALUE.sub(_repaired, plain(text))
    try:
        return tomli.loads(text)
    except ValueError as error:
        raise InputError(_explanation(str(error), text.rstrip().split("\n"), label)) from None


def _repaired(match: re.Match[str]) -> str:
    """Rewrite as valid TOML a value such as True, or JPL's .967 and 4.E-11."""
    if not (value := match["value"]):
        return match[0]
    return value.lower() if value.isalpha() else repr(float(value))


def _explanation(message: str, lines: list[str], label: str) -> str:
    position = _POSITION.search(message)
    number = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
    line = lines[number - 1].strip()
    cause = _POSITION.sub("", message)
    if "twice" in cause or "overwrite" in cause:
        cause = "this is given a second time"
        advice = "Keep one; for several comets, begin each with [[comet]]."
    else:
        advice = next(advice for pattern, advice in _ADVICE if re.search(pattern, line[:200]))
    return f"{label}, line {number}: `{line[:80]}`: {cause[0].lower()}{cause[1:100]}. {advice}"

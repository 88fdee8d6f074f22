"""Gather a catalogue's rows into a Source. A bad row is reported and the others are kept."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from cometevo.errors import InputError
from cometevo.sources.bodies import add_comet
from cometevo.sources.document import sentence
from cometevo.sources.source import Source

MOST_COMETS = 1_000_000
MOST_BAD_ROWS = 1_000  # more are tolerated as long as the good rows outnumber them

Row = TypeVar("Row")


def gather(
    label: str,
    rows: Iterable[tuple[int, Row]],
    values_of: Callable[[Row], dict[str, Any] | None],
    too_many: str = "Split it.",
) -> Source:
    """Build a Source from (line number, row) pairs.

    `values_of` parses a row into fields, or returns None for a row that is not an orbit.
    """
    source = Source(label)
    for line, row in rows:
        values = None
        try:
            if (values := values_of(row)) is not None:
                if "name" not in values:
                    values["name"] = f"comet {len(source.comets) + len(source.failures) + 1}"
                add_comet(source, values)
        except InputError:
            raise
        except ValueError as error:
            who = f" ({values['name'][:60]})" if values else ""
            source.failures.append(f"{label}, line {line}{who}: {sentence(error)}")
            if len(source.failures) > max(MOST_BAD_ROWS, len(source.comets)):
                raise InputError(
                    f"{source.failures[0]} Over {MOST_BAD_ROWS:,} more rows are unreadable."
                ) from None
        if len(source.comets) > MOST_COMETS:
            raise InputError(f"{label}: it is over the limit of {MOST_COMETS:,} orbits. {too_many}")
    if source.failures and not source.comets:
        others = " No other row is readable either." if source.failures[1:] else ""
        raise InputError(source.failures[0] + others)
    if not source.comets:
        raise InputError(f"{label}: it holds no orbit. Check that it is complete.")
    return source


def number(text: Any, name: str) -> float:
    """Parse a plain, finite number. `name` identifies it in the error message."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except (TypeError, ValueError, OverflowError):
        pass
    if text is None or not str(text).strip():
        raise ValueError(f"{name} is missing: fill it in, or remove the row")
    raise ValueError(f"{name} is '{str(text).strip()}', which is not a number: correct it")


def optional_numbers(cells: Mapping[str, Any]) -> dict[str, float]:
    """The cells that hold numbers. For magnitudes, which are often blank or marked as unknown."""
    numbers = {}
    for name, cell in cells.items():
        try:
            if math.isfinite(value := float(cell)):
                numbers[name] = value
        except (TypeError, ValueError, OverflowError):
            continue
    return numbers

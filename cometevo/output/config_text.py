"""Comets and planets as a TOML config that reads back unchanged."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping

from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import (
    NAMED_LAWS,
    WATER,
    Comet,
    Covariance,
    Elements,
    OutgassingLaw,
    Planet,
)
from cometevo.output.as_typed import RADIAN_PER_DEGREE, as_typed, typed_elements
from cometevo.output.text import printable

_HEADLINE = "# {} orbits in au, days and degrees, on the ecliptic of J2000. Times are TDB.\n"
_KEYS = {"a1": "A1", "a2": "A2", "a3": "A3", "dt": "DT"}
_ANGLES = ("i", "node", "peri")


def config_text(
    comets: Iterable[Comet],
    planets: Iterable[Planet],
    solutions: Mapping[str, str],
    is_barycentric: bool = False,
) -> Iterator[str]:
    """Yield the text of a config, one body at a time.

    Each body is an entry in a TOML array of tables, so such files can be concatenated. With
    `is_barycentric`, the comets' elements are already about the barycentre.
    """
    yield _HEADLINE.format("Barycentric" if is_barycentric else "Heliocentric")
    for comet in comets:
        yield _paragraph(_comet_lines(comet, solutions.get(comet.name), is_barycentric))
    for planet in planets:
        lines = ["[[planet]]", f"name = {_quoted(planet.name)}", f"mass = {planet.mass!r}"]
        yield _paragraph([*lines, *_orbit_lines(planet.epoch, planet.elements)])


def law_name(law: OutgassingLaw) -> str | None:
    """The name of an outgassing law, or None if it is not one of the named laws."""
    return next((name for name, known in NAMED_LAWS.items() if known == law), None)


def _paragraph(lines: Iterable[str]) -> str:
    return "\n" + "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comet_lines(comet: Comet, solution: str | None, is_barycentric: bool) -> Iterator[str]:
    if solution:
        yield "# " + " ".join(printable(solution).split())
    yield "[[comet]]"
    yield f"name = {_quoted(comet.name)}"
    if is_barycentric:
        yield 'centre = "barycentre"'
    yield from _orbit_lines(comet.epoch, comet.elements)
    for name, key in _KEYS.items():
        if value := getattr(comet.outgassing, name):
            yield f"{key} = {value!r}"
    if (law := comet.outgassing.law) != WATER:
        constants = ", ".join(f"{name} = {value!r}" for name, value in law._asdict().items())
        yield "outgassing = " + (f'"{law_name(law)}"' if law_name(law) else f"{{{constants}}}")
    yield from (f"{key} = {value!r}" for key, value in comet.magnitudes.known().items())
    if comet.observed_perihelia:
        yield f"observed_perihelia = [{', '.join(map(_time, comet.observed_perihelia))}]"
    yield from _uncertainty_lines(comet)


def _orbit_lines(epoch: float, elements: Elements) -> Iterator[str]:
    for key, value in {"epoch": epoch, **typed_elements(elements)}.items():
        if key in ("epoch", "tp"):
            yield f"{f'{key} = {_time(value)}':31} # {format_date(value, decimals=3)}"
        else:
            yield f"{key} = {value!r}"


def _time(jd: float) -> str:
    """Format a Julian date. A small one gets "JD", or it would be refused as a likely MJD."""
    return repr(jd) if jd > 1e6 else f'"JD {jd!r}"'


def covariance_in_degrees(covariance: Covariance) -> tuple[list[str], list[list[float]]]:
    """A covariance's parameters and matrix, with the keys and units of a config."""
    keys = [_KEYS.get(name, name) for name in covariance.parameters]
    scales = [RADIAN_PER_DEGREE if key in _ANGLES else 1.0 for key in keys]
    matrix = [
        [as_typed(cell, row_scale * scale) for cell, scale in zip(row, scales, strict=True)]
        for row, row_scale in zip(covariance.matrix, scales, strict=True)
    ]
    return keys, matrix


def _uncertainty_lines(comet: Comet) -> Iterator[str]:
    if not (covariance := comet.covariance):
        return
    keys, matrix = covariance_in_degrees(covariance)
    has_own_orbit = (covariance.epoch, covariance.elements) != (comet.epoch, comet.elements)
    is_diagonal = all(row[n] and row.count(0) == len(row) - 1 for n, row in enumerate(matrix))
    if is_diagonal and not has_own_orbit:
        yield "\n[comet.sigma]"
        for n, key in enumerate(keys):
            yield f"{key} = {float(f'{math.sqrt(matrix[n][n]):.15g}')!r}"
        return
    yield "\n[comet.covariance]"
    if has_own_orbit:
        yield from _orbit_lines(covariance.epoch, covariance.elements)
    yield f"parameters = {json.dumps(keys)}"
    yield "matrix = ["
    yield from (f"  {row!r}," for row in matrix)
    yield "]"

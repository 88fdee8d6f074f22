"""The list of meteor showers of the IAU's Meteor Data Center, with a line for each solution."""

import csv
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from cometevo.errors import InputError
from cometevo.meteors.radiants import (
    Radiants,
    ShowerList,
    earth_at,
    meteoroid_states,
    states_towards,
)
from cometevo.orbits.conics import elements_of
from cometevo.orbits.designations import shower_solution_name
from cometevo.orbits.naming import plain
from cometevo.sources.bodies import gather, number
from cometevo.sources.document import Document, sentence
from cometevo.sources.fields import body_name
from cometevo.sources.source import Source

_SOLUTION = re.compile(r'^(?:[ "]*\d+[ "]*\|){3}[ "]*[A-Z]{0,3}[ "]*\|', re.MULTILINE)
_NUMBER, _CODE, _STATUS, _NAME = 2, 3, 4, 6
_RADIANT = {"LoS": 10, "Ra": 11, "De": 12, "Vg": 15}
_ORBIT = {"a": 22, "q": 23, "e": 24, "peri": 25, "node": 26, "i": 27}
_RANGES = {"De": (-90, 90), "Vg": (0, 80)}
_UNDATED = "a shower's mean orbit has no date, so its meteoroid's place on it is arbitrary."
# A meteoroid reaches the Earth's orbit so long before the Earth does, and so is not deflected.
_HALF_YEAR_DAYS = 182.6
_FROM_RADIANT = "the list has no whole orbit, so it is made from the radiant and the speed."


def recognises(head: str) -> bool:
    return bool(_SOLUTION.search(head))


def read(document: Document) -> Source:
    solutions = list(_solutions(document))
    source = gather(document.label, solutions, _values)
    if skipped := len(solutions) - len(source.comets) - len(source.failures):
        source.remarks.append(
            f"Solutions that are withdrawn, or have no orbit or radiant, are left out: {skipped:,}."
        )
    return source


def read_showers(document: Document) -> tuple[ShowerList, list[str]]:
    """Return the radiants of the solutions that are not withdrawn, and a line on each bad one."""
    if not recognises(document.head):
        raise InputError(
            f"{document.label}: this is not the IAU's list of showers. Give the Meteor Data "
            "Center's text file, whose columns are separated by bars."
        )
    names, radiants, faults = [], [], []
    for line, cells in _solutions(document):
        try:
            if _is_in_use(cells) and len(radiant := _numbers(cells, _RADIANT)) == len(_RADIANT):
                names.append(f"{_name(cells)} ({cells[_CODE]})")
                radiants.append(list(radiant.values()))
        except ValueError as error:
            faults.append(f"{document.label}, line {line} is not used: {sentence(error)}")
    if not names:
        raise InputError(
            faults[0]
            if faults
            else f"{document.label}: it holds no radiant. Check that it is whole."
        )
    return ShowerList(names, Radiants(*np.transpose(radiants))), faults


def _solutions(document: Document) -> Iterator[tuple[int, list[str]]]:
    for line, text in document.rows_from(_SOLUTION.match):
        if text.lstrip()[0] not in ":+":
            (cells,) = csv.reader([plain(text).strip()], delimiter="|")
            yield line, [cell.strip() for cell in cells]


def _is_in_use(cells: list[str]) -> bool:
    if len(cells) <= max(_ORBIT.values()) + 1:
        raise ValueError("this is not a whole line of the IAU's list: restore it or remove it")
    # The status -1 is of a shower that is still established, though it is to be removed.
    return number(cells[_STATUS], "the status") >= -1


def _name(cells: list[str]) -> str:
    return body_name(cells[_NAME] or cells[_CODE])


def _numbers(cells: list[str], columns: dict[str, int]) -> dict[str, float]:
    """The list marks a doubtful number with a question mark, and a checked one with a bracket."""
    texts = {name: cells[column].strip("?[]() ") for name, column in columns.items()}
    found = {name: number(text, name) for name, text in texts.items() if text not in ("", "nan")}
    for name, (low, high) in _RANGES.items():
        if not low <= found.get(name, low) <= high:
            raise ValueError(f"{name} = {found[name]:g} is out of range: give {low} to {high}")
    return found


def _values(cells: list[str]) -> dict[str, Any] | None:
    if not _is_in_use(cells):
        return None
    name = shower_solution_name(_name(cells), cells[_CODE], int(number(cells[_NUMBER], "AdNo")))
    radiant, orbit = _numbers(cells, _RADIANT), _numbers(cells, _ORBIT)
    # The means of a, q and e are taken one by one, and so need not agree.
    if (a := orbit.pop("a", 0.0)) and "q" in orbit:
        orbit.setdefault("e", 1 - orbit["q"] / a)
    if len(orbit) == len(_ORBIT) - 1 and orbit["q"] > 0 and orbit["e"] >= 0:
        dates = _dates(orbit, radiant.get("LoS", orbit["node"]))
        return {"name": name, **orbit, **dates, "cautions": [_UNDATED]}
    if len(radiant) < len(_RADIANT):
        return None
    (jd,), (state,) = meteoroid_states(Radiants(*np.array([list(radiant.values())]).T))
    vectors = {
        "epoch": float(jd) - _HALF_YEAR_DAYS,
        "position": state[:3].tolist(),
        "velocity": state[3:].tolist(),
    }
    return {"name": name, **vectors, "cautions": [_UNDATED, _FROM_RADIANT]}


def _dates(orbit: dict[str, float], solar_longitude: float) -> dict[str, float]:
    (jd,), earth = earth_at(np.array([solar_longitude]))
    jd -= _HALF_YEAR_DAYS
    conic = [orbit["q"], orbit["e"], *(math.radians(orbit[key]) for key in ("i", "node", "peri"))]
    (state,) = states_towards(np.array([conic]), earth[:, :3])
    return {"epoch": float(jd), "tp": elements_of(state, jd).tp if np.isfinite(state[0]) else jd}

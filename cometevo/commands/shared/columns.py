"""The columns that many tables share, and their values."""

from collections.abc import Iterable

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.conics import elements_along
from cometevo.orbits.constants import GM_SUN
from cometevo.propagation.sampling import SampledPath
from cometevo.report import Column, Rows

NAME = Column("name", "name of the comet or planet", kind="text", shown="")
TIME = (
    Column("jd_tdb", "Julian date, TDB", "d"),
    Column(
        "date",
        "date in TDB, in the Julian calendar before 1582-10-15; the year 0 is 1 BC",
        kind="text",
        shown="",
    ),
    Column("year", "decimal calendar year"),
)
SHAPE = (
    Column(
        "a", "semi-major axis; negative for a hyperbola, empty for a parabola", "AU", shown="#.6g"
    ),
    Column("q", "perihelion distance", "AU", shown=".5f"),
    Column("e", "eccentricity", shown=".5f"),
    Column("i", "inclination", "deg", shown=".3f"),
    Column("node", "longitude of the ascending node", "deg", shown=".3f"),
    Column("peri", "argument of perihelion", "deg", shown=".3f"),
)
ELEMENTS = (*SHAPE, Column("tp", "Julian date of the nearest osculating perihelion", "d"))
POSITION = tuple(Column(axis, "heliocentric position", "AU", shown=".6f") for axis in "xyz")
VELOCITY = tuple(
    Column(f"v{axis}", "heliocentric velocity", "AU / d", shown=".7f") for axis in "xyz"
)
VECTORS = (*POSITION, *VELOCITY)
_IN_DEGREES = np.array([1, 1, *np.degrees(np.ones(3)), 1])
_VECTOR_NAMES = [column.name for column in VECTORS]
FLAGS = Column("flags", "what happened since the row before", kind="text", shown="")


def vector_columns(wanted: bool) -> tuple[Column, ...]:
    return VECTORS if wanted else ()


def element_rows(elements: Array) -> dict[str, Array]:
    """The ELEMENTS columns, from rows of (q, e, i, node, peri, tp) in radians."""
    q, e, i, node, peri, tp = (elements * _IN_DEGREES).T
    a = q / np.where(e == 1, np.nan, 1 - e)
    return {"a": a, "q": q, "e": e, "i": i, "node": node, "peri": peri, "tp": tp}


def vector_rows(states: Array) -> dict[str, Array]:
    return dict(zip(_VECTOR_NAMES, states.T, strict=True))


def orbit_rows(jd: Array, states: Array, gm: float = GM_SUN) -> dict[str, Array]:
    """The TIME, ELEMENTS and VECTORS columns of a trajectory; a table keeps those it declares."""
    return {"jd_tdb": jd, **element_rows(elements_along(states, jd, gm)), **vector_rows(states)}


def shape_differences(rows: Rows, others: Rows) -> dict[str, Array]:
    """The `verify_` columns of SHAPE: `rows` minus `others`, with angles wrapped to ±180°."""
    differences = {f"verify_{c.name}": rows[c.name] - others[c.name] for c in SHAPE}
    for angle in ("verify_node", "verify_peri"):
        differences[angle] -= 360 * np.rint(differences[angle] / 360)
    return differences


def flag_text(flags: Iterable[str]) -> str:
    """One cell of the FLAGS column: words separated by spaces, each once, in the order given."""
    return " ".join(dict.fromkeys(flags))


def with_flag(cell: str, flag: str) -> str:
    return flag_text([*cell.split(), flag])


def event_flags(path: SampledPath, event_rows: list[int]) -> list[str]:
    """The FLAGS column for the encounters and impacts of a path, each on the row that follows."""
    words = [(0, event.flag) for event in path.since_epoch]
    words += [(row, event.flag) for row, event in zip(event_rows, path.events, strict=True)]
    flags = [""] * len(path.jd)
    for row, word in words:
        flags[row] = with_flag(flags[row], word)
    return flags

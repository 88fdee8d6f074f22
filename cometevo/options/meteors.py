"""The options of showers and trails."""

import re
from dataclasses import replace
from typing import Any

from cometevo.options import shared
from cometevo.options.kinds import Command, Option, accepts, number, text
from cometevo.options.theories import INITIAL

_YEARS = re.compile(r"(-?\d{1,5})(?:\s*(?:,|:|\.\.|-|to)\s*(-?\d{1,5}))?")


@accepts("int | str | Sequence[int]")
def _years(value: Any) -> tuple[int, ...]:
    written = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if not (match := _YEARS.fullmatch(written.strip())):
        raise ValueError(f"'{written}' is not one year or two: write 1899, or 1699,1998")
    return tuple(sorted(int(year) for year in match.groups() if year))


SHOWERS = Command(
    "showers",
    "Which meteor showers can a comet make?",
    "Gives the date, radiant and speed wherever the orbit comes near the Earth's. With --start or "
    "--stop, it follows the averaged orbit, and gives each time at which a node crosses the "
    "Earth's orbit or turns back near it.",
    "cometevo showers example:catalogue\n"
    "cometevo showers example:machholz --start -5kyr --stop +4kyr --plot 96p.png",
    (
        shared.SELECT,
        Option(
            "within",
            "List only where the two orbits come within this distance. [default: 0.2]",
            number(0, 0.9, "au"),
            "AU",
            default=0.2,
        ),
        Option(
            "match",
            "Name each shower after the IAU's list in this file.",
            text,
            "FILE",
            is_path=True,
        ),
        replace(shared.START, replaces=()),
        replace(shared.STOP, replaces=()),
        INITIAL,
        *shared.SOLAR_SYSTEM,
        *shared.GALAXY,
        shared.EXTRA,
        shared.BEST,
        *shared.writing("showers"),
        *shared.PARALLEL,
    ),
)
TRAILS = Command(
    "trails",
    "When does the Earth meet a comet's dust?",
    "Follows the grains that leave the comet at each perihelion, and lists the Earth's encounters "
    "with each of those trails. It gives no hourly rate.",
    "cometevo trails example:leonids --start 1998 --stop 2003 --plot leonids.png",
    (
        shared.SELECT,
        replace(
            shared.START, help="First time: a date, a year or now. [default: now]", replaces=()
        ),
        replace(
            shared.STOP,
            help="Last time, or an offset from the start. [default: +10yr]",
            replaces=(),
        ),
        Option(
            "released",
            "Follow the dust of the return of this year, or of all between two years. "
            "[default: the ten returns before the start, and any after it]",
            _years,
            "FIRST[,LAST]",
        ),
        Option(
            "within",
            "List only the trails that the Earth misses by no more than this. [default: 0.005]",
            number(1e-5, 0.1, "au"),
            "AU",
            default=0.005,
        ),
        Option(
            "speed",
            "The fastest ejection, forward or backward, in m/s. [default: 150]",
            number(0.01, 3000, "m / s"),
            "M_S",
            default=150.0,
        ),
        replace(
            shared.BETA,
            help="Radiation pressure on the grains, over the Sun's gravity. [default: 0]",
            parse=number(0, 0.9),
        ),
        shared.SOLAR_WIND,
        *shared.TRUE_PATH,
        shared.with_default(shared.PATH_TOLERANCE, 1e-10),
        shared.BEST,
        *shared.writing("trails"),
        *shared.PARALLEL,
    ),
)

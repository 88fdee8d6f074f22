"""The centre to which a source refers an orbit: the Sun, or a barycentre."""

import re
from typing import Any, NamedTuple

_SUN = re.compile(r"(the )?sun( ?\(10\))?|sol|helio(cent(re|er|ric))?|(500)?@?(10|sun)")
_BARYCENTRE = re.compile(
    r"(the )?(solar system )?bary(cent(re|er|ric))?( ?\(0\))?|(500)?@?(0|ssb)|ss bary"
)
_PLANET = re.compile(
    r"(mercury|venus|earth|moon|luna|mars|jupiter|saturn|uranus|neptune|pluto|earth moon|emb)"
    r"( barycent(re|er))?( ?\(\d+\))?|(geo|topo|jovi|seleno)(cent(re|er|ric))?|(500)?@\d+|[1-9]99"
)
# Our own tables name the bodies of a barycentre that is not the usual one.
_OF_BODIES = re.compile(r"barycentre:(.*)")

DE440_BARYCENTRE = (
    "JPL's barycentre lies about 130 km from that of our planets, and so will the comet; a table "
    "centred on the Sun avoids that."
)


class Barycentre(NamedTuple):
    """The centre of mass of the Sun and these bodies; with None, of all our built-in ones."""

    bodies: tuple[str, ...] | None = None


class UnknownCentreError(ValueError):
    """The text names no centre at all, so the column that holds it may mean something else."""


def parse_centre(value: Any) -> Barycentre | None:
    """None stands for the Sun. Numbers are NAIF's codes."""
    if bodies := _OF_BODIES.fullmatch(str(value).strip()):
        return Barycentre(tuple(filter(None, bodies[1].split("+"))))
    words = " ".join(re.sub(r"[-_]", " ", str(value).lower()).split())
    if _SUN.fullmatch(words):
        return None
    if _BARYCENTRE.fullmatch(words):
        return Barycentre()
    if _PLANET.fullmatch(words):
        raise ValueError(
            f"the orbit is centred on '{value}': refer it to the Sun or the barycentre"
        )
    raise UnknownCentreError(f"'{value}' is not a centre: write sun or barycentre")

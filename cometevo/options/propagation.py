"""The options of perihelion-return, evolve and encounters."""

from dataclasses import replace

from cometevo.options import shared
from cometevo.options.kinds import (
    Command,
    Option,
    choice,
    number,
    switch,
    whole_number,
    words,
)

_COMMON = (
    *shared.TRUE_PATH,
    replace(shared.with_default(shared.TOLERANCE, 1e-12), parse=number(1e-16, 1e-5)),
    shared.VECTORS,
    shared.CENTRE,
    shared.VERIFY,
    *shared.WRITING,
    *shared.PARALLEL,
)

PERIHELION_RETURN = Command(
    "perihelion-return",
    "When does a comet return to perihelion?",
    "Lists the passages of perihelion between --start and --stop; with no --stop, the next one.",
    "cometevo perihelion-return CometEls.txt --select 67P --start now --shares",
    (
        shared.SELECT,
        replace(shared.START, replaces=()),
        replace(shared.STOP, replaces=("count",)),
        Option(
            "count", "Number of passages to list.", whole_number(1, 10**6), "N", replaces=("stop",)
        ),
        Option(
            "shares",
            "Split each interval among the planets and other causes.",
            switch,
            default=False,
        ),
        Option(
            "order",
            "1 makes one quadrature for each revolution, as Laplace did. [default: converged]",
            choice("1", "converged"),
            "1|converged",
            default="converged",
        ),
        shared.CLONES,
        shared.SEED,
        *_COMMON,
    ),
)
EVOLVE = Command(
    "evolve",
    "A comet's osculating elements through time.",
    "Follows the true motion under the planets, the asteroids, relativity and outgassing.",
    "cometevo evolve CometEls.txt --select 2P --stop +500yr --plot encke.png",
    (shared.SELECT, *shared.TIME_RANGE, *_COMMON),
)
ENCOUNTERS = Command(
    "encounters",
    "A comet's close approaches to the planets.",
    "Lists every least distance from a planet's centre, and any impact.",
    "cometevo encounters CometEls.txt --select 67P --start 1900 --stop 2100",
    (
        shared.SELECT,
        replace(shared.START, replaces=()),
        replace(shared.STOP, replaces=()),
        Option(
            "within",
            "List only approaches within this distance. "
            "[default: 0.1 for the Earth, 1 for Jupiter, ...]",
            number(0, 1000, "au"),
            "AU",
        ),
        Option(
            "near",
            "List only approaches to these planets, like earth,mars. All the planets still pull.",
            words,
            "PLANET",
        ),
        *_COMMON,
    ),
)
COMMANDS = (PERIHELION_RETURN, EVOLVE, ENCOUNTERS)

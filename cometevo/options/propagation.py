"""The options of perihelion-return, evolve, encounters and fate."""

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

FATE_TOLERANCE = 5e-9  # keeps the Jacobi constant to better than 1e-6 for a million years
_TOLERANCE = replace(shared.TOLERANCE, parse=number(1e-16, 1e-5))
_COMMON = (
    *shared.TRUE_PATH,
    *shared.LONG_RUNS,
    shared.with_default(_TOLERANCE, 1e-12),
    shared.VECTORS,
    shared.CENTRE,
    shared.VERIFY,
    *shared.WRITING,
    *shared.PARALLEL,
)

PERIHELION_RETURN = Command(
    "perihelion-return",
    "When does a comet return to perihelion?",
    "Lists the passages of perihelion between --start and --stop; with no --stop, the next one, "
    "or with --backward the last.",
    "cometevo perihelion-return CometEls.txt --select 67P --start now --shares",
    (
        shared.SELECT,
        replace(shared.START, replaces=()),
        replace(shared.STOP, replaces=("count", "backward")),
        Option(
            "count", "Number of passages to list.", whole_number(1, 10**6), "N", replaces=("stop",)
        ),
        Option(
            "backward",
            "List the passages before --start, the latest first.",
            switch,
            default=False,
            replaces=("stop",),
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
    (shared.SELECT, *shared.TIME_RANGE, shared.CLONES_TOGETHER, shared.SEED, *_COMMON),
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
        shared.CLONES_TOGETHER,
        shared.SEED,
        *_COMMON,
    ),
)
FATE = Command(
    "fate",
    "What becomes of a comet, or where did it come from?",
    "Follows clones of its orbit for up to 100 million years, and tells what they become.",
    "cometevo fate CometEls.txt --select 29P --stop +5kyr --plot 29p.png",
    (
        shared.SELECT,
        replace(
            shared.STOP,
            help="End of the run: a date, a year, or an offset like +1Myr or -500kyr. "
            "[default: +100kyr]",
        ),
        shared.STEP,
        replace(shared.AT, replaces=("stop", "step")),
        shared.with_default(replace(shared.CLONES_TOGETHER, help="Number of clones."), 100),
        shared.SEED,
        Option(
            "by",
            "Give a row for each time, or for each clone. [default: time]",
            choice("time", "clone"),
            "time|clone",
            default="time",
        ),
        Option(
            "escape",
            "Count a clone as ejected once it passes this distance. [default: 200000]",
            number(10, 1e7, "au"),
            "AU",
            default=200_000.0,
        ),
        *shared.TRUE_PATH,
        shared.ACTIVE_FOR,
        replace(
            shared.DEEP_TIME_AFTER,
            help=shared.DEEP_TIME_AFTER.help.replace(
                "to the years ±20,000", "179yr, or to the epoch"
            ),
        ),
        shared.with_default(_TOLERANCE, FATE_TOLERANCE),
        replace(
            shared.CENTRE,
            default=None,
            help="Refer all the elements to this centre. "
            "[default: the Sun within 100 au, and the barycentre beyond]",
        ),
        *shared.WRITING,
        *shared.PARALLEL,
    ),
)
COMMANDS = (PERIHELION_RETURN, EVOLVE, ENCOUNTERS, FATE)

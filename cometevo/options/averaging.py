"""The options of secular and phase-portrait."""

from dataclasses import replace

from cometevo.options.kinds import Command, Option, choice, switch, whole_number
from cometevo.options.shared import (
    BEST,
    CLONES_TOGETHER,
    DEEP_TIME_AFTER,
    EXTRA,
    GALAXY,
    PARALLEL,
    SEED,
    SELECT,
    SOLAR_SYSTEM,
    TIME_RANGE,
    TOLERANCE,
    VERIFY,
    with_default,
    writing,
)

_METHOD = Option(
    "method",
    "Compute each ring's pull in Gauss's closed form, or by Giacaglia's series. [default: gauss]",
    choice("gauss", "giacaglia"),
    "gauss|giacaglia",
    default="gauss",
)
_TERMS = Option(
    "terms",
    "End Giacaglia's series at k = K. [default: as the tolerance needs]",
    whole_number(0, 2_000_000),
    "K",
)
_RINGS = Option(
    "rings",
    "Whether the rings precess as the planets' orbits do, stay fixed as at the epoch, or are "
    "circles in the ecliptic. [default: precessing]",
    choice("precessing", "fixed", "circular"),
    "precessing|fixed|circular",
)
_INITIAL = Option(
    "initial",
    "Start from mean elements, free of short-period terms, or from the given ones. [default: mean]",
    choice("mean", "osculating"),
    "mean|osculating",
    default="mean",
)
_RATES = Option(
    "rates", "Add the rates of e, i, node and peri, per century.", switch, default=False
)
_ORDER = Option(
    "order",
    "Order in the planets' masses; 2 adds the leading terms of the strongest planet. "
    "[default: 2 with precessing built-in planets, else 1]",
    whole_number(1, 2),
    "1|2",
)
_GRID = Option(
    "grid",
    "Number of intervals in e, and in each half turn of peri. [default: 60]",
    whole_number(4, 1000),
    "N",
    default=60,
)
_ACCURACY = (_METHOD, _TERMS, with_default(TOLERANCE, 1e-10))

SECULAR = Command(
    name="secular",
    summary="How an orbit drifts over 1,000 to 10 million years.",
    description="Averages the motion over the comet's period and the planets', which become "
    "rings. The flags say where that fails: at close approaches and near resonances.",
    example="cometevo secular example:encke --stop +50kyr --plot encke.png",
    options=(
        SELECT,
        *TIME_RANGE,
        _RINGS,
        _INITIAL,
        _ORDER,
        _RATES,
        EXTRA,
        *_ACCURACY,
        *SOLAR_SYSTEM,
        *GALAXY,
        VERIFY,
        replace(
            CLONES_TOGETHER, help="Also follow N clones on the true path, and add their bands."
        ),
        SEED,
        DEEP_TIME_AFTER,
        *PARALLEL,
        BEST,
        *writing("secular"),
    ),
)
PHASE_PORTRAIT = Command(
    name="phase-portrait",
    summary="Level curves of the averaged potential in (peri, e).",
    description="With circular rings in the ecliptic, an orbit keeps its a, its Kozai constant "
    "and its averaged potential. This maps the potential at the comet's own a and Kozai constant.",
    example="cometevo phase-portrait example:machholz --plot portrait.png",
    options=(
        SELECT,
        _INITIAL,
        _GRID,
        *_ACCURACY,
        *SOLAR_SYSTEM,
        *PARALLEL,
        *writing("phase-portrait"),
    ),
)

COMMANDS: tuple[Command, ...] = (SECULAR, PHASE_PORTRAIT)

"""The options of compare."""

from cometevo.options import shared
from cometevo.options.kinds import Command

FORCES = (*shared.SOLAR_SYSTEM, shared.ASTEROIDS, shared.OUTGASSING, *shared.GALAXY)

COMPARE = Command(
    "compare",
    "One orbit by all three engines, side by side.",
    "Runs evolve, secular and perturbations for the same times, each with its own defaults, and "
    "tells how far the two theories stray from the true path. With no --stop it runs for 100 "
    "years.",
    "cometevo compare example:encke --stop +50yr --plot engines.png",
    (
        shared.SELECT,
        *shared.TIME_RANGE,
        *FORCES,
        shared.EXTRA,
        *shared.writing("compare"),
        *shared.PARALLEL,
    ),
)

COMMANDS = (COMPARE,)

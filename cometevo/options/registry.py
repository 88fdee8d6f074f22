"""All commands that write a table, in the order in which the help lists them."""

from cometevo.options.catalogues import ELEMENTS
from cometevo.options.long_period import DIRECTIONS, ORIGINAL_ORBIT, POPULATION
from cometevo.options.meteors import SHOWERS, TRAILS
from cometevo.options.theories import COMPARE, PERTURBATIONS, PHASE_PORTRAIT, SECULAR
from cometevo.options.true_path import ENCOUNTERS, EPHEMERIS, EVOLVE, FATE, PERIHELION_RETURN

COMMANDS = {
    command.name: command
    for command in (
        *(PERIHELION_RETURN, EPHEMERIS, EVOLVE, ENCOUNTERS, FATE),
        *(SECULAR, PHASE_PORTRAIT, PERTURBATIONS, COMPARE),
        *(SHOWERS, TRAILS),
        *(ORIGINAL_ORBIT, POPULATION, DIRECTIONS, ELEMENTS),
    )
}

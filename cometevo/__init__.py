"""What the planets do to a comet's orbit. Only the names in `__all__` are public."""

from cometevo.api.functions import (
    compare,
    directions,
    elements,
    encounters,
    ephemeris,
    evolve,
    fate,
    fetch,
    original_orbit,
    perihelion_return,
    perturbations,
    phase_portrait,
    population,
    secular,
)
from cometevo.api.running import CometWarning, load
from cometevo.errors import InputError
from cometevo.version import __version__

__all__ = [
    "CometWarning",
    "InputError",
    "__version__",
    "compare",
    "directions",
    "elements",
    "encounters",
    "ephemeris",
    "evolve",
    "fate",
    "fetch",
    "load",
    "original_orbit",
    "perihelion_return",
    "perturbations",
    "phase_portrait",
    "population",
    "secular",
]

"""What a force must provide, and the settings from which it takes its parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cometevo.compiled.lanes import Lanes, Vectors
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.planets.system import SolarSystem

DEFAULT_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Dynamics:
    """All that decides a path besides the comet itself."""

    system: SolarSystem
    tolerance: float = DEFAULT_TOLERANCE
    within: float | None = None  # report approaches this close (au); None: each planet's usual
    settings: Mapping[str, Any] = field(default_factory=dict)  # the run's options, by name
    encounters: bool = True  # False saves the search for approaches; impacts are still found


class Force(NamedTuple):
    """A force other than Newtonian gravity. Its two forms are compiled with `formula` or `routine`.

    Both give the acceleration relative to the Sun, in au/d², from heliocentric ecliptic states.
    They share no code, so that `--verify` can test one against the other.
    """

    label: str  # in sentences, and as the start of its column's name
    acts: Callable[[Comet, Dynamics], bool]
    # Floats, or tuples of floats, of the same shape for every comet.
    parameters: Callable[[Comet, Dynamics], Any]
    # For the propagator: (parameters, jd, days, r, v) at sixteen times jd + days.
    vector_form: Callable[[Any, float, Lanes, Vectors, Vectors], Vectors]
    # For `--verify` and the first order: (parameters, jd, state, out) at one time.
    plain_form: Callable[[Any, float, Array, Array], None]
    # Whether `--shares` has a column for it. Those columns are fixed: a new force joins the rest.
    has_share: bool = False
    # The first and last dates on which it acts.
    span: Callable[[Comet, Dynamics], tuple[float, float]] = lambda *_: (-math.inf, math.inf)

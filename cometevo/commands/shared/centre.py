"""`--centre`: whether a table's orbits are referred to the Sun or to the barycentre."""

from dataclasses import dataclass

import numpy as np

from cometevo.commands.shared.columns import orbit_rows
from cometevo.commands.shared.request import Request
from cometevo.orbits.arrays import Array
from cometevo.orbits.conics import elements_along
from cometevo.orbits.constants import GM_SUN
from cometevo.planets.barycentre import barycentre, barycentric_states, total_gm
from cometevo.planets.bodies import PLANET_NAMES
from cometevo.planets.system import SolarSystem
from cometevo.report import Column

CENTRE = Column("centre", "what the orbit is referred to", kind="text")
CENTRE_BY_ROW = "Sun, or the barycentre where `centre` says so"  # for a table's header


@dataclass(frozen=True)
class Centre:
    """The barycentre of the Sun and these bodies; with None, the Sun."""

    system: SolarSystem | None = None

    @staticmethod
    def chosen(request: Request) -> "Centre":
        return Centre(request.system if request.settings["centre"] == "barycentre" else None)

    @property
    def cell(self) -> str:
        """The word in the `centre` column. An unusual barycentre lists its bodies."""
        if not (system := self.system):
            return "sun"
        if system.asteroids and system.builtin == PLANET_NAMES and not system.user_defined:
            return "barycentre"
        own = [f"({planet.name})" for planet in system.user_defined]
        asteroids = ["asteroids"] if system.asteroids else []
        return "barycentre:" + "+".join([*system.builtin, *own, *asteroids])

    @property
    def gm(self) -> float:
        return total_gm(self.system) if self.system else GM_SUN

    def states(self, jd: Array, heliocentric: Array) -> Array:
        return barycentric_states(self.system, heliocentric, jd) if self.system else heliocentric

    def elements(self, jd: Array, heliocentric: Array) -> Array:
        """The elements about this centre of states [clone, time, 6]."""
        states = self.states(jd, heliocentric)
        times = np.tile(jd, len(states))
        return elements_along(states.reshape(-1, 6), times, self.gm).reshape(states.shape)

    def orbit_rows(self, jd: Array, heliocentric: Array, gm: float = GM_SUN) -> dict[str, Array]:
        """The time, elements and vectors about this centre. `gm` is for an orbit about the Sun."""
        return orbit_rows(jd, self.states(jd, heliocentric), self.gm if self.system else gm)

    def heliocentric(self, jd: Array, states: Array) -> Array:
        """The inverse of `states`."""
        return states + barycentre(self.system, self.system.states(jd)) if self.system else states

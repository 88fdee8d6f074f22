"""Choose the orbit from which an averaged run starts: mean or osculating, and its centre."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import state_at
from cometevo.planets.barycentre import barycentric_orbit
from cometevo.planets.system import SolarSystem
from cometevo.propagation.trajectory import Event
from cometevo.theories.secular.centre import inner_system, inv_a_at_epoch
from cometevo.theories.secular.mean_elements import NoMeanOrbit, bound_orbit, far_orbit, mean_orbit
from cometevo.theories.secular.model import Orbit, RingModel

_BEYOND_WINDOW_INV_A = 0.01  # a period as long as the widest window of `mean_orbit`
_SURELY_OPEN_INV_A = -0.01  # only a very close pass of a planet could bind such a comet
_BARYCENTRIC_BEYOND_AU = 100.0


class StartingOrbit(NamedTuple):
    orbit: Orbit | None  # None if the comet is unbound
    warnings: list[str]  # if it is not the kind of orbit that was asked for
    encounter: Event | None = None  # the close approach that left it without mean elements


@dataclass(frozen=True)
class Averaging:
    """The rings, with the planets whose true motion gives a comet its mean elements."""

    model: RingModel
    system: SolarSystem
    initial: str  # "mean" or "osculating"

    def felt_by(self, comet: Comet) -> "Averaging":
        """The same, less the ring of a planet that is the comet itself."""
        if comet.twin is None:
            return self
        user_defined, builtin = (
            tuple(ring for ring in rings if ring.name != comet.twin)
            for rings in (self.model.user_defined, self.model.builtin)
        )
        model = replace(self.model, user_defined=user_defined, builtin=builtin)
        return Averaging(model, self.system.without(comet.twin), self.initial)

    def starting_orbit(self, comet: Comet, direction: float = 1) -> StartingOrbit:
        """The orbit to be averaged in this direction of time."""
        about = inner_system(comet, self.system)
        given = _osculating(comet, about)
        inv_a = inv_a_at_epoch(comet, about) if about else math.inf
        is_as_given = self.initial == "osculating" and given is not None
        if is_as_given or inv_a < _SURELY_OPEN_INV_A or not (about or given):
            return StartingOrbit(given, [])
        try:
            if about and inv_a < _BEYOND_WINDOW_INV_A:
                orbit = far_orbit(comet, self.system, about, direction)
            else:
                orbit = mean_orbit(comet, self.system, self.model, about)
        except NoMeanOrbit as reason:
            warning = f"It has no mean elements, as {reason}: the osculating ones are used."
            return StartingOrbit(given, [warning] if given else [], reason.encounter)
        if orbit and self.initial == "osculating":
            return StartingOrbit(
                orbit, ["Its osculating orbit is open, so its mean barycentric one is used."]
            )
        return StartingOrbit(orbit, [])


def _osculating(comet: Comet, about: SolarSystem | None) -> Orbit | None:
    """The elements as they are, but about the barycentre if the comet is far out."""
    state = state_at(comet.elements, comet.epoch)
    if about and math.hypot(*state[:3]) > _BARYCENTRIC_BEYOND_AU:
        return bound_orbit(barycentric_orbit(about, state, comet.epoch), about)
    return bound_orbit(comet.elements)

"""From osculating elements to the mean ones that an averaged theory moves.

The true motion is followed for a while either side of the epoch, and smoothed with a Hann window.
That removes the short-period terms at any eccentricity, with no series and no small divisors.
"""

from dataclasses import dataclass, replace

import numpy as np

from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet, Outgassing
from cometevo.orbits.constants import GM_SUN, YEAR_DAYS
from cometevo.orbits.naming import body_title
from cometevo.planets.system import SolarSystem
from cometevo.propagation.trajectory import Trajectory
from cometevo.theories.secular.average import CLOSED_FORM
from cometevo.theories.secular.model import Orbit, RingModel

_REVOLUTIONS = 5  # either side of the epoch, within these limits:
_SHORTEST, _LONGEST = 75 * YEAR_DAYS, 500 * YEAR_DAYS
_SAMPLES_EACH_WAY, _SAMPLES_PER_REVOLUTION = 200, 12
_TOLERANCE = 1e-7


class NoMeanOrbit(Exception):
    """Its text completes "It has no mean elements, as ..."."""


def mean_orbit(comet: Comet, system: SolarSystem, model: RingModel) -> Orbit:
    if not model.rings:
        return Orbit.of(comet.elements)
    period = comet.elements.period()
    half_window = min(max(_REVOLUTIONS * period, _SHORTEST), _LONGEST)
    if (
        not system.span[0]
        <= comet.epoch - half_window
        <= comet.epoch + half_window
        <= system.span[1]
    ):
        raise NoMeanOrbit(
            f"the planets' positions are not known for {half_window / YEAR_DAYS:.0f} years "
            "either side of its epoch"
        )
    count = max(_SAMPLES_EACH_WAY, round(_SAMPLES_PER_REVOLUTION * half_window / max(period, 30.0)))
    fractions = (np.arange(count) + 0.5) / count
    sides = comet.epoch - half_window * fractions, comet.epoch + half_window * fractions
    weights = np.tile(1 + np.cos(np.pi * fractions), 2) / (2 * count)
    states = np.concatenate([_undisturbed_path(comet, system, model, jd) for jd in sides])
    smoothed = _smoothed(states, weights)
    # Smoothing also shaves the bend of the secular path, by as much as it does in the theory.
    exact = replace(model, method=model.method._replace(terms=CLOSED_FORM))
    history = exact.history(smoothed, comet.epoch)
    secular = np.concatenate([history.states_outward(jd)[:, :6] for jd in sides])
    return _consistent(smoothed.a, 2 * smoothed.vectors - weights @ secular)


def _undisturbed_path(comet: Comet, system: SolarSystem, model: RingModel, jd: Array) -> Array:
    inert = replace(comet, outgassing=Outgassing())
    segment = Trajectory(inert, Dynamics(system, _TOLERANCE), jd[0] - comet.epoch).advance(
        jd[-1], jd
    )
    encounter_radii = {ring.name: ring.encounter_radius for ring in model.rings}
    for event in segment.events:
        if event.is_impact or event.distance < encounter_radii.get(event.body, 0.0):
            body = body_title(event.body)
            what = "hits" if event.is_impact else f"passes {event.distance:.2g} au from"
            raise NoMeanOrbit(f"it {what} {body} on {format_date(event.jd)}")
    return segment.states


def _smoothed(states: Array, weights: Array) -> Orbit:
    """1/a, the angular momentum and the eccentricity vector are finite even on a hyperbola."""
    r, v = states[:, :3], states[:, 3:]
    inv_r, speed_squared = 1 / np.linalg.norm(r, axis=1), np.vecdot(v, v) / GM_SUN
    inv_a = weights @ (2 * inv_r - speed_squared)
    if inv_a <= 0:
        raise NoMeanOrbit("it is unbound on average")
    j = weights @ np.cross(r, v) * np.sqrt(inv_a / GM_SUN)
    apse = (weights * (speed_squared - inv_r)) @ r - (weights * np.vecdot(r, v) / GM_SUN) @ v
    return _consistent(float(1 / inv_a), np.concatenate([j, apse]))


def _consistent(a: float, vectors: Array) -> Orbit:
    """Means of the two vectors are not quite at right angles, nor is j² + e² quite 1."""
    j, apse = vectors[:3], vectors[3:]
    vectors = np.concatenate([j, apse - (apse @ j) / (j @ j) * j])
    return Orbit(a, vectors / np.linalg.norm(vectors))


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

    def starting_orbit(self, comet: Comet) -> tuple[Orbit, list[str]]:
        """The orbit to be averaged, and a warning if a mean one was wanted but there is none."""
        if self.initial == "mean":
            try:
                return mean_orbit(comet, self.system, self.model), []
            except NoMeanOrbit as reason:
                return Orbit.of(comet.elements), [
                    f"It has no mean elements, as {reason}: the osculating ones are used."
                ]
        return Orbit.of(comet.elements), []

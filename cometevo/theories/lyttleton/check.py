"""The original and future orbits again, by Cowell's method instead of the panel propagator."""

import numpy as np

from cometevo.forces.force import Dynamics
from cometevo.forces.plain import PlainForces
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet, Elements
from cometevo.orbits.constants import GM_SUN
from cometevo.orbits.travel import days_to_reach
from cometevo.planets.barycentre import barycentre, barycentric_orbit
from cometevo.planets.bodies import PLANET_NAMES
from cometevo.propagation.cowell import Cowell
from cometevo.propagation.epochs import before_striking_the_sun
from cometevo.theories.lyttleton.original import PlanetaryPassage

# Beyond this, steps in the Sun's frame would be spent on following Mercury's pull on the Sun.
_HANDOVER_AU = 10.0


def checked_orbit(
    comet: Comet, dynamics: Dynamics, passage: PlanetaryPassage, jd: float
) -> Elements:
    """The barycentric orbit at `jd`, which is one end of the passage; NaN if SciPy gives up."""
    comet, system = before_striking_the_sun(comet), dynamics.system
    q, e, *_, tp = passage.conic
    days = days_to_reach(_HANDOVER_AU, q, e, GM_SUN)
    first, last = min(tp - days, comet.epoch), max(tp + days, comet.epoch)
    # The barycentre of only some planets, on their true paths, is no inertial frame.
    handover = min(max(jd, first), last) if system.builtin == PLANET_NAMES else jd
    (state,) = Cowell(comet, dynamics).states(np.array([handover]))
    if handover != jd and np.isfinite(state).all():
        state = _about_barycentre(comet, dynamics, state, handover, jd)
    if not np.isfinite(state).all():
        return Elements(*np.full(6, np.nan).tolist())
    return barycentric_orbit(system, state, jd)


def _about_barycentre(
    comet: Comet, dynamics: Dynamics, state: Array, start: float, stop: float
) -> Array:
    """Carry a heliocentric state to another time, integrating about the barycentre."""
    from scipy.integrate import solve_ivp

    system, forces = dynamics.system, PlainForces(comet, dynamics)

    def planets_at(jd: float) -> Array:
        return system.states(np.clip([jd], *system.span))

    def rates(jd: float, moving: Array) -> Array:
        planets = planets_at(jd)
        comet_state = moving + barycentre(system, planets[0])
        pulls = forces.at(np.array([jd]), comet_state[None], planets).by_cause()
        r, p = comet_state[:3], planets[0, :, :3]
        on_sun = (system.gms * (p * p).sum(axis=1) ** -1.5) @ p
        return np.concatenate(
            [moving[3:], pulls[0].sum(axis=0) + on_sun - GM_SUN * (r @ r) ** -1.5 * r]
        )

    begun = state - barycentre(system, planets_at(start)[0])
    solution = solve_ivp(rates, (start, stop), begun, "DOP853", rtol=1e-11, atol=1e-14)
    if not solution.success:
        return np.full(6, np.nan)
    return solution.y[:, -1] + barycentre(system, planets_at(stop)[0])

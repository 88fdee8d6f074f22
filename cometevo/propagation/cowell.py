"""An independent check of the propagator: the heliocentric equations of motion, given to SciPy."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from cometevo.compiled.kernels import kernel
from cometevo.compiled.lanes import WIDTH
from cometevo.forces.plain import fill_forces
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet, Outgassing
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import GM_SUN, MOON_MASS_FRACTION
from cometevo.planets.system import SolarSystem
from cometevo.planets.window import (
    EARTH,
    MOON,
    BodyStates,
    EphemerisWindow,
    fill_heliocentric,
    new_body_states,
)

_RELATIVE_ERROR = 3e-14  # near the least that SciPy takes
_ABSOLUTE_ERROR = 1e-16


class Cowell:
    """One comet's path by Dormand and Prince's method of order 8."""

    def __init__(self, comet: Comet, system: SolarSystem) -> None:
        self._comet, self._system = comet, system
        self._has_moon = "earth" in system.builtin
        self._gms = system.gms
        if self._has_moon:
            earth = system.names.index("earth")
            self._gms = np.append(system.gms, MOON_MASS_FRACTION * system.gms[earth])
            self._gms[earth] -= self._gms[-1]
        self._days, self._state = 0.0, state_at(comet.elements, comet.epoch)

    def states(self, jd: Array) -> Array:
        """States at times in order; NaN from where SciPy gave up. Goes on from the last call."""
        days = np.asarray(jd) - self._comet.epoch
        states = np.full((len(days), 6), np.nan)
        # Each side of the present point is integrated outward, as the propagator does.
        start = self._days, self._state
        direction = 1 if len(days) and days[-1] >= days[0] else -1
        for side, outward in (
            (direction * days < direction * self._days, -1),
            (direction * days >= direction * self._days, 1),
        ):
            rows = np.flatnonzero(side)[::outward]
            if len(rows):
                found = self._solve(*start, days[rows])
                states[rows[: len(found)]] = found
                if outward == 1:
                    self._days, self._state = days[rows[-1]], states[rows[-1]]
        return states

    def _solve(self, start: float, state: Array, days: Array) -> Array:
        if days[-1] == start or not np.isfinite(state).all():
            return np.tile(state, (len(days), 1))
        distinct, rows = np.unique(np.abs(days - start), return_inverse=True)
        direction = np.sign(days[-1] - start)
        solution = solve_ivp(
            self._rates(start),
            (0.0, direction * distinct[-1]),
            state,
            "DOP853",
            t_eval=direction * distinct,
            rtol=_RELATIVE_ERROR,
            atol=_ABSOLUTE_ERROR,
        )
        return np.reshape(solution.y, (6, -1)).T[rows[rows < len(solution.t)]]

    def _rates(self, start: float) -> Callable[[float, Array], Array]:
        system, origin = self._system, self._comet.epoch + start
        window, outgassing = system.window(origin, 1.0), self._comet.outgassing.as_floats()
        slots = np.array([*system.slots, *[MOON] * self._has_moon], dtype=float)
        bodies, relativity = new_body_states(len(window.gms)), system.relativity

        def rates(days: float, state: Array) -> Array:
            nonlocal window
            if not window.start <= origin + days <= window.end:
                window = system.window(
                    min(max(origin + days, system.span[0]), system.span[1]), days
                )
            return _equations_of_motion(
                window, origin, float(days), slots, self._gms, bodies, relativity, outgassing, state
            )

        return rates


@kernel
def _equations_of_motion(
    window: EphemerisWindow,
    jd: float,
    days: float,
    slots: Array,
    gms: Array,
    bodies: BodyStates,
    relativity: bool,
    outgassing: Outgassing,
    state: Array,
) -> Array:
    planets, forces = np.empty((1, len(slots), 6)), np.zeros((1, len(slots) + 2, 3))
    fill_heliocentric(
        window, jd, np.full(WIDTH, days), slots, window.gms[EARTH] > 0, bodies, planets
    )
    fill_forces(state.reshape(1, 6), planets, gms, relativity, outgassing, forces)
    rates, sun = np.empty(6), -GM_SUN / (state[0] ** 2 + state[1] ** 2 + state[2] ** 2) ** 1.5
    for axis in range(3):
        rates[axis], rates[3 + axis] = state[3 + axis], sun * state[axis]
        for force in forces[0]:
            rates[3 + axis] += force[axis]
    return rates

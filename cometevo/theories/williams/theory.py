"""The first-order theory of one body under several planets, each in the form that suits it."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import GM_SUN
from cometevo.orbits.equinoctial import (
    equinoctial_difference,
    equinoctial_of,
    equinoctial_states,
    orbit_plane,
)
from cometevo.orbits.naming import body_title, listed
from cometevo.theories.williams.elliptic import Circle, elliptic_changes, resonance_correction
from cometevo.theories.williams.extension import Extension

# The largest e, of body or planet, and inclination between them.
ELLIPTIC_DOMAIN = 0.05, math.radians(10)  # where it errs by 5 to 20 per cent
_ELLIPTIC_PREFERRED = 0.002, math.radians(2)  # where it is as good as the extension
_ROUNDING = 1e-9
_TIMES_AT_ONCE = 64


class Williams:
    """The first-order theory of one body, as the sum of each planet's changes of its elements.

    `form` is "elliptic", "series" (the extension), or None to choose for each planet.
    """

    def __init__(
        self, body: Planet, planets: Sequence[Planet], form: str | None, tolerance: float
    ) -> None:
        _require_separate_ellipses(body, planets)
        self._gm, self._state = body.orbit_gm, state_at(body.elements, 0.0, body.orbit_gm)
        self._plane = orbit_plane(self._state)
        self._start = equinoctial_of(self._state, self._gm, self._plane)
        self.elliptic: list[str] = []  # the planets taken in closed form
        self.beyond_domain: list[str] = []  # those of them for which that form is too rough
        self._parts: list[Callable[[Array], Array]] = []
        for planet in planets:
            plane = orbit_plane(state_at(planet.elements, 0.0, planet.orbit_gm))
            tilt = math.acos(np.clip(plane[2] @ self._plane[2], -1, 1))
            departures = np.array([max(body.elements.e, planet.elements.e), tilt]) - _ROUNDING
            if form == "series" or (form is None and (departures > _ELLIPTIC_PREFERRED).any()):
                self._parts.append(Extension(body, planet, self._plane, tolerance).changes)
                continue
            if tilt >= math.pi / 2:
                raise CometError(
                    f"its orbit is retrograde relative to that of {body_title(planet.name)}, and "
                    "the elliptic form is for nearly coplanar, direct orbits. Use --form series."
                )
            self.elliptic.append(planet.name)
            if (departures > ELLIPTIC_DOMAIN).any():
                self.beyond_domain.append(planet.name)
            self._parts.append(partial(self._closed_changes, planet, plane))

    def states(self, days: Array) -> Array:
        """The perturbed states; NaN where the changed elements no longer describe an ellipse."""
        elements = self._undisturbed(self._start, days)
        for first in range(0, len(days), _TIMES_AT_ONCE):
            rows = slice(first, first + _TIMES_AT_ONCE)
            elements[rows] += sum(part(days[rows]) for part in self._parts)
        return equinoctial_states(elements, self._gm, self._plane)

    def _undisturbed(self, start: Array, days: Array) -> Array:
        return start + np.outer(days, np.eye(6)[1]) * math.sqrt(self._gm / start[0] ** 3)

    def _closed_changes(self, planet: Planet, plane: Array, days: Array) -> Array:
        """The elliptic form's changes, found in the planet's plane and referred to the body's."""
        its_state = state_at(planet.elements, 0.0, planet.orbit_gm)
        radius, longitude = equinoctial_of(its_state, planet.orbit_gm, plane)[:2]
        circle = Circle(
            GM_SUN * planet.mass, radius, math.sqrt(planet.orbit_gm / radius**3), longitude
        )
        start = equinoctial_of(self._state, self._gm, plane)
        changes = elliptic_changes(start, self._gm, circle, days)
        changes += resonance_correction(start, self._gm, circle, days, changes)
        states = equinoctial_states(self._undisturbed(start, days) + changes, self._gm, plane)
        moved = equinoctial_of(states, self._gm, self._plane)
        return equinoctial_difference(moved, self._undisturbed(self._start, days))


def _require_separate_ellipses(body: Planet, planets: Sequence[Planet]) -> None:
    for orbit in (body, *planets):
        if orbit.elements.e >= 1:
            raise CometError(
                f"Williams's theory is for ellipses, and {orbit.name} has e = "
                f"{orbit.elements.e:.7g}. Use --theory musen, or `evolve`."
            )
    crossed = [
        p.name
        for p in planets
        if p.elements.aphelion >= body.elements.q and body.elements.aphelion >= p.elements.q
    ]
    if crossed:
        raise CometError(
            f"its orbit crosses that of {listed(crossed)}, which is outside the domain of "
            "Williams's theory. Use --theory musen, or choose other --planets."
        )

"""The planets of one run, wherever they come from."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from cometevo.compiled.lanes import WIDTH
from cometevo.errors import InputError, suggestion
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Planet
from cometevo.orbits.constants import (
    AU_KM,
    GM_SUN,
    J2000,
    PLANET_GM,
    PLANET_NAMES,
    PLANET_RADIUS_KM,
    YEAR_DAYS,
)
from cometevo.planets.blocks import (
    ERA_DAYS,
    FIRST_ERA_START,
    INNER_PLANETS,
    Ephemeris,
    interval_entered,
)
from cometevo.planets.builtin import builtin_ephemeris
from cometevo.planets.chebyshev import NO_TABLE
from cometevo.planets.user_defined import OwnPlanets, own_radius
from cometevo.planets.window import FIRST_OWN, MOON, Sky, fill_heliocentric, new_places

_SPAN_WITHOUT_PLANETS = J2000 - 1e7 * YEAR_DAYS, J2000 + 1e7 * YEAR_DAYS
_GROUPS = {"all": PLANET_NAMES, "giants": PLANET_NAMES[INNER_PLANETS:-1], "none": ()}


class SolarSystem:
    """Some of the nine planets, in order from the Sun, and then the user's own.

    Make one with `builtin` or `chosen`. It pickles as its description, not its tables.
    """

    def __init__(
        self,
        known: tuple[str, ...],
        ephemeris: str | None,
        own: tuple[Planet, ...],
        relativity: bool,
    ) -> None:
        self.known, self.ephemeris, self.own, self.relativity = known, ephemeris, own, relativity
        self.names = (*known, *(planet.name for planet in own))
        self.gms = np.array([*map(PLANET_GM.get, known), *(GM_SUN * p.mass for p in own)], float)
        self.radii = np.array(
            [*(PLANET_RADIUS_KM[n] / AU_KM for n in known), *map(own_radius, own)]
        )
        self.slots = [*map(PLANET_NAMES.index, known), *range(FIRST_OWN, FIRST_OWN + len(own))]
        self.slot_gms = np.zeros(FIRST_OWN + len(own))
        self.slot_gms[self.slots] = self.gms
        self._has_inner = bool(self.slot_gms[:INNER_PLANETS].any())
        self._has_outer = bool(self.slot_gms[INNER_PLANETS:MOON].any())
        self._ephemeris = _open_ephemeris(ephemeris, known)
        self.span = self._ephemeris.span if known else _SPAN_WITHOUT_PLANETS
        self._description = self._ephemeris.description if known else "runs without planets"
        self._own_planets = None
        if own:
            guides = _shared_system(known, ephemeris, (), relativity)
            guides.require(own[0].epoch)
            self._own_planets = OwnPlanets(own, guides, relativity)
            self.span, self._description = self._own_planets.span, "these planets"

    @staticmethod
    def builtin(names: Sequence[str] = PLANET_NAMES, relativity: bool = True) -> "SolarSystem":
        return SolarSystem.chosen(names, None, (), relativity)

    @staticmethod
    def chosen(
        use: Sequence[str] | None,
        ephemeris: str | None,
        own: Sequence[Planet],
        relativity: bool,
        place: str = "planets",
    ) -> "SolarSystem":
        """Own planets replace all others or, if `use` is given, just their namesakes."""
        own_names = [planet.name.lower() for planet in own]
        wanted = set()
        for name in (() if own else PLANET_NAMES) if use is None else use:
            if name not in (*PLANET_NAMES, *_GROUPS, *own_names):
                cure = suggestion(name, (*PLANET_NAMES, *own_names, *_GROUPS))
                cure = "The Moon is part of 'earth'." if name == "moon" else cure
                raise InputError(f"{place}: there is no planet '{name}'. {cure}")
            wanted |= set(_GROUPS.get(name, [name]))
        known = tuple(name for name in PLANET_NAMES if name in wanted and name not in own_names)
        is_builtin = ephemeris is None or ephemeris.lower() == "builtin"
        path = None if is_builtin else str(Path(str(ephemeris)).expanduser().absolute())
        return _shared_system(known, path, tuple(own), relativity)

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared_system, (self.known, self.ephemeris, self.own, self.relativity)

    @property
    def warnings(self) -> list[str]:
        found = []
        if len({planet.epoch for planet in self.own}) > 1:
            found.append(
                "The planets' epochs differ: each is carried on its unperturbed conic to that of "
                f"{self.own[0].name}."
            )
        if self.ephemeris and not self.known:
            found.append("The ephemeris is not used: name some of its planets in [planets] use.")
        return found

    @property
    def inner_masses(self) -> Array:
        """By planet, in solar masses; zero for all but the built-in inner planets."""
        return np.where(np.array(self.slots) < INNER_PLANETS, self.gms / GM_SUN, 0.0)

    def require(self, *jds: float) -> None:
        first, last = self.span
        for jd in jds:
            if not first <= jd <= last:
                cure = "or use the built-in planets" if self.ephemeris else "or use `secular`"
                raise InputError(
                    f"{format_date(jd)} is out of reach: {self._description} cover "
                    f"{format_date(first)} to {format_date(last)}. Keep the epoch and the run "
                    f"within that, {cure}."
                )

    def sky(self, jd: float, direction: float) -> Sky:
        """The tables for a run that leaves `jd` forward or backward in time."""
        start, end = self.span
        inner = outer = own = NO_TABLE
        if self.known:
            number, start, end = interval_entered(
                jd, direction, FIRST_ERA_START, ERA_DAYS, self.span
            )
            era = self._ephemeris.era(number)
            inner = era.inner if self._has_inner else NO_TABLE
            outer = era.outer if self._has_outer else NO_TABLE
        if self._own_planets:
            own, own_start, own_end = self._own_planets.block_at(jd, direction)
            start, end = max(start, own_start), min(end, own_end)
        return Sky(start, end, inner, outer, own, self.slot_gms)

    def states(self, jd: Array, moon: bool = False) -> Array:
        """Heliocentric states [time, planet, 6].

        "earth" is the Earth-Moon barycentre; with `moon`, its centre, and the Moon comes last.
        """
        jd = np.asarray(jd, dtype=float)
        slots = np.array([*self.slots, *[MOON] * moon], dtype=float)
        states = np.empty((len(jd), len(slots), 6))
        waiting = np.arange(len(jd))
        while len(waiting):
            first = float(jd[waiting[0]])
            self.require(first)
            sky = self.sky(first, 1.0)
            inside = (sky.start <= jd[waiting]) & (jd[waiting] <= sky.end)
            rows, waiting = waiting[inside], waiting[~inside]
            states[rows] = _heliocentric(sky, jd[rows], slots, moon)
        return states


def _heliocentric(sky: Sky, jd: Array, slots: Array, moon: bool) -> Array:
    states, days = np.empty((len(jd), len(slots), 6)), np.zeros(len(jd) + WIDTH)
    days[: len(jd)] = jd - jd[0]
    fill_heliocentric(sky, float(jd[0]), days, slots, moon, new_places(len(sky.gms)), states)
    return states


@lru_cache(maxsize=32)
def _shared_system(
    known: tuple[str, ...], ephemeris: str | None, own: tuple[Planet, ...], relativity: bool
) -> SolarSystem:
    """One object for each description, so that all runs in a process share its tables."""
    return SolarSystem(known, ephemeris, own, relativity)


def _open_ephemeris(path: str | None, planets: Sequence[str]) -> Ephemeris:
    if path is None:
        return builtin_ephemeris()
    from cometevo.planets.spk import spk_ephemeris

    ephemeris = spk_ephemeris(path)
    if missing := [name for name in planets if name in ephemeris.missing]:
        raise InputError(
            f"{path}: {', '.join(missing)} not in this file. Choose others with --planets."
        )
    return ephemeris

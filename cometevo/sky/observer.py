"""Where the observer is, and how the horizon lies. UT1 is taken as UTC, and the pole as fixed."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import erfa
import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_clock_times
from cometevo.orbits.frames import to_ecliptic
from cometevo.orbits.universal_time import ut_of_tdb
from cometevo.planets.barycentre import barycentre
from cometevo.planets.system import SolarSystem
from cometevo.sky.sites import Site

_EARTH_SPIN = math.tau * 1.002_737_811_911_354_5  # radians a day (IAU 2000)


@dataclass(frozen=True)
class Observer:
    """Arrays with a row for each time, on the ecliptic of J2000."""

    jd: Array
    ut: Array
    state: Array  # heliocentric
    sun_velocity: Array  # about the barycentre
    moon: Array  # its position from the observer
    horizon: Array | None  # at a site, the unit vectors to the north, the east and the zenith

    @cached_property
    def clock_times(self) -> list[str]:
        """Written once for all the comets, as that takes longer than finding their places."""
        return format_clock_times(self.ut)


def observer_at(system: SolarSystem, site: Site | None, jd: Array) -> Observer:
    """`system` has all the planets. With no site, the observer is at the Earth's centre."""
    return _shared_observer(system, site, np.asarray(jd, dtype=float).tobytes())


@lru_cache(maxsize=16)  # the comets of a catalogue usually have the same times
def _shared_observer(system: SolarSystem, site: Site | None, dates: bytes) -> Observer:
    jd = np.frombuffer(dates)
    bodies, ut = system.states(jd, moon=True), ut_of_tdb(jd)
    state, horizon = bodies[:, system.names.index("earth")], None
    if site:
        # Each row of this matrix is an axis of the turning Earth.
        axes = to_ecliptic(erfa.c2t00b(jd, 0.0, ut, 0.0, 0.0, 0.0), "equatorial")
        position = np.array(site.position) @ axes
        state = state + np.hstack([position, _EARTH_SPIN * np.cross(axes[:, 2], position)])
        horizon = _local_axes(site) @ axes
    sun_velocity = -barycentre(system, bodies[:, :-1])[:, 3:]
    return Observer(jd, ut, state, sun_velocity, bodies[:, -1, :3] - state[:, :3], horizon)


def _local_axes(site: Site) -> Array:
    up = erfa.s2c(site.longitude, site.latitude)
    east = np.array([-math.sin(site.longitude), math.cos(site.longitude), 0.0])
    return np.array([np.cross(up, east), east, up])

"""A comet's place and motion on the sky, and its angles to the Sun, the Moon and the horizon.

The quantities are defined as in JPL Horizons' observer tables.
"""

import numpy as np

from cometevo.orbits.arrays import Array, length
from cometevo.orbits.constants import LIGHT_SPEED
from cometevo.orbits.frames import from_ecliptic
from cometevo.sky.light_time import line_of_sight
from cometevo.sky.observer import Observer

ARCSECONDS = np.degrees(3600.0)  # in a radian


def unit(vectors: Array) -> Array:
    return vectors / length(vectors)[..., None]


def separation(one: Array, other: Array) -> Array:
    """The angle in degrees between unit vectors, to full precision at 0° and 180° too."""
    return np.degrees(2 * np.arctan2(length(one - other), length(one + other)))


def east_and_north(sight: Array, vectors: Array) -> tuple[Array, Array]:
    """The components of vectors across the lines of sight, along the axes of the ICRF's sky."""
    x, y, z = unit(from_ecliptic(sight, "equatorial")).T
    u, v, w = from_ecliptic(vectors, "equatorial").T
    cos_dec = np.hypot(x, y)
    return (x * v - y * u) / cos_dec, w * cos_dec - z * (x * u + y * v) / cos_dec


def places(observer: Observer, emitted: Array, light_days: Array) -> dict[str, Array]:
    """The columns of an ephemeris, from the comet's heliocentric states at emission."""
    sight = line_of_sight(observer, emitted[:, :3], light_days)
    x, y, z = from_ecliptic(sight, "equatorial").T
    from_sun = _from_sun(observer, emitted[:, :3])
    own_velocity = observer.state[:, 3:] + observer.sun_velocity
    comet = _aberrated(sight, own_velocity)
    sun = _aberrated(-_from_sun(observer, observer.state[:, :3]), own_velocity)
    sun_from_comet = _aberrated(-from_sun, emitted[:, 3:] + observer.sun_velocity)
    columns = {
        "ra": np.degrees(np.arctan2(y, x)) % 360,
        "dec": np.degrees(np.arctan2(z, np.hypot(x, y))),
        "r": length(from_sun),
        "delta": length(sight),
        "elongation": separation(comet, sun),
        "phase": separation(-comet, sun_from_comet),
        "moon_separation": separation(unit(sight), unit(observer.moon)),
        **_motion(observer, emitted, sight),
    }
    if observer.horizon is not None:
        columns["altitude"], columns["azimuth"] = _altitude_and_azimuth(observer.horizon, comet)
        columns["sun_altitude"], _ = _altitude_and_azimuth(observer.horizon, sun)
    return columns


def _from_sun(observer: Observer, positions: Array) -> Array:
    """From where the Sun was when its light set out for these heliocentric positions."""
    return positions + observer.sun_velocity * (length(positions) / LIGHT_SPEED)[:, None]


def _aberrated(sights: Array, velocity: Array) -> Array:
    """The apparent directions at this barycentric velocity, to the first order in v/c."""
    return unit(unit(sights) + velocity / LIGHT_SPEED)


def _motion(observer: Observer, emitted: Array, sight: Array) -> dict[str, Array]:
    """The rates of the astrometric place. The light time changes too, as the comet recedes."""
    velocity, direction = emitted[:, 3:] + observer.sun_velocity, unit(sight)
    relative = emitted[:, 3:] - observer.state[:, 3:]
    light_rate = np.vecdot(direction, relative) / (LIGHT_SPEED + np.vecdot(direction, velocity))
    turning = (relative - light_rate[:, None] * velocity) / length(sight)[:, None]
    east, north = east_and_north(sight, turning * (ARCSECONDS / 24))
    return {
        "ra_rate": east,
        "dec_rate": north,
        "motion": np.hypot(east, north) / 60,
        "motion_angle": np.degrees(np.arctan2(east, north)) % 360,
    }


def _altitude_and_azimuth(horizon: Array, directions: Array) -> tuple[Array, Array]:
    north, east, up = np.vecdot(horizon, directions[:, None]).T
    altitude, azimuth = np.degrees([np.arctan2(up, np.hypot(north, east)), np.arctan2(east, north)])
    return altitude, azimuth % 360

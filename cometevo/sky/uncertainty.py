"""The scatter of a comet's clones on the sky."""

import numpy as np

from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array, length
from cometevo.orbits.comet import Comet
from cometevo.propagation.trajectory import states_on_path
from cometevo.sky.light_time import emitted_on_conic, line_of_sight
from cometevo.sky.observer import Observer
from cometevo.sky.places import ARCSECONDS, east_and_north, separation, unit

QUANTITIES = 4  # for each time
_ANY_STATE = np.array([10.0, 0.0, 0.0, 0.0, 0.005, 0.0])  # stands in for a clone that has ended


def clone_offsets(
    observer: Observer, dynamics: Dynamics, comet: Comet, clones: list[Comet]
) -> Array:
    """[clone, time, 4]: arcseconds east and north of the comet, their sum, and the distance.

    The variance of the sum gives the covariance of the two.
    """
    nominal, offsets = _sights(observer, dynamics, comet), []
    for clone in clones:
        sight = _sights(observer, dynamics, clone)
        across = np.array(east_and_north(nominal, unit(sight)))
        # The arc, not its sine, so that a clone far round the sky is not taken for a near one.
        arc = 3600 * separation(unit(nominal), unit(sight))
        east, north = across * (arc / np.maximum(np.hypot(*across), 1e-12 / ARCSECONDS))
        offsets.append(np.column_stack([east, north, east + north, length(sight)]))
    return np.array(offsets)


def _sights(observer: Observer, dynamics: Dynamics, comet: Comet) -> Array:
    """NaN after an impact."""
    states = states_on_path(comet, dynamics, observer.jd)
    has_ended = np.isnan(states[:, :1])
    emitted, light_days = emitted_on_conic(observer, np.where(has_ended, _ANY_STATE, states))
    return np.where(has_ended, np.nan, line_of_sight(observer, emitted[:, :3], light_days))


def error_ellipses(sigmas: Array) -> dict[str, Array]:
    """The columns of the uncertainty, from the standard deviations of `clone_offsets`."""
    east, north, both = sigmas[:, :3].T ** 2
    covariance = (both - east - north) / 2
    mean, spread = (east + north) / 2, np.hypot((north - east) / 2, covariance)
    return {
        "ra_sigma": sigmas[:, 0],
        "dec_sigma": sigmas[:, 1],
        "sigma_major": np.sqrt(mean + spread),
        "sigma_minor": np.sqrt(np.maximum(mean - spread, 0.0)),
        "sigma_angle": np.degrees(np.arctan2(2 * covariance, north - east) / 2) % 180,
        "delta_sigma": sigmas[:, 3],
    }

"""Find the bodies to be followed that are themselves among the perturbers, as Ceres or Pluto is."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import states_at
from cometevo.orbits.constants import GM_SUN
from cometevo.planets.bodies import Kind
from cometevo.planets.system import SolarSystem

# Differences in position and velocity, as fractions of the perturber's own. A separate body as
# near and as slow as the first pair would be in the act of falling on a planet.
_SAME_STATE = 1e-3, 1e-2
_SAME_STATE_AND_NAME = 0.05, 0.05  # allows for rounded or outdated elements
_SAME_INV_A = 0.1  # a first test, which needs no ephemeris
_COMETS_AT_ONCE = 4096


def with_twins(comets: Sequence[Comet], system: SolarSystem) -> list[Comet]:
    """The same comets, with `twin` set for those that match a perturber at their epoch."""
    comets = [replace(comet, twin=None) if comet.twin else comet for comet in comets]
    candidates = _candidates(comets, system)
    for first in range(0, len(candidates), _COMETS_AT_ONCE):
        numbers = candidates[first : first + _COMETS_AT_ONCE]
        epochs = np.array([comets[number].epoch for number in numbers])
        states = states_at(np.array([comets[number].elements for number in numbers]), epochs)
        perturbers = system.states(epochs)
        with np.errstate(divide="ignore"):  # deep time has no asteroids: their states may be zero
            differences = _lengths(perturbers - states[:, None]) / _lengths(perturbers)
        for row, body in np.argwhere((differences < _SAME_STATE_AND_NAME).all(axis=2)):
            comet, name = comets[numbers[row]], system.names[body]
            if (differences[row, body] < _SAME_STATE).all() or _is_named(comet, name):
                comets[numbers[row]] = replace(comet, twin=name)
    return comets


def _candidates(comets: Sequence[Comet], system: SolarSystem) -> list[int]:
    """The numbers of the comets whose 1/a is near a perturber's, at an epoch in the span."""
    inv_a = np.array([comet.elements.inv_a for comet in comets])
    epochs = np.array([comet.epoch for comet in comets])
    others = _inverse_axes(system)
    is_near = (np.abs(inv_a[:, None] - others) <= _SAME_INV_A * np.abs(others)).any(axis=1)
    first, last = system.span
    return np.flatnonzero(is_near & (first <= epochs) & (epochs <= last)).tolist()


@lru_cache(maxsize=32)
def _inverse_axes(system: SolarSystem) -> Array:
    builtin = [body.state for body in system.bodies if body.kind != Kind.USER_DEFINED]
    distances, speeds = _lengths(np.reshape(builtin, (-1, 6))).T
    own = [planet.elements.inv_a for planet in system.user_defined]
    return np.append(2 / distances - speeds**2 / GM_SUN, own)


def _lengths(states: Array) -> Array:
    """Return the lengths of the position and the velocity, along the last axis."""
    return np.linalg.norm(states.reshape(*states.shape[:-1], 2, 3), axis=-1)


def _is_named(comet: Comet, name: str) -> bool:
    """True for such names as "Ceres" and "(1) Ceres", but not for "Ceres dust"."""
    pattern = rf"(\(?\d+\)? )?{re.escape(name)}( barycent(er|re))?( \(.*\))?( clone \d+)?"
    return bool(re.fullmatch(pattern, comet.name, re.IGNORECASE))

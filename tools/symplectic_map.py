"""The planets over millions of years, by Wisdom and Holman's map in Jacobi coordinates.

Each planet has one lane; spare lanes hold massless copies of the last. Relativity and the Moon
enter as central potentials that turn the perihelia at the right rates.
"""

import numpy as np

from cometevo.compiled.algebra import dot, inverse_cube, put_vectors, stumpff_series, vectors_at
from cometevo.compiled.kernels import formula, lean_kernel
from cometevo.compiled.lanes import WIDTH, Lanes, Vectors, load, sqrt, total, vectors
from cometevo.orbits.arrays import Array
from cometevo.orbits.conics import elements_along
from cometevo.orbits.constants import (
    AU_KM,
    GM_SUN,
    J2000,
    LIGHT_SPEED,
    MOON_MASS_FRACTION,
    YEAR_DAYS,
)
from cometevo.planets.bodies import PLANET_NAMES
from cometevo.planets.system import SolarSystem

_STEP_DAYS, _STEPS_PER_SAMPLE = 8.0, 4000
SAMPLE_DAYS = _STEP_DAYS * _STEPS_PER_SAMPLE
_PLANETS = len(PLANET_NAMES)
_RELATIVITY = 6 * GM_SUN / LIGHT_SPEED**2
_MOON = 0.75 * MOON_MASS_FRACTION * (1 - MOON_MASS_FRACTION) * (384_400 / AU_KM) ** 2


def long_integration(years: float) -> tuple[Array, Array]:
    """Jacobi elements from `years` before J2000 to as long after, shaped (2, planets, times).

    The first array has a and the unwound mean longitude. The second has e exp(i (node + peri))
    and sin(i/2) exp(i node).
    """
    system = SolarSystem.of_builtin()
    gms = np.pad(system.gms, (0, WIDTH - _PLANETS))
    inner_gms = GM_SUN + np.cumsum(gms) - gms
    to_jacobi = np.eye(WIDTH) - np.tril(gms / inner_gms[:, None], -1)
    states = np.pad(system.states(np.array([J2000]))[0], ((0, WIDTH - _PLANETS), (0, 0)), "edge")
    states[_PLANETS:] *= [4, 4, 4, 0.5, 0.5, 0.5]
    moon = _MOON * (np.arange(WIDTH) == PLANET_NAMES.index("earth"))
    constants = np.array([gms, inner_gms + gms, moon])
    matrices = np.array([np.linalg.inv(to_jacobi).T, to_jacobi.T], order="C") - np.eye(WIDTH)
    segments = np.empty((2, round(years * YEAR_DAYS / SAMPLE_DAYS) + 1, 6, WIDTH))
    for segment, step in zip(segments, (-_STEP_DAYS, _STEP_DAYS), strict=True):
        segment[0] = (to_jacobi @ states).T
        for sample in range(1, len(segment)):
            segment[sample] = segment[sample - 1]
            _advance(segment[sample], step, constants, matrices)
    path = np.concatenate([segments[0, :0:-1], segments[1]])
    elements, variables = zip(
        *(_elements(path[:, :, k], constants[1, k]) for k in range(_PLANETS)), strict=True
    )
    return np.stack(elements, axis=1), np.stack(variables, axis=1)


def _elements(states: Array, gm: float) -> tuple[Array, Array]:
    q, e, i, node, peri, tp = elements_along(states, np.zeros(len(states)), gm).T
    a = q / (1 - e)
    motion = np.sqrt(gm / a**3)
    expected = motion.mean() * SAMPLE_DAYS * np.arange(len(a))
    longitude = expected + np.unwrap(node + peri - motion * tp - expected)
    variables = e * np.exp(1j * (node + peri)), np.sin(i / 2) * np.exp(1j * node)
    return np.array([a, longitude]), np.array(variables)


@lean_kernel
def _advance(state: Array, step: float, constants: Array, matrices: Array) -> None:
    gm = load(constants[1], 0)
    r, v = _drift(vectors_at(state, 0), vectors_at(state, 1), gm, step / 2)
    for left in range(_STEPS_PER_SAMPLE, 0, -1):
        pull = _heliocentric_pull(_transformed(matrices[0], r), constants)
        beyond_kepler = _transformed(matrices[1], pull) + gm * inverse_cube(r) * r
        r, v = _drift(r, v + step * beyond_kepler, gm, step if left > 1 else step / 2)
    put_vectors(state, 0, r)
    put_vectors(state, 1, v)


@formula
def _heliocentric_pull(r: Vectors, constants: Array) -> Vectors:
    inv_r = 1 / sqrt(dot(r, r))
    solar = inv_r * inv_r * inv_r * r
    pull = -GM_SUN * (1 + inv_r * (_RELATIVITY + inv_r * load(constants[2], 0))) * solar
    for k in range(_PLANETS):
        towards = r[k] - r
        # The offset makes a planet's pull on itself zero.
        pull += constants[0, k] * inverse_cube(towards + vectors(1e-30, 0.0, 0.0)) * towards
    return pull - total(load(constants[0], 0) * solar)


@formula
def _drift(r: Vectors, v: Vectors, gm: Lanes, days: float) -> tuple[Vectors, Vectors]:
    """Along the conic, by Halley's method on Kepler's equation in differences."""
    radius = sqrt(dot(r, r))
    inv_a = 2 / radius - dot(v, v) / gm
    motion = inv_a * sqrt(gm * inv_a)
    e_cos, e_sin = 1 - radius * inv_a, dot(r, v) * inv_a * inv_a / motion
    anomaly = motion * days / (1 - e_cos)
    sine, cosine = _small_sin_and_cos(anomaly)
    for _ in range(2):
        excess = anomaly - e_cos * sine + e_sin * (1 - cosine) - motion * days
        slope, bend = 1 - e_cos * cosine + e_sin * sine, e_cos * sine + e_sin * cosine
        anomaly = anomaly - excess * slope / (slope * slope - 0.5 * excess * bend)
        sine, cosine = _small_sin_and_cos(anomaly)
    versine, slope = sine * sine / (1 + cosine), 1 - e_cos * cosine + e_sin * sine
    f, g = 1 - versine / (1 - e_cos), ((1 - e_cos) * sine + e_sin * versine) / motion
    f_dot, g_dot = -motion * sine / (slope * (1 - e_cos)), 1 - versine / slope
    return f * r + g * v, f_dot * r + g_dot * v


@formula
def _small_sin_and_cos(x: Lanes) -> tuple[Lanes, Lanes]:
    return x * stumpff_series(x * x, 1, 9), stumpff_series(x * x, 0, 9)


@formula
def _transformed(columns: Array, r: Vectors) -> Vectors:
    """r plus a matrix times r; the matrix is zero beyond the planets' columns."""
    result = r
    for k in range(_PLANETS):
        result += load(columns[k], 0) * r[k]
    return result

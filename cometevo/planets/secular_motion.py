"""The slow motion of the built-in planets' mean orbits, as sums of uniformly turning terms."""

import math
from functools import cache

import numpy as np

from cometevo.compiled.algebra import LANE_IS, sin_and_cos
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import WIDTH, load, store, total
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import J2000, YEAR_DAYS
from cometevo.planets.secular_terms import MEAN_ORBITS, TERMS

VALID_YEARS = 10.1e6  # the terms were fitted this far from J2000, either way
SERIES_SHAPE = (2, 2, 3, WIDTH)  # (eccentricity, tilt), block, (frequency, amplitude, phase), term

_INTERVAL_DAYS = 2.0**20
_SAMPLED_AT = (1 + np.polynomial.chebyshev.chebpts1(8)) / 2
_LAGRANGE_SCALES = np.resize(1 / (_SAMPLED_AT[:, None] - _SAMPLED_AT + np.eye(8)).prod(1), WIDTH)


def mean_axis(name: str) -> float:
    return MEAN_ORBITS[name][0]


def mean_period(name: str) -> float:
    """Return the planet's mean period in days."""
    return MEAN_ORBITS[name][1]


@cache
def series_of(name: str) -> Array:
    """A planet's terms in radians and days, as `place_mean_orbits` takes them."""
    series = np.zeros(SERIES_SHAPE)
    units = math.radians(1 / 3600) / YEAR_DAYS, 1.0, math.radians(1)
    for variable, terms in enumerate(TERMS[name]):
        for number, term in enumerate(terms):
            series[variable, number // WIDTH, :, number % WIDTH] = np.multiply(term, units)
    return series


def mean_variables(name: str, jd: float) -> tuple[complex, complex]:
    """Return a planet's mean e exp(i (node + peri)) and sin(i/2) exp(i node)."""
    frequencies, amplitudes, phases = np.moveaxis(series_of(name), 2, 0)
    terms = amplitudes * np.exp(1j * (frequencies * (jd - J2000) + phases))
    eccentricity, tilt = terms.sum(axis=(1, 2)).tolist()
    return eccentricity, tilt


def new_samples(planets: int) -> Array:
    """Return the work array of `place_mean_orbits`. It holds two intervals, as steps span them."""
    return np.full((2, 1 + len(_SAMPLED_AT), 6 * planets + WIDTH), np.nan)


@formula
def place_mean_orbits(series: Array, jd: float, samples: Array, vectors: Array, first: int) -> None:
    """Write each planet's six numbers from index `first`, and spoil up to WIDTH more after them.

    Lagrange's polynomial through a few dates has them to 1e-12, in a thirtieth of the time.
    """
    interval = math.floor(jd / _INTERVAL_DAYS)
    kept, x = samples[interval % 2], jd / _INTERVAL_DAYS - interval
    if kept[-1, 0] != interval:
        kept[-1, 0] = interval
        for node in range(len(_SAMPLED_AT)):
            for planet in range(len(series)):
                date = (interval + _SAMPLED_AT[node]) * _INTERVAL_DAYS
                _place_mean_orbit(series[planet], date, kept[node], 6 * planet)
    weights = load(_LAGRANGE_SCALES, 0)
    for node in range(len(_SAMPLED_AT)):
        is_own = load(LANE_IS, node * WIDTH)
        weights *= is_own + (1.0 - is_own) * (x - _SAMPLED_AT[node])
    for column in range(0, 6 * len(series), WIDTH):
        first_sample = numbers = load(kept[0], column)  # so that a constant stays exactly so
        for node in range(1, len(_SAMPLED_AT)):
            numbers += weights[node] * (load(kept[node], column) - first_sample)
        store(vectors, first + column, numbers)


@routine
def _place_mean_orbit(series: Array, jd: float, vectors: Array, first: int) -> None:
    """Write j = sqrt(1 - e²) times the pole, then the eccentricity vector, from index `first`."""
    k, h = _sum_of_terms(series[0], jd - J2000)  # e exp(i (node + peri))
    q, p = _sum_of_terms(series[1], jd - J2000)  # sin(i/2) exp(i node)
    cos_half, eta = math.sqrt(1 - p * p - q * q), math.sqrt(1 - h * h - k * k)
    lift = 2 * (q * h - p * k)
    vectors[first] = 2 * eta * cos_half * p
    vectors[first + 1] = -2 * eta * cos_half * q
    vectors[first + 2] = eta * (2 * cos_half * cos_half - 1)
    vectors[first + 3] = k + p * lift
    vectors[first + 4] = h - q * lift
    vectors[first + 5] = cos_half * lift


@formula
def _sum_of_terms(blocks: Array, days: float) -> tuple[float, float]:
    real = imaginary = 0.0
    for block in range(len(blocks)):
        frequency, amplitude, phase = blocks[block, 0], blocks[block, 1], blocks[block, 2]
        if amplitude[0] > 0:
            sine, cosine = sin_and_cos(load(frequency, 0) * days + load(phase, 0))
            real += total(load(amplitude, 0) * cosine)
            imaginary += total(load(amplitude, 0) * sine)
    return real, imaginary

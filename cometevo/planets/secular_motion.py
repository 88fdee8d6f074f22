"""The slow motion of the built-in planets' mean orbits, as sums of uniformly turning terms."""

import math
from functools import cache

import numpy as np

from cometevo.compiled.algebra import sin_and_cos
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import WIDTH, load, total
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import J2000, YEAR_DAYS
from cometevo.planets.secular_terms import MEAN_ORBITS, TERMS

VALID_YEARS = 10.1e6  # the terms were fitted this far from J2000, either way
SERIES_SHAPE = (2, 2, 3, WIDTH)  # (eccentricity, tilt), block, (frequency, amplitude, phase), term


def mean_axis(name: str) -> float:
    return MEAN_ORBITS[name][0]


def mean_period(name: str) -> float:
    """Return the planet's mean period in days."""
    return MEAN_ORBITS[name][1]


@cache
def series_of(name: str) -> Array:
    """A planet's terms in radians and days, as `place_mean_orbit` takes them."""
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


@routine
def place_mean_orbit(series: Array, jd: float, vectors: Array, first: int) -> None:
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

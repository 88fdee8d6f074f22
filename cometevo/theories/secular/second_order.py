"""The leading secular terms of second order in a planet's mass. Orbits here are in its axes.

A term c exp(i (k M - k' M')) of the disturbing function, with frequency nu, makes a and hence
the comet's phase oscillate, so that the term no longer averages to zero. What is left is the
potential 3 k² |c|²/(a² nu²). Only this part is kept, since it has the small divisor twice; it
changes Encke's rates by 4%. It is softened to (3 k² nu²/(a² B)) ln(1 + B |c|²/nu⁴), with
B = (12 k²/a²)², so that it dies out where the comet would librate in the resonance.
"""

import math
from typing import NamedTuple

import numpy as np

from cometevo.compiled.algebra import (
    VECTORS_SIZE,
    dot,
    inverse_cube,
    put_vectors,
    sin_and_cos,
    vectors_at,
)
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import (
    WIDTH,
    Lanes,
    Vectors,
    load,
    sqrt,
    store,
    total,
    vectors,
    x_of,
    y_of,
    z_of,
)
from cometevo.orbits.arrays import Array
from cometevo.theories.secular.average import Average, gauss_average, gauss_sums
from cometevo.theories.secular.ellipse import Ellipse, planet_at
from cometevo.theories.secular.quadrature import panel_nodes, points_at

_MOST_FEWER_TURNS, _MOST_TURNS = 3, 18
# The planet is taken at these mean anomalies and at their negatives.
_PAIRS = 2 * WIDTH
_PLANET_ANOMALIES = math.pi * (np.arange(_PAIRS) + 0.5) / _PAIRS
_ANGLES = np.outer(np.arange(_MOST_TURNS + 1), _PLANET_ANOMALIES)
_COSINES, _SINES = np.cos(_ANGLES) / (2 * _PAIRS), np.sin(_ANGLES) / (2 * _PAIRS)


class Harmonics(NamedTuple):
    """One planet's terms of lowest frequency. The last four fields are work arrays."""

    body: int
    softening: float  # au; it keeps the terms finite where the orbits meet
    terms: Array  # rows of k, k' and nu
    panels: int
    positions: Array
    pulls: Array
    parts: Array
    weights: Array


def slowest_harmonics(
    body: int, softening: float, motion: float, planet_motion: float
) -> Harmonics:
    """Choose the terms: for each small k or k', the two ratios that bracket the mean motions'."""
    ratio = max(motion / planet_motion, planet_motion / motion)
    pairs = [
        (fewer, more) if motion > planet_motion else (more, fewer)
        for fewer in range(1, _MOST_FEWER_TURNS + 1)
        for more in (math.floor(fewer * ratio), math.floor(fewer * ratio) + 1)
        if more <= _MOST_TURNS
    ]
    terms = np.array([(k, j, k * motion - j * planet_motion) for k, j in pairs]).reshape(-1, 3)
    panels = 2 + int(terms[:, 0].max(initial=0)) // 4
    pulls, parts = (np.zeros(n * VECTORS_SIZE) for n in (2 * _PAIRS, 2 * panels * len(terms)))
    positions, weights = np.zeros((4, _PAIRS)), np.zeros((len(terms), 2))
    return Harmonics(body, softening, terms, panels, positions, pulls, parts, weights)


NO_HARMONICS = slowest_harmonics(0, 0.0, 1.0, 1e-3)  # body 0 is the comet itself


@routine
def second_order_average(orbit: Ellipse, ring: Ellipse, gm: float, harmonics: Harmonics) -> Average:
    """The second-order rates and potential, per unit of the planet's `gm` as in `average_over`."""
    terms, parts, weights = harmonics.terms, harmonics.parts, harmonics.weights
    _analyse(orbit, ring, harmonics)
    potential = 0.0
    for term in range(len(terms)):
        k, nu = terms[term, 0], terms[term, 2]
        # The mean of F.dr/dE times the cosine and the sine: together they make i k c.
        squared = gm * gm * (weights[term, 0] ** 2 + weights[term, 1] ** 2) / (k * k)
        stiffness = 3 * k * k / (orbit.a * orbit.a)
        softened = 16 * stiffness * stiffness
        slope = stiffness * nu * nu / (nu**4 + softened * squared + 1e-100)
        potential += (
            stiffness * nu * nu / softened * math.log1p(softened * squared / (nu**4 + 1e-100))
        )
        weights[term, 0] *= 2 * gm * slope / k
        weights[term, 1] *= 2 * gm * slope / k
    zero = vectors(0.0, 0.0, 0.0)
    sums = zero, zero, zero
    for panel in range(harmonics.panels):
        anomaly, weight = _even_nodes(panel, harmonics.panels)
        force = zero
        for term in range(len(terms)):
            index = 2 * (panel * len(terms) + term)
            force += weights[term, 0] * vectors_at(parts, index + 1)
            force -= weights[term, 1] * vectors_at(parts, index)
        sums = gauss_sums(sums, weight, points_at(orbit, anomaly), force)
    return gauss_average(orbit, sums, potential / gm)


@formula
def _analyse(orbit: Ellipse, ring: Ellipse, harmonics: Harmonics) -> None:
    """Average the force times cos and sin of k M - k' M' over M', for each term and node."""
    terms, parts, weights = harmonics.terms, harmonics.parts, harmonics.weights
    for term in range(len(terms)):
        weights[term, 0] = weights[term, 1] = 0.0
    _place_planet(ring, harmonics.positions)
    for panel in range(harmonics.panels):
        anomaly, weight = _even_nodes(panel, harmonics.panels)
        r, tangent, _ = points_at(orbit, anomaly)
        mean_anomaly = anomaly - orbit.e * sin_and_cos(anomaly)[0]
        _fill_pulls(harmonics.positions, r, harmonics.softening, harmonics.pulls)
        even = odd = r
        for term in range(len(terms)):
            if term == 0 or terms[term, 1] != terms[term - 1, 1]:
                even, odd = _harmonic_of(harmonics.pulls, int(terms[term, 1]))
            sine, cosine = sin_and_cos(terms[term, 0] * mean_anomaly)
            with_cosine, with_sine = cosine * even + sine * odd, sine * even - cosine * odd
            put_vectors(parts, 2 * (panel * len(terms) + term), with_cosine)
            put_vectors(parts, 2 * (panel * len(terms) + term) + 1, with_sine)
            weights[term, 0] += total(weight * dot(with_cosine, tangent))
            weights[term, 1] += total(weight * dot(with_sine, tangent))


@formula
def _even_nodes(panel: int, panels: int) -> tuple[Lanes, Lanes]:
    start = math.tau * panel / panels - math.pi
    return panel_nodes(start, start + math.tau / panels, True)


@formula
def _place_planet(ring: Ellipse, positions: Array) -> None:
    """Fill `positions` with rows of the planet's x and y, and of its pull on the Sun along each."""
    for first in range(0, _PAIRS, WIDTH):
        planet = planet_at(ring, load(_PLANET_ANOMALIES, first))
        on_sun = inverse_cube(planet) * planet
        store(positions[0], first, x_of(planet))
        store(positions[1], first, y_of(planet))
        store(positions[2], first, x_of(on_sun))
        store(positions[3], first, y_of(on_sun))


@formula
def _fill_pulls(positions: Array, r: Vectors, softening: float, pulls: Array) -> None:
    """The sum and the difference of the planet's pulls from each (x, y) and its mirror (x, -y)."""
    softened = z_of(r) * z_of(r) + softening * softening
    for pair in range(_PAIRS):
        dx, y = positions[0, pair] - x_of(r), positions[1, pair]
        dy, mirror_dy, rest = y - y_of(r), -y - y_of(r), dx * dx + softened
        near, mirror = _inverse_cubes(rest + dy * dy, rest + mirror_dy * mirror_dy)
        both, excess = near + mirror, near - mirror
        even_x, odd_y = both * dx - 2 * positions[2, pair], both * y - 2 * positions[3, pair]
        even = vectors(even_x, excess * y - both * y_of(r), -both * z_of(r))
        odd = vectors(excess * dx, odd_y - excess * y_of(r), -excess * z_of(r))
        put_vectors(pulls, 2 * pair, even)
        put_vectors(pulls, 2 * pair + 1, odd)


@formula
def _inverse_cubes(first_square: Lanes, second_square: Lanes) -> tuple[Lanes, Lanes]:
    """The inverse cubes of two distances, from their squares, with a single division."""
    first, second = first_square * sqrt(first_square), second_square * sqrt(second_square)
    inverse = 1 / (first * second)
    return inverse * second, inverse * first


@formula
def _harmonic_of(pulls: Array, order: int) -> tuple[Vectors, Vectors]:
    # Two loops, since the two sums together would not fit in the processor's registers.
    even = odd = vectors(0.0, 0.0, 0.0)
    for pair in range(_PAIRS):
        even += _COSINES[order, pair] * vectors_at(pulls, 2 * pair)
    for pair in range(_PAIRS):
        odd += _SINES[order, pair] * vectors_at(pulls, 2 * pair + 1)
    return even, odd

"""Where to sample an orbit so that its mean attraction to a ring comes out to a tolerance.

The integrand is analytic in the eccentric anomaly E, except at complex values where the orbit
meets the ring. These come near the real axis as the orbit nears the ring. While they are far,
equally spaced nodes are best; otherwise Gauss panels shrink towards them geometrically, so that
the cost grows only as the logarithm of the distance.

How nearly an orbit meets a ring is also measured here. Orbits are in the ring's axes.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from cometevo.compiled.algebra import broadcast3, longest, stumpff_series
from cometevo.compiled.gauss import NODES, WEIGHTS, legendre_tail
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import WIDTH, Lanes, Vectors, broadcast, load, sqrt, x_of, y_of, z_of
from cometevo.orbits.arrays import Array
from cometevo.theories.secular.ellipse import Ellipse

MOST_PANELS = 256
COPLANAR = 2e-6  # below this sine of the mutual inclination, the nodes have no meaning

_FAR = 3.0
_FAR_SQUARE = math.exp(2 * _FAR)
_MOST_EVEN_PANELS = 5
_LONGEST_PANEL, _SHORTEST_SPLIT = 3.2, 1e-4
_PRINCIPAL_VALUE_GAP = 1e-5  # balances rounding against the logarithm that is left unresolved
EVEN_NODES = (np.arange(WIDTH) + 0.5) / WIDTH


@routine
def _singular_turns(orbit: Ellipse, ring: Ellipse) -> tuple[complex, complex]:
    """The two roots in exp(iE) of (r + e' x - p') + i z, whose parts both vanish on the ring.

    That is linear in cos E and sin E, and so a quadratic in exp(iE).
    """
    along = complex(ring.e * orbit.p_axis[0], orbit.p_axis[2])
    constant = orbit.a * (1 - orbit.e * along) - ring.q * (1 + ring.e)
    cosine = orbit.a * (along - orbit.e)
    sine = orbit.b * complex(ring.e * orbit.q_axis[0], orbit.q_axis[2])
    root = cmath.sqrt(constant * constant - cosine * cosine - sine * sine)
    pivot = -constant - math.copysign(1.0, (root * constant.conjugate()).real) * root
    return _quotient(pivot, cosine - 1j * sine), _quotient(cosine + 1j * sine, pivot)


@formula
def _quotient(above: complex, below: complex) -> complex:
    """Unlike the operator, it may divide by zero."""
    return above * below.conjugate() * (1 / (below.real**2 + below.imag**2))


@formula
def _height(turn: complex) -> float:
    """The distance from the real axis of the E whose exp(iE) this is."""
    square = turn.real**2 + turn.imag**2
    return 0.5 * abs(math.log(square)) if 1 / _FAR_SQUARE < square < _FAR_SQUARE else _FAR


@formula
def _phase(turn: complex) -> float:
    return math.atan2(turn.imag, turn.real) if turn == turn else 0.0


@formula
def mutual_tilt(orbit: Ellipse) -> float:
    return math.sqrt(orbit.pole[0] ** 2 + orbit.pole[1] ** 2)


class _PanelLayout(NamedTuple):
    number: int
    even: bool  # the nodes are equally spaced
    through_ring: bool  # the orbit lies in the ring's plane, and cuts it


@routine
def lay_panels(orbit: Ellipse, ring: Ellipse, tolerance: float, edges: Array) -> _PanelLayout:
    """Divide the eccentric anomaly from -pi to pi into panels, and write their ends to `edges`."""
    turns = _singular_turns(orbit, ring)
    heights = _height(turns[0]), _height(turns[1])
    # The roots are exact only in the plane of a circle. A long ellipse also has a sharp bend.
    margin = (1 - ring.e) * (0.65 + 0.25 * orbit.pole[2] ** 2)
    cosh_bend = min((1 + 0.3 * ring.q / orbit.a) / orbit.e, 10.0)
    bend = math.log(cosh_bend + math.sqrt(cosh_bend * cosh_bend - 1))
    e_folds = 2 - math.log(tolerance)
    even_panels = (3 + e_folds / min(margin * min(heights), bend)) / WIDTH
    if even_panels <= _MOST_EVEN_PANELS:
        count = math.ceil(even_panels)
        for k in range(count + 1):
            edges[k] = math.tau * k / count - math.pi
        return _PanelLayout(count, True, False)
    singularities = (
        complex(_phase(turns[0]), margin * heights[0]),
        complex(_phase(turns[1]), margin * heights[1]),
        complex(0.0, bend),
    )
    # A panel is accurate if no singularity lies in the ellipse of this size about it.
    clearance = math.cosh(e_folds / (2 * WIDTH))
    through = mutual_tilt(orbit) < COPLANAR and min(heights) < _PRINCIPAL_VALUE_GAP
    count, edges[0] = 0, -math.pi
    while edges[count] < math.pi and count < MOST_PANELS:
        length = _LONGEST_PANEL
        for singularity in singularities:
            length = min(length, _length_clear_of(singularity - edges[count], clearance, through))
        count += 1
        edges[count] = min(edges[count - 1] + length, math.pi)
    return _PanelLayout(count, False, through)


@formula
def _length_clear_of(offset: complex, clearance: float, through_ring: bool) -> float:
    """The length of the longest panel that keeps clear of a singularity `offset` from its start."""
    ahead, height = offset.real, offset.imag
    length = math.inf
    if through_ring and ahead > 0 and height < _PRINCIPAL_VALUE_GAP:
        # One panel is centred on the singularity, so that its two sides cancel.
        if ahead < 1.001 * _PRINCIPAL_VALUE_GAP:
            return 2 * ahead
        length = ahead - _PRINCIPAL_VALUE_GAP
    for image in (ahead, ahead - math.copysign(math.tau, ahead)):
        margin = clearance * math.sqrt(image * image + height * height) - image
        length = min(length, 2 * margin / (clearance * clearance - 1))
    return length


@formula
def allowed_roughness(tolerance: float) -> float:
    """The largest relative size of a panel's last Legendre coefficients that meets the tolerance.

    A Gauss panel's error is about the square of those coefficients.
    """
    return max(5 * tolerance**0.47, 1e-7)


@formula
def is_too_rough(values: Vectors, length: float, allowed: float, rounding: float) -> bool:
    """True if a panel must be split because its nodes do not resolve `values`.

    This catches the singularities that `_singular_turns` misplaces, which are never very near.
    Roughness within the values' `rounding` error is ignored, as no splitting would remove it.
    """
    return length > _SHORTEST_SPLIT and legendre_tail(values) > allowed * longest(values) + rounding


@formula
def panel_nodes(start: float, end: float, even: bool) -> tuple[Lanes, Lanes]:
    """Anomalies, and weights that add up to 1 over a whole turn."""
    nodes = load(EVEN_NODES, 0) if even else load(NODES, 0)
    weights = broadcast(1 / WIDTH) if even else load(WEIGHTS, 0)
    return start + (end - start) * nodes, (end - start) / math.tau * weights


@formula
def points_at(orbit: Ellipse, anomaly: Lanes) -> tuple[Vectors, Vectors, Lanes]:
    """Positions, their derivatives by E, and dM/dE = r/a, for E of up to about half a turn."""
    half = 0.5 * anomaly  # half angles keep the digits of r near the perihelion of a long orbit
    half_sine = half * stumpff_series(half * half, 1, 11)
    sine, versine = 2 * half_sine * stumpff_series(half * half, 0, 11), 2 * half_sine * half_sine
    p_axis, q_axis = broadcast3(orbit.p_axis), broadcast3(orbit.q_axis)
    position = (orbit.q - orbit.a * versine) * p_axis + orbit.b * sine * q_axis
    tangent = orbit.b * (1 - versine) * q_axis - orbit.a * sine * p_axis
    return position, tangent, orbit.q / orbit.a + orbit.e * versine


@formula
def nodal_gaps(orbit: Ellipse, ring: Ellipse) -> tuple[float, float]:
    """The ring's radius over the orbit's, less 1, at each mutual node: zero at a crossing."""
    tilt = mutual_tilt(orbit)
    x, y = orbit.p_axis[0], orbit.p_axis[1]
    if tilt >= COPLANAR:
        x, y = -orbit.pole[1] / tilt, orbit.pole[0] / tilt
    own, other = orbit.e * (x * orbit.p_axis[0] + y * orbit.p_axis[1]), ring.e * x
    ratio = ring.q * (1 + ring.e) / (orbit.q * (1 + orbit.e))
    return ratio * (1 + own) / (1 + other) - 1, ratio * (1 - own) / (1 - other) - 1


@routine
def least_distance(orbit: Ellipse, ring: Ellipse) -> float:
    """The least distance between the two curves, to first order in e' times that distance."""
    least_squared = math.inf
    for turn in _singular_turns(orbit, ring):
        centre, width = _phase(turn), min(3 * _height(turn), math.pi)
        for _ in range(2):
            anomaly = centre + width * (load(EVEN_NODES, 0) - 0.5)
            r = points_at(orbit, anomaly)[0]
            radius = sqrt(x_of(r) * x_of(r) + y_of(r) * y_of(r)) + 1e-100
            off_ring = radius + ring.e * x_of(r) - ring.q * (1 + ring.e)
            slope_squared = 1 + ring.e * (ring.e + 2 * x_of(r) / radius)
            squared = off_ring * off_ring / slope_squared + z_of(r) * z_of(r)
            nearest = 0
            for lane in range(1, WIDTH):
                nearest = lane if squared[lane] < squared[nearest] else nearest
            centre, width = anomaly[nearest], 2 * width / WIDTH
            least_squared = min(least_squared, squared[nearest])
    return math.sqrt(least_squared)

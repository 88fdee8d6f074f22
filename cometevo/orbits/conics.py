"""Two-body motion on any conic, in universal variables (Danby 1988, section 6.9).

The anomaly s runs as dt = r ds, beta = GM/a, and G_k = s^k c_k(beta s²) with Stumpff's c_k.
Where an angle is undefined, node = 0 in the ecliptic and peri = 0 on a circle.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from cometevo.compiled.algebra import Triple
from cometevo.compiled.kernels import formula, kernel, lean_kernel, routine
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Elements
from cometevo.orbits.constants import GM_SUN

_IN_DEGREES = np.array([1, 1, *np.degrees(np.ones(3)), 1])


def state_at(elements: Elements, jd: float, gm: float = GM_SUN) -> Array:
    return states_at(elements, np.array([jd], dtype=float), gm)[0]


def states_at(elements: Elements | Array, jd: Array, gm: float = GM_SUN) -> Array:
    """States, shape (n, 6), at n times.

    `elements` is one conic, or n conics in rows such as `elements_along` returns.
    """
    states = np.empty((len(jd), 6))
    conics = np.array(elements, dtype=float, order="C", ndmin=2)
    _fill_states(conics, np.array(jd, dtype=float), float(gm), states)
    return states


def elements_of(state: Array, jd: float, gm: float = GM_SUN) -> Elements:
    """The osculating conic; `tp` is the perihelion nearest to `jd`."""
    row = elements_along(np.reshape(state, (1, 6)), np.array([jd], dtype=float), gm)[0]
    return Elements(*row.tolist())


def elements_along(states: Array, jd: Array, gm: float = GM_SUN) -> Array:
    """Rows of (q, e, i, node, peri, tp), shape (n, 6), for n states."""
    rows = np.empty((len(jd), 6))
    _fill_elements(np.array(states, float, order="C"), np.array(jd, dtype=float), float(gm), rows)
    return rows


def shapes_of(states: Array, gm: float = GM_SUN) -> Array:
    """Convert states to q, e and i, along the last axis."""
    x, y, z, vx, vy, vz = np.moveaxis(states, -1, 0).copy()
    tilt2, hz = (y * vz - z * vy) ** 2 + (z * vx - x * vz) ** 2, x * vy - y * vx
    semi_latus, r = (tilt2 + hz * hz) / gm, np.sqrt(x * x + y * y + z * z)
    e = np.sqrt((semi_latus - r) ** 2 + (x * vx + y * vy + z * vz) ** 2 * semi_latus / gm) / r
    return np.stack([semi_latus / (1 + e), e, np.arctan2(np.sqrt(tilt2), hz)], axis=-1)


def node_distances(conics: Array) -> Array:
    """Return the ascending and the descending node's distances, for rows of elements.

    A node that an open orbit does not reach is NaN.
    """
    q, e, _, _, peri = conics[:, :5].T
    divisors = 1 + np.outer([1, -1], e * np.cos(peri))
    return q * (1 + e) / np.where(divisors > 0, divisors, np.nan)


def under_lesser_gm(conics: Array, r: Array, shares: Array) -> tuple[Array, Array]:
    """Return a and e for the same states, at the distances `r`, under these shares of the GM.

    They are NaN where nothing attracts.
    """
    (q, e), shares = conics[:, :2].T, np.where(shares > 0, shares, np.nan)
    inv_a = 2 / r - (2 / r - (1 - e) / q) / shares
    with np.errstate(divide="ignore"):
        return 1 / inv_a, np.sqrt(np.abs(1 - q * (1 + e) / shares * inv_a))


def eccentric_anomalies(mean_anomalies: ArrayLike, e: ArrayLike) -> Array:
    """Solve Kepler's equation for ellipses. Each E is in the same revolution as its M."""
    mean_anomalies, e = np.broadcast_arrays(mean_anomalies, e)
    anomalies = np.array(mean_anomalies, dtype=float, order="C")
    _solve_for_eccentric(anomalies.reshape(-1), np.array(e, dtype=float, order="C").reshape(-1))
    return anomalies


@formula
def perihelion_axes(i: float, node: float, peri: float) -> tuple[Triple, Triple]:
    """The unit vectors P, towards perihelion, and Q, a quarter turn ahead of it."""
    ci, cn, cp = math.cos(i), math.cos(node), math.cos(peri)
    si, sn, sp = math.sin(i), math.sin(node), math.sin(peri)
    return (
        (cn * cp - sn * sp * ci, sn * cp + cn * sp * ci, sp * si),
        (-cn * sp - sn * cp * ci, -sn * sp + cn * cp * ci, cp * si),
    )


@routine
def _universal_functions(s: float, beta: float) -> Triple:
    """The universal functions G1, G2 and G3 of the anomaly s."""
    z = beta * s * s
    if abs(z) < 1:  # the closed forms lose digits by cancellation here
        c2 = c3 = 1.0
        for k in range(9, 0, -1):
            c2 = 1 - z * c2 / ((2 * k + 1) * (2 * k + 2))
            c3 = 1 - z * c3 / ((2 * k + 2) * (2 * k + 3))
        return s * (1 - z * c3 / 6), s * s * c2 / 2, s * s * s * c3 / 6
    root = math.sqrt(abs(beta))
    if beta > 0:
        g1, half = math.sin(root * s) / root, math.sin(root * s / 2) / root
    else:
        g1, half = math.sinh(root * s) / root, math.sinh(root * s / 2) / root
    return g1, 2 * half * half, (s - g1) / beta


@routine
def _anomaly_since_perihelion(days: float, q: float, e: float, gm: float) -> float:
    """Solve Kepler's equation, t = q s + GM e G3(s), less any whole revolutions.

    t(s) is convex over half a revolution, so Newton's method from an upper bound cannot fail.
    """
    beta = gm * (1 - e) / q
    if beta > 0:
        period = math.tau * gm / (beta * math.sqrt(beta))
        days -= period * np.rint(days / period)
    t = abs(days)
    s = min(t / q, (math.pi**2 * t / (gm * max(e, 1e-300))) ** (1 / 3))
    if beta > 0:
        s = min(s, math.pi / math.sqrt(beta))
    elif beta < 0:
        s = min(s, math.asinh(math.sqrt(-beta) * t / q) / math.sqrt(-beta))
    for _ in range(200):
        _, g2, g3 = _universal_functions(s, beta)
        excess = (q * s + gm * e * g3 - t) / (q + gm * e * g2)
        s -= excess
        if not excess > 1e-15 * s:
            break
    return math.copysign(s, days)


@kernel
def _solve_for_eccentric(anomalies: Array, e: Array) -> None:
    """Replace mean anomalies by eccentric ones, in place.

    With a = GM = 1, time is the mean anomaly and s is the eccentric anomaly.
    """
    for k in range(len(anomalies)):
        turns = math.tau * np.rint(anomalies[k] / math.tau)
        if e[k] < 1:
            anomalies[k] = turns + _anomaly_since_perihelion(
                anomalies[k] - turns, 1 - e[k], e[k], 1.0
            )
        else:
            anomalies[k] = math.nan


@kernel
def _fill_states(conics: Array, jd: Array, gm: float, states: Array) -> None:
    p_axis = q_axis = (0.0, 0.0, 0.0)
    q = e = tp = beta = h = 0.0
    for row in range(len(jd)):
        if row < len(conics):
            q, e, tp = conics[row, 0], conics[row, 1], conics[row, 5]
            p_axis, q_axis = perihelion_axes(conics[row, 2], conics[row, 3], conics[row, 4])
            beta, h = gm * (1 - e) / q, math.sqrt(gm * q * (1 + e))
        g1, g2, _ = _universal_functions(_anomaly_since_perihelion(jd[row] - tp, q, e, gm), beta)
        r = q + gm * e * g2
        for axis in range(3):
            states[row, axis] = (q - gm * g2) * p_axis[axis] + h * g1 * q_axis[axis]
            states[row, 3 + axis] = (
                h * (1 - beta * g2) * q_axis[axis] - gm * g1 * p_axis[axis]
            ) / r


@formula
def _days_since_perihelion(x: float, y: float, q: float, e: float, gm: float) -> float:
    """The time since perihelion, from the position along P and Q: x = q - GM G2 and y = h G1."""
    beta = gm * (1 - e) / q
    g1, root = y / math.sqrt(gm * q * (1 + e)), math.sqrt(abs(beta))
    if beta > 0:
        s = math.atan2(root * g1, 1 - beta * (q - x) / gm) / root
    else:
        s = math.asinh(root * g1) / root if beta < 0 else g1
    return q * s + gm * e * _universal_functions(s, beta)[2]


@formula
def _momentum(state: Array) -> Triple:
    x, y, z, vx, vy, vz = state[0], state[1], state[2], state[3], state[4], state[5]
    return y * vz - z * vy, z * vx - x * vz, x * vy - y * vx


@routine
def _shape_and_phase(
    state: Array, gm: float, on_circle: float
) -> tuple[float, float, float, float]:
    """q, e, the true anomaly (`on_circle` if it has no meaning) and the days since perihelion."""
    hx, hy, hz = _momentum(state)
    r = math.sqrt(state[0] * state[0] + state[1] * state[1] + state[2] * state[2])
    h = math.sqrt(hx * hx + hy * hy + hz * hz)
    outward = state[0] * state[3] + state[1] * state[4] + state[2] * state[5]
    e_cos, e_sin = h * h / (gm * r) - 1, h * outward / (gm * r)
    e = math.hypot(e_cos, e_sin)
    anomaly = math.atan2(e_sin, e_cos) if e > 1e-14 else on_circle
    q = h * h / (gm * (1 + e))
    since = _days_since_perihelion(r * math.cos(anomaly), r * math.sin(anomaly), q, e, gm)
    return q, e, anomaly, since


@routine
def distance_after(state: Array, days: float, gm: float) -> float:
    """The distance from the centre after `days` of motion on the osculating conic."""
    q, e, _, since = _shape_and_phase(state, gm, 0.0)
    s = _anomaly_since_perihelion(since + days, q, e, gm)
    return q + gm * e * _universal_functions(s, gm * (1 - e) / q)[1]


@formula
def _within_turn(angle: float) -> float:
    wrapped = angle % math.tau
    return 0.0 if wrapped == math.tau else wrapped  # NaN stays NaN


@kernel
def _fill_elements(states: Array, jd: Array, gm: float, rows: Array) -> None:
    for row in range(len(jd)):
        x, y, z = states[row, 0], states[row, 1], states[row, 2]
        hx, hy, hz = _momentum(states[row])
        tilt = math.hypot(hx, hy)
        i = math.atan2(tilt, hz)
        node = 0.0 if tilt <= 1e-15 * abs(hz) else math.atan2(hx, -hy)
        along, across = perihelion_axes(i, node, 0.0)
        latitude = math.atan2(
            x * across[0] + y * across[1] + z * across[2], x * along[0] + y * along[1]
        )
        q, e, anomaly, since = _shape_and_phase(states[row], gm, latitude)
        rows[row, 0], rows[row, 1], rows[row, 2] = q, e, i
        rows[row, 3], rows[row, 4] = _within_turn(node), _within_turn(latitude - anomaly)
        rows[row, 5] = jd[row] - since


@lean_kernel
def days_to_reach(distance: float, q: float, e: float, gm: float) -> float:
    """The days from perihelion to this distance, or to aphelion if that is nearer."""
    if distance <= q:
        return 0.0
    beta = gm * (1 - e) / q
    root, half_g1 = math.sqrt(abs(beta)), math.sqrt((distance - q) / (2 * gm * e))
    if beta > 0:
        s = 2 * math.asin(min(1.0, root * half_g1)) / root
    else:
        s = 2 * (math.asinh(root * half_g1) / root if beta < 0 else half_g1)
    return q * s + gm * e * _universal_functions(s, beta)[2]


def next_perihelion(conic: Elements, gm: float, jd: float, direction: float) -> float:
    """Return the date of the conic's first perihelion beyond `jd`; infinite if it has none."""
    if direction * (conic.tp - jd) > 0:
        return conic.tp
    return conic.tp + direction * conic.period(gm)


def perihelion_delays(states: Array, deviations: Array, gm: float = GM_SUN) -> Array:
    """Return the days by which deviations [..., 6, n] of a state at perihelion delay it."""
    r, v = states[..., :3], states[..., 3:]
    rate = np.vecdot(v, v) - gm / np.sqrt(np.vecdot(r, r))  # of r · v
    return -(np.concatenate([v, r], -1)[..., None, :] @ deviations)[..., 0, :] / rate[..., None]


def speed_at_infinity(conic: Elements, gm: float) -> float:
    """The hyperbolic excess speed of an open orbit."""
    return math.sqrt(gm * abs(conic.inv_a))


def asymptote(conic: Elements, direction: int) -> Array:
    """The unit vector to where an open orbit comes from (-1), or to where it goes (1)."""
    r, v = state_at(conic, conic.tp).reshape(2, 3)
    to_perihelion, ahead = r / np.linalg.norm(r), v / np.linalg.norm(v)
    return (direction * math.sqrt(conic.e**2 - 1) * ahead - to_perihelion) / conic.e


def elements_in_degrees(elements: Array) -> dict[str, Array]:
    """Turn rows of (q, e, i, node, peri, tp) into a table's columns. A parabola's a is NaN."""
    q, e, i, node, peri, tp = (elements * _IN_DEGREES).T
    a = q / np.where(e == 1, np.nan, 1 - e)
    return {"a": a, "q": q, "e": e, "i": i, "node": node, "peri": peri, "tp": tp}


def element_records(states: Array, jd: Array) -> np.recarray:
    """Return those columns by name, for states [..., time, 6] of any shape."""
    shape = states.shape[:-1]
    elements = elements_along(states.reshape(-1, 6), np.broadcast_to(jd, shape).flatten())
    columns = elements_in_degrees(elements)
    return np.rec.fromarrays(list(columns.values()), names=list(columns)).reshape(shape)  # type: ignore[call-overload]

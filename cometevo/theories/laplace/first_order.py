"""Laplace's own method: the variation of the elements along the unperturbed ellipse.

Bracketed numbers are Bowditch's, in the Mécanique céleste, book IX. The quadratures are in the
eccentric anomaly u. Every result is linear in each force, so each has its own share.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cometevo.compiled.gauss import NODES, WEIGHTS
from cometevo.errors import CometError
from cometevo.forces.force import Dynamics
from cometevo.forces.plain import PlainForces
from cometevo.forces.registry import FORCES
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet, Elements
from cometevo.orbits.conics import eccentric_anomalies, elements_of, state_at
from cometevo.orbits.constants import GM_SUN
from cometevo.planets.system import SolarSystem
from cometevo.propagation.timeline import Timeline, is_at_perihelion, next_perihelion
from cometevo.propagation.trajectory import Event

_LEAST_ECCENTRICITY = 1e-6
_PANELS_PER_TURN = 24
_PANELS_AT_ONCE = 512
_CLEARANCE = 5.0  # node spacings from a planet
_MOST_BISECTIONS = 24


class Variations(NamedTuple):
    """Each field has a row for each cause: the bodies, and then the other forces."""

    delay: Array  # of the perihelion, in days
    inv_a: Array
    e_vector: Array
    h_vector: Array
    approaches: list[Event]  # each planet's closest node, if that counts as an encounter


@dataclass(frozen=True)
class _EllipticArc:
    """An ellipse from `jd` to the perihelion at `arrival`, with u = 0 there."""

    elements: Elements
    jd: float
    arrival: float
    stretch: float = 1.0  # of the time at which the planets are looked up

    @property
    def mean_motion(self) -> float:
        return math.tau / self.elements.period()

    def axes(self) -> Array:
        state = state_at(self.elements, self.elements.tp).reshape(2, 3)
        return state / np.linalg.norm(state, axis=1, keepdims=True)

    def first_anomaly(self) -> float:
        mean_anomaly = self.mean_motion * (self.jd - self.arrival)
        return float(eccentric_anomalies(mean_anomaly, self.elements.e))

    def days_left(self, u: Array) -> Array:
        return (self.elements.e * np.sin(u) - u) / self.mean_motion  # [7854]

    def times(self, u: Array) -> Array:
        return self.jd + self.stretch * (self.arrival - self.jd - self.days_left(u))

    def states(self, u: Array) -> Array:
        e, a = self.elements.e, 1 / self.elements.inv_a
        b, u_dot = a * math.sqrt(1 - e * e), self.mean_motion / (1 - e * np.cos(u))
        position = np.column_stack([a * (np.cos(u) - e), b * np.sin(u)])  # [7862]
        velocity = np.column_stack([-a * np.sin(u) * u_dot, b * np.cos(u) * u_dot])
        return np.hstack([position @ self.axes(), velocity @ self.axes()])


class PeriodShares(NamedTuple):
    """The Kepler period, and what each cause adds to it, in days."""

    period: float
    by_body: Array
    by_force: dict[str, float]


def period_shares(comet: Comet, dynamics: Dynamics) -> PeriodShares:
    """Split the revolution that begins at the comet's epoch, which is at perihelion."""
    system, elements = dynamics.system, comet.elements
    arc = _checked_arc(elements, comet.epoch, elements.tp + elements.period(), system)
    delays = _variations(arc, system, PlainForces(comet, dynamics)).delay
    by_body, by_force = np.split(delays, [len(system.bodies)])
    labels = (force.label for force in FORCES)
    return PeriodShares(
        arc.arrival - comet.epoch, by_body, dict(zip(labels, by_force.tolist(), strict=True))
    )


def first_order_timeline(comet: Comet, dynamics: Dynamics) -> Timeline:
    return Timeline(comet, *(_FirstOrderSide(comet, dynamics, direction) for direction in (-1, 1)))


class _FirstOrderSide:
    """Steps from one perihelion to the next, on the ellipse that the last quadrature left."""

    def __init__(self, comet: Comet, dynamics: Dynamics, direction: int) -> None:
        self.events: list[Event] = []
        self.departure: Elements | None = None
        self._system, self._direction = dynamics.system, direction
        self._forces = PlainForces(comet, dynamics)
        self._jd = comet.epoch
        self._elements = elements_of(state_at(comet.elements, comet.epoch), comet.epoch)
        if is_at_perihelion(comet):
            self._elements = self._elements._replace(tp=comet.epoch)

    def extend(self, limit: float) -> bool:
        arrival = next_perihelion(self._elements, GM_SUN, self._jd, self._direction)
        # No first-order change is as large as half the interval.
        if self._direction * (limit - self._jd) <= 0 or 2 * abs(limit - self._jd) < abs(
            arrival - self._jd
        ):
            return False
        arc = _checked_arc(self._elements, self._jd, arrival, self._system)
        jd = arrival + float(_variations(arc, self._system, self._forces).delay.sum())
        stretch = (jd - self._jd) / (arrival - self._jd)
        if not 0.5 < stretch < 1.5:
            raise CometError("the perturbations are too large for the first order. Drop --order 1.")
        # For the elements, the ellipse is given the period that it turns out to have, as in
        # [7900']: otherwise they would osculate with the planets in the wrong places.
        timed = _EllipticArc(self._elements, self._jd, arrival, stretch)
        change = _variations(timed, self._system, self._forces)
        state = _perihelion_state(self._elements, change)
        self._jd, self._elements = jd, elements_of(state, jd)._replace(tp=jd)
        self.events += sorted(change.approaches, key=lambda event: self._direction * event.jd)
        speed = float(np.linalg.norm(state[3:]))
        self.events.append(Event(jd, "sun", False, self._elements.q, speed, state, True))
        return True


def _checked_arc(
    elements: Elements, jd: float, arrival: float, system: SolarSystem
) -> _EllipticArc:
    first, last = system.span
    if not (_LEAST_ECCENTRICITY < elements.e < 1 and first < arrival < last):
        raise CometError(
            f"the first order needs an ellipse with a definite perihelion, within the planets' "
            f"span; this orbit has e = {elements.e:.7f}. Drop --order 1."
        )
    return _EllipticArc(elements, jd, arrival)


def _perihelion_state(elements: Elements, change: Variations) -> Array:
    r, v = state_at(elements, elements.tp).reshape(2, 3)
    h = np.cross(r, v) + change.h_vector.sum(axis=0)
    apse = elements.e * r / elements.q + change.e_vector.sum(axis=0)
    # The shape comes from h and 1/a, since near a parabola e is too coarse to give the period.
    p = h @ h / GM_SUN
    q = p / (1 + math.sqrt(max(0.0, 1 - p * (elements.inv_a + change.inv_a.sum()))))
    ahead = np.cross(h, apse) / np.linalg.norm(np.cross(h, apse))
    return np.concatenate(
        [np.cross(ahead, h) * q / np.linalg.norm(h), ahead * np.linalg.norm(h) / q]
    )


def _variations(arc: _EllipticArc, system: SolarSystem, forces: PlainForces) -> Variations:
    sums = np.zeros((len(system.bodies) + len(FORCES), 8))
    closest: dict[str, Event] = {}
    limits = {
        body.name: body.encounter_au if gm else 0.0
        for body, gm in zip(system.bodies, forces.felt_gms, strict=True)
    }
    for u, weights, states, planets in _quadrature(arc, system, forces.felt_gms):
        pulls = forces.at(arc.times(u), states, planets).by_cause()
        dt = arc.stretch * weights * (1 - arc.elements.e * np.cos(u)) / arc.mean_motion  # [7897]
        sums += np.tensordot(dt, _rates(arc, u, states, pulls), 1)
        apart = np.linalg.norm((planets - states[:, None]).reshape(len(u), -1, 2, 3), axis=3)
        for planet, name in enumerate(system.names):
            node = apart[:, planet, 0].argmin()
            distance, speed = apart[node, planet].tolist()
            if distance < limits[name]:
                limits[name] = distance
                closest[name] = Event(
                    float(arc.times(u)[node]), name, False, distance, speed, states[node]
                )
    return Variations(sums[:, 0], sums[:, 1], sums[:, 2:5], sums[:, 5:], list(closest.values()))


def _rates(arc: _EllipticArc, u: Array, states: Array, forces: Array) -> Array:
    """[node, force, 8]: the rates of the time of arrival, of 1/a, and of the vectors e and h."""
    e, inv_a = arc.elements.e, arc.elements.inv_a
    r, v = states[:, None, :3], states[:, None, 3:]
    h_rate = np.cross(r, forces)  # [7887]-[7889]
    e_rate = (np.cross(forces, np.cross(r, v)) + np.cross(v, h_rate)) / GM_SUN  # [7849], [7850]
    inv_a_rate = -2 * (v * forces).sum(axis=2) / GM_SUN  # [7875]
    along, across = (e_rate @ arc.axes().T).transpose(2, 0, 1)  # de and e dϖ: [7872], [7873]
    cos, sin, days_left = np.cos(u)[:, None], np.sin(u)[:, None], arc.days_left(u)[:, None]
    anomaly_rate = (  # [7886]
        -across / e * (1 - e * cos) ** 2 / math.sqrt(1 - e * e)
        - along * sin * (2 - e * e - e * cos) / (1 - e * e)
    )
    # [7904], with the double integral of [7880] turned into a single one by parts.
    delay_rate = -anomaly_rate / arc.mean_motion - 1.5 * days_left * inv_a_rate / inv_a
    return np.concatenate([delay_rate[..., None], inv_a_rate[..., None], e_rate, h_rate], axis=2)


def _quadrature(
    arc: _EllipticArc, system: SolarSystem, felt_gms: Array
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Nodes, weights, the comet's states and the planets', on panels halved near a planet."""
    edges = _panel_edges(arc, system)
    panels = np.column_stack([edges[:-1], edges[1:], np.zeros(len(edges) - 1)])
    while len(panels):
        (low, high, depth), panels = panels[:_PANELS_AT_ONCE].T, panels[_PANELS_AT_ONCE:]
        u = (low[:, None] + (high - low)[:, None] * NODES).ravel()
        states, planets = arc.states(u), system.states(arc.times(u))
        apart = (planets[..., :3] - states[:, None, :3]).reshape(len(low), len(NODES), -1, 3)
        chord = np.linalg.norm(np.diff(apart, axis=1), axis=3).max(axis=1)
        crowded = np.linalg.norm(apart, axis=3).min(axis=1) < _CLEARANCE * chord
        halve = crowded[:, felt_gms > 0].any(axis=1) & (depth < _MOST_BISECTIONS)
        middle = (low + high) / 2
        halves = [
            np.column_stack([*ends, depth + 1])[halve] for ends in ((low, middle), (middle, high))
        ]
        panels = np.concatenate([*halves, panels])
        if (kept := np.repeat(~halve, len(NODES))).any():
            yield u[kept], np.outer(high - low, WEIGHTS).ravel()[kept], states[kept], planets[kept]


def _panel_edges(arc: _EllipticArc, system: SolarSystem) -> Array:
    """Even in the true and the eccentric anomaly, and at most half of any planet's year."""
    e, first = arc.elements.e, arc.first_anomaly()
    even = np.linspace(-math.pi, math.pi, _PANELS_PER_TURN, endpoint=False)
    by_true_anomaly = 2 * np.arctan(math.sqrt((1 - e) / (1 + e)) * np.tan(even / 2))  # [7856]
    marks = np.add.outer([-math.tau, 0, math.tau], np.concatenate([even, by_true_anomaly])).ravel()
    edges = np.unique([first, 0.0, *marks[(min(first, 0) < marks) & (marks < max(first, 0))]])
    years = [elements_of(state, arc.jd).period() for state in system.states(np.array([arc.jd]))[0]]
    parts = np.ceil(np.abs(np.diff(arc.days_left(edges))) / (min(years, default=math.inf) / 2))
    counted = np.concatenate([[0], np.cumsum(np.maximum(parts, 1))])
    edges = np.interp(np.arange(counted[-1] + 1), counted, edges)
    return edges if first < 0 else edges[::-1]

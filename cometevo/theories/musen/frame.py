"""A body's undisturbed motion, and the frame of xi, eta and zeta that turns with it (eq. 57)."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import states_at


@dataclass(frozen=True, slots=True)
class Frame:
    """A body's undisturbed motion and rotating axes at some times.

    The last axes of each field have the shape of the times. x points to perihelion, and y 90° ahead
    of it.
    """

    gm: Array
    h: Array  # angular momentum
    r: Array
    r_dot: Array
    x: Array
    y: Array
    x_dot: Array
    y_dot: Array
    axes: Array  # [radial, transverse or normal][ecliptic component]

    @classmethod
    def of(cls, body: Planet, days: Array) -> Self:
        flat = body.elements._replace(i=0.0, node=0.0, peri=0.0)
        in_plane = states_at(flat, days.ravel(), body.orbit_gm)
        x, y, _, x_dot, y_dot, _ = np.ascontiguousarray(in_plane.T).reshape(6, *days.shape)
        r = np.hypot(x, y)
        p, q, normal = orientation(body).reshape(3, 3, *[1] * days.ndim)
        axes = np.empty((3, 3, *days.shape))
        axes[0], axes[1], axes[2] = (x * p + y * q) / r, (x * q - y * p) / r, normal
        gm = np.full([1] * days.ndim, body.orbit_gm)
        h = np.sqrt(gm * flat.q * (1 + flat.e))
        return cls(gm, h, r, (x * x_dot + y * y_dot) / r, x, y, x_dot, y_dot, axes)

    @classmethod
    def of_all(cls, bodies: Sequence[Planet], days: Array) -> Self:
        """The frames of several bodies, stacked on an axis just before those of the times."""
        frames = [cls.of(body, days) for body in bodies]
        columns = ([getattr(frame, field.name) for frame in frames] for field in fields(cls))
        return cls(*(np.stack(column, axis=-1 - days.ndim) for column in columns))

    @property
    def position(self) -> Array:
        return self.r * self.axes[0]

    @property
    def velocity(self) -> Array:
        return self.r_dot * self.axes[0] + self.h / self.r * self.axes[1]

    def from_ecliptic(self, vector: Array) -> Array:
        return np.einsum("ij...,j...->i...", self.axes, vector)

    def to_ecliptic(self, vector: Array) -> Array:
        return np.einsum("ij...,i...->j...", self.axes, vector)

    def states(self, position: Array, velocity: Array) -> Array:
        """Ecliptic states, along the last axis, of vectors given in this frame."""
        both = np.concatenate([self.to_ecliptic(position), self.to_ecliptic(velocity)])
        return np.moveaxis(both, 0, -1)


def orientation(body: Planet) -> Array:
    """Rows P, Q and R: towards perihelion, a quarter turn ahead, and along the orbit's pole."""
    circle = body.elements._replace(q=1.0, e=0.0, tp=0.0)
    p, q = states_at(circle, np.zeros(1), gm=1.0).reshape(2, 3)
    pole = [p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]]
    return np.array([p, q, pole])


def mean_motion(body: Planet) -> float:
    """The mean motion in radians a day; zero for an open orbit."""
    return 2 * np.pi / body.elements.period(body.orbit_gm)

"""General perturbations: a series for each body and each product of masses (equations 21-26).

Each has its own grid, over the anomalies of the bodies concerned, which is refined until the
terms at its edges are within the tolerance.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.constants import GIANT_MASS, GM_SUN
from cometevo.theories.musen.frame import Frame, mean_motion
from cometevo.theories.musen.grid import Grid
from cometevo.theories.musen.mean_constants import (
    averaged,
    longitude_from_lower_orders,
    mean_constants,
)
from cometevo.theories.musen.multipoles import Multipoles, Product, factorings
from cometevo.theories.musen.selection import ProductSizes
from cometevo.theories.musen.sizing import first_shape, refined_shape, too_large, working_bytes
from cometevo.theories.musen.terms import Terms
from cometevo.theories.musen.variational import displacement, solve

_POINTS_AT_ONCE = 40_000
_SMALLEST_TERM = 0.003  # of the tolerance: there are many such terms


class SeriesError(CometError):
    """The series cannot be developed from `order` on; the quadrature form may still work."""

    def __init__(self, reason: str, order: int) -> None:
        super().__init__(reason)
        self.order = order


@dataclass(frozen=True, slots=True)
class SeriesSettings:
    horizon: float  # days on either side of the epoch
    tolerance: float  # relative to each body's semi-major axis
    memory: float  # bytes
    mean: bool  # mean constants, or else osculating ones
    # A looser one, if any, for the costly mixed parts: those of two or more other bodies' masses.
    mixed_tolerance: float = 0.0


class Part(NamedTuple):
    """The perturbation of one body that is proportional to one product of masses."""

    terms: Terms
    constants: Array  # K1 to K6


@dataclass
class Series:
    """The series of a set of bodies. Each Part is computed when it is first needed."""

    bodies: Sequence[Planet]
    settings: SeriesSettings
    parts: dict[tuple[int, Product], Part] = field(default_factory=dict)
    shapes: dict[tuple[int, Product], tuple[int, ...]] = field(default_factory=dict)
    sizes: ProductSizes | None = None  # with these, products below the tolerance are left out
    _sums: dict[tuple[int, int], Terms] = field(default_factory=dict)

    def about(self, conics: Mapping[int, Planet], settings: SeriesSettings) -> "Series":
        """A new Series with some bodies on other conics, reusing the parts that involve none."""
        bodies = [conics.get(number, body) for number, body in enumerate(self.bodies)]
        kept = {k: part for k, part in self.parts.items() if not conics.keys() & {k[0], *k[1]}}
        return Series(bodies, settings, kept, self.shapes, self.sizes)

    def smallest_term(self, body: int) -> float:
        """The amplitude, in au, below which a body's terms are dropped."""
        return _SMALLEST_TERM * self.settings.tolerance / self.bodies[body].elements.inv_a

    def products(self, body: int, order: int) -> Iterator[Product]:
        """The products of masses of one order that perturb a body.

        Powers of its own mass alone are left out: that disturbs it only by way of another body.
        """
        massive = [number for number, other in enumerate(self.bodies) if other.mass]
        return (p for p in combinations_with_replacement(massive, order) if self.has(body, p))

    def has(self, body: int, product: Product) -> bool:
        tolerance = self._tolerance(body, product)
        if set(product) <= {body} or math.isinf(tolerance):
            return False
        if self.sizes is None:
            return True
        if self.bodies[body].mass:  # a planet's part reaches the comet only in a mixed one
            tolerance = max(tolerance, self.settings.mixed_tolerance)
        return self.sizes.effect(body, product) > tolerance

    def part(self, body: int, product: Product) -> Part:
        if (body, product) not in self.parts:
            self.parts[body, product] = self._develop(body, product)
        return self.parts[body, product]

    def constants(self, body: int, order: int) -> Array:
        """A body's K1 to K6, summed over all products of masses of one order."""
        products = filter(self._has_mean_constants, self.products(body, order))
        parts = (self.part(body, product) for product in products)
        return sum((part.constants for part in parts), np.zeros(6))

    def terms(self, body: int, order: int) -> Terms:
        """A body's terms, summed over all products of masses of one order."""
        if (body, order) not in self._sums:
            none = Terms(np.zeros((0, len(self.bodies)), int), np.zeros((0, 3, 1), complex))
            parts = [self.part(body, product).terms for product in self.products(body, order)]
            self._sums[body, order] = Terms.sum([none, *parts])
        return self._sums[body, order]

    def orders(self, body: int, order: int, days: Array) -> Array:
        """Perturbations of the ecliptic state, as (order, time, 6)."""
        frame = Frame.of(self.bodies[body], days)
        motions = np.array([mean_motion(other) for other in self.bodies])
        states = []
        for terms in (self.terms(body, n) for n in range(1, order + 1)):
            position, rate = terms.evaluate(motions, self.settings.horizon, days)
            rate[0] -= frame.h / frame.r**2 * position[1]  # the frame turns
            rate[1] += frame.h / frame.r**2 * position[0]
            states.append(frame.states(position, rate))
        return np.array(states)

    def _has_mean_constants(self, product: Product) -> bool:
        """In a reduced series a light planet's are osculating.

        Its resonances do next to nothing within a run, but would keep mean elements from settling.
        """
        is_light = self.sizes and any(self.bodies[n].mass < GIANT_MASS for n in product)
        return self.settings.mean and not is_light

    def _tolerance(self, body: int, product: Product) -> float:
        is_mixed = len(set(product) - {body}) > 1
        return max(self.settings.tolerance, self.settings.mixed_tolerance if is_mixed else 0.0)

    def _develop(self, body: int, product: Product) -> Part:
        """Compute one Part, refining its grid until the error is within the tolerance."""
        members = [body, *sorted(set(product) - {body})]
        shape = self.shapes.get((body, product)) or first_shape(len(product), len(members))
        allowed = self._tolerance(body, product) / self.bodies[body].elements.inv_a
        while working_bytes(shape) <= self.settings.memory:
            grid = Grid(self.bodies, members, shape, self.settings.horizon)
            vector, constants = self._solve(grid, product)
            terms, errors = grid.analyse(vector, _SMALLEST_TERM * allowed)
            if errors.max() <= allowed:
                self.shapes[body, product] = shape
                return Part(terms, constants)
            finer = refined_shape(shape, errors > allowed)
            if finer == shape:
                raise SeriesError(
                    "its secular terms do not converge over so long a run", len(product)
                )
            shape = finer
        raise SeriesError(too_large(self.settings.memory), len(product))

    def _solve(self, grid: Grid, product: Product) -> tuple[Array, Array]:
        """xi, eta and zeta on the grid, and their constants."""
        frames = {member: grid.frame(member) for member in grid.members}
        own, is_mean = frames[grid.members[0]], self._has_mean_constants(product)
        force, longitude = np.empty((3, *grid.shape)), np.zeros(grid.shape[:2])
        step = 1 + _POINTS_AT_ONCE // math.prod(grid.shape[1:])
        for first in range(0, len(grid.taus), step):
            times = slice(first, first + step)
            moments = self._moments(grid, grid.members[0], product, times)
            force[:, times] = self._force(grid, frames, product, moments, times)
            if is_mean:
                longitude[times] = averaged(longitude_from_lower_orders(own.r, moments, product))
        vector = displacement(own, solve(own, force, grid.integral, np.zeros(6)))
        if not is_mean:
            return vector, np.zeros(6)
        constants, addition = mean_constants(grid, vector, longitude)
        return vector + addition, constants

    def _moments(
        self, grid: Grid, body: int, top: Product, times: slice, with_top: bool = False
    ) -> dict[Product, Array]:
        """A body's perturbations in the factors of a product, in its own frame."""
        factors = [first for first, second in factorings(top) if second or with_top]
        return {
            factor: grid.sample(self.part(body, factor).terms, grid.taus[times])
            for factor in factors
            if self.has(body, factor)
        }

    def _force(
        self,
        grid: Grid,
        frames: Mapping[int, Frame],
        product: Product,
        moments: Mapping[Product, Array],
        times: slice,
    ) -> Array:
        """Equations 24-26 for any product, in the frame of the disturbed body."""
        own = frames[grid.members[0]]
        position = own.from_ecliptic(own.position)
        force = -own.gm * Multipoles(position, moments).pull(product)
        for planet in grid.members[1:]:
            rest = next(second for first, second in factorings(product) if first == (planet,))
            rotation = np.einsum("ik...,jk...->ij...", own.axes, frames[planet].axes)
            its_position = rotation[:, 0] * frames[planet].r
            its_moments = {
                factor: np.einsum("ij...,j...->i...", rotation, moment)
                for factor, moment in self._moments(grid, planet, rest, times, True).items()
            }
            apart = {
                factor: its_moments.get(factor, 0) - moments.get(factor, np.zeros(()))
                for factor, _ in factorings(rest)
                if factor in its_moments or factor in moments
            }
            direct = Multipoles(its_position - position, apart).pull(rest)
            indirect = Multipoles(its_position, its_moments).pull(rest)
            force = force + GM_SUN * self.bodies[planet].mass * (direct - indirect)
        return force

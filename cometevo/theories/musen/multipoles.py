"""Maxwell's multipole expansion of an inverse-square pull, to any order, by one recursion.

Musen writes the terms out to the third order (equations 7-10 and 30-39). They are the Taylor
coefficients of rho / |rho|³, which follow from one another by the rule for a power of a series.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from itertools import combinations

import numpy as np

from cometevo.orbits.arrays import Array

# The bodies whose masses are multiplied, sorted and with repeats: (0, 0, 2) is m0² m2.
Product = tuple[int, ...]


@cache
def factorings(product: Product) -> tuple[tuple[Product, Product], ...]:
    """Each way of writing a product as a first factor times a second, either of which may be 1."""
    firsts = {part for size in range(len(product) + 1) for part in combinations(product, size)}
    return tuple(
        (first, tuple(sorted((Counter(product) - Counter(first)).elements())))
        for first in sorted(firsts)
    )


def dot(left: Array, right: Array) -> Array:
    """The dot product of vectors whose components lie along the first axis."""
    return np.einsum("i...,i...->...", left, right)


class Multipoles:
    """The expansion of rho / |rho|³ about an undisturbed vector rho.

    The perturbations of rho, one for each product of masses, are called its moments. A moment that
    has not been given counts as zero. Give the lower orders first.
    """

    def __init__(self, undisturbed: Array, moments: Mapping[Product, Array] = {}) -> None:
        square = dot(undisturbed, undisturbed)
        self._moments: dict[Product, Array] = {(): undisturbed, **moments}
        self._squares: dict[Product, Array] = {(): square}
        self._inverse_cubes: dict[Product, Array] = {(): 1 / (square * np.sqrt(square))}

    def add_moment(self, product: Product, moment: Array) -> None:
        self._moments[product] = moment
        self._squares.pop(product, None)
        self._inverse_cubes.pop(product, None)

    def pull(self, product: Product) -> Array:
        """The part of rho / |rho|³ that is proportional to a product of masses."""
        total = self._moments[()] * self._inverse_cube(product)
        for first, second in factorings(product):
            if first and first in self._moments:
                total = total + self._moments[first] * self._inverse_cube(second)
        return total

    def _square(self, product: Product) -> Array:
        if product not in self._squares:
            total = np.zeros(())
            for first, second in factorings(product):
                if first <= second and first in self._moments and second in self._moments:
                    term = dot(self._moments[first], self._moments[second])
                    total = total + (term if first == second else 2 * term)
            self._squares[product] = total
        return self._squares[product]

    def _inverse_cube(self, product: Product) -> Array:
        """The part of u = s^(-3/2), with s = |rho|², that is proportional to a product of masses.

        It follows from s du = -3/2 u ds, where d multiplies each term by its order.
        """
        if product not in self._inverse_cubes:
            total = np.zeros(())
            for first, second in factorings(product):
                if first:
                    weight = -(1.5 * len(first) + len(second)) / len(product)
                    total = total + self._square(first) * (weight * self._inverse_cube(second))
            self._inverse_cubes[product] = total / self._squares[()]
        return self._inverse_cubes[product]

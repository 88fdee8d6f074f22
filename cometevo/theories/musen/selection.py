"""Which planets and products of masses a comet's series can do without.

The size of a product's part is foreseen from the first-order parts of its factors, as a fraction
of the disturbed body's semi-major axis.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from cometevo.orbits.comet import Planet
from cometevo.theories.musen.multipoles import Product, factorings
from cometevo.theories.musen.quadrature import Quadrature

_GAIN = 3.0  # a shift of one radian changes a term by its multiple of the anomaly, which is a few
_SAMPLES = 200
_ROUGH_TOLERANCE = 1e-4


class ProductSizes:
    """The last of the `bodies` is the comet, for whose sake alone the planets are developed."""

    def __init__(
        self,
        bodies: Sequence[Planet],
        span: tuple[float, float],
        size_of_terms: Callable[[int, int], float],
    ) -> None:
        """`size_of_terms(body, planet)` is that of a first-order series, or zero without one."""
        self._bodies, self._span, self._size_of_terms = bodies, span, size_of_terms
        self.comet = len(bodies) - 1
        self.size = cache(self._size)

    def effect(self, body: int, product: Product) -> float:
        """What a body's part in this product does to the comet."""
        if body == self.comet:
            return self.size(body, product)
        others = (p for p in range(self.comet) if p != body)
        through_others = (_GAIN * self._first(self.comet, p) * self._first(p, body) for p in others)
        weight = max(self._first(self.comet, body), *through_others, 0.0)
        return min(_GAIN * weight, 1.0) * self.size(body, product)

    def _first(self, body: int, planet: int) -> float:
        return self.size(body, (planet,))

    def _size(self, body: int, product: Product) -> float:
        if set(product) <= {body}:
            return 0.0
        if len(product) == 1:
            return max(self._over_run(body, *product), self._size_of_terms(body, *product))
        sizes = [0.0]
        for first, second in factorings(product):
            if first and second:
                sizes.append(self.size(body, first) * self.size(body, second))
                if len(first) == 1:  # the pull of a planet that is itself disturbed
                    sizes.append(self.size(body, first) * self.size(*first, second))
        return min(_GAIN * max(sizes), 1.0)

    def _over_run(self, body: int, planet: int) -> float:
        """The first order from osculating elements, whose drift a series' constants must match."""
        pair, days = [self._bodies[planet], self._bodies[body]], np.linspace(*self._span, _SAMPLES)
        (first,) = Quadrature(pair, [1], 1, self._span, _ROUGH_TOLERANCE).orders(1, days)
        return float(np.linalg.norm(first[:, :3], axis=1).max() * pair[1].elements.inv_a)

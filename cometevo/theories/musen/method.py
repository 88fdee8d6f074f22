"""Choose between the series and quadrature forms of Musen's theory, and build the one chosen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.planets.bodies import PLANET_NAMES
from cometevo.planets.system import SolarSystem
from cometevo.theories.musen.chain import Chain
from cometevo.theories.musen.choices import PerturbationMethod
from cometevo.theories.musen.development import MOST_PRODUCTS, developed_series, product_count
from cometevo.theories.musen.quadrature import Quadrature
from cometevo.theories.musen.rectification import Rectifier
from cometevo.theories.musen.sizing import expected_bytes, obstacle, too_large
from cometevo.theories.musen.theory import FinishedSeries, Prediction, Theory


class BodyTheory(NamedTuple):
    """The theory of one body, by Musen or by Williams."""

    predict: Callable[[Array], Prediction]
    along_time: Quadrature | Chain  # which has the first conics, and finds the close approaches
    description: str
    warnings: list[str]
    finished: FinishedSeries | None = None


def reason_against_series(
    bodies: list[Planet], shown: Sequence[int], method: PerturbationMethod
) -> str | None:
    """Why a series is not worth trying for the `shown` bodies, or None if it is."""
    if reason := obstacle(bodies, [*shown, *range(len(bodies))]):
        return reason
    if (products := product_count(bodies, method.order)) > MOST_PRODUCTS:
        return f"a series with {products:,} products of masses would take minutes"
    needs = (expected_bytes(bodies, n, method.order, method.series_tolerance) for n in shown)
    return too_large(method.memory) if max(needs) > method.memory else None


def musen_theories(
    method: PerturbationMethod,
    bodies: list[Planet],
    shown: Sequence[int],
    span: tuple[float, float],
    as_series: bool,
) -> Callable[[int], BodyTheory]:
    """Build Musen's theory, and return a function from a shown body's index to its BodyTheory."""
    finished, warnings = developed_series(method, bodies, shown, span) if as_series else (None, [])
    theory = Theory(bodies, shown, method.order, span, method.quadrature_tolerance, finished)
    form = "quadrature form, osculating constants"
    if finished:
        form = replace(method, mean=finished.series.settings.mean).series_name
    return lambda number: BodyTheory(
        lambda days: theory.predict(number, days), theory.quadrature, form, warnings, finished
    )


def rectified_theories(
    method: PerturbationMethod,
    bodies: list[Planet],
    shown: Sequence[int],
    span: tuple[float, float],
    system: SolarSystem,
    epoch: float,
) -> Callable[[int], BodyTheory]:
    """As `musen_theories`, on a chain of conics. `bodies` are those of `system` at the `epoch`.

    The true planets feel one another, so they can stand for the theory's only if all are there.
    """
    has_comet, planets = not bodies[-1].mass, tuple(body.name for body in bodies[:-1])
    is_true = has_comet and planets == PLANET_NAMES and not system.user_defined
    ends = (system.span[0] - epoch, system.span[1] - epoch) if is_true else (-math.inf, math.inf)
    rectifier = Rectifier(
        shown, method.order, method.quadrature_tolerance, epoch, ends, system if is_true else None
    )
    radii = system.radii[[system.names.index(name) for name in planets]] if has_comet else None
    chain = Chain(rectifier, bodies, span, radii)
    return lambda number: BodyTheory(
        lambda days: chain.predict(number, days), chain, "quadrature form, rectified", []
    )

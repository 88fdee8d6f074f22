"""Choose the series, quadrature or rectified form of Musen's theory, and build the one chosen.

A series is developed as far as it will go: to fewer orders, or with osculating constants, if need
be. `PerturbationMethod` holds the user's choices, and the tolerances that follow from them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cometevo.activity import activity
from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.planets.system import SolarSystem
from cometevo.theories.musen.chain import Chain
from cometevo.theories.musen.frame import mean_motion
from cometevo.theories.musen.quadrature import Quadrature
from cometevo.theories.musen.series import Series, SeriesError, SeriesSettings
from cometevo.theories.musen.sizing import ProductSizes, expected_bytes, obstacle, too_large
from cometevo.theories.musen.theory import (
    FinishedSeries,
    Prediction,
    Theory,
    UnsettledError,
    finish_series,
)

_OSCULATING_TOLERANCE = 1e-10
_ROUGHER_TOLERANCE = 1e-7  # where the omitted orders are far larger than this
_MOST_PRODUCTS = 20  # the number for four planets at the third order
# Mean elements need a long horizon, or the great inequality would pass for a secular term.
_LEAST_REVOLUTIONS = {"mean": 8, "osculating": 1}
_SURVEY_TOLERANCE, _SURVEY_BYTES = 1e-4, 2e7
# Near a resonance, anything looser is magnified into the next order.
_SHARE_OF_OMITTED, _LOOSEST_MIXED = 0.03, 1e-5
_COSTLY_ORDER = 3
_LARGEST_FOR_MEAN_CONSTANTS = 0.4  # a first-order perturbation, over a

_Span = tuple[float, float]  # the first and last days of a run, from the epoch


@dataclass(frozen=True)
class PerturbationMethod:
    """The user's choices of theory, order, form and limits."""

    theory: str
    order: int
    form: str | None  # None lets the program choose
    mean: bool  # whether a series has mean constants, or osculating ones
    given_tolerance: float | None
    memory: float  # bytes
    rectify: bool = False
    needs_mean: bool = False  # the user asked for mean constants, so no others will do

    @property
    def series_tolerance(self) -> float:
        rougher = self.mean or self.theory == "williams"
        return self.given_tolerance or (_ROUGHER_TOLERANCE if rougher else _OSCULATING_TOLERANCE)

    @property
    def quadrature_tolerance(self) -> float:
        return self.given_tolerance or _OSCULATING_TOLERANCE

    @property
    def series_name(self) -> str:
        return f"series form, {'mean' if self.mean else 'osculating'} constants"


def _product_count(bodies: Sequence[Planet], order: int) -> int:
    return math.comb(sum(body.mass > 0 for body in bodies) + order - 1, order)


def _developed_series(
    method: PerturbationMethod, bodies: list[Planet], shown: Sequence[int], span: _Span
) -> tuple[FinishedSeries | None, list[str]]:
    """Develop the series to as many orders as converge, with a warning if that is not all."""
    try:
        return _to_highest_order(method, bodies, shown, span)
    except UnsettledError as error:
        finished, warnings = _to_highest_order(replace(method, mean=False), bodies, shown, span)
        return finished, [f"The series has osculating constants, since {error}.", *warnings]


def _to_highest_order(
    method: PerturbationMethod, bodies: list[Planet], shown: Sequence[int], span: _Span
) -> tuple[FinishedSeries | None, list[str]]:
    series, order = _planned_series(method, bodies, shown, span), method.order
    warnings: list[str] = []
    while order:
        try:
            with activity("Developing the series"):
                return finish_series(series, shown, order), warnings
        except SeriesError as error:
            if method.form is None:
                return None, [f"The quadrature form is used after all, since {error}."]
            order, reason = min(order, error.order) - 1, str(error)
            is_hopeless = not order or (series.sizes and isinstance(error, UnsettledError))
            if is_hopeless and method.mean and not method.needs_mean:
                raise UnsettledError(reason, error.order) from None
            warnings = [
                f"The series stops at order {order}, since {reason}. The higher orders are by "
                "quadrature, and have no terms."
            ]
    raise _no_series(reason)


def _no_series(reason: str) -> CometError:
    return CometError(f"there is no series, since {reason}. Use --form quadrature.")


def _planned_series(
    method: PerturbationMethod, bodies: list[Planet], shown: Sequence[int], span: _Span
) -> Series:
    """Set up the series, with nothing developed yet.

    If the planets are many or their orbits cross, a comet's series is reduced to the products of
    masses that matter.
    """
    planets, has_comet = [body for body in bodies if body.mass], not bodies[-1].mass
    is_reduced = has_comet and (
        _product_count(planets, method.order) > _MOST_PRODUCTS
        or obstacle(planets, range(len(planets))) is not None
    )
    if reason := obstacle(bodies, [] if is_reduced else shown):
        raise _no_series(reason)
    period = math.tau / max(mean_motion(bodies[number]) for number in shown)
    least = period * _LEAST_REVOLUTIONS["mean" if method.mean else "osculating"]
    settings = SeriesSettings(
        max(-span[0], span[1], least), method.series_tolerance, method.memory, method.mean
    )
    is_costly = has_comet and len(planets) > 1 and method.mean and method.order >= _COSTLY_ORDER
    if not (is_reduced or is_costly):
        return Series(bodies, settings)
    with activity("Choosing the products of masses"):
        survey = _Survey(bodies, settings)
        sizes = ProductSizes(bodies, (min(span[0], 0.0), max(span[1], 0.0)), survey.size)
        largest = max(sizes.size(sizes.comet, (planet,)) for planet in range(sizes.comet))
    if not method.given_tolerance:
        settings = _loosened(settings, largest ** (method.order + 1))
    if not is_reduced:
        return Series(bodies, settings)
    series = Series(bodies, settings, sizes=sizes)
    kept = [bodies[planet] for (planet,) in series.products(sizes.comet, 1)]
    if reason := obstacle([bodies[-1], *kept], [0]):
        raise _no_series(reason)
    is_too_strong = largest > _LARGEST_FOR_MEAN_CONSTANTS or sizes.comet in survey.too_near
    if is_too_strong and method.mean and not method.needs_mean:
        raise UnsettledError("a planet disturbs the comet too strongly for mean ones", 1)
    return series


def _loosened(settings: SeriesSettings, omitted: float) -> SeriesSettings:
    """Loosen the tolerance of the costly mixed parts to a share of the first omitted order."""
    mixed = min(max(_SHARE_OF_OMITTED * omitted, _ROUGHER_TOLERANCE), _LOOSEST_MIXED)
    power = math.floor(math.log10(mixed) + 1e-9)
    return replace(settings, tolerance=_ROUGHER_TOLERANCE, mixed_tolerance=10.0**power)


class _Survey:
    """The sizes of the first-order parts, on coarse grids."""

    def __init__(self, bodies: list[Planet], settings: SeriesSettings) -> None:
        rough = replace(settings, tolerance=_SURVEY_TOLERANCE, memory=_SURVEY_BYTES)
        self._bodies, self._series = bodies, Series(bodies, rough)
        self.too_near: set[int] = set()  # the bodies for which a coarse grid would not do

    def size(self, body: int, planet: int) -> float:
        if obstacle([self._bodies[body], self._bodies[planet]], [0]):
            return 0.0
        try:
            terms = self._series.part(body, (planet,)).terms
        except SeriesError:
            self.too_near.add(body)
            return 0.0
        return math.hypot(*abs(terms.coefficients).flat) * self._bodies[body].elements.inv_a


class BodyTheory(NamedTuple):
    """The theory of one body, by Musen or by Williams."""

    predict: Callable[[Array], Prediction]
    along_time: Quadrature | Chain  # it holds the first conics, and finds the close approaches
    description: str
    warnings: list[str]
    finished: FinishedSeries | None = None


def reason_against_series(
    bodies: list[Planet], shown: Sequence[int], method: PerturbationMethod
) -> str | None:
    """Why a series is not worth trying for the `shown` bodies, or None if it is."""
    if reason := obstacle(bodies, [*shown, *range(len(bodies))]):
        return reason
    if (products := _product_count(bodies, method.order)) > _MOST_PRODUCTS:
        return f"a series with {products:,} products of masses would take minutes"
    needs = (expected_bytes(bodies, n, method.order, method.series_tolerance) for n in shown)
    return too_large(method.memory) if max(needs) > method.memory else None


def musen_theories(
    method: PerturbationMethod,
    bodies: list[Planet],
    shown: Sequence[int],
    span: _Span,
    as_series: bool,
) -> Callable[[int], BodyTheory]:
    """Build Musen's theory, and return a function from a shown body's index to its BodyTheory."""
    finished, warnings = _developed_series(method, bodies, shown, span) if as_series else (None, [])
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
    span: _Span,
    system: SolarSystem,
    epoch: float,
) -> Callable[[int], BodyTheory]:
    """Build Musen's theory on a chain of conics, and return it as `musen_theories` does."""
    chain = Chain(bodies, shown, method.order, method.quadrature_tolerance, span, system, epoch)
    return lambda number: BodyTheory(
        lambda days: chain.predict(number, days), chain, "quadrature form, rectified", []
    )

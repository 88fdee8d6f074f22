"""Choose between the series and quadrature forms of Musen's theory, and build the one chosen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cometevo.activity import activity
from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.planets.bodies import PLANET_NAMES
from cometevo.planets.system import SolarSystem
from cometevo.theories.musen.chain import Chain
from cometevo.theories.musen.frame import mean_motion
from cometevo.theories.musen.quadrature import Quadrature
from cometevo.theories.musen.rectification import Rectifier
from cometevo.theories.musen.series import Series, SeriesError, SeriesSettings
from cometevo.theories.musen.sizing import expected_bytes, obstacle, too_large
from cometevo.theories.musen.theory import FinishedSeries, Prediction, Theory, finish_series

_MOST_PRODUCTS = 20  # those of four planets at the third order
_OSCULATING_TOLERANCE = 1e-10
_ROUGHER_TOLERANCE = 1e-7  # where the omitted orders are far larger than this
# Mean elements need a long horizon, or the great inequality would pass for a secular term.
_LEAST_REVOLUTIONS = {"mean": 8, "osculating": 1}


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
    products = math.comb(sum(body.mass > 0 for body in bodies) + method.order - 1, method.order)
    if products > _MOST_PRODUCTS:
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
    finished, warnings = _series(method, bodies, shown, span) if as_series else (None, [])
    theory = Theory(bodies, shown, method.order, span, method.quadrature_tolerance, finished)
    form = method.series_name if finished else "quadrature form, osculating constants"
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


def _series(
    method: PerturbationMethod,
    bodies: list[Planet],
    shown: Sequence[int],
    span: tuple[float, float],
) -> tuple[FinishedSeries | None, list[str]]:
    """Develop the series to as many orders as converge, with a warning if that is not all."""
    if reason := obstacle(bodies, shown):
        raise CometError(f"there is no series, since {reason}. Use --form quadrature.")
    period = 2 * np.pi / max(mean_motion(bodies[number]) for number in shown)
    least = period * _LEAST_REVOLUTIONS["mean" if method.mean else "osculating"]
    settings = SeriesSettings(
        max(-span[0], span[1], least), method.series_tolerance, method.memory, method.mean
    )
    series, order = Series(bodies, settings), method.order
    warnings: list[str] = []
    while order:
        try:
            with activity("Developing the series"):
                return finish_series(series, shown, order), warnings
        except SeriesError as error:
            if method.form is None:
                return None, [f"The quadrature form is used after all, since {error}."]
            order, reason = min(order, error.order) - 1, str(error)
            warnings = [
                f"The series stops at order {order}, since {reason}. The higher orders are by "
                "quadrature, and have no terms."
            ]
    raise CometError(f"there is no series, since {reason}. Use --form quadrature.")

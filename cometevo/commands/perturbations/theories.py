"""Build the theory of one task of `perturbations`, and say what it is."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cometevo.activity import activity
from cometevo.commands.perturbations.plan import PerturbationMethod, Task
from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import states_at
from cometevo.orbits.naming import listed
from cometevo.theories.musen.frame import mean_motion
from cometevo.theories.musen.quadrature import Quadrature
from cometevo.theories.musen.series import Series, SeriesError, SeriesSettings
from cometevo.theories.musen.sizing import obstacle
from cometevo.theories.musen.summing import sizes, summed_in_elements
from cometevo.theories.musen.theory import FinishedSeries, Prediction, Theory, finish_series
from cometevo.theories.williams.theory import Williams

# Mean elements need a long view, or the great inequality would pass for a secular term.
_LEAST_REVOLUTIONS = {"mean": 8, "osculating": 1}
_REFERENCE_ORDER = 3
_LARGEST_RELATIVE_ERROR = 0.5  # of a first-order theory that still says something


class BodyTheory(NamedTuple):
    predict: Callable[[Array], Prediction]
    quadrature: Quadrature  # which has the conics, and finds the close approaches
    description: str
    warnings: list[str]
    finished: FinishedSeries | None = None


def theories(
    method: PerturbationMethod, task: Task, bodies: list[Planet], span: tuple[float, float]
) -> Callable[[int], BodyTheory]:
    """For each shown body. Either step may raise a CometError."""
    return (_williams if method.theory == "williams" else _musen)(method, task, bodies, span)


def _musen(
    method: PerturbationMethod, task: Task, bodies: list[Planet], span: tuple[float, float]
) -> Callable[[int], BodyTheory]:
    finished, warnings = _series(method, task, bodies, span) if task.as_series else (None, [])
    theory = Theory(bodies, task.shown, method.order, span, method.quadrature_tolerance, finished)
    form = method.series_name if finished else "quadrature form, osculating constants"
    return lambda number: BodyTheory(
        lambda days: theory.predict(number, days), theory.quadrature, form, warnings, finished
    )


def _series(
    method: PerturbationMethod, task: Task, bodies: list[Planet], span: tuple[float, float]
) -> tuple[FinishedSeries | None, list[str]]:
    """As many orders as converge, with a warning if that is not all."""
    if reason := obstacle(bodies, task.shown):
        raise CometError(f"there is no series, since {reason}. Use --form quadrature.")
    period = 2 * np.pi / max(mean_motion(bodies[number]) for number in task.shown)
    least = period * _LEAST_REVOLUTIONS["mean" if method.mean else "osculating"]
    settings = SeriesSettings(
        max(-span[0], span[1], least), method.series_tolerance, method.memory, method.mean
    )
    series, order = Series(bodies, settings), method.order
    warnings: list[str] = []
    while order:
        try:
            with activity("Developing the series"):
                return finish_series(series, task.shown, order), warnings
        except SeriesError as error:
            if method.form is None:
                return None, [f"The quadrature form is used after all, since {error}."]
            order, reason = min(order, error.order) - 1, str(error)
            warnings = [
                f"The series stops at order {order}, since {reason}. The higher orders are by "
                "quadrature, and have no terms."
            ]
    raise CometError(f"there is no series, since {reason}. Use --form quadrature.")


def _williams(
    method: PerturbationMethod, task: Task, bodies: list[Planet], span: tuple[float, float]
) -> Callable[[int], BodyTheory]:
    reference = Quadrature(bodies, task.shown, _REFERENCE_ORDER, span, method.quadrature_tolerance)

    def of_body(number: int) -> BodyTheory:
        planets = [body for other, body in enumerate(bodies) if body.mass and other != number]
        theory = Williams(bodies[number], planets, method.form, method.series_tolerance)
        forms = ["elliptic form"] * bool(theory.elliptic)
        forms += ["series form"] * (len(theory.elliptic) < len(planets))
        warnings = []
        if theory.beyond_domain:
            warnings.append(
                f"With {listed(theory.beyond_domain)} it is outside the domain of the elliptic "
                "form, which needs e below 0.05 and an inclination below 10°. Use --form series."
            )
        return BodyTheory(
            lambda days: _measured(theory.states(days), reference, number, days),
            reference,
            " and ".join(forms) or "no planets",
            warnings,
        )

    return of_body


def _measured(states: Array, reference: Quadrature, number: int, days: Array) -> Prediction:
    """A first-order theory has no last orders to judge it by, so Musen's serve."""
    body = reference.bodies[number]
    gm, conic = body.orbit_gm, states_at(body.elements, days, body.orbit_gm)
    orders = reference.orders(number, days)
    *_, good, best = summed_in_elements(conic, orders, gm)
    error = sizes(conic, states - best, gm, days) + sizes(conic, good - best, gm, days)
    allowed = _LARGEST_RELATIVE_ERROR * sizes(conic, states - conic, gm, days) + 1e-7
    return Prediction(states, (states - conic)[None, :, :3], error, ~(error < allowed))

"""Williams's theory for some bodies, with its error measured against Musen's third order."""

from collections.abc import Callable, Sequence

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import states_at
from cometevo.orbits.naming import listed
from cometevo.theories.musen.choices import PerturbationMethod
from cometevo.theories.musen.method import BodyTheory
from cometevo.theories.musen.quadrature import Quadrature
from cometevo.theories.musen.sizing import planets_of
from cometevo.theories.musen.summing import sizes, summed_in_elements
from cometevo.theories.musen.theory import Prediction
from cometevo.theories.williams.theory import Williams

_REFERENCE_ORDER = 3
_LARGEST_RELATIVE_ERROR = 0.5  # beyond this fraction of the perturbation, a row has diverged


def williams_theories(
    method: PerturbationMethod,
    bodies: list[Planet],
    shown: Sequence[int],
    span: tuple[float, float],
) -> Callable[[int], BodyTheory]:
    """Return a function from a shown body's index to its BodyTheory by Williams's method."""
    reference = Quadrature(bodies, shown, _REFERENCE_ORDER, span, method.quadrature_tolerance)

    def of_body(number: int) -> BodyTheory:
        planets = planets_of(bodies, number)
        theory = Williams(bodies[number], planets, method.form, method.series_tolerance)
        forms = ["elliptic form"] if theory.elliptic else []
        if len(theory.elliptic) < len(planets):
            forms.append("series form")
        warnings = []
        if theory.beyond_domain:
            warnings.append(
                f"With {listed(theory.beyond_domain)} it is outside the domain of the elliptic "
                "form, which needs e below 0.05 and an inclination below 10°. Use --form series."
            )
        return BodyTheory(
            lambda days: _with_error(theory.states(days), reference, number, days),
            reference,
            " and ".join(forms) or "no planets",
            warnings,
        )

    return of_body


def _with_error(states: Array, reference: Quadrature, number: int, days: Array) -> Prediction:
    """Attach an error to `states` by comparing them with Musen's higher orders.

    A first-order theory has no higher orders of its own from which to estimate its error.
    """
    body = reference.bodies[number]
    gm, conic = body.orbit_gm, states_at(body.elements, days, body.orbit_gm)
    orders = reference.orders(number, days)
    *_, good, best = summed_in_elements(conic, orders, gm)
    error = sizes(conic, states - best, gm, days) + sizes(conic, good - best, gm, days)
    allowed = _LARGEST_RELATIVE_ERROR * sizes(conic, states - conic, gm, days) + 1e-7
    return Prediction(states, (states - conic)[None, :, :3], error, ~(error < allowed))

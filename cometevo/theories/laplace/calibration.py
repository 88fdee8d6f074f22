"""Laplace's constant of [7902]-[7909], generalised: fit an orbit to its observed returns.

He chose the mean motion so that one past interval came out as observed. Here a, and if asked A2
and tp, are fitted to any number of perihelion times by least squares.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cometevo.errors import CometError
from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.theories.laplace.returns import Returns

_NUDGE_DAYS = 1e-3  # about what one step of a parameter does to a return
_A2_STEP = 1e-12
_LEAST_RESPONSE_DAYS = 1e-7
_WORST_CONDITION = 1e5
_WORST_MISS = 0.05  # of a period
_MOST_TRIALS = 60


class Calibration(NamedTuple):
    comet: Comet  # with the fitted values
    values: dict[str, float]
    passages: Array  # computed, one for each observed perihelion

    @property
    def residuals(self) -> Array:
        """Observed less computed, in days."""
        return np.array(self.comet.observed_perihelia) - self.passages


def calibrate(
    comet: Comet, parameters: Sequence[str], dynamics: Dynamics, first_order: bool = False
) -> Calibration:
    """`parameters` are among "a", "A2" and "tp". The perihelion distance is kept."""
    from scipy.optimize import least_squares

    observed = np.array(comet.observed_perihelia)
    _check(comet, parameters, dynamics)

    def misses(steps: Array) -> Array:
        return _passages(_adjusted(comet, parameters, steps), dynamics, first_order) - observed

    def jacobian(steps: Array) -> Array:
        nudges = np.eye(len(steps))
        return np.column_stack([(misses(steps + d) - misses(steps - d)) / 2 for d in nudges])

    start = np.zeros(len(parameters))
    _require_determined(jacobian(start), parameters)
    fit = least_squares(misses, start, jacobian, method="lm", x_scale="jac", max_nfev=_MOST_TRIALS)
    fitted = _adjusted(comet, parameters, fit.x)
    worst = int(np.abs(fit.fun).argmax())
    if not fit.success or abs(fit.fun[worst]) > _WORST_MISS * fitted.elements.period():
        raise CometError(
            f"the fit failed: it misses the perihelion of {format_date(observed[worst])} by "
            f"{abs(fit.fun[worst]):.1f} d. Check the dates, or drop any beyond an encounter."
        )
    values = {"a": 1 / fitted.elements.inv_a, "A2": fitted.outgassing.a2, "tp": fitted.elements.tp}
    return Calibration(
        fitted, {name: float(values[name]) for name in parameters}, observed + fit.fun
    )


def passage_residuals(comet: Comet, jd: Array) -> Array:
    """Observed less computed time, for each passage at `jd` that was observed; else NaN."""
    misses = np.array(comet.observed_perihelia) - jd[:, None]
    nearest = misses[np.arange(len(jd)), np.abs(misses).argmin(axis=1)]
    return np.where(np.abs(nearest) < 0.1 * comet.elements.period(), nearest, np.nan)


def _check(comet: Comet, parameters: Sequence[str], dynamics: Dynamics) -> None:
    observed = sorted(comet.observed_perihelia)
    if len(observed) < len(parameters):
        raise CometError(
            f"fitting {', '.join(parameters)} needs at least {len(parameters)} observed_perihelia, "
            f"and there are {len(observed)}. Add dates to [comet], or fit less."
        )
    if comet.elements.e >= 1:
        raise CometError("an open orbit has no returns to fit. Start from an ellipse.")
    dynamics.system.require(*observed)
    gaps = np.diff(observed)
    if (gaps < 0.1 * comet.elements.period()).any():
        raise CometError(
            f"two observed_perihelia near {format_date(observed[int(gaps.argmin())])} are of one "
            "return. Give each return once."
        )


def _require_determined(jacobian: Array, parameters: Sequence[str]) -> None:
    responses = np.linalg.norm(jacobian, axis=0)
    if (
        responses.min() < _LEAST_RESPONSE_DAYS
        or np.linalg.cond(jacobian / responses) > _WORST_CONDITION
    ):
        raise CometError(
            f"too few observed_perihelia to fix {', '.join(parameters)}: the return at the "
            "orbit's own tp tells nothing of a or A2. Add other returns, or fit less."
        )


def _adjusted(comet: Comet, parameters: Sequence[str], steps: Array) -> Comet:
    step = dict(zip(parameters, steps.tolist(), strict=True))
    elements = comet.elements
    inv_a = elements.inv_a * math.exp(-step.get("a", 0.0) * _NUDGE_DAYS / elements.period())
    e = 1 - elements.q * inv_a if "a" in step else elements.e
    if not 0 <= e < 1:
        raise CometError(
            "the fit failed: it left the ellipses of this q. Check the observed dates."
        )
    elements = elements._replace(e=e, tp=elements.tp + step.get("tp", 0.0) * _NUDGE_DAYS)
    a2 = comet.outgassing.a2 + step.get("A2", 0.0) * _A2_STEP
    return replace(comet, elements=elements, outgassing=comet.outgassing._replace(a2=a2))


def _passages(comet: Comet, dynamics: Dynamics, first_order: bool) -> Array:
    """The computed perihelion nearest to each observed one."""
    observed, margin = np.array(comet.observed_perihelia), 0.6 * comet.elements.period()
    passages = Returns(comet, dynamics, first_order).walk(
        observed.min() - margin, observed.max() + margin
    )
    computed = np.array([passage.jd for passage in passages if not passage.is_impact])
    if not len(computed):
        raise CometError(
            "the fit failed: the orbit has no perihelion near those dates. Check both."
        )
    return computed[np.abs(computed[:, None] - observed).argmin(axis=0)]

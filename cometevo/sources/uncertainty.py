"""Turn standard deviations or a covariance, as a source states them, into a Covariance.

One that is given in vectors, in another frame or about the barycentre is transformed linearly to
our heliocentric, ecliptic elements. The arc and the parts of the expected error are read here too.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Covariance, Elements, ErrorPrior
from cometevo.orbits.conics import elements_of, state_at
from cometevo.orbits.constants import AU_KM, GM_SUN
from cometevo.orbits.frames import from_ecliptic, to_ecliptic
from cometevo.sources.fields import ARC, POSITION, STATE, UNCERTAIN, VELOCITY
from cometevo.sources.orbit import (
    Values,
    centre_state,
    has_state,
    orbit_of,
    stated_elements,
    stated_gm,
)
from cometevo.sources.redundancy import reconciled

_DIFFERENCE_STEP = 1e-6  # relative; central differences are then good to about 1e-10
SIGMA_FIELDS = tuple(f"sigma_{name}" for name in UNCERTAIN)
ROW_ERRORS = ("expected_error_days", "expected_error_km")  # in our own tables
_LEAST_ROW_ERROR_DAYS = 0.05  # less is no more than any orbit is taken to have

_ANGLES = ("i", "node", "peri", "mean_anomaly")
_STANDS_FOR = {"a": "q", "mean_anomaly": "tp"}
_ROUNDING = 1e-3  # of a correlation, in a matrix printed to four digits
_LARGEST_SIGMA = 1e9
_OUR_PRIOR = ErrorPrior()


class StatedCovariance(NamedTuple):
    """A covariance as the source gives it, in au, days and degrees.

    `orbit` holds the fields of the orbit that it refers to, if that is not the comet's own.
    """

    parameters: Sequence[str]
    matrix: Sequence[Sequence[float]]
    orbit: Values | None = None


def covariance_of(values: Values, epoch: float, elements: Elements) -> Covariance | None:
    """Build the Covariance from a comet's sigmas or matrix; None if it has no uncertainty."""
    sigmas = {name.removeprefix("sigma_"): values[name] for name in SIGMA_FIELDS if name in values}
    if "covariance" not in values:
        stated = _of_sigmas(sigmas)
        if not stated.parameters:
            return None
    else:
        stated = values["covariance"]
        _check_covariance(stated)
        if not sigmas.keys().isdisjoint(stated.parameters):
            raise ValueError("sigma and covariance conflict: give only one")
        stated = _joined(stated, _of_sigmas(sigmas))
    names = list(stated.parameters)
    for name, other in _STANDS_FOR.items():
        if name in names and other in names:
            raise ValueError(f"the uncertainties of {name} and {other} conflict: give only one")
    if {*names} & {*POSITION, *VELOCITY} and {*names} & {*Elements._fields, *_STANDS_FOR}:
        raise ValueError("the uncertainties of elements and of vectors conflict: give only one set")
    if stated.orbit:
        try:
            frame = {"frame": values["frame"]} if "frame" in values else {}
            values = reconciled({**frame, **stated.orbit}, GM_SUN)
            epoch, elements = orbit_of(values)
        except ValueError as error:
            raise ValueError(f"in the covariance's orbit, {error}") from None
    scales = [math.radians(1) if name in _ANGLES else 1.0 for name in names]
    matrix = np.array(stated.matrix) * np.outer(scales, scales)
    if not _STANDS_FOR.keys().isdisjoint(names):
        gm = stated_gm(values)
        own = elements if has_state(values) else stated_elements(values, gm)
        names, matrix = _in_q_and_tp(names, matrix, epoch, own, gm)
    if _needs_conversion(names, values):
        names, matrix = _in_heliocentric_elements(names, matrix, values, epoch, elements)
    rows = tuple(map(tuple, ((matrix + matrix.T) / 2).tolist()))
    return Covariance(epoch, elements, tuple(name.lower() for name in names), rows)


def arc_of(values: Values, epoch: float, elements: Elements) -> tuple[float, float] | None:
    """Return the dates of the first and last observations. They are equal if one is not known."""
    first, last, days = (values.get(name) for name in (*ARC, "data_arc"))
    if first is not None and last is not None:
        if first > last:
            raise ValueError("first_obs is after last_obs: exchange them")
        return first, max(last, first + 0.5)
    if not (days and days > 0):
        return None if last is None else (last, last)
    # With only its length, an arc is taken to lie around the perihelion or the epoch.
    middle = elements.tp if days < elements.period() else epoch
    first = last - days if last is not None else middle - days / 2 if first is None else first
    return first, first + days


def error_prior_of(values: Values, epoch: float, elements: Elements) -> ErrorPrior:
    """Build the prior from a config's `expected_error`, or from the error of a row of ours."""
    parts = dict(values.get("expected_error", {}))
    if (days := parts.pop("period", None)) is not None:
        if "inv_a" in parts or elements.e >= 1:
            raise ValueError("expected_error: give inv_a alone, or for an ellipse period alone")
        parts["inv_a"] = elements.inv_a * days / (1.5 * elements.period())
    # Without the first epoch, from which its error could be followed, it counts as one of timing.
    if not values.keys().isdisjoint(ROW_ERRORS) and values.keys().isdisjoint(
        ("first_epoch", "covariance")
    ):
        days, km = (values.get(name, 0.0) for name in ROW_ERRORS)
        days = days or km / AU_KM / math.hypot(*state_at(elements, epoch)[3:])
        parts = {"tp": days} | parts if days > _LEAST_ROW_ERROR_DAYS else parts
    return ErrorPrior(**parts) if parts else _OUR_PRIOR


def is_covariance(matrix: Array) -> bool:
    """True if the matrix is symmetric and positive semi-definite, to within rounding."""
    variances = np.diag(matrix)
    if not (np.all(variances >= 0) and np.all(np.abs(matrix) < _LARGEST_SIGMA**2)):
        return False
    spreads = np.sqrt(variances)
    if np.any(np.abs(matrix) > np.outer(spreads, spreads) * (1 + _ROUNDING)):
        return False
    spreads[spreads == 0] = 1
    correlations = matrix / spreads / spreads[:, None]
    is_symmetric = np.abs(correlations - correlations.T).max() <= _ROUNDING
    return bool(is_symmetric and np.linalg.eigvalsh(correlations)[0] >= -_ROUNDING)


def _of_sigmas(sigmas: Values) -> StatedCovariance:
    for name, sigma in sigmas.items():
        if not 0 <= sigma < _LARGEST_SIGMA:
            raise ValueError(f"the sigma of {name} is {sigma:g}: give a small positive number")
    names = [name for name, sigma in sigmas.items() if sigma]
    matrix = [[sigmas[a] ** 2 if a == b else 0.0 for a in names] for b in names]
    return StatedCovariance(names, matrix)


def _joined(first: StatedCovariance, second: StatedCovariance) -> StatedCovariance:
    """Two independent sets of parameters as one."""
    size, more = len(first.parameters), len(second.parameters)
    matrix = [[*row, *[0.0] * more] for row in first.matrix]
    matrix += [[*[0.0] * size, *row] for row in second.matrix]
    return StatedCovariance([*first.parameters, *second.parameters], matrix, first.orbit)


def _check_covariance(stated: StatedCovariance) -> None:
    size = len(stated.parameters)
    if not size or len(set(stated.parameters)) < size:
        raise ValueError("the covariance's parameters must each be named once")
    if len(stated.matrix) != size or any(len(row) != size for row in stated.matrix):
        raise ValueError(f"the covariance has {size} parameters: give {size} rows of {size}")
    if not is_covariance(np.array(stated.matrix)):
        raise ValueError(
            "the covariance is not symmetric and positive: check the order of its rows, and "
            "copy it with all its digits"
        )


def _in_q_and_tp(
    names: list[str], matrix: Array, epoch: float, elements: Elements, gm: float
) -> tuple[list[str], Array]:
    """Transform a covariance from a to q = a (1 - e) and from M to tp = epoch - M / n, linearly."""
    if elements.e == 1:
        raise ValueError("a parabola has no a or mean anomaly: give the uncertainty of q and tp")
    change = dict(zip(names, np.eye(len(names)), strict=True))
    none = np.zeros(len(names))
    a, de = 1 / elements.inv_a, change.get("e", none)
    if "a" in change:
        da = change.pop("a")
        change["q"] = (1 - elements.e) * da - a * de
    else:
        da = (change.get("q", none) + a * de) / (1 - elements.e)
    if "mean_anomaly" in change:
        motion = math.sqrt(gm / abs(a) ** 3)
        change["tp"] = -change.pop("mean_anomaly") / motion - 1.5 * (epoch - elements.tp) * da / a
    jacobian = np.array(list(change.values()))
    return list(change), jacobian @ matrix @ jacobian.T


def _needs_conversion(names: list[str], values: Values) -> bool:
    """True if the parameters are vectors, or elements in another frame or about a barycentre."""
    if values.get("centre"):
        return not {*names}.isdisjoint((*STATE, *Elements._fields))
    turned = ("i", "node", "peri") if values.get("frame", "ecliptic") != "ecliptic" else ()
    return not {*names}.isdisjoint((*STATE, *turned))


def _in_heliocentric_elements(
    names: list[str], matrix: Array, values: Values, epoch: float, elements: Elements
) -> tuple[list[str], Array]:
    """Transform a covariance to the heliocentric `elements`. Other parameters stay as given."""
    frame, gm = values.get("frame", "ecliptic"), stated_gm(values)
    centre = centre_state(values, epoch)
    stated = from_ecliptic(state_at(elements, epoch) - centre, frame)
    distance, speed = np.linalg.norm(stated.reshape(2, 3), axis=1)

    # Times are counted from the epoch, since a Julian date has too few digits to be differenced.
    def of_state(state: Array) -> Array:
        return np.array(elements_of(to_ecliptic(state, frame) + centre, 0.0))

    def of_elements(own: Array) -> Array:
        return of_state(state_at(Elements(*own), 0.0, gm))

    if {*names}.isdisjoint(STATE):
        own, orbital = elements_of(stated, 0.0, gm), Elements._fields
        steps = _DIFFERENCE_STEP * np.array(
            [own.q, min(1.0, own.e / _DIFFERENCE_STEP), 1, 1, 1, distance / speed]
        )
        derivatives = _jacobian(of_elements, np.array(own), steps, elements.period())
    else:
        orbital, steps = STATE, _DIFFERENCE_STEP * np.repeat([distance, speed], 3)
        derivatives = _jacobian(of_state, stated, steps, elements.period())
    others = [name for name in names if name not in orbital]
    jacobian = np.zeros((6 + len(others), len(names)))
    for column, name in enumerate(names):
        if name in orbital:
            jacobian[:6, column] = derivatives[:, orbital.index(name)]
        else:
            jacobian[6 + others.index(name), column] = 1.0
    if not np.isfinite(jacobian).all():
        raise ValueError("a circular orbit has no uncertainty in these elements: leave it out")
    return [*Elements._fields, *others], jacobian @ matrix @ jacobian.T


def _jacobian(
    elements_at: Callable[[Array], Array], point: Array, steps: Array, period: float
) -> Array:
    cycles = (math.inf, math.inf, math.inf, math.tau, math.tau, period)
    changes = [
        list(map(math.remainder, elements_at(point + step) - elements_at(point - step), cycles))
        for step in np.diag(steps)
    ]
    with np.errstate(all="ignore"):
        return np.transpose(changes) / (2 * steps)

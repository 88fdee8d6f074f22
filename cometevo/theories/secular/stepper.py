"""Dormand and Prince's Runge-Kutta methods of order 5 and 8, with steps that end on each crossing.

No step spans a jump in the rates, so the order is kept. A step is aimed just short of the next
crossing, and its interpolating polynomial is followed the rest of the way.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cometevo.cache.entries import read_entry, write_entry
from cometevo.compiled.kernels import formula, lean_kernel, routine
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN
from cometevo.theories.secular.rates import RingField, fill_gaps, fill_rates

COEFFICIENTS = 8  # of a step's polynomial: the starting state, and seven more

_STAGES = 16  # at most
_FINEST_FOR_ORDER_5 = 1e-7  # crossings keep the steps too short for order 8 to pay
_ERROR_5, _ERROR_3, _DENSE = 16, 17, 18  # the tableau's rows after those of the stages
_AIM, _LATEST_END, _LEAST_OVERSHOOT = 0.985, 1.04, 0.002
_AT_ONCE = 0.01  # a crossing this early in a step is accepted without retrying the step
_LONGEST_STEP_DAYS, _LONGEST_STEP_REVOLUTIONS = 1e9, 1e4  # whichever is longer


class _Work(NamedTuple):
    """The Butcher tableau and the integrator's work arrays."""

    tableau: Array
    order: int
    end_stage: int  # the one at the step's end
    error_stages: int  # the number that the error's estimate needs
    all_stages: int  # with those for the polynomial
    stages: Array
    trial: Array
    sides: Array
    gaps: Array


class Steps(NamedTuple):
    """Step k runs from times[k] to times[k + 1], with a polynomial in (t - times[k])/sizes[k]."""

    times: Array
    sizes: Array
    polynomials: Array
    sides: Array  # the gaps at each of the times


def new_work(size: int, gaps: int, tolerance: float) -> _Work:
    method = (5, 6, 7, 7) if tolerance >= _FINEST_FOR_ORDER_5 else (8, 12, 12, _STAGES)
    arrays = np.zeros((_STAGES, size)), np.zeros(size), np.zeros(gaps), np.zeros(gaps)
    return _Work(_tableau(method[0]), *method, *arrays)


@cache
def _tableau(order: int) -> Array:
    """SciPy's coefficients, cached on disk: importing SciPy takes longer than most runs."""
    if (stored := read_entry(name := f"dormand-prince-{order}")) is not None:
        return np.frombuffer(stored).reshape(-1, _STAGES).copy()
    from scipy.integrate import DOP853, RK45

    rows = [*DOP853.A, DOP853.B, *DOP853.A_EXTRA, DOP853.E5, DOP853.E3, *DOP853.D]
    if order == 5:  # it has one estimate of the error, and a polynomial of degree 4
        rows = [*RK45.A, RK45.B, *[()] * (_STAGES - 7), RK45.E, (), RK45.P[:, -1], (), (), ()]
    tableau = np.array([np.pad(row, (0, _STAGES - len(row))) for row in rows])
    write_entry(name, tableau.tobytes())
    return tableau


@lean_kernel
def advance(
    field: RingField,
    work: _Work,
    jd: float,
    state: Array,
    natural: float,
    stop: float,
    steps: Steps,
) -> tuple[int, float]:
    """Try as many steps as `steps` holds, until past `stop` or the comet hits the Sun.

    `natural` is the step that accuracy allows, with the sign of the run. Updates `state`, and
    returns the number of steps taken and the next `natural`.
    """
    count, size, steps.times[0] = 0, natural, jd
    period = math.tau * math.sqrt(field.axes[0] ** 3 / GM_SUN)
    longest = max(_LONGEST_STEP_DAYS, _LONGEST_STEP_REVOLUTIONS * period)
    tolerance = field.method.tolerance
    # Beyond a crossing the rates are held at their limit, which costs the square of this share.
    overshoot = min(max(100 * math.sqrt(tolerance), _LEAST_OVERSHOOT), 0.1)
    _begin_step(field, work, jd, state, steps.sides[0], False)
    for _ in range(len(steps.sizes)):
        if (jd - stop) * natural >= 0 or work.sides[0] < 0:
            break
        polynomial = steps.polynomials[count]
        _run_stages(field, work, jd, state, size, 1, work.error_stages)
        error = _error(work, state, size) / tolerance
        change = 0.85 * error ** (-1 / work.order)
        if not error <= 1:
            natural = size = size * (change if change > 0.2 else 0.2)
            continue
        _run_stages(field, work, jd, state, size, work.error_stages, work.all_stages)
        _fit_polynomial(work, state, size, polynomial)
        end = _first_crossing(field, work, jd, size, polynomial, _LATEST_END, 0.1 * tolerance)
        if _AT_ONCE < end < 1 - overshoot:
            size *= _AIM * end
            continue
        end = end if end <= _LATEST_END else 1.0
        # A step that a crossing cut short says little about the next.
        allowed = max(abs(size) * min(change, 5.0), abs(natural) if size != natural else 0.0)
        natural = math.copysign(min(allowed, longest), size)
        _interpolate(polynomial, end, state)
        jd += end * size
        steps.sizes[count], steps.times[count + 1] = size, jd
        count += 1
        for k in range(len(state)):
            work.stages[1, k] = (work.stages[work.end_stage, k] - work.stages[0, k]) / size
        _begin_step(field, work, jd, state, steps.sides[count], end == 1.0)
        size = _aimed_step(field, work, jd, state, natural, steps.polynomials[count])
    return count, natural


@routine
def _begin_step(
    field: RingField, work: _Work, jd: float, state: Array, sides: Array, follows_on: bool
) -> None:
    """Compute the gaps and rates at a step's start. If it `follows_on`, reuse the last rates."""
    fill_gaps(field, jd, state, work.sides)
    for k in range(len(sides)):
        sides[k] = work.sides[k]
    if follows_on:
        for k in range(len(state)):
            work.stages[0, k] = work.stages[work.end_stage, k]
    else:
        fill_rates(field, jd, state, work.sides, False, work.stages[0])


@routine
def _run_stages(
    field: RingField, work: _Work, jd: float, state: Array, size: float, first: int, end: int
) -> None:
    for stage in range(first, end):
        fraction = 0.0
        for earlier in range(stage):
            fraction += work.tableau[stage, earlier]
        for k in range(len(state)):
            work.trial[k] = state[k] + size * _weighted(work, stage, stage, k)
        fill_rates(field, jd + fraction * size, work.trial, work.sides, False, work.stages[stage])


@routine
def _weighted(work: _Work, row: int, stages: int, k: int) -> float:
    rate = 0.0
    for stage in range(stages):
        rate += work.tableau[row, stage] * work.stages[stage, k]
    return rate


@formula
def _error(work: _Work, state: Array, size: float) -> float:
    """Estimate a step's error from the embedded orders: for order 8, a blend of 5 and 3.

    The error of j is taken relative to its length, which keeps a small q accurate.
    """
    fifth = third = 0.0
    for k in range(len(state)):
        j = k - k % 6
        scale = state[j] ** 2 + state[j + 1] ** 2 + state[j + 2] ** 2 if k % 6 < 3 else 1.0
        fifth += _weighted(work, _ERROR_5, work.error_stages, k) ** 2 / scale
        third += _weighted(work, _ERROR_3, work.error_stages, k) ** 2 / scale
    return abs(size) * fifth / math.sqrt(fifth + 0.01 * third + 1e-300)


@formula
def _fit_polynomial(work: _Work, state: Array, size: float, polynomial: Array) -> None:
    for k in range(len(state)):
        change = size * _weighted(work, work.end_stage, work.end_stage, k)
        first, last = size * work.stages[0, k], size * work.stages[work.end_stage, k]
        polynomial[0, k], polynomial[1, k] = state[k], change
        polynomial[2, k], polynomial[3, k] = first - change, 2 * change - first - last
        for row in range(4):
            polynomial[4 + row, k] = size * _weighted(work, _DENSE + row, work.all_stages, k)


@routine
def _interpolate(polynomial: Array, x: float, state: Array) -> None:
    for k in range(len(state)):
        value = 0.0
        for power in range(COEFFICIENTS - 1, 0, -1):
            value = (value + polynomial[power, k]) * (x if power % 2 else 1 - x)
        state[k] = polynomial[0, k] + value


@formula
def _aimed_step(
    field: RingField, work: _Work, jd: float, state: Array, natural: float, parabola: Array
) -> float:
    """Choose the next step size, to end just short of any crossing that lies ahead.

    The crossing is predicted from the rates, in stage 0, and their derivatives, in stage 1.
    """
    for k in range(len(state)):
        bend = 0.5 * natural * natural * work.stages[1, k]
        parabola[0, k], parabola[1, k] = state[k], natural * work.stages[0, k] + bend
        parabola[2, k] = -bend
        for power in range(3, COEFFICIENTS):
            parabola[power, k] = 0.0
    crossing = _first_crossing(field, work, jd, natural, parabola, 1.0, 1e-4)
    return natural * (max(_AIM * crossing, 1e-5) if crossing <= 1 else 1.0)


@routine
def _first_crossing(
    field: RingField,
    work: _Work,
    jd: float,
    size: float,
    polynomial: Array,
    end: float,
    within: float,
) -> float:
    """The fraction of a step just past its first crossing; infinite if there is none by `end`."""
    before, clear = 0.0, _clearance(field, work, jd, size, polynomial, 0.0)
    after = overshot = 0.0
    for sample in range(1, 7):
        after = end * sample / 6
        overshot = _clearance(field, work, jd, size, polynomial, after)
        if overshot < 0:
            break
        before, clear = after, overshot
    if not overshot < 0:
        return math.inf
    kept = 0  # the Illinois method: which end stayed last time
    for _ in range(60):
        if after - before < within:
            break
        x = before + (after - before) * clear / (clear - overshot)
        x = min(max(x, before + 0.4 * within), after - 0.4 * within)
        value = _clearance(field, work, jd, size, polynomial, x)
        if value < 0:
            after, overshot, clear, kept = x, value, 0.5 * clear if kept < 0 else clear, -1
        else:
            before, clear, overshot, kept = x, value, 0.5 * overshot if kept > 0 else overshot, 1
    return after


@routine
def _clearance(
    field: RingField, work: _Work, jd: float, size: float, polynomial: Array, x: float
) -> float:
    """The smallest gap, negative if it has changed sign since the step began."""
    _interpolate(polynomial, x, work.trial)
    fill_gaps(field, jd + x * size, work.trial, work.gaps)
    least = math.inf
    for k in range(len(work.gaps)):
        least = min(least, math.copysign(1.0, work.sides[k]) * work.gaps[k])
    return least


@lean_kernel
def fill_states(steps: Steps, step_of_row: NDArray[np.intp], jd: Array, states: Array) -> None:
    """Interpolate the state at each of `jd`, within the step that `step_of_row` names."""
    for row in range(len(jd)):
        step = step_of_row[row]
        fraction = (jd[row] - steps.times[step]) / steps.sizes[step]
        _interpolate(steps.polynomials[step], fraction, states[row])

"""The terms of a series as people read them: amplitudes, arguments, periods and phases."""

import math
from collections.abc import Sequence

import numpy as np

from cometevo.orbits.comet import Planet
from cometevo.orbits.constants import CENTURY_DAYS, YEAR_DAYS
from cometevo.theories.musen.frame import mean_motion
from cometevo.theories.musen.series import Series
from cometevo.theories.musen.terms import Terms

COMPONENTS = ("xi", "eta", "zeta")
_KINDS = np.array([["constant", "secular"], ["periodic", "mixed"]])


def term_rows(series: Series, body: int, terms: Terms, most: int | None = None) -> dict[str, list]:
    """Columns of one body's terms, the largest first, with time in Julian centuries."""
    sizes = np.abs(terms.coefficients).ravel()
    ranked = np.argsort(-sizes, kind="stable")
    ranked = ranked[sizes[ranked] > series.smallest_term(body)][:most]
    argument, component, power = np.unravel_index(ranked, terms.coefficients.shape)
    multiples = terms.multiples[argument]
    motions = np.array([mean_motion(other) for other in series.bodies])
    phases = multiples @ (-motions * [other.elements.tp for other in series.bodies])
    values = terms.coefficients.ravel()[ranked] * np.exp(-1j * phases)
    values *= (CENTURY_DAYS / series.settings.horizon) ** power
    periodic = multiples.any(axis=1)
    values.imag[~periodic] = 0.0
    frequencies = np.where(periodic, multiples @ motions, np.nan)
    columns = {
        "component": np.array(COMPONENTS)[component],
        "kind": _KINDS[periodic.astype(int), np.minimum(power, 1)],
        "power": power,
        "cos": values.real,
        "sin": 0.0 - values.imag,
        "amplitude": np.abs(values),
        "period_years": math.tau / frequencies / YEAR_DAYS,
        "phase": np.degrees(phases) % 360,
    }
    arguments = [_argument_text(row, series.bodies) for row in multiples.tolist()]
    return {name: column.tolist() for name, column in columns.items()} | {"argument": arguments}


def _argument_text(multiples: Sequence[int], bodies: Sequence[Planet]) -> str:
    """Write an argument such as "5 saturn - 2 jupiter", with the positive multiples first.

    Its frequency is positive, so at least one multiple is too.
    """
    parts = [
        ("- " if k < 0 else "+ ") + (f"{abs(k)} {body.name}" if abs(k) > 1 else body.name)
        for k, body in zip(multiples, bodies, strict=True)
        if k
    ]
    return " ".join(sorted(parts, key=lambda part: part[0])).removeprefix("+ ")

"""How many digits the date of a return deserves."""

import math

from cometevo.orbits.constants import LONG_PERIOD_YEARS, YEAR_DAYS
from cometevo.propagation.far_returns import period_error
from cometevo.theories.laplace.returns import PerihelionPassage

_LONG_PERIOD_DAYS = LONG_PERIOD_YEARS * YEAR_DAYS
_INV_A_ERROR = 1e-6  # per au: few long-period orbits are known better, and outgassing does as much


def resolution_days(passage: PerihelionPassage, epoch: float, is_chaotic: bool) -> float:
    """The scale below which the date means nothing, in days; NaN if we know of none."""
    elapsed = abs(passage.jd - epoch)
    period = elapsed if math.isnan(passage.interval) else min(elapsed, passage.interval)
    errors = [YEAR_DAYS] if is_chaotic else []
    if period > _LONG_PERIOD_DAYS:
        errors.append(period_error(elapsed, (period / YEAR_DAYS) ** (-2 / 3), _INV_A_ERROR))
    if passage.far and passage.far.error_days:
        errors.append(passage.far.error_days)
    # Dates that are rounded by more than a period could not be told apart.
    return min(max(errors), period) if errors else math.nan

"""A rough forecast of the processor time that a run takes, good to a factor of about three."""

import math

from cometevo.forces.force import Dynamics
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import YEAR_DAYS

# As measured on one core of 2020.
_PANEL_S, _ROW_S = 5e-6, 1e-5
_PANELS_A_TURN, _PANELS_A_YEAR = 3.5, 0.1  # under the giants, at a tolerance of 1e-9
_INNER_PLANETS_FACTOR = 2.0
_SETTING_OUT_S = 2e-4
_DEEP_PLANETS_S_A_YEAR = 7e-6
_COWELL_S_A_YEAR = 0.03


def path_seconds(comet: Comet, dynamics: Dynamics, days: float) -> float:
    """The time to follow one orbit for so many days, if it stays as it is."""
    panels = days * (_PANELS_A_TURN / comet.elements.period() + _PANELS_A_YEAR / YEAR_DAYS)
    if dynamics.system.inner_masses.any():
        panels *= _INNER_PLANETS_FACTOR
    return _SETTING_OUT_S + _PANEL_S * panels * (1e-9 / dynamics.tolerance) ** 0.1


def planets_seconds(dynamics: Dynamics, days: float) -> float:
    """The time to make the planets of deep time for so many days."""
    is_deep = dynamics.system.deep_after is not None and dynamics.system.names
    return _DEEP_PLANETS_S_A_YEAR * days / YEAR_DAYS if is_deep else 0.0


def cowell_seconds(days: float) -> float:
    return _COWELL_S_A_YEAR * days / YEAR_DAYS


def rows_seconds(rows: float) -> float:
    return _ROW_S * rows


def in_words(seconds: float) -> str:
    """Such as "40 minutes" or "3 days", to two figures at most."""
    for unit, length in (("years", YEAR_DAYS * 86_400), ("days", 86_400), ("hours", 3600)):
        if seconds >= 2 * length:
            count = seconds / length
            return f"{round(count, min(0, 1 - math.floor(math.log10(count)))):,.0f} {unit}"
    return f"{5 * round(seconds / 300)} minutes"

"""An axis of Julian dates, with ticks at round dates of our calendar in any year."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cometevo.orbits.calendar import (
    decimal_years,
    format_clock_times,
    format_date,
    format_year,
    jd_of_year,
    julian_date,
)

_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
_DAYS = (1, 2, 5, 7, 14)
_MONTHS = (1, 2, 3, 4, 6)


def round_dates(first: float, last: float, most: int) -> tuple[list[float], list[str]]:
    """Up to about `most` round dates between two Julian dates, with their labels."""
    gap = (last - first) / most
    if minutes := next((n for n in _MINUTES if n / 1440 >= gap), 0):
        dates = _multiples(first, last, minutes / 1440)
        labels = [text[:-7].replace("T", "\n") for text in format_clock_times(np.array(dates))]
        return dates, labels
    if days := next((n for n in _DAYS if n >= gap), 0):
        dates = _multiples(first, last, days)
        return dates, list(map(format_date, dates))
    start, end = decimal_years(np.array([first, last])).tolist()
    if months := next((n for n in _MONTHS if 30.44 * n >= gap), 0):
        years = range(math.floor(start), math.floor(end) + 1)
        dates = [julian_date(year, month, 1) for year in years for month in range(1, 13, months)]
        dates = [jd for jd in dates if first <= jd <= last]
        return dates, [format_date(jd)[:-3] for jd in dates]
    whole = MaxNLocator(most, steps=[1, 2, 5, 10], integer=True).tick_values(start, end)
    dates = [jd_of_year(year) for year in whole if start <= year <= end]
    return dates, list(map(format_year, dates))


def _multiples(first: float, last: float, days: float) -> list[float]:
    numbers = range(math.ceil((first - 0.5) / days), math.floor((last - 0.5) / days) + 1)
    return [0.5 + days * number for number in numbers]


def label_dates(axes: Axes, scale: str, most: int = 6) -> None:
    """Name the x axis, which holds Julian dates. Call this after plotting."""
    first, last = axes.dataLim.intervalx
    if np.isfinite([first, last]).all():
        margin = 0.04 * (last - first) or 15.0  # matplotlib's own for one date is 100,000 days
        axes.set_xlim(first - margin, last + margin)
        axes.set_xticks(*round_dates(first - margin, last + margin, most), fontsize="small")
    axes.set_xlabel(f"date ({scale})")

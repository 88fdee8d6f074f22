"""Axes of time, with ticks at round dates or years of our calendar in any era."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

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
_LAST_CALENDAR_YEAR = 30_000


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


def label_dates(axes: Axes, scale: str) -> None:
    """Name the x axis, which holds Julian dates. Call this after plotting."""
    first, last = axes.dataLim.intervalx
    most = round(axes.figure.bbox.width / axes.figure.dpi)  # about one to the inch
    if np.isfinite([first, last]).all():
        margin = 0.04 * (last - first) or 15.0  # matplotlib's own for one date is 100,000 days
        axes.set_xlim(first - margin, last + margin)
        axes.set_xticks(*round_dates(first - margin, last + margin, most))
    axes.set_xlabel(f"date ({scale})")


def label_years(axes: Axes) -> None:
    """Name the x axis, which holds the `year` column. Call this after plotting."""
    first, last = sorted(axes.get_xlim())
    if max(abs(first), abs(last)) > _LAST_CALENDAR_YEAR:
        scale, unit = (1e6, "millions") if last - first >= 2e6 else (1e3, "thousands")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year / scale:g}"))
        axes.set_xlabel(f"year ({unit})")
        return
    if first < 1:
        axes.xaxis.set_major_locator(_HistoricalYears())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: _year_text(year, first < 1)))
    axes.set_xlabel("year")


def _year_text(year: float, with_era: bool) -> str:
    if year < 1:
        return f"{1 - year:.8g} BC"
    return f"AD {year:.8g}" if with_era else f"{year:.8g}"


class _HistoricalYears(Locator):
    """Puts ticks at round years BC and AD: 500 BC is the year -499, and there is no year 0."""

    def __call__(self) -> list[float]:
        assert self.axis is not None
        ticks = MaxNLocator(nbins=6, steps=[1, 2, 5, 10]).tick_values(
            *self.axis.get_view_interval()
        )
        return [tick + 1 if tick <= 0 else tick for tick in ticks]

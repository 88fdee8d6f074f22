"""Helpers that all plots share: the figure, axes for years and angles, and styles for bodies."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator
from matplotlib.transforms import Bbox

from cometevo.orbits.arrays import Array
from cometevo.output.text import printable
from cometevo.report import Rows

MOST_LABELLED_BODIES = 8
MOST_LABELLED_DATES = 16
REFERENCE_STYLE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}
CAVEAT_STYLE: dict[str, Any] = {"color": "darkred", "fontsize": "small"}
PLANET_COLOURS = {
    "mercury": "#999999",
    "venus": "#ccbb44",
    "earth": "#228833",
    "mars": "#cc3311",
    "jupiter": "#ee7733",
    "saturn": "#aa3377",
    "uranus": "#33bbee",
    "neptune": "#0044aa",
    "pluto": "#775544",
}
_BEHIND_TEXT = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
_LAST_CALENDAR_YEAR = 30_000


def new_figure(title: str, width: float = 8.0, height: float = 5.5) -> Figure:
    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    figure.suptitle(plain(title), wrap=True)
    return figure


def empty_figure(title: str) -> Figure:
    figure = new_figure(title, height=2.0)
    figure.text(0.5, 0.4, "The table has no rows.", ha="center")
    return figure


def titled(title: str, table: Rows) -> str:
    """The title, after the body's name if the table has just one."""
    names = set(table["name"])
    return f"{names.pop()}: {title}" if len(names) == 1 else title


def plain(text: str) -> str:
    """Escape a user's text so that matplotlib neither reads it as TeX nor hides it in a legend."""
    shown = printable(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def wrapped(text: str, width: int) -> str:
    return "\n".join(map(plain, textwrap.wrap(text.replace("`", ""), width)))


def planet_colour(name: str, number: int) -> str:
    return PLANET_COLOURS.get(name, f"C{number % 10}")


def bodies(table: Rows) -> Iterator[tuple[str, dict[str, Any]]]:
    """Split a table by body, yielding each name with its rows."""
    first = 0
    for name, run in groupby(table["name"]):
        end = first + sum(1 for _ in run)
        yield name, {column: values[first:end] for column, values in table.items()}
        first = end


def rows_by_flag(table: Rows) -> dict[str, list[int]]:
    """The rows that have each flag, with the flags in alphabetical order."""
    rows_of: dict[str, list[int]] = {}
    for row, flags in enumerate(table.get("flags", ())):
        for flag in flags.split():
            rows_of.setdefault(flag, []).append(row)
    return dict(sorted(rows_of.items()))


def body_style(name: str, number: int, count: int) -> dict[str, Any]:
    """The line style of one of `count` bodies: coloured and labelled if few, faint if many."""
    if count <= MOST_LABELLED_BODIES:
        return {"color": f"C{number}", "linewidth": 1.2, "label": plain(name)}
    alpha = float(np.clip(4 / np.sqrt(count), 0.06, 0.6))
    return {"color": "C0", "linewidth": 0.6, "alpha": alpha, "rasterized": count > 100}


def broken_at_wraps(x: Array, degrees: Array) -> tuple[Array, Array]:
    """The same curve with a gap wherever the angle passes between 360° and 0°."""
    jumps = np.flatnonzero(np.abs(np.diff(degrees)) > 180) + 1
    return np.insert(x, jumps, np.nan), np.insert(degrees, jumps, np.nan)


def label_date(axes: Axes, date: str, place: tuple[float, float], below: bool = False) -> None:
    """Write a date, without its fraction of a day, beside a plotted point."""
    axes.annotate(
        date.partition(".")[0],
        place,
        (0, -12 if below else 7),
        textcoords="offset points",
        ha="center",
        fontsize=7,
        bbox=_BEHIND_TEXT,
    )


def label_points(axes: Axes, labels: Sequence[str], x: Array, y: Array, most: int = 30) -> None:
    """Label points in the order given, passing over any that would overprint. Call this last."""
    assert isinstance(axes.figure, Figure)
    axes.figure.draw_without_rendering()
    taken, frame = list[Bbox](), axes.get_window_extent()
    for label, *place in islice(zip(labels, x, y, strict=True), 20 * most):
        for offset, side in (4, "left"), (-4, "right"):
            style: dict[str, Any] = {"ha": side, "fontsize": 7, "in_layout": False}
            style["bbox"] = _BEHIND_TEXT
            text = axes.annotate(
                plain(label), tuple(place), (offset, 3), textcoords="offset points", **style
            )
            box = text.get_window_extent().padded(2)
            if all(frame.contains(*c) for c in box.corners()) and not box.count_overlaps(taken):
                taken.append(box)
                break
            text.remove()
        if len(taken) == most:
            return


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

"""Plot xi, eta and zeta against time, above a panel for the size of each order and the error."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from cometevo.orbits.arrays import Array
from cometevo.output.plots.canvas import (
    REFERENCE_STYLE,
    bodies,
    body_style,
    label_years,
    new_figure,
    plain,
)
from cometevo.report import Rows

_LABELS = {"xi": "ξ, radial (au)", "eta": "η, forward (au)", "zeta": "ζ, normal (au)"}
_DECADES_SHOWN = 12
_FEW_ROWS = 12  # marked one by one, since lines between them would mislead


def draw_perturbations(
    title: str,
    table: Rows,
    orders: int | None,
    new_conics: Mapping[str, Mapping[str, Sequence[float]]],
) -> Figure:
    """Plot the perturbations of each body in `table`.

    If `orders` is None, all bodies share one column of panels. Otherwise each has its own, and the
    table must hold xi1, eta1, zeta1, xi2 and so on for so many orders. `new_conics` has the years
    in which they began, by body and cause.
    """
    histories = list(bodies(table))
    columns = 1 if orders is None else max(len(histories), 1)
    figure = new_figure(title, width=max(8.0, 1.5 + 4.0 * columns), height=8.5)
    grid = figure.subplots(4, columns, sharex="col", squeeze=False).T
    causes = sorted({cause for of_body in new_conics.values() for cause in of_body})
    for number, (name, rows) in enumerate(histories):
        if orders is not None:
            grid[number][0].set_title(plain(name))
            _draw_orders(grid[number], rows, orders)
            _mark_conics(grid[number][3], new_conics.get(name, {}), causes)
        else:
            _draw_among_many(grid[0], rows, body_style(name, number, len(histories)))
    for panels in grid:
        _finish_sizes(panels[3])
    for axes, label in zip(grid[0], [*_LABELS.values(), "size (au)"], strict=True):
        axes.set_ylabel(label if orders or axes is not grid[0][3] else "error estimate (au)")
    entries = {
        label: handle
        for axes in grid.flat
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=4 if orders else 2,
            frameon=False,
        )
    return figure


def _draw_orders(panels: Sequence[Axes], rows: Rows, orders: int) -> None:
    years, marker = rows["year"], "o" if len(rows["year"]) < _FEW_ROWS else ""
    for axes, name in zip(panels, _LABELS, strict=False):
        total = _converged(rows, name)
        style: dict = (
            {"color": "0.75", "linewidth": 3, "label": "sum"}
            if orders
            else {"color": "C0", "linewidth": 2}
        )
        axes.plot(years, total, marker=marker, **style)
        for n in range(1, orders + 1):
            values = _converged(rows, f"{name}{n}")
            axes.plot(years, values, f"C{n - 1}", linewidth=1, marker=marker, label=f"order {n}")
        if "verify_au" in rows:
            reference = rows[name] - rows[f"verify_{name}"]
            axes.plot(years, reference, label="direct integration", **REFERENCE_STYLE)
    for n in range(1, orders + 1):
        size = np.linalg.norm([rows[f"{name}{n}"] for name in _LABELS], axis=0)
        panels[3].plot(years, size, f"C{n - 1}", linewidth=1, marker=marker)
    estimate = rows["error_estimate_au"]
    panels[3].plot(
        years, estimate, color="crimson", linewidth=1.6, marker=marker, label="error estimate"
    )
    if "verify_au" in rows:
        panels[3].plot(years, rows["verify_au"], ":", color="black", label="true error")
    for axes in panels:
        _mark_flags(axes, rows)


def _draw_among_many(panels: Sequence[Axes], rows: Rows, style: dict) -> None:
    for axes, name in zip(panels, [*_LABELS, "error_estimate_au"], strict=True):
        axes.plot(rows["year"], _converged(rows, name), **style)


def _converged(rows: Rows, name: str) -> Array:
    return np.where(_flagged(rows, "diverged"), np.nan, rows[name])


def _flagged(rows: Rows, word: str) -> NDArray[np.bool_]:
    return np.array([word in flags for flags in rows["flags"]])


def _mark_flags(axes: Axes, rows: Rows) -> None:
    years, whole_height = rows["year"], axes.get_xaxis_transform()
    diverged = _flagged(rows, "diverged")
    for word, marked, colour in (
        ("diverged", diverged, "crimson"),
        ("inaccurate", _flagged(rows, "inaccurate") & ~diverged, "goldenrod"),
    ):
        if marked.any():
            style: dict = {"color": colour, "alpha": 0.12, "linewidth": 0, "label": word}
            axes.fill_between(years, 0, marked, step="mid", transform=whole_height, **style)
    if len(close := years[_flagged(rows, "encounter")]):
        heights = np.full(len(close), 0.95)
        axes.plot(
            close, heights, "kv", markersize=5, transform=whole_height, label="close approach"
        )


def _mark_conics(
    axes: Axes, years_by_cause: Mapping[str, Sequence[float]], causes: list[str]
) -> None:
    """Draw a row of ticks for each cause, along the foot of the panel."""
    for cause, years in years_by_cause.items():
        row = causes.index(cause)
        axes.plot(
            years,
            np.full(len(years), 0.06 + 0.09 * (row % 5)),
            "|",
            color=f"C{(0, 1, 2, 4, 5, 6, 8, 9)[row % 8]}",
            markersize=8,
            transform=axes.get_xaxis_transform(),
            label=plain(f"new conic {cause}"),
        )


def _finish_sizes(axes: Axes) -> None:
    """Set the log scale of the panel of sizes.

    Orders start from zero and may grow without bound; neither extreme should set the scale.
    """
    lines = [line for line in axes.lines if line.get_transform() == axes.transData]
    sizes = np.concatenate([np.empty(0), *(line.get_ydata() for line in lines)])
    sizes = sizes[sizes > 0]
    top = min(3 * sizes.max(), 1e3) if len(sizes) else 1.0
    bottom = np.percentile(sizes, 1) / 3 if len(sizes) else 0.0
    axes.set_ylim(np.clip(bottom, top / 10**_DECADES_SHOWN, top / 10), top)
    axes.set_yscale("log")
    label_years(axes)

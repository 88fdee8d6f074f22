"""The elements by each of the three engines, on common axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cometevo.output.pages import rows_of
from cometevo.output.plots.curves import bodies, titled
from cometevo.output.plots.dates import label_years
from cometevo.output.plots.elements import (
    CLASSICAL,
    draw_curves,
    extra_panels,
    label_elements,
    needs_inv_a,
)
from cometevo.output.plots.layout import add_legend, bottom_panels, time_panels
from cometevo.output.plots.style import BLUE, RED, plain
from cometevo.report import PlotRequest, Rows

_LEAST_OFFSET = 1e-12  # au: less is rounding, which would stretch the axis
# The true path is broad and pale, so that a theory that lies right on it can still be seen.
_STYLES: tuple[dict[str, Any], ...] = (
    {"color": "0.72", "linewidth": 3.0, "label": "true path"},
    {"color": RED, "linewidth": 1.4, "linestyle": "--", "label": "averaged", "zorder": 3},
    {"color": BLUE, "linewidth": 0.8, "label": "Musen's theory"},
)


def draw_engines(title: str, table: Rows, engines: Sequence[str], plot: PlotRequest) -> Figure:
    offset = ["offset"] if np.any(table["offset_au"] > _LEAST_OFFSET) else []
    usual = [*CLASSICAL[1:], *(offset or ["a"]), *extra_panels(table)]
    figure, panels = time_panels(titled(title, table), plot, plot.choose(usual, ["a", "varpi"]))
    elements = {name: axes for name, axes in panels.items() if name != "offset"}
    comets, use_inv_a = list(bodies(table)), needs_inv_a(table)
    for name, of_comet in comets:
        for engine, style in zip(engines, _STYLES, strict=True):
            rows = rows_of(of_comet, np.flatnonzero(np.array(of_comet["engine"]) == engine))
            if not len(rows["year"]):
                continue
            style = style | {"label": f"{style['label']} ({engine})"}
            draw_curves(elements, rows, use_inv_a, style)
            if "offset" in panels and np.any(known := rows["offset_au"] > _LEAST_OFFSET):
                panels["offset"].semilogy(rows["year"][known], rows["offset_au"][known], **style)
        if len(comets) > 1 and "q" in panels:
            start = of_comet["year"][0], of_comet["q"][0]
            panels["q"].annotate(plain(name), start, va="bottom", in_layout=False)
    label_elements(elements, use_inv_a)
    if "offset" in panels:
        panels["offset"].set_ylabel("distance from the true path (au)")
        panels["offset"].grid(alpha=0.25)
    for axes in bottom_panels(panels):
        label_years(axes)
    add_legend(figure, plot)
    return figure

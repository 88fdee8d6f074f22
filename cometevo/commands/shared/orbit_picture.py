"""`--plot-kind orbit`: a table's orbits among the planets'."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cometevo.commands.shared.extras import planet_orbits
from cometevo.commands.shared.request import Request
from cometevo.report import PlotRequest, Rows


def orbit_picture(
    request: Request, nominal: Callable[[], Rows] | None = None
) -> Callable[[Rows, PlotRequest], Any]:
    """For a table of clones, `nominal` gives the rows of the comets themselves."""

    def draw(table: Rows, plot: PlotRequest) -> Any:
        from cometevo.output.plots.orbits import draw_orbits

        # The planets are drawn at the latest date, or a lone comet's last row.
        dates = table["jd_tdb"][np.isfinite(table["q"])]
        is_alone = len(set(table["name"])) == 1
        jd = dates[-1:] if is_alone else np.sort(dates)[-1:]
        planets = planet_orbits(request)
        names = [name for name in planets.names if request.comets or name not in table["name"]]
        orbits = {name: planets.at(name, jd) for name in names}
        return draw_orbits(table, orbits, jd, nominal() if nominal else None, plot)

    return draw

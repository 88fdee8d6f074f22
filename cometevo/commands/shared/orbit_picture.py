"""`--plot-kind orbit`: a table's orbits among the planets'."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cometevo.commands.shared.extras import planet_orbits
from cometevo.commands.shared.request import Request
from cometevo.report import Rows


def wants_orbit_picture(request: Request) -> bool:
    settings = request.settings
    if settings.given("plot_kind") and not settings["plot"]:
        # A config's choice may be meant for another run.
        said = request.warnings if settings.place("plot_kind").startswith("--") else request.remarks
        said.append(f"{settings.place('plot_kind')} has no effect without --plot.")
    return bool(settings["plot_kind"] == "orbit")


def orbit_picture(request: Request) -> Callable[[Rows], Any]:
    def draw(table: Rows) -> Any:
        from cometevo.output.plots.orbits import draw_orbits

        # The planets are drawn at the latest date, or a lone comet's last row.
        dates = table["jd_tdb"][np.isfinite(table["q"])]
        is_alone = len(set(table["name"])) == 1
        jd = dates[-1:] if is_alone else np.sort(dates)[-1:]
        planets = planet_orbits(request)
        names = [name for name in planets.names if request.comets or name not in table["name"]]
        return draw_orbits(table, {name: planets.at(name, jd) for name in names}, jd)

    return draw

"""`perihelion-return --extra`: how each return looks from the Earth's centre, at perihelion."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from cometevo.commands.perihelion_return.job import RESOLUTION
from cometevo.commands.shared.centre import Centre
from cometevo.commands.shared.columns import ELEMENTS
from cometevo.commands.shared.extras import FurtherExtras
from cometevo.commands.shared.sky_columns import MAGNITUDE, PLACE
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Magnitudes
from cometevo.orbits.conics import states_at
from cometevo.planets.planet_orbits import with_all_planets
from cometevo.planets.system import SolarSystem
from cometevo.report import Rows
from cometevo.sky.light_time import emitted_on_conic
from cometevo.sky.magnitudes import total_magnitudes
from cometevo.sky.observer import observer_at
from cometevo.sky.places import places

_COLUMNS = [*(c for c in PLACE if c.name in ("delta", "elongation")), MAGNITUDE]
_ROUGHEST_DAYS = 10.0  # with a less certain date, the Earth's place then is not known


def circumstances(system: SolarSystem, centre: Centre) -> FurtherExtras:
    return FurtherExtras("circumstances", _COLUMNS, partial(_cells, system, centre))


def _cells(system: SolarSystem, centre: Centre, page: Rows) -> Rows:
    planets, jd = with_all_planets(system), page["jd_tdb"]
    is_known = (planets.span[0] <= jd) & (jd <= planets.span[1]) & ~system.is_in_deep_time(jd)
    rows = np.flatnonzero(is_known & ~(page[RESOLUTION.name] > _ROUGHEST_DAYS))
    observer = observer_at(planets, None, jd[rows])
    seen = places(observer, *emitted_on_conic(observer, _heliocentric_states(centre, page, rows)))
    cells = {column.name: np.full(len(jd), np.nan) for column in _COLUMNS}
    cells["delta"][rows], cells["elongation"][rows] = seen["delta"], seen["elongation"]
    for place, row in enumerate(rows.tolist()):
        given = {name: page[name][row] for name in Magnitudes._fields if name in page}
        law = Magnitudes(**{name: value for name, value in given.items() if not math.isnan(value)})
        geometry = (seen[name][place : place + 1] for name in ("r", "delta", "phase"))
        (cells["magnitude"][row],) = total_magnitudes(law, *geometry)
    return cells


def _heliocentric_states(centre: Centre, page: Rows, rows: NDArray[np.intp]) -> Array:
    jd = page["jd_tdb"][rows]
    orbits = np.column_stack([page[column.name][rows] for column in ELEMENTS[1:]])
    orbits[:, 2:5] = np.radians(orbits[:, 2:5])
    return centre.heliocentric(jd, states_at(orbits, jd, centre.gm))

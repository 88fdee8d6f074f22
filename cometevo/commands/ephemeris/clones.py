"""`ephemeris --clones`: the uncertainty of each place."""

import numpy as np

from cometevo.commands.shared.columns import with_flag
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.errors import InputError
from cometevo.propagation.ensemble import CloneStatistics
from cometevo.report import Block
from cometevo.sky.uncertainty import QUANTITIES, error_ellipses

_MOST_ROWS = 50_000  # a batch of clones holds its places at all of them
_LOST_ARCSEC = 3600.0
UNCERTAIN = "the clones spread over more than a degree; such rows are flagged `uncertain`."
SOME_HIT = "some clones hit the Sun or a planet, and are left out of the sigmas from then on."


def check_rows_for_clones(request: Request, schedule: Schedule) -> None:
    rows = max(schedule.grid(comet.epoch).count for comet in request.comets)
    if request.settings["clones"] and rows > _MOST_ROWS:
        raise InputError(
            f"{request.settings.place('clones')}: a comet has {rows:,} rows, and with clones the "
            f"limit is {_MOST_ROWS:,}. Use a longer step or a shorter run."
        )


def add_sigmas(block: Block, clones: CloneStatistics) -> None:
    times, jd = block.extra.times(), block.rows["jd_tdb"]
    order = times.argsort()
    rows = order[np.minimum(times.searchsorted(jd, sorter=order), len(times) - 1)]
    on_grid = times[rows] == jd  # an impact has a row of its own
    sigmas = np.where(on_grid[:, None], clones.sigmas.reshape(-1, QUANTITIES)[rows], np.nan)
    ellipses = error_ellipses(sigmas)
    is_lost = ellipses["sigma_major"] > _LOST_ARCSEC
    flags = [
        with_flag(words, "uncertain") if lost else words
        for words, lost in zip(block.rows["flags"], is_lost, strict=True)
    ]
    block.rows = {**block.rows, **ellipses, "flags": flags}
    if is_lost.any():
        block.warnings = [*block.warnings, UNCERTAIN]
    if (clones.counts[QUANTITIES * rows[on_grid]] < clones.size).any():
        block.warnings = [*block.warnings, SOME_HIT]

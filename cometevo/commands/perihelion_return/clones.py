"""`perihelion-return --clones`: the scatter of each date over orbits drawn from the uncertainty."""

import numpy as np

from cometevo.commands.perihelion_return.job import RESOLUTION
from cometevo.commands.shared.columns import with_flag
from cometevo.orbits.calendar import format_rough_date
from cometevo.propagation.ensemble import CloneStatistics
from cometevo.report import Block, Column
from cometevo.theories.laplace.uncertainty import is_meaningless

SIGMA = Column("sigma_days", "standard deviation of the clones' times", "d", shown=".3g")


def add_sigmas(block: Block, clones: CloneStatistics) -> None:
    rows, warnings = block.rows, list(block.warnings)
    if "jd_tdb" not in rows:  # the comet never returns
        return
    uncertain = is_meaningless(clones, rows["interval_days"], rows["a"])
    flags = [
        with_flag(words, "uncertain") if is_uncertain else words
        for words, is_uncertain in zip(rows["flags"], uncertain, strict=True)
    ]
    if uncertain.any():
        first = uncertain.argmax()
        date = format_rough_date(rows["jd_tdb"][first], rows[RESOLUTION.name][first], 0)
        warnings.append(
            f"by {date} the clones have spread so far "
            "that the nominal date means nothing; such rows are flagged `uncertain`."
        )
    if lost := clones.size - int(clones.counts[-1]):
        warnings.append(
            f"{lost} of {clones.size} clones meet another fate (an impact or an escape), and are "
            "left out of sigma_days from then on."
        )
    resolutions = np.fmax(rows[RESOLUTION.name], clones.sigmas)
    block.rows = {**rows, "flags": flags, SIGMA.name: clones.sigmas, RESOLUTION.name: resolutions}
    block.warnings = warnings

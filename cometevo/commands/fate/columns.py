"""The two tables of `fate`."""

from cometevo.commands.shared.clone_runs import SURVIVING, band_columns
from cometevo.commands.shared.columns import ELEMENTS, FLAGS, NAME, TIME
from cometevo.orbits.classes import CLASSES
from cometevo.propagation.clone_paths import Outcome
from cometevo.propagation.clone_statistics import BAND_ELEMENTS
from cometevo.report import Column

ENDS = {
    Outcome.EJECTED: "were ejected",
    Outcome.HIT_SUN: "hit the Sun",
    Outcome.HIT_PLANET: "hit a planet",
    Outcome.STALLED: "could not be followed",
}
# The day of the month would claim far more than is known.
_TIME = [column._replace(shown=".0f" if column.name == "year" else None) for column in TIME]
_ELAPSED = Column("elapsed_years", "time from the epoch", "yr")

BY_TIME = (
    NAME,
    *_TIME,
    SURVIVING,
    *band_columns(shown=("inv_a_median", "q_median", "e_median", "i_median")),
    *(Column(name, "share of all the clones that are in this class") for name in CLASSES),
    *(
        Column(str(end), f"share of all the clones that {words} so far")
        for end, words in ENDS.items()
    ),
    _ELAPSED,
    FLAGS._replace(shown=None),
)
BY_CLONE = (
    NAME,
    Column("clone", "its number", kind="int", shown="d"),
    Column("outcome", "how it ends, if it does", kind="text", shown=""),
    *_TIME,
    *(c if c.name in ("a", "q", "e", "i") else c._replace(shown=None) for c in ELEMENTS),
    Column("least_q", "least distance from the Sun at a perihelion", "AU", shown=".4f"),
    *(Column(f"years_{name}", "time spent in this class", "yr") for name in CLASSES),
    _ELAPSED,
    FLAGS._replace(shown=None),
)
# The comet's own orbit, which only the picture shows.
NOMINAL = tuple(Column(f"{name}_nominal", "") for name in BAND_ELEMENTS)

"""The flags `chaotic` and `statistical`, which mark the rows that are no longer predictions."""

from collections.abc import Iterable, Sequence

from cometevo.commands.shared.columns import with_flag
from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_year
from cometevo.orbits.comet import Comet
from cometevo.orbits.naming import joined
from cometevo.planets.system import SolarSystem
from cometevo.propagation.chaos import ChaosMonitor
from cometevo.propagation.trajectory import Event


def statistical_flags(system: SolarSystem, jd: Array) -> list[str]:
    return ["statistical" if is_deep else "" for is_deep in system.is_statistical(jd).tolist()]


class Predictability:
    """Adds the flags `chaotic` and `statistical` to one comet's rows, and explains the first."""

    def __init__(self, comet: Comet, dynamics: Dynamics) -> None:
        self._chaos, self._system = ChaosMonitor(comet, dynamics), dynamics.system

    def flagged(self, flags: Sequence[str], jd: Array, encounters: Iterable[Event]) -> list[str]:
        """`encounters` are those from the epoch to these rows that no earlier call gave."""
        flags = list(flags)
        for word, marks in (
            ("chaotic", self._chaos.is_chaotic(jd, encounters)),
            ("statistical", self._system.is_statistical(jd)),
        ):
            for row in marks.nonzero()[0].tolist():
                flags[row] = with_flag(flags[row], word)
        return flags

    def notes(self) -> list[str]:
        sides = [
            f"{'after' if side > 0 else 'before'} the year {format_year(jd)}"
            for side, jd in sorted(self._chaos.divergence_dates.items())
        ]
        if not sides:
            return []
        return [
            f"Its path is chaotic {joined(sides)}: a shadow orbit has parted from it, so those "
            "rows are one possible history. --clones shows the range."
        ]

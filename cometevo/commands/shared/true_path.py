"""What the commands that follow the true path share."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from cometevo.commands.shared.request import Request, few_names
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import AU_KM
from cometevo.orbits.naming import body_title
from cometevo.propagation.trajectory import Dynamics, before_striking_the_sun
from cometevo.report import Block, Column

PAPERS = (
    "Laplace (1805), Traité de mécanique céleste, vol. 4, book IX",
    "Park, Folkner, Williams and Boggs (2021), AJ 161, 105 (DE440)",
    "Marsden, Sekanina and Yeomans (1973), AJ 78, 211 (outgassing)",
)
VERIFY_KM = Column("verify_km", "distance from the position by Cowell's method", "km", shown=".3g")
VERIFY_DAYS = Column("verify_days", "Cowell's time less ours", "d", shown=".1e")
_AGREEMENT_KM = 1000.0  # about what the asteroids, which neither method has, do in a century


def begin_propagation(request: Request) -> Dynamics:
    """Make the request's comets ready to fly, and return what will move them."""
    request.require_comets()
    given, request.comets = request.comets, list(map(before_striking_the_sun, request.comets))
    if moved := [
        old.name for old, new in zip(given, request.comets, strict=True) if old is not new
    ]:
        request.remarks.append(
            f"{few_names(moved)}: perihelion is inside the Sun, "
            "so the epoch is taken a day before it."
        )
    settings = request.settings
    return Dynamics(request.system, settings["tolerance"], settings.get("within"))


def impact_note(flag: str, jd: float) -> str:
    return f"Its path ends on {body_title(flag.partition(':')[2])}, {format_date(jd, 3)}."


class CowellCheck:
    """One comet's states by the independent method, asked for in the order of the run."""

    def __init__(self, comet: Comet, dynamics: Dynamics) -> None:
        from cometevo.propagation.cowell import Cowell

        self._cowell = Cowell(comet, dynamics.system)

    def against(self, jd: Array, states: Array) -> tuple[Array, Array]:
        """Its states, and their distances from ours in km."""
        theirs = self._cowell.states(jd)
        return theirs, np.linalg.norm((theirs - states)[:, :3], axis=1) * AU_KM


class Verdict:
    """Watches the verify_km column go by."""

    def __init__(self, excuse: str = "Close encounters magnify every small error") -> None:
        self._worst, self._where, self._excuse = -math.inf, "", excuse

    def watching(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            distances = np.nan_to_num(block.rows.get(VERIFY_KM.name, ()), nan=-math.inf)
            if len(distances) and distances.max() > self._worst:
                row = distances.argmax()
                self._worst = distances[row]
                self._where = f"{block.name}, {format_date(block.rows['jd_tdb'][row])}"
            yield block

    def lines(self) -> list[str]:
        if not self._where:
            return ["There was no row to compare."]
        if self._worst <= _AGREEMENT_KM:
            return [f"A Cowell integration agrees within {self._worst:.3g} km."]
        return [
            f"A Cowell integration differs by up to {self._worst:.3g} km ({self._where}). "
            f"{self._excuse}."
        ]

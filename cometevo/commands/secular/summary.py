"""How long the averaged orbits keep to the true ones, and the picture of `secular`."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cometevo.commands.secular.job import Validity
from cometevo.commands.shared.columns import SHAPE
from cometevo.orbits.calendar import format_year
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.orbits.naming import joined, years_in_words
from cometevo.report import Block, PlotRequest, Rows
from cometevo.theories.secular.direct import CLOSE_E, CLOSE_I

TITLE = "Secular drift"
_LIMITS = f"within {CLOSE_E:g} in e and {CLOSE_I:g}° in i of the true one"


class DriftSummary:
    def __init__(self) -> None:
        self._comets: list[Validity] = []

    def watching(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            if isinstance(block.extra, Validity):
                self._comets.append(block.extra)
            yield block

    def agreement(self) -> list[str]:
        """The sentence of `--verify` on how long the averaged orbits last."""
        if len(self._comets) == 1:
            (comet,) = self._comets
            ends = [
                f"{words} the year {format_year(jd)}"
                for words, jd in zip(("back to", "until"), comet.agrees, strict=True)
                if math.isfinite(jd)
            ]
            if comet.agrees[0] == comet.agrees[1]:
                return [f"The averaged orbit is not {_LIMITS} even at the epoch."]
            when = joined(ends) if ends else "on every row"
            return [f"The averaged orbit stays {_LIMITS} {when}."]
        days = [min(abs(jd - comet.epoch) for jd in comet.agrees) for comet in self._comets]
        if not (parted := list(filter(math.isfinite, days))):
            return []
        years = years_in_words(float(np.median(parted)) / YEAR_DAYS)
        return [
            f"Half of the other {len(parted):,} leave those limits within {years} of the epoch."
        ]

    def draw(self, table: Rows, plot: PlotRequest) -> Any:
        from cometevo.output.plots.drift import Limits, draw_drift

        reference = None
        if "verify_e" in table:
            true = {c.name: table[c.name] - table[f"verify_{c.name}"] for c in SHAPE}
            true |= {angle: true[angle] % 360 for angle in ("node", "peri")}
            reference = {**table, **true}
        is_alone = len(self._comets) == 1 == len(set(table["name"]))
        limits = Limits(*self._comets[0][1:]) if is_alone else None
        return draw_drift(TITLE, table, reference, limits, plot)

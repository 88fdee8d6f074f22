"""The clones' columns, the summary and the picture of `original-orbit`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cometevo.commands.original_orbit.job import ENDS, STAGES
from cometevo.orbits.arrays import Array
from cometevo.propagation.ensemble import CloneStatistics
from cometevo.report import Block, Rows
from cometevo.theories.lyttleton.kinds import OORT_SPIKE_INV_A, speed_at_infinity_km_s


@dataclass
class OrbitSummary:
    is_one_comet: bool
    kinds: Counter[str] = field(default_factory=Counter)  # of the orbits whose e was measured
    flags: Counter[str] = field(default_factory=Counter)
    lone_row: Rows = field(default_factory=dict)
    lone_clones: Array | None = None

    def add_clones(self, block: Block, clones: CloneStatistics) -> None:
        sigmas = zip(STAGES, clones.sigmas, strict=True)
        block.rows = {**block.rows, **{f"inv_a_{stage}_sigma": [s] for stage, s in sigmas}}
        inv_a = clones.values
        _, unbound, ejected = np.count_nonzero(inv_a <= 0, axis=0)
        block.notes = [
            f"Of {len(inv_a):,} clones, {unbound:,} arrive unbound and {ejected:,} are ejected."
        ]
        if struck := np.count_nonzero(np.isnan(inv_a).any(axis=1)):
            block.warnings = [f"{struck:,} clones strike a body, and are left out beyond that."]
        self.lone_clones = inv_a if self.is_one_comet else None

    def watching(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            if len(block):
                self._count(block.rows)
            yield block

    def _count(self, rows: Rows) -> None:
        flags = {flag.partition(":")[0] for flag in rows["flags"][0].split()}
        self.flags.update(flags)
        if "parabola" not in flags:
            self.kinds.update(["all", *rows["kind"][0].split(", ")])
        if self.is_one_comet:
            self.lone_row = rows

    def lines(self) -> list[str]:
        lines = _orbits_in_words(self.lone_row) if self.lone_row else self._census()
        if count := self.flags["parabola"]:
            which = "Its" if self.lone_row else f"{count:,} are flagged parabola: their"
            lines.append(
                f"{which} e is exactly 1. If that was assumed, only the change of 1/a holds."
            )
        if self.flags["aphelion"]:
            lines.append("An orbit that stays within 250 au is taken at aphelion.")
        return lines

    def _census(self) -> list[str]:
        if not self.kinds:
            return []
        origins = ("dynamically new", "returning", "hyperbolic", "interstellar")
        found = ", ".join(f"{self.kinds[word]:,} {word}" for word in origins if self.kinds[word])
        lines = [
            f"Of {self.kinds['all']:,} measured orbits: {found}; {self.kinds['ejected']:,} ejected."
        ]
        if self.kinds["hyperbolic"]:
            lines.append("A hyperbolic arrival this slow more likely means a rough orbit.")
        return lines

    def draw(self, table: Rows) -> Any:
        from cometevo.output.plots.original_orbits import draw_original_orbits

        measured = np.array(["parabola" not in flags.split() for flags in table["flags"]], bool)
        clones = (
            {} if self.lone_clones is None else dict(zip(STAGES, self.lone_clones.T, strict=True))
        )
        return draw_original_orbits(table, measured, OORT_SPIKE_INV_A, clones)


def _orbits_in_words(rows: Rows) -> list[str]:
    lines = []
    for end, verb in zip(ENDS, ("came", "leaves"), strict=True):
        inv_a = rows[f"inv_a_{end}"][0]
        if inv_a > 0:
            a, years = (f"{float(f'{x:.3g}'):,.10g}" for x in (1 / inv_a, inv_a**-1.5))
            lines.append(f"It {verb} on an ellipse with a = {a} au and a period of {years} years.")
        elif inv_a <= 0:
            speed = speed_at_infinity_km_s(inv_a)
            lines.append(f"It {verb} on a hyperbola, at {speed:.3g} km/s when far from the Sun.")
    return lines

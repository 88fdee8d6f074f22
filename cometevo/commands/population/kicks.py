"""The table of `population --kicks`: one change of 1/a for each comet."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cometevo.commands.shared.columns import FLAGS, SHAPE, flag_text
from cometevo.commands.shared.random_batches import RandomBatch
from cometevo.commands.shared.request import Request
from cometevo.orbits.arrays import Array
from cometevo.orbits.naming import flag_word
from cometevo.propagation.verdict import Measure, Verdict
from cometevo.report import Block, Column, PlotRequest, Report, Rows
from cometevo.theories.lyttleton import PAPER
from cometevo.theories.lyttleton.kicks import Kicks, PassageModel

_KICKS = (
    *(column for column in SHAPE if column.name not in ("a", "e")),
    Column(
        "delta_inv_a",
        "change of the barycentric 1/a; a positive one binds more tightly",
        "1 / AU",
        shown=".7f",
    ),
    FLAGS._replace(description="planets whose Hill sphere was entered, or that were struck"),
)
_VERIFY = Column(
    "verify_delta_inv_a", "delta_inv_a less that of direct integration", "1 / AU", shown=".1e"
)


def kicks_report(request: Request, model: PassageModel, work: list[RandomBatch]) -> Report:
    verify = request.settings["verify"]
    kicks = _KickList(f"Changes of 1/a in one passage at q = {model.q:g} au")
    measure = Measure(_VERIFY.name, "{:.1e} per au")
    verdict = Verdict("Direct integration", [measure], with_median=True)
    return Report(
        kicks.title,
        (*_KICKS, _VERIFY) if verify else _KICKS,
        kicks.blocks(verdict.watching(request.run(_DrawKicks(model, verify), work))),
        papers=[PAPER],
        centre="barycentre",
        summary=kicks.summary,
        verdict=verdict.lines if verify else tuple,
        draw=kicks.draw,
    )


@dataclass(frozen=True)
class _DrawKicks:
    """A job that draws one batch of random passages and computes the change of 1/a in each."""

    model: PassageModel
    verify: bool

    def __call__(self, batch: RandomBatch) -> Iterator[Block]:
        kicks = self.model.draw(batch.random(), batch.size)
        rows: dict[str, Any] = dict(
            zip(("i", "node", "peri"), np.degrees(kicks.angles).T, strict=True)
        )
        rows |= {"q": np.full(batch.size, self.model.q), "delta_inv_a": kicks.totals}
        rows["flags"] = self._flags(kicks)
        if self.verify:
            rows[_VERIFY.name] = kicks.totals - self.model.integrated(kicks)
        yield Block("", rows)

    def _flags(self, kicks: Kicks) -> list[str]:
        flags = [""] * len(kicks.angles)
        for row in np.flatnonzero(kicks.close.any(axis=1)):
            flags[row] = flag_text(
                flag_word("impact" if math.isnan(change) else "encounter", planet.name)
                for planet, change, close in zip(
                    self.model.planets, kicks.changes[row], kicks.close[row], strict=True
                )
                if close
            )
        return flags


@dataclass
class _KickList:
    """Collects the changes of 1/a as the blocks pass through, for the summary."""

    title: str
    changes: list[Array] = field(default_factory=list)

    def blocks(self, results: Iterable[Block]) -> Iterator[Block]:
        for block in results:
            if len(block):
                self.changes.append(block.rows["delta_inv_a"])
            yield block

    def summary(self) -> list[str]:
        if not self.changes:
            return []
        half, tenth, hundredth = np.nanpercentile(
            np.abs(np.concatenate(self.changes)), [50, 90, 99]
        )
        return [
            f"The median size of a change is {half:.3g} per au.",
            f"One in 10 exceeds {tenth:.3g}, and one in 100 exceeds {hundredth:.3g}.",
        ]

    def draw(self, table: Rows, plot: PlotRequest) -> Any:
        from cometevo.output.plots.kicks import draw_kicks

        return draw_kicks(self.title, table, plot)

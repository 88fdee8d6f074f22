"""The table of `population`: survivors by passage or by time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.shared.random_batches import RandomBatch, collect_extras
from cometevo.commands.shared.request import Request
from cometevo.orbits.arrays import Array
from cometevo.report import Block, Column, PlotRequest, Report, Rows
from cometevo.theories.lyttleton import PAPER
from cometevo.theories.lyttleton.kicks import PassageModel
from cometevo.theories.lyttleton.survival import (
    Fates,
    merged_fates,
    random_walk_survival,
    simulate_passages,
)

_SURVIVING = (
    Column("surviving", "comets that are still bound", kind="int", shown=",d"),
    Column("surviving_fraction", "their share of all the comets", shown=".4f"),
)
_BY_PASSAGE = (Column("passage", "perihelion passages made", kind="int", shown="d"), *_SURVIVING)
_BY_TIME = (
    Column("years", "time since the first passage", "yr", kind="int", shown=",d"),
    *_SURVIVING,
    Column(
        "unfinished",
        "comets that outlasted --passages, and may be bound or lost",
        kind="int",
        shown=",d",
    ),
)
_STEPS_IN_A_DECADE = 1, 1.5, 2, 3, 5, 7
_YEARS = np.array(
    [0, *(step * 10**power for power in range(3, 8) for step in _STEPS_IN_A_DECADE), 1e8]
)


def survival_report(request: Request, model: PassageModel, work: list[RandomBatch]) -> Report:
    settings = request.settings
    survival = _Survival(request)
    job = _SurvivalJob(model, settings["inv_a"], settings["passages"])
    return Report(
        survival.title,
        _BY_TIME if settings["by"] == "time" else _BY_PASSAGE,
        survival.blocks(request.run(job, work)),
        papers=[PAPER],
        centre="barycentre",
        summary=survival.summary,
        draw=survival.draw,
    )


@dataclass(frozen=True)
class _SurvivalJob:
    model: PassageModel
    inv_a: float
    passages: int

    def __call__(self, batch: RandomBatch) -> Iterator[Block]:
        random = batch.random()

        def draw(count: int) -> Array:
            return self.model.draw(random, count).totals

        yield Block("", extra=simulate_passages(draw, batch.size, self.inv_a, self.passages))


@dataclass
class _Survival:
    """Combines the outcomes of all batches into the table, the summary and the plot."""

    request: Request
    fates: Fates | None = None

    @property
    def title(self) -> str:
        size, q, inv_a = map(self.request.settings.get, ("size", "q", "inv_a"))
        return f"Loss of {size:,} comets with q = {q:g} au, from 1/a = {inv_a:g} per au"

    def blocks(self, results: Iterable[Block]) -> Iterator[Block]:
        parts = yield from collect_extras(results)
        if not parts:
            return
        settings = self.request.settings
        self.fates = fates = merged_fates(parts)
        if settings["by"] == "time":
            surviving = fates.surviving_years(_YEARS)
            rows = {"years": _YEARS, "unfinished": fates.unfinished(_YEARS)}
        else:
            passages = np.arange(settings["passages"] + 1.0)
            surviving, rows = fates.surviving_passages(passages), {"passage": passages}
        fraction = surviving / settings["size"]
        yield Block("", rows | {"surviving": surviving, "surviving_fraction": fraction})

    def summary(self) -> list[str]:
        if (fates := self.fates) is None:
            return []
        bound, size = np.count_nonzero(~fates.lost), len(fates.inv_a)
        limit = _passages(self.request.settings["passages"])
        lines = [f"The half-life is over {limit}: raise --passages to find it."]
        if half_life := fates.half_life():
            passages, years = half_life
            unsure = fates.unfinished(np.array([years]))[0] > 0.05 * size
            rounded = float(f"{years:.2g}")
            lines = [
                f"Half-life: {_passages(passages)}, or {'at most' if unsure else 'about'} "
                f"{rounded:,.0f} years."
            ]
        lines.append(f"{bound:,} of {size:,} are still bound after {limit}.")
        if short := np.count_nonzero(fates.has_short_period):
            lines.append(
                f"{short:,} of them have periods under 200 years, where the model is rough."
            )
        return lines

    def draw(self, table: Rows, plot: PlotRequest) -> Any:
        from cometevo.output.plots.survival import draw_survival

        settings = self.request.settings
        from_zero = settings["inv_a"] == 0 and settings["by"] == "passage"
        law = random_walk_survival(settings["passages"]) if from_zero else None
        return draw_survival(self.title, table, settings["size"], law, plot)


def _passages(count: int) -> str:
    return "1 passage" if count == 1 else f"{count:,} passages"

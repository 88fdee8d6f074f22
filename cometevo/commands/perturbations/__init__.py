"""`perturbations`: how far the planets move each body off its conic, order by order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cometevo.commands.perturbations.job import PerturbationsJob
from cometevo.commands.perturbations.plan import (
    PerturbationMethod,
    choose_method,
    list_tasks,
    with_forms,
)
from cometevo.commands.perturbations.terms import COMPONENTS, TERM_COLUMNS, TERMS_TITLE, TermList
from cometevo.commands.shared.columns import ELEMENTS, FLAGS, NAME, POSITION, TIME, VELOCITY
from cometevo.commands.shared.request import Request
from cometevo.errors import InputError
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.report import Block, Column, Report, Rows

_PAPERS = {
    "musen": "Musen, On the general perturbations of the position vectors of a planetary system, "
    "NASA TM X-54853",
    "williams": "Williams, A planetary theory with elliptic functions and elliptic integrals "
    "exhibiting no small divisors",
}
_DIRECTIONS = ("along the conic's radius", "across the radius, forward", "out of the conic's plane")
_COMET_SPAN, _PLANET_SPAN = 10 * YEAR_DAYS, 100 * YEAR_DAYS
_FEW_BODIES = 4  # each has its orders drawn
_CROWD = 10  # more bodies than this share one line of the summary
_ESTIMATE_MARGIN = 3.0
_INTEGRATION_ERROR = 1e-7  # au


def prepare(request: Request) -> Report:
    settings = request.settings
    method, tasks = choose_method(request), list_tasks(request)
    epochs = [task.epoch for task in tasks for _ in task.shown]
    schedule = request.schedule(_COMET_SPAN if request.comets else _PLANET_SPAN, epochs)
    request.require_planets(schedule)
    if tasks[0].comet is None:
        try:
            request.system.require(tasks[0].epoch, *schedule.grid(tasks[0].epoch).span)
        except InputError as error:
            raise InputError(f"{request.source.label}: {error}") from None
    request.warn_of_outgassing()
    if any(table.get("relativity") for table in request.source.settings.values()):
        request.remarks.append("perturbations is Newtonian: relativity is left out.")
    tasks = with_forms(request, method, tasks)

    terms_file, few = settings["terms_file"], len(epochs) <= _FEW_BODIES
    job = PerturbationsJob(
        method, request.system, schedule, settings["verify"], bool(terms_file), 3 if few else 1
    )
    record = _Record(
        drawn_orders=method.order if settings["plot"] and few else 0,
        name_notes=len(epochs) > 1 and len(request.comets) <= 1,
        is_crowd=len(epochs) > _CROWD,
    )
    papers = [_PAPERS[method.theory]]
    terms = Report(TERMS_TITLE, TERM_COLUMNS, record.term_blocks(), papers)
    title = f"{method.theory.capitalize()}'s perturbations to order {method.order}"
    return Report(
        title,
        _columns(request, method),
        record.watch(request.run(job, tasks)),
        papers,
        summary=record.summary,
        verdict=record.verdict if settings["verify"] else tuple,
        draw=lambda table: record.draw(title, table),
        side_tables={terms_file: terms} if terms_file else {},
    )


def _columns(request: Request, method: PerturbationMethod) -> list[Column]:
    settings = request.settings
    vectors = settings["vectors"]
    columns = [NAME, *TIME, *(c if vectors else c._replace(shown=None) for c in POSITION)]
    columns += VELOCITY * vectors
    directions = list(zip(COMPONENTS, _DIRECTIONS, strict=True))
    columns += [
        Column(name, f"perturbation {direction}", "AU", shown=".3g")
        for name, direction in directions
    ]
    columns += [column._replace(shown=None) for column in ELEMENTS]
    columns += [Column("error_estimate_au", "what the omitted orders would add", "AU", shown=".1e")]
    columns += [FLAGS]
    for n in range(1, method.order + 1) if settings["by_order"] else ():
        columns += [Column(f"d{x}{n}", f"order {n} of {x}", "AU", shown=".2e") for x in "xyz"]
    if settings["verify"]:
        columns += [
            Column(f"verify_{c}", f"{c} less that of an integration", "AU") for c in COMPONENTS
        ]
        columns += [Column("verify_au", "distance from the integration", "AU", shown=".1e")]
    return columns


class _Record:
    """What the summary, verdict, picture and terms file need, taken as the blocks go by."""

    def __init__(self, drawn_orders: int, name_notes: bool, is_crowd: bool) -> None:
        self._drawn_orders, self._name_notes, self._is_crowd = drawn_orders, name_notes, is_crowd
        self._bodies_flagged: defaultdict[str, set[str]] = defaultdict(set)
        self._by_order: dict[str, list[Any]] = {
            f"{name}{n + 1}": [np.empty(0)] for n in range(drawn_orders) for name in COMPONENTS
        }
        self._term_lists: list[TermList] = []
        self._worst = 0.0, ""
        self._checked = self._underestimated = self._flagged = 0

    def watch(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            if block.extra:
                self._term_lists.append(block.extra)
            if self._is_crowd:
                block.notes = ()
                self._count_flags(block)
            elif self._name_notes:
                block.notes = [f"{block.name}: {note}" for note in block.notes]
            for name, parts in self._by_order.items() if len(block) else ():
                parts.append(block.rows[name])
            if "verify_au" in block.rows:
                self._compare(block)
            yield block

    def term_blocks(self) -> Iterator[Block]:
        for terms in self._term_lists:
            yield from terms.blocks()

    def _count_flags(self, block: Block) -> None:
        for word in " ".join(block.rows.get("flags", ())).split():
            self._bodies_flagged[word.partition(":")[0]].add(block.name)

    def summary(self) -> list[str]:
        counts = ", ".join(f"{len(names):,} {word}" for word, names in self._bodies_flagged.items())
        line = f"Bodies with flags: {counts or 'none'}. --select one to see its own summary."
        return [line] * self._is_crowd

    def _compare(self, block: Block) -> None:
        flagged = np.array(["diverged" in flags for flags in block.rows["flags"]])
        compared = ~flagged & np.isfinite(block.rows["verify_au"])
        actual, estimate = (
            block.rows[name][compared] for name in ("verify_au", "error_estimate_au")
        )
        self._flagged += flagged.sum()
        self._checked += len(actual)
        self._underestimated += (actual > _ESTIMATE_MARGIN * estimate + _INTEGRATION_ERROR).sum()
        self._worst = max(self._worst, (actual.max(initial=0.0), block.name))

    def verdict(self) -> list[str]:
        if not self._checked:
            return ["no converged row could be compared with a direct integration."]
        aside = f", apart from {self._flagged:,} diverged rows" * bool(self._flagged)
        estimate = "the error estimate holds"
        if self._underestimated:
            estimate = (
                f"the error is over {_ESTIMATE_MARGIN:g} times its estimate on "
                f"{self._underestimated:,} of {self._checked:,} rows"
            )
        distance, name = self._worst
        return [f"within {distance:.2g} au of a direct integration ({name}){aside}; {estimate}."]

    def draw(self, title: str, table: Rows) -> Any:
        from cometevo.output.plots.perturbations import draw_perturbations

        count = len(table["year"])
        by_order = {name: np.concatenate(parts)[:count] for name, parts in self._by_order.items()}
        return draw_perturbations(title, {**table, **by_order}, self._drawn_orders)

"""Apply `--where` and `--sort` to a table as its pages stream by."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from cometevo.commands.shared.conditions import DATES, Condition, UnknownColumnError
from cometevo.commands.shared.settings import Settings
from cometevo.errors import InputError, suggestion
from cometevo.options.rows import comparisons_in
from cometevo.orbits.arrays import Array
from cometevo.output.pages import PAGE_ROWS, Page, join_pages, page_length, rows_of
from cometevo.report import Column

_NUMBER = Column("row number", "place in the whole table")  # no real column has a space


class RowChoice:
    """`extras` are the columns that --extra could add, for a message to point to."""

    def __init__(
        self, settings: Settings, columns: Sequence[Column], extras: Sequence[str]
    ) -> None:
        self._columns = {column.name: column for column in columns}
        self._settings, self._extras = settings, extras
        self._conditions = list(self._parsed_conditions())
        self._keys = [key for keys in settings["sort"] or () for key in keys.split(",")]
        for name in (key.lstrip("+-") for key in self._keys):
            if name not in self._columns:
                raise self._no_column("sort", name)
        self.total = 0  # of rows, whether kept or not
        self.names: dict[str, None] = {}  # of the bodies with a row that is kept, in order
        self.numbers: list[Array] | None = None  # if a list, it gets the places of those rows

    @property
    def filters(self) -> bool:
        return bool(self._conditions)

    @property
    def acts(self) -> bool:
        return bool(self._conditions or self._keys)

    def applied(self, pages: Iterable[Page]) -> Iterator[Page]:
        if not self.acts:
            yield from pages
            return
        kept = filter(page_length, map(self._filtered, pages))
        for page in self._sorted(kept) if self._keys else kept:
            self.names |= dict.fromkeys(page.get("name", ()))
            if self.numbers is not None:
                self.numbers.append(page[_NUMBER.name])
            yield page

    def warnings(self) -> list[str]:
        doubts = filter(None, (condition.doubt() for condition in self._conditions))
        return [f"{self._settings.place('where')}: {doubt}" for doubt in doubts]

    def _parsed_conditions(self) -> Iterator[Condition]:
        for written in self._settings["where"] or ():
            try:
                yield from (Condition(each, self._columns) for each in comparisons_in(written))
            except UnknownColumnError as error:
                raise self._no_column("where", error.name) from None
            except ValueError as error:
                place = self._settings.place("where")
                raise InputError(f"{place}: in '{written}', {str(error).rstrip('.')}.") from None

    def _no_column(self, option: str, name: str) -> InputError:
        cure = suggestion(name, self._columns)
        unasked = [extra for extra in self._extras if extra not in self._columns]
        nearest = suggestion(name, [*self._columns, *unasked])
        if meant := [extra for extra in unasked if f"'{extra}'" in nearest]:
            cure = f"--extra {meant[0]} adds {'it' if meant[0] == name else 'one like it'}."
        return InputError(f"{self._settings.place(option)}: there is no column '{name}'. {cure}")

    def _filtered(self, page: Page) -> Page:
        count = page_length(page)
        page = page | {_NUMBER.name: np.arange(self.total, self.total + count, dtype=float)}
        self.total += count
        masks = [condition.holds(page) for condition in self._conditions]
        return rows_of(page, np.flatnonzero(np.all(masks, axis=0))) if masks else page

    def _sorted(self, pages: Iterable[Page]) -> Iterator[Page]:
        """Ties keep their order, and empty cells come last."""
        table = join_pages([*self._columns.values(), _NUMBER], list(pages))
        keys = []
        for key in reversed(self._keys):
            name = key.lstrip("+-")
            values = table["jd_tdb" if name in DATES else name]
            values = _ranks(values) if isinstance(values, list) else values
            keys.append(-values if key.startswith("-") else values)
        order = np.lexsort(keys)
        for first in range(0, len(order), PAGE_ROWS):
            yield rows_of(table, order[first : first + PAGE_ROWS])


def _ranks(texts: list[str]) -> Array:
    """Each text's place in an order that has 2P before 10P; NaN for an empty one."""

    def parts(text: str) -> tuple[list[Any], str]:
        pieces = re.split(r"([0-9]{1,18})", text.casefold())
        return [int(piece) if n % 2 else piece for n, piece in enumerate(pieces)], text

    ranks = {text: rank for rank, text in enumerate(sorted(set(texts) - {""}, key=parts))}
    return np.array([ranks.get(text, np.nan) for text in texts], dtype=float)

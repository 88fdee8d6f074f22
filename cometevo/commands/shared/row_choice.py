"""Apply `--where`, `--best` and `--sort` to a table as its pages stream by."""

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
        self._best: str | None = settings.get("best")
        for key in self._keys:
            self._require_column("sort", key)
        if self._best:
            self._require_column("best", self._best)
            self._keys.append(self._best)
        self.total = 0  # of rows, whether kept or not
        self.names: dict[str, None] = {}  # of the bodies with a row that is kept, in order
        self.matched: set[str] = set()  # those with a row so far that meets --where
        self.numbers: list[Array] | None = None  # if a list, it gets the places of those rows

    @property
    def filters(self) -> bool:
        return bool(self._conditions or self._best)

    def summary(self, kept: int) -> str:
        given = [f"--{name}" for name in ("where", "best") if self._settings.get(name)]
        verb = "keep" if given[1:] else "keeps"
        return f"{' and '.join(given)} {verb} {kept:,} of the {self.total:,} rows."

    @property
    def acts(self) -> bool:
        return bool(self._conditions or self._keys)

    def applied(self, pages: Iterable[Page]) -> Iterator[Page]:
        if not self.acts:
            yield from pages
            return
        kept: Iterable[Page] = filter(page_length, map(self._filtered, pages))
        if self._best:
            kept = self._best_rows(kept, self._best)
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

    def _require_column(self, option: str, key: str) -> None:
        if (name := key.lstrip("+-")) not in self._columns:
            raise self._no_column(option, name)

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
        page = rows_of(page, np.flatnonzero(np.all(masks, axis=0))) if masks else page
        self.matched.update(page.get("name", ()))
        return page

    def _best_rows(self, pages: Iterable[Page], key: str) -> Iterator[Page]:
        """Each page is cut down as it comes, so that a long run need not be held in memory."""
        winners = [_best_of_each(page, key) for page in pages]
        yield _best_of_each(join_pages([*self._columns.values(), _NUMBER], winners), key)

    def _sorted(self, pages: Iterable[Page]) -> Iterator[Page]:
        """Ties keep their order, and empty cells come last."""
        table = join_pages([*self._columns.values(), _NUMBER], list(pages))
        order = np.lexsort([_sort_values(table, key) for key in reversed(self._keys)])
        for first in range(0, len(order), PAGE_ROWS):
            yield rows_of(table, order[first : first + PAGE_ROWS])


def _sort_values(page: Page, key: str) -> Array:
    name = key.lstrip("+-")
    values = page["jd_tdb" if name in DATES else name]
    values = _ranks(values) if isinstance(values, list) else values
    return -values if key.startswith("-") else values


def _best_of_each(page: Page, key: str) -> Page:
    """Each body's first row in the order of `key`. A row with an empty cell there is never best."""
    values = _sort_values(page, key)
    order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
    first = {page["name"][row]: row for row in order[::-1].tolist()}
    return rows_of(page, np.array(sorted(first.values()), dtype=np.intp))


def _ranks(texts: list[str]) -> Array:
    """Each text's place in an order that has 2P before 10P; NaN for an empty one."""

    def parts(text: str) -> tuple[list[Any], str]:
        pieces = re.split(r"([0-9]{1,18})", text.casefold())
        return [int(piece) if n % 2 else piece for n, piece in enumerate(pieces)], text

    ranks = {text: rank for rank, text in enumerate(sorted(set(texts) - {""}, key=parts))}
    return np.array([ranks.get(text, np.nan) for text in texts], dtype=float)

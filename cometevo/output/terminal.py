"""Show a table on a terminal. A long one omits its middle rows; a wide one is split in parts."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cometevo.orbits.calendar import format_rough_date
from cometevo.output.pages import Page, join_pages, page_length
from cometevo.output.text import (
    error_text,
    printable,
    rounded_number,
    sexagesimal,
    short_clock_times,
)
from cometevo.report import CLOCK, ERROR, HOURS, SEXAGESIMAL, THREE_FIGURES, Column

_MOST_ROWS, _FIRST_ROWS, _LAST_ROWS = 40, 15, 10
# These are repeated in each part of a wide table.
_KEY_COLUMNS = ("name", "planet", "date", "date_utc", "engine")
_WIDEST_TEXT = {"name": 30, "flags": 18}  # longer cells wrap
_GAP = 2
_FORMAT_UNITS = {HOURS: "h  m     s", SEXAGESIMAL: "°  '    \""}
_UNIT_SPELLING = str.maketrans({" ": None, "2": "²"})


class Excerpt:
    """The first and last rows of a table, kept as its pages stream by, for a terminal to show."""

    def __init__(self, columns: Sequence[Column], pages: Iterable[Page]) -> None:
        self.total = 0
        self.names: set[str] = set()  # only enough names to tell one body from several
        self.times: set[str] = set()  # likewise for the times of an ephemeris
        self.page = join_pages(columns, [])
        for page in pages:
            self.total += page_length(page)
            if len(self.names) < 2:
                self.names.update(page.get("name", ()))
            if len(self.times) < 2:
                self.times.update(page.get("date_utc", ()))
            self.page = join_pages(columns, [self.page, page])
            if self.total > _MOST_ROWS:
                ends = slice(_FIRST_ROWS), slice(-_LAST_ROWS, None)
                parts = [{name: cells[end] for name, cells in self.page.items()} for end in ends]
                self.page = join_pages(columns, parts)


def _show_title(console: Console, title: str, excerpt: Excerpt) -> str | None:
    """Print the title. Return the body's name, if the table has just one."""
    lone_name = next(iter(excerpt.names)) if len(excerpt.names) == 1 else None
    console.print(Text(printable(f"{lone_name}: {title}" if lone_name else title), style="bold"))
    return lone_name


def show_size(console: Console, title: str, excerpt: Excerpt) -> None:
    _show_title(console, title, excerpt)
    advice = f"The grid has {excerpt.total:,} points: --plot FILE draws it, and -o FILE keeps it."
    console.print(Text(advice if excerpt.total else "No rows.", "dim"))


def show_table(console: Console, title: str, columns: Sequence[Column], excerpt: Excerpt) -> None:
    in_title = set()
    if len(excerpt.names) > 1 and len(excerpt.times) == 1:
        title += f", at {short_clock_times(list(excerpt.times))[0]} UTC"
        in_title.add("date_utc")
    if _show_title(console, title, excerpt):
        in_title.add("name")
    if not excerpt.total:
        console.print("No rows.")
        return
    places = {column.name: place for place, column in enumerate(columns)}
    cells = {
        column: _cells(column, excerpt.page)
        for column in sorted(columns, key=lambda c: places.get(c.beside, places[c.name]))
        if column.shown is not None and column.name not in in_title
    }
    cells = {column: texts for column, texts in cells.items() if any(texts)}
    hidden = excerpt.total - page_length(excerpt.page)
    keys = [column for column in cells if column.name in _KEY_COLUMNS]
    keys = keys or (list(cells)[:1] if excerpt.total > 1 else [])
    for number, part in enumerate(_parts_that_fit(cells, keys, console.width)):
        table = _empty_table({column: cells[column] for column in keys + part})
        for row, texts in enumerate(zip(*map(cells.__getitem__, keys + part), strict=True)):
            if hidden and row == _FIRST_ROWS:
                table.add_row("...")
            if number == 0 or any(texts[len(keys) :]):
                table.add_row(*map(Text, texts))
        console.print()
        console.print(table)
    if hidden:
        console.print(
            Text(f"{hidden:,} of {excerpt.total:,} rows are not shown: -o FILE keeps all.", "dim")
        )


def show_summary(console: Console, lines: Sequence[str]) -> None:
    if lines:
        console.print()
        console.print(Text(printable("\n".join(lines))))


def _cells(column: Column, page: Page) -> list[str]:
    resolutions = page.get(column.resolution, [math.nan] * page_length(page))
    if column.name == "date":
        dates = zip(page["jd_tdb"], resolutions, strict=True)
        return ["" if math.isnan(jd) else format_rough_date(jd, days) for jd, days in dates]
    if column.shown == CLOCK and column.resolution:  # of events, which never deserve seconds
        times = zip(page[column.name], resolutions, strict=True)
        return [
            t[:-7].replace("T", " ") if days < 0.5 else t.partition("T")[0] for t, days in times
        ]
    if column.shown == CLOCK:
        return short_clock_times(page[column.name])
    if column.shown in (HOURS, SEXAGESIMAL):
        angles = zip(page[column.name], resolutions, strict=True)
        return [sexagesimal(degrees, column.shown == HOURS, error) for degrees, error in angles]
    if column.kind == "text":
        texts = list(map(printable, page[column.name]))
        return _without_repeats(texts) if column.name == "flags" else texts
    return [_number(column, *cell) for cell in zip(page[column.name], resolutions, strict=True)]


def _without_repeats(flags: list[str]) -> list[str]:
    """Replace a repeated cell of several flags by "as above", since each flag takes a line."""
    return [
        "as above" if " " in text and text == before and row != _FIRST_ROWS else text
        for row, (before, text) in enumerate(pairwise(["", *flags]))
    ]


def _number(column: Column, value: float, resolution: float) -> str:
    if math.isnan(value):
        return ""
    if column.shown == ERROR:
        return f"±{error_text(value)}"
    if column.shown == THREE_FIGURES:
        decimals = -math.floor(math.log10(min(max(abs(value) / 100, 0.01), abs(value) or 1.0)))
        return f"{round(value, decimals):,.{max(decimals, 0)}f}"
    text = rounded_number(
        int(value) if column.kind == "int" else value, resolution, column.shown or ""
    )
    return text if text.strip("+-0.") else text.lstrip("+-")  # zero has no sign


def _heading(column: Column) -> list[str]:
    unit = column.unit.replace("AU", "au").replace("hyr", "cy").translate(_UNIT_SPELLING)
    unit = "TDB" if column.name == "date" else _FORMAT_UNITS.get(column.shown or "", unit)
    if column.shown == ERROR:
        return ["error", unit]
    return [column.name.removesuffix("_days") if unit == "d" else column.name, unit]


def _width(column: Column, texts: list[str]) -> int:
    widest = max(map(cell_len, texts + _heading(column)))
    if column.name == "flags":  # wrap between words, not inside them
        longest_word = max(cell_len(word) for text in texts for word in text.split())
        return max(min(widest, _WIDEST_TEXT["flags"]), longest_word, len(column.name))
    return min(widest, _WIDEST_TEXT.get(column.name, widest))


def _parts_that_fit(
    cells: dict[Column, list[str]], keys: list[Column], width: int
) -> Iterator[list[Column]]:
    """Split the columns that are not keys into groups that each fit beside the keys."""

    def fits(columns: list[Column]) -> bool:
        return sum(_width(column, cells[column]) + _GAP for column in columns) - _GAP <= width

    part: list[Column] = []
    for column in (column for column in cells if column not in keys):
        if part and not fits([*keys, *part, column]):
            yield part
            part = []
        part.append(column)
    yield part


def _empty_table(cells: dict[Column, list[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    has_units = any(_heading(column)[1] for column in cells)
    for column, texts in cells.items():
        name, unit = _heading(column)
        table.add_column(
            Text.assemble(name, (f"\n{unit}" if has_units else "", "not bold dim")),
            justify="left" if column.kind == "text" and column.name != "date" else "right",
            style={"name": "cyan", "flags": "yellow"}.get(column.name, ""),
            max_width=_width(column, texts),
            overflow="fold",
        )
    return table

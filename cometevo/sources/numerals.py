"""Numbers as spreadsheets and Fortran write them: decimal commas, grouped digits, D exponents."""

import re

_UNUSUAL = re.compile(r"[, 'dD]")
_NUMERAL = re.compile(r"[+-]?[\d.,' ]*\d[.,]?(?:[eEdD][+-]?\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_DATE_WITH_COMMA = re.compile(r"(.*\d[-/ ].*\d),(\d+)")


def with_plain_numbers(cells: list[str]) -> list[str]:
    """Rewrite one row's numeric cells for `float`, judging the decimal mark from all of them."""
    if not _UNUSUAL.search("".join(cells)):
        return cells
    cells = [cell if _AMBIGUOUS.fullmatch(cell) else _ungrouped(cell) for cell in cells]
    clear = "".join(c for c in cells if _NUMERAL.fullmatch(c) and not _AMBIGUOUS.fullmatch(c))
    marks = {mark for mark in ".," if mark in clear}
    for cell in cells:
        if (match := _AMBIGUOUS.fullmatch(cell)) and (others := marks - {match[1]}):
            raise ValueError(
                f"'{cell}' is unclear, since its row has another decimal mark: write "
                f"{cell.replace(match[1], '')} or {cell.replace(match[1], min(others))}"
            )
    return list(map(_with_point, cells))


def _ungrouped(cell: str) -> str:
    match = _GROUPED.fullmatch(cell)
    return cell.replace(match[1], "") if match else cell


def _with_point(cell: str) -> str:
    if _NUMERAL.fullmatch(cell) and cell.count(",") + cell.count(".") < 2:
        return cell.replace(",", ".").lower().replace("d", "e")
    date = _DATE_WITH_COMMA.fullmatch(cell) if len(cell) < 100 else None
    return f"{date[1]}.{date[2]}" if date else cell

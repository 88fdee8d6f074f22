"""The columns that keep the rest of a comet in a table of orbits: outgassing and magnitudes.

With these, a table that is read back gives the same comets.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from cometevo.commands.shared.centre import CENTRE, Centre
from cometevo.orbits.comet import WATER, Comet, Magnitudes, Outgassing, OutgassingLaw
from cometevo.output.comet_entries import comet_entries
from cometevo.output.config_text import law_name
from cometevo.report import Block, Column, Report

OUTGASSING = (
    Column("A1", "outgassing away from the Sun", "AU / d2"),
    Column("A2", "outgassing along the motion", "AU / d2"),
    Column("A3", "outgassing normal to the orbit", "AU / d2"),
    Column("DT", "delay of the outgassing's peak after perihelion", "d"),
)
LAW = Column("outgassing", "the law g(r): its name or its constants", kind="text")
MAGNITUDES = (
    Column("M1", "total absolute magnitude", "mag"),
    Column("K1", "factor of log r in the total magnitude"),
    Column("M2", "nuclear absolute magnitude", "mag"),
    Column("K2", "factor of log r in the nuclear magnitude"),
    Column("PC", "phase coefficient of the nuclear magnitude", "mag / deg"),
    Column("H", "an asteroid's absolute magnitude", "mag"),
    Column("G", "an asteroid's slope parameter"),
)


def comet_cells(comet: Comet) -> dict[str, Any]:
    """The cells that all of a comet's rows share, for `Block.constants`."""
    return _cells(comet.outgassing, comet.magnitudes)


@lru_cache(maxsize=1024)
def _cells(outgassing: Outgassing, magnitudes: Magnitudes) -> dict[str, Any]:
    cells: dict[str, Any] = {
        c.name: value for c, value in zip(OUTGASSING, outgassing, strict=False)
    }
    cells[LAW.name] = law_cell(outgassing.law)
    return cells | dict.fromkeys(Magnitudes._fields, math.nan) | magnitudes.known()


def law_cell(law: OutgassingLaw) -> str:
    return law_name(law) or " ".join(f"{name}={value!r}" for name, value in law._asdict().items())


def as_table_of_orbits(
    report: Report, comets: Sequence[Comet], centre: Centre, rows_are_at_epoch: bool = False
) -> Report:
    """Add, after all other columns, those that the comets and the centre need."""
    names = {column.name for column in report.columns}
    columns = [*report.columns, *(c for c in _comet_columns(comets) if c.name not in names)]
    report = replace(report, comets=partial(comet_entries, comets, rows_are_at_epoch))
    if centre.system and report.centre == "Sun":
        report.title += ", about the barycentre"
        columns = [
            c._replace(description=c.description.replace("heliocentric", "barycentric"))
            for c in columns
        ]
    usual = "sun" if report.centre == "Sun" else "barycentre"
    if centre.cell != usual:
        columns.append(CENTRE)
        report.blocks = _with_centre(report.blocks, centre.cell)
    return replace(report, columns=columns, centre="barycentre" if centre.system else "Sun")


def _comet_columns(comets: Sequence[Comet]) -> Iterator[Column]:
    outgassings = {comet.outgassing for comet in comets}
    if any(outgassing.acts for outgassing in outgassings):
        yield from OUTGASSING
        if any(outgassing.law != WATER for outgassing in outgassings):
            yield LAW
    known = {name for each in {comet.magnitudes for comet in comets} for name in each.known()}
    yield from (column for column in MAGNITUDES if column.name in known)


def _with_centre(blocks: Iterable[Block], cell: str) -> Iterator[Block]:
    for block in blocks:
        block.constants = {**block.constants, CENTRE.name: cell}
        yield block

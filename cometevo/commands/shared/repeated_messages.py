"""Give a message once, however many comets it concerns."""

from collections.abc import Iterable, Iterator

from cometevo.commands.shared.galaxy import FAR_WARNINGS
from cometevo.orbits.naming import first_and_count
from cometevo.report import Block


def counted(blocks: Iterable[Block], sentence: str, of_many: str) -> Iterator[Block]:
    """Take a note or a warning out of the blocks, and give it once at the end as the same kind.

    `of_many` follows the words "12 comets".
    """
    names: list[str] = []
    is_warning = False
    for block in blocks:
        if sentence in block.notes or sentence in block.warnings:
            names.append(block.name)
            is_warning = sentence in block.warnings
            block.notes = [note for note in block.notes if note != sentence]
            block.warnings = [warning for warning in block.warnings if warning != sentence]
        yield block
    if names:
        name, line = ("", f"{len(names):,} comets {of_many}") if names[1:] else (names[0], sentence)
        yield Block(name, warnings=[line]) if is_warning else Block(name, notes=[line])


def warned_once(blocks: Iterable[Block], *others: str) -> Iterator[Block]:
    """Pass the blocks on, and give the warnings on far paths, and `others`, once for all comets."""
    comets: dict[str, dict[str, None]] = {warning: {} for warning in (*FAR_WARNINGS, *others)}
    for block in blocks:
        if block.warnings:
            for warning in comets.keys() & block.warnings:
                comets[warning][block.name] = None
            block.warnings = [warning for warning in block.warnings if warning not in comets]
        yield block
    for warning, names in comets.items():
        if names:
            yield Block(first_and_count(list(names)), warnings=[warning])

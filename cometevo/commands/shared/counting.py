"""Count in one line the comets of which a table has nothing to say."""

from collections.abc import Iterable, Iterator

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

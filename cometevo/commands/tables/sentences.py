"""The sentences that several commands say of a path, and the giving of a sentence only once."""

from collections.abc import Iterable, Iterator, Sequence

from cometevo.forces.tide import LINEAR_WITHIN_AU, STARS_MATTER_AU, Tide
from cometevo.orbits.calendar import format_year
from cometevo.orbits.constants import PARSEC_AU
from cometevo.orbits.naming import body_title, first_and_count, joined
from cometevo.output.text import date_with_error
from cometevo.propagation.integrator import Event
from cometevo.propagation.trajectory import Trajectory
from cometevo.report import Block, SaidOnce, Sentence

_OUT_OF_DISC = SaidOnce(
    f"the path goes beyond {LINEAR_WITHIN_AU / PARSEC_AU:.0f} pc, where the formula of the tide "
    "no longer describes the Galaxy."
)


def said_once(blocks: Iterable[Block]) -> Iterator[Block]:
    """Take each SaidOnce out of the blocks, and give it at the end for all its comets."""
    comets: dict[tuple[SaidOnce, bool], dict[str, None]] = {}  # by sentence, and if it is a warning

    def without_them(name: str, sentences: Sequence[Sentence], are_warnings: bool) -> list[str]:
        for sentence in sentences:
            if isinstance(sentence, SaidOnce):
                comets.setdefault((sentence, are_warnings), {})[name] = None
        return [sentence for sentence in sentences if isinstance(sentence, str)]

    for block in blocks:
        if block.notes or block.warnings:
            block.notes = without_them(block.name, block.notes, False)
            block.warnings = without_them(block.name, block.warnings, True)
        yield block
    for (sentence, is_warning), names in comets.items():
        name, line = first_and_count(list(names)), sentence.text
        if sentence.of_many and len(names) > 1:
            name, line = "", f"{len(names):,} comets {sentence.of_many}"
        yield Block(name, warnings=[line]) if is_warning else Block(name, notes=[line])


def left_out(tide: Tide) -> str:
    """Return the sentence that follows one on a distance of over STARS_MATTER_AU."""
    if tide.acts:
        return "Passing stars matter there, and are left out."
    return "Passing stars and the Galaxy matter there, and are left out; --tide adds the Galaxy."


def far_warnings(greatest_distance_au: float, tide: Tide) -> list[Sentence]:
    """Say what is left out on a path that reaches this distance."""
    if not greatest_distance_au > STARS_MATTER_AU:
        return []
    stars = SaidOnce(f"the path goes beyond {STARS_MATTER_AU:,.0f} au. {left_out(tide)}")
    return (
        [stars, _OUT_OF_DISC] if tide.acts and greatest_distance_au > LINEAR_WITHIN_AU else [stars]
    )


def impact_note(impact: Event, error_days: float, error_au: float) -> str:
    doubt = " Within its expected error, it may miss." * bool(error_au > impact.distance_au / 2)
    date = date_with_error(impact.jd, error_days, 3)
    return f"Its path ends on {body_title(impact.body)}, {date}.{doubt}"


def gone(body: str, jd: float) -> SaidOnce:
    """Return the warning for a comet whose impact leaves it no row."""
    ending = f"on {body_title(body)} in {format_year(jd)}, short of the times asked for"
    return SaidOnce(f"it is gone: its path ends {ending}.", f"are gone: their paths end {ending}.")


def chaos_notes(path: Trajectory) -> list[str]:
    """Explain the flag `chaotic`, if any of the path's rows has it."""
    sides = [
        f"{'after' if side > 0 else 'before'} the year {format_year(jd)}"
        for side, jd in sorted(path.errors.chaos_dates.items())
    ]
    if not sides:
        return []
    return [
        f"Its path is chaotic {joined(sides)}: its error has outgrown the orbit, so those "
        "rows are one possible history. --clones with --uncertainty realistic shows the range."
    ]


def stalled_warnings(stalled: int, count: int) -> list[str]:
    if not stalled:
        return []
    return [
        f"{stalled:,} of {count:,} clones stalled, their steps having shrunk to nothing. "
        "They count as lost from then on."
    ]

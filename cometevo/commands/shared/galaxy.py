"""Whether a run has the Galaxy's tide, and the warnings on paths that go far from the Sun."""

from collections.abc import Iterable, Iterator

from cometevo.commands.shared.request import Request
from cometevo.forces.tide import LINEAR_WITHIN_AU, STARS_MATTER_AU, Tide, tide_of
from cometevo.orbits.constants import PARSEC_AU
from cometevo.orbits.naming import first_and_count
from cometevo.report import Block

TIDE_PAPER = "Heisler and Tremaine (1986), Icarus 65, 13 (the Galaxy's tide)"
_CONSTANTS = ("galaxy_density", "galaxy_rotation")


def left_out(has_tide: bool) -> str:
    """The sentence that follows one on a distance of over STARS_MATTER_AU."""
    if has_tide:
        return "Passing stars matter there, and are left out."
    return "Passing stars and the Galaxy matter there, and are left out; --tide adds the Galaxy."


_STARS, _GALAXY = (
    f"the path goes beyond {STARS_MATTER_AU:,.0f} au. {left_out(has_tide)}"
    for has_tide in (True, False)
)
_OUT_OF_DISC = (
    f"the path goes beyond {LINEAR_WITHIN_AU / PARSEC_AU:.0f} pc, where the formula of the tide "
    "no longer describes the Galaxy."
)


def choose_tide(request: Request) -> Tide:
    """It is on unless the user chose the planets."""
    settings = request.settings
    settings.set_default("tide", not request.has_chosen_planets)
    if not settings["tide"]:
        request.warnings += [
            f"{settings.place(name)} has no effect without the tide. --tide adds it."
            for name in _CONSTANTS
            if settings.given(name)
        ]
    return tide_of(settings.in_force())


def far_warnings(farthest: float, tide: Tide) -> list[str]:
    """What is left out on a path that reaches this distance."""
    if not farthest > STARS_MATTER_AU:
        return []
    if not tide.acts:
        return [_GALAXY]
    return [_STARS, _OUT_OF_DISC] if farthest > LINEAR_WITHIN_AU else [_STARS]


def warned_once(blocks: Iterable[Block], *others: str) -> Iterator[Block]:
    """Pass the blocks on, and give the warnings on far paths, and `others`, once for all comets."""
    comets: dict[str, dict[str, None]] = {
        warning: {} for warning in (_STARS, _GALAXY, _OUT_OF_DISC, *others)
    }
    for block in blocks:
        if block.warnings:
            for warning in comets.keys() & block.warnings:
                comets[warning][block.name] = None
            block.warnings = [warning for warning in block.warnings if warning not in comets]
        yield block
    for warning, names in comets.items():
        if names:
            yield Block(first_and_count(list(names)), warnings=[warning])

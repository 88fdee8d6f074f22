"""Whether a run has the Galaxy's tide, and the warnings on paths that go far from the Sun."""

from cometevo.commands.shared.request import Request
from cometevo.forces.tide import LINEAR_WITHIN_AU, STARS_MATTER_AU, Tide, tide_of
from cometevo.orbits.constants import PARSEC_AU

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

FAR_WARNINGS = _STARS, _GALAXY, _OUT_OF_DISC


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

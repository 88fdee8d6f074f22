"""`evolve --resonance`: the resonant angle's column, and the sentence on whether it librates."""

import math

from cometevo.commands.shared.request import Request
from cometevo.errors import InputError, suggestion
from cometevo.forces.force import Dynamics
from cometevo.options.propagation import resonance_parts
from cometevo.orbits.calendar import format_year
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.orbits.naming import body_title, years_in_words
from cometevo.propagation.libration import Libration, behaviour_of
from cometevo.propagation.resonant_angle import MeanMotionResonance
from cometevo.report import Column

ANGLE = Column("resonant_angle", "critical angle of the resonance", "deg", shown=".1f")


def chosen_resonance(request: Request) -> MeanMotionResonance | None:
    settings = request.settings
    if not settings["resonance"]:
        return None
    word, comet_turns, planet_turns = resonance_parts(settings["resonance"])
    planets = {name.lower(): name for name in request.system.planet_names}
    if word not in planets:
        cure = suggestion(word, planets) if planets else "Leave out --planets."
        raise InputError(f"{settings.place('resonance')}: this run has no planet '{word}'. {cure}")
    if any(p.name == planets[word] and p.elements.i > math.pi / 2 for p in request.source.planets):
        raise InputError(
            f"{settings.place('resonance')}: the angle is defined for a planet with i under 90°. "
            "Choose another, or turn the whole system over."
        )
    return MeanMotionResonance(planets[word], comet_turns, planet_turns)


def resonance_note(
    resonance: MeanMotionResonance, comet: Comet, dynamics: Dynamics, span: tuple[float, float]
) -> str:
    ratio = f"{resonance.comet_turns}/{resonance.planet_turns}"
    kind = "retrograde " if comet.elements.i > math.pi / 2 else ""
    subject = f"The angle of the {kind}{ratio} resonance with {body_title(resonance.planet)}"
    jd, angles = resonance.history(comet, dynamics, span)
    if not len(jd) and comet.elements.e >= 1:
        return f"{subject} does not exist, as the orbit is open."
    behaviour = behaviour_of(jd, angles, resonance.samples_in_cycle)
    if behaviour is None or (behaviour.turns < 1 and not behaviour.libration):
        return f"{subject} makes neither a whole turn nor a whole libration. Try a longer run."
    when = f"from the year {format_year(jd[0])} to {format_year(jd[-1])}"
    if not (libration := behaviour.libration):
        each = years_in_words((jd[-1] - jd[0]) / behaviour.turns / YEAR_DAYS)
        return f"{subject} circulates {when}, once in {each} on average."
    if behaviour.turns < 1:
        return f"{subject} librates {when}, {_in_words(libration)}."
    spell = f"from the year {format_year(libration.first)} to {format_year(libration.last)}"
    return (
        f"{subject} librates for part of the run, and circulates at other times. Its longest "
        f"libration is {spell}, {_in_words(libration)}."
    )


def _in_words(libration: Libration) -> str:
    return (
        f"about {round(math.degrees(libration.centre)) % 360}° with an amplitude of "
        f"{math.degrees(libration.amplitude):.0f}° and a period of "
        f"{years_in_words(libration.period / YEAR_DAYS)}"
    )

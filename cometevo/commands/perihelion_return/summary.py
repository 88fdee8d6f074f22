"""The sentences of `perihelion-return` on one comet's dates."""

import math

import numpy as np

from cometevo.commands.shared.true_path import impact_note
from cometevo.forces.force import Dynamics
from cometevo.forces.tide import ESCAPE_AU, tide_of
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date, format_rough_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.orbits.naming import years_in_words
from cometevo.theories.laplace.returns import PerihelionPassage

UNKNOWN_KICK = (
    "the planets would change its period at a passage that is only estimated, so the dates beyond "
    "are flagged `uncertain`. `fate` gives the odds, and --deep-time-after 200yr one possible "
    "history."
)
_ROUGH_DAYS = 30.0  # a date that is no better is said to be "around"


def leaving(direction: int, is_lost_to_galaxy: bool) -> str:
    far = f"{ESCAPE_AU:,.0f} au"
    if is_lost_to_galaxy and direction > 0:
        return f"It never returns: it passes {far}, and is lost to the Galaxy."
    if is_lost_to_galaxy:
        return f"It has no earlier perihelion: its path leads back beyond {far}, into the Galaxy."
    if direction > 0:
        return "It never returns: it leaves on an open barycentric orbit."
    return "It was never here before: it came on an open barycentric orbit."


def on_dates(
    comet: Comet, passages: list[PerihelionPassage], resolutions: Array, dynamics: Dynamics
) -> list[str]:
    notes = [impact_note(p.flags[-1], p.jd) for p in passages if p.is_impact]
    rows = [row for row, passage in enumerate(passages) if passage.before]
    if len(rows) > 1:
        apart = _range([passages[row].interval for row in rows], np.fmax.reduce(resolutions[rows]))
        notes.append(f"{len(passages)} passages, {apart} apart.")
    elif not notes:
        row = rows[0] if rows else 0
        notes.append(_one_date(comet, passages[row], resolutions[row]))
    notes += [
        f"The perihelion of {format_date(p.jd)} falls during a close pass of a planet, so its "
        "elements describe that encounter."
        for p in passages
        if any(flag.startswith("flyby:") for flag in p.flags)
    ]
    if any(passage.far for passage in passages):
        tide = ", under the Galaxy's tide" if tide_of(dynamics.settings).acts else ""
        notes.append(
            f"Beyond the planets' span, a passage is estimated from the barycentric orbit{tide}."
        )
    if comet.elements.e == 1 and any(abs(p.jd - comet.elements.tp) > YEAR_DAYS for p in passages):
        notes.append(
            "Its orbit was assumed to be a parabola, so the date of a return means little."
        )
    return notes


def _one_date(comet: Comet, passage: PerihelionPassage, resolution: float) -> str:
    date = format_rough_date(passage.jd, resolution, 2)
    when = f"around {date}" if resolution >= _ROUGH_DAYS else f"on {date}"
    when = f"around the year {date}" if resolution >= YEAR_DAYS else when
    if passage.before:
        return f"Perihelion {when}, {_years(passage.interval, resolution)} after the one before."
    if passage.far:
        side = "after" if passage.jd > comet.epoch else "before"
        elapsed = _years(abs(passage.jd - comet.epoch), resolution)
        return f"Perihelion {when}, {elapsed} {side} the epoch."
    return f"Perihelion {when}."


def _range(intervals: list[float], resolution: float) -> str:
    shortest, longest = (_years(end(intervals), resolution) for end in (min, max))
    if shortest == longest and resolution >= _ROUGH_DAYS:
        return f"about {longest}"
    return f"{shortest.removesuffix(' years')} to {longest}"


def _years(days: float, resolution: float) -> str:
    if not resolution >= _ROUGH_DAYS:
        return f"{days / YEAR_DAYS:,.2f} years"
    places = [math.floor(math.log10(x / YEAR_DAYS)) for x in (days, resolution)]
    return years_in_words(days / YEAR_DAYS, max(1, 1 + places[0] - places[1]))

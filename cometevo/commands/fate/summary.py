"""The summary of `fate`, in plain words."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from cometevo.commands.shared.clone_runs import stalled_warnings
from cometevo.commands.shared.galaxy import left_out
from cometevo.forces.tide import STARS_MATTER_AU, Tide
from cometevo.orbits.classes import CLASSES
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.orbits.naming import body_title, joined, years_in_words
from cometevo.planets.system import SolarSystem
from cometevo.propagation.chaos import LyapunovTime
from cometevo.propagation.clone_elements import classes_of
from cometevo.propagation.clone_paths import Clone, Outcome
from cometevo.propagation.clone_statistics import half_life, sampling_error

_CLASS_WORDS = {
    "encke_type": "Encke-type",
    "jupiter_family": "Jupiter-family",
    "halley_type": "Halley-type",
    "centaur": "centaur",
    "trans_neptunian": "trans-Neptunian",
    "long_period": "long-period",
    "asteroidal": "asteroidal",
}
_BACKWARD = (
    "These are not probabilities of origin: a path run backward spreads just as one run forward "
    "does, and takes no account of how many comets each source supplies."
)


def summary_of(
    system: SolarSystem,
    clones: Sequence[Clone],
    epoch: float,
    end: float,
    lyapunov: LyapunovTime | None,
) -> list[str]:
    is_forward, span = end >= epoch, abs(end - epoch)
    lines = [_half_life(clones, epoch, span, is_forward), *_ends(clones, is_forward)]
    lines += _survivors(system, clones, is_forward)
    if lyapunov and lyapunov.is_lower_bound:
        lines.append(
            f"Its Lyapunov time is over {_years(lyapunov.days)}: no chaos shows in "
            f"{_years(lyapunov.over_days)}."
        )
    elif lyapunov:
        lines.append(
            f"Its Lyapunov time is about {_years(lyapunov.days)}, measured over "
            f"{_years(lyapunov.over_days)}."
        )
    return lines if is_forward else [*lines, _BACKWARD]


def warnings_of(clones: Sequence[Clone], tide: Tide) -> list[str]:
    warnings = stalled_warnings(sum(c.outcome == Outcome.STALLED for c in clones), len(clones))
    if far := sum(clone.greatest_distance > STARS_MATTER_AU for clone in clones):
        warnings.append(
            f"{far:,} of {len(clones):,} clones go beyond {STARS_MATTER_AU:,.0f} au while still "
            f"bound. {left_out(tide.acts)}"
        )
    return warnings


def _years(days: float, figures: int = 2) -> str:
    return years_in_words(days / YEAR_DAYS, figures)


def _percent(count: int, total: int) -> str:
    """With decimals only where rounding would claim all or none."""
    rarer = 100 * min(count, total - count) / total
    return f"{100 * count / total:.{-math.floor(math.log10(rarer)) if 0 < rarer < 1 else 0}f}%"


def _half_life(clones: Sequence[Clone], epoch: float, span: float, is_forward: bool) -> str:
    survives = np.array([clone.outcome == Outcome.SURVIVES for clone in clones])
    lifetimes = np.abs([clone.jd - epoch for clone in clones])
    low, median, high = half_life(np.where(survives, np.inf, lifetimes))
    subject = "The half-life" if is_forward else "The half-life into the past"
    if math.isfinite(median):
        limit = _years(high, 3) if math.isfinite(high) else f"over {_years(span, 3)}"
        return (
            f"{subject} is {_years(median, 3)}; the sampling error (one sigma) allows "
            f"{_years(low, 3).removesuffix(' years')} to {limit}."
        )
    left, count = int(survives.sum()), len(clones)
    error = 100 * sampling_error(left / count, count)
    share = f" ({100 * left / count:.1f} ± {error:.1f}%)" if left < count else ""
    return f"{subject} is over {_years(span, 3)}: {left:,} of {count:,} clones are left{share}."


def _ends(clones: Sequence[Clone], is_forward: bool) -> list[str]:
    ends = Counter(_end(c, is_forward) for c in clones if c.outcome != Outcome.SURVIVES)
    if not ends:
        return []
    parts = (f"{_percent(count, len(clones))} {words}" for words, count in ends.most_common())
    return [f"Of all the clones, {joined(parts)}."]


def _end(clone: Clone, is_forward: bool) -> str:
    if clone.outcome == Outcome.EJECTED:
        return "are ejected" if is_forward else "lead back out of the solar system"
    if clone.outcome == Outcome.STALLED or not clone.path.impact:
        return "stall"
    return f"{'hit' if is_forward else 'lead back into'} {body_title(clone.path.impact.body)}"


def _survivors(system: SolarSystem, clones: Sequence[Clone], is_forward: bool) -> list[str]:
    if not (left := [clone.last for clone in clones if clone.outcome == Outcome.SURVIVES]):
        return []
    _, states, barycentres = map(np.array, zip(*left, strict=True))
    counts = Counter(classes_of(system, states, barycentres).tolist())
    parts = (
        f"{_percent(count, len(left))} {_CLASS_WORDS[CLASSES[number]]}"
        for number, count in counts.most_common()
    )
    return [f"Those left at the {'end' if is_forward else 'start'} are {joined(parts)}."]

"""`perihelion-return --shares`: the warnings that say why a row has no shares."""

import math
from collections.abc import Iterable, Iterator

from cometevo.orbits.naming import first_and_count, flag_word, joined
from cometevo.report import Block
from cometevo.theories.laplace.shares import Obstacle

_MOST_NAMED = 3
_NO_INTERVAL = "without interval_days"


def obstacle_flag(obstacle: Obstacle) -> str:
    return flag_word("no-shares", obstacle)


# By the flag that marks such a row. The first that applies is the reason.
_REASONS = {
    "impact": "an impact ends the path before the next perihelion",
    "extrapolated": "the return is only estimated, as it lies beyond the planets' span",
    obstacle_flag(Obstacle.OPEN_ORBIT): (
        "the osculating orbit at the perihelion before is open (e >= 1), so it has no period from "
        "which to count delays. `original-orbit --shares` splits its change of 1/a"
    ),
    obstacle_flag(Obstacle.CIRCULAR): (
        "the osculating orbit at the perihelion before is a circle, whose perihelion is undefined"
    ),
    obstacle_flag(Obstacle.BEYOND_SPAN): (
        "the delays are summed over one turn of the osculating ellipse from the perihelion "
        "before, and that turn reaches beyond the planets' span"
    ),
    _NO_INTERVAL: (
        "no earlier perihelion was found in the run or in the 1,000 years before it, so there is "
        "no interval to split"
    ),
    "unbound": "the barycentric orbit is open, so there is no return",
}


def explain_empty_shares(blocks: Iterable[Block]) -> Iterator[Block]:
    """Pass the blocks on, and then warn once of each reason, however many comets it concerns."""
    comets: dict[str, dict[str, None]] = {mark: {} for mark in _REASONS}
    for block in blocks:
        for mark in _marks(block):
            comets[mark][block.name] = None
        yield block
    for mark, names in comets.items():
        if names:
            rows = mark if mark == _NO_INTERVAL else f"flagged `{mark}`"
            warning = f"{_some_of(list(names))}: a row {rows} has no shares: {_REASONS[mark]}."
            yield Block("", warnings=[warning])


def _marks(block: Block) -> Iterator[str]:
    """For each row without shares, its key in _REASONS."""
    if "jd_tdb" not in block.rows:
        yield from ["unbound"] * len(block)
        return
    for flags, period in zip(block.rows["flags"], block.rows["kepler_days"], strict=True):
        if math.isnan(period):
            words = {*flags.split(), *(word.partition(":")[0] for word in flags.split())}
            yield next(mark for mark in _REASONS if mark in words or mark == _NO_INTERVAL)


def _some_of(names: list[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return joined(names)
    return f"{first_and_count(names)} comets"

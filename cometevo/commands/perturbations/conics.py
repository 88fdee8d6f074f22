"""Where each new conic of a rectified theory began, and why, in words."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cometevo.orbits.calendar import decimal_years
from cometevo.orbits.naming import body_title
from cometevo.theories.musen.chain import Chain

_CAUSES = {
    "approach": "near {}",
    "perihelion": "near perihelion",
    "pull": "under the steady pull of {}",
}
_MOST_DATES = 40  # for each cause


def by_cause(chain: Chain, epoch: float) -> dict[str, list[float]]:
    """The decimal years in which new conics began, by their cause."""
    conics, found = sorted(chain.new_conics), dict[str, list[float]]()
    years = decimal_years(epoch + np.array([conic.days for conic in conics]))
    for conic, year in zip(conics, years.tolist(), strict=True):
        cause = _CAUSES[conic.cause].format(body_title(chain.bodies[conic.planet].name))
        found.setdefault(cause, []).append(year)
    return found


def conics_in_words(years_by_cause: Mapping[str, Sequence[float]]) -> Iterator[str]:
    count = sum(map(len, years_by_cause.values()))
    if not count:
        yield "The first conic serves throughout."
        return
    yield f"The omitted orders reached the tolerance, and a new conic began, {_times(count)}:"
    for cause, years in years_by_cause.items():
        repeats = Counter(f"{year:.1f}" for year in years)
        dates = [year if n == 1 else f"{year} ({_times(n)})" for year, n in repeats.items()]
        more = ", and so on" if len(dates) > _MOST_DATES else ""
        yield f"  {len(years):,} {cause}, in {', '.join(dates[:_MOST_DATES])}{more}"


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")

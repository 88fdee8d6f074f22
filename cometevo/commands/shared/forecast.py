"""Announce a long run, with its estimated time, before the work starts."""

from cometevo.batch.threads import available_cores
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.forces.force import Dynamics
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.orbits.naming import joined
from cometevo.propagation import cost
from cometevo.propagation.timeline import LONGEST_INTEGRATED_PERIOD

_LONG_RUN_S = 900.0
_CLONE_ROW = 0.5  # what one clone adds to the cost of a row
_LONGEST_COWELL_DAYS = 20_000 * YEAR_DAYS  # beyond this, it checks only a few years of each row


def announce_long_run(
    request: Request, dynamics: Dynamics, schedule: Schedule, by_cowell: bool = True
) -> None:
    """`by_cowell` tells whether --verify uses Cowell's method."""
    settings = request.settings
    clones, shared, serial = settings.get("clones") or 0, 0.0, 0.0
    for comet in request.comets:
        grid = schedule.grid(comet.epoch)
        if not dynamics.system.covers(comet.epoch, *grid.span):
            continue  # it fails at once
        days = max(grid.span[1], comet.epoch) - min(grid.span[0], comet.epoch)
        if passages := settings.get("count"):
            period = comet.elements.period()
            days += passages * period if period < LONGEST_INTEGRATED_PERIOD else 0.0
        shared += (1 + clones) * cost.path_seconds(comet, dynamics, days)
        shared += cost.planets_seconds(dynamics, days)
        if by_cowell and settings.get("verify"):  # SciPy holds the GIL, as writing rows does
            serial += cost.cowell_seconds(min(days, _LONGEST_COWELL_DAYS))
        serial += cost.rows_seconds(grid.count * (1 + clones * _CLONE_ROW))
    threads = min(settings["jobs"] or available_cores(), len(request.comets) * (1 + clones))
    if settings["scheduler"]:
        seconds, where = shared + serial, "of processor time, shared among the workers"
    else:
        seconds, where = shared / threads + serial, f"on {threads} thread{'s' * (threads > 1)}"
    if seconds > _LONG_RUN_S:
        cures = ["a shorter run", *(["fewer clones"] if clones else [])]
        cures += ["a longer step"] if settings.get("step") else []
        request.forecast = (
            f"This run may take about {cost.in_words(seconds)} {where}, or less if the comet is "
            f"lost early. Ctrl-C stops it; {joined(cures, 'or')} would be quicker."
        )

"""The times of an ephemeris, which begin today, not at each comet's epoch."""

import math
from dataclasses import replace

import numpy as np

from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import USUAL_ROWS, Schedule, round_step
from cometevo.orbits.times import Moment
from cometevo.orbits.universal_time import FIRST_UTC, delta_t, tdb_of_ut, ut_of_tdb

_DEFAULT_DAYS = 30.0
_STEP_WITHIN = {1 / 24: 1 / 1440, 0.25: 10 / 1440, 3.0: 1 / 24, 400.0: 1.0}  # by the span, in days


def ephemeris_schedule(request: Request) -> Schedule:
    """Settle the start, stop and step, so that the table's header records them too."""
    settings = request.settings
    _tell_of_time_scale(request)
    if settings["at"]:
        return request.schedule(_DEFAULT_DAYS)
    settings.set_default("start", _start_of_day(request.now))
    start, stop = settings["start"], settings["stop"]
    if stop is None or (stop.is_offset and not start.is_offset):
        stop = Moment(start.days + (stop.days if stop else _DEFAULT_DAYS), start.is_offset)
        settings.settle("stop", stop)
    schedule = request.schedule(_DEFAULT_DAYS)
    if settings["step"] is None and start.is_offset == stop.is_offset:
        return replace(schedule, step=_usual_step(abs(stop.days - start.days)))
    return schedule


def _start_of_day(jd: float) -> Moment:
    return Moment(tdb_of_ut(math.floor(ut_of_tdb(np.array(jd)) - 0.5) + 0.5))


def _usual_step(span: float) -> float:
    steps = (step for longest, step in _STEP_WITHIN.items() if span <= longest + 1e-3)
    return next(steps, round_step(span / USUAL_ROWS))


def _tell_of_time_scale(request: Request) -> None:
    """An observer who types a round time is apt to mean UTC."""
    name = "at" if request.settings["at"] else "start"
    first = request.settings["at"][0] if name == "at" else request.settings["start"]
    if first and not (first.is_offset or first.is_now) and first.days >= FIRST_UTC:
        minutes = first.days % 1 * 1440
        if abs(minutes - round(minutes)) < 1e-5:
            seconds = 86_400 * float(delta_t(np.array(first.days)))
            request.remarks.append(
                f"{request.settings.place(name)} is read as TDB, which is {seconds:.0f} s ahead of "
                'UTC. For UTC, write a time like "2027-01-01 22:00 UTC".'
            )

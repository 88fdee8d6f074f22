"""Runs that outlast the true planets, or the comet's outgassing."""

from dataclasses import replace

from cometevo.commands.shared.request import Request, few_names
from cometevo.commands.shared.schedule import Schedule
from cometevo.errors import InputError
from cometevo.forces.outgassing import active_span
from cometevo.orbits.calendar import format_year
from cometevo.orbits.comet import Comet


def _dates(comet: Comet, schedule: Schedule) -> tuple[float, ...]:
    return comet.epoch, *schedule.grid(comet.epoch).span


def choose_deep_time(request: Request, schedule: Schedule) -> None:
    """Let the planets go on into deep time if the user said when, or if the run needs it."""
    settings, system = request.settings, request.system
    after = settings["deep_time_after"]
    are_covered = (system.covers(*_dates(comet, schedule)) for comet in request.comets)
    if settings.get("order") == "1":
        if after is not None or (system.may_add_deep_time and not any(are_covered)):
            raise InputError(
                f"{settings.place('order')}: the first order needs the true planets, and this run "
                "goes beyond them. Leave it out."
            )
    elif after is not None:
        request.system = system.with_deep_time(after)
    elif system.may_add_deep_time and not all(are_covered):
        request.system = system.with_deep_time()
        if system.builtin:
            first, last = format_year(system.span[0]), format_year(system.span[1] - 1)
            request.remarks.append(
                f"The true planets cover the years {first} to {last}. Beyond them the planets are "
                "right only statistically. --deep-time-after 200yr makes that change sooner, which "
                "saves computing the true planets' tables."
            )


def limit_outgassing(request: Request, schedule: Schedule) -> None:
    """Apply --active-for. Without it, warn if the run outlasts the usual end of outgassing."""
    if (days := request.settings["active_for"]) is not None:
        request.comets = [
            replace(comet, active_span=(comet.epoch - days, comet.epoch + days))
            for comet in request.comets
        ]
        return
    spent = [c for c in request.comets if c.outgassing.acts and _outlasts_outgassing(c, schedule)]
    if spent:
        first, last = active_span(spent[0])
        request.warnings.append(
            f"{few_names([comet.name for comet in spent])}: outgassing acts only from the year "
            f"{format_year(first)} to {format_year(last - 1)}, since no nucleus lasts for ever. "
            "--active-for sets another time."
        )


def _outlasts_outgassing(comet: Comet, schedule: Schedule) -> bool:
    first, last = active_span(comet)
    return not all(first <= jd <= last for jd in _dates(comet, schedule))

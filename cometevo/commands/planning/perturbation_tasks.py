"""What `perturbations` is to do: the method, checked for conflicts, and a task for each body."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cometevo.commands.planning.plan import Plan
from cometevo.commands.planning.settings import Settings
from cometevo.errors import InputError
from cometevo.orbits.comet import Comet, Planet
from cometevo.orbits.constants import J2000
from cometevo.report import warning
from cometevo.theories.musen.method import PerturbationMethod, reason_against_series
from cometevo.theories.musen.sizing import GIB
from cometevo.theories.musen.undisturbed import comet_as_body, planets_at

_FINEST_TOLERANCE = 1e-12


class Task(NamedTuple):
    """One comet, or else the planets that get rows. In `bodies` a comet comes after them all."""

    name: str
    epoch: float
    comet: Comet | None
    shown: tuple[int, ...]
    as_series: bool = False

    def bodies(self, planets: list[Planet]) -> list[Planet]:
        if self.comet is None:
            return planets
        others = (planet for planet in planets if planet.name != self.comet.twin)
        return [*others, comet_as_body(self.comet)]


def rectifies_by_default(settings: Settings) -> bool:
    return settings["theory"] == "musen" and not _asks_for_one_conic(settings)


def with_method(plan: Plan) -> Plan:
    """Decide whether to rectify, and refuse settings that conflict."""
    settings = plan.settings
    plan = plan.with_defaults(rectify=rectifies_by_default(settings))
    method = method_of(plan.settings)
    if settings.given("memory") and (method.theory != "musen" or method.form == "quadrature"):
        return plan.saying(warning(f"{settings.place('memory')} limits only Musen's series."))
    return plan


def method_of(settings: Settings) -> PerturbationMethod:
    theory, order, form = settings["theory"], settings["order"], settings["form"]
    tolerance = settings["tolerance"]
    if tolerance and tolerance < _FINEST_TOLERANCE:
        raise InputError(
            f"{settings.place('tolerance')}: rounding in the orders is larger than "
            f"{tolerance:g}. Give {_FINEST_TOLERANCE:g} or more."
        )
    of_series = _named(
        terms_file=settings.given("terms_file"), constants=settings["constants"] == "mean"
    )
    if theory == "williams":
        not_first = _named(order=settings.given("order") and order != 1)
        _refuse(
            settings,
            not_first + of_series + _named(form=form == "quadrature"),
            "Williams's theory is of the first order, about osculating elements, in the form "
            "elliptic or series, and lists no terms. Leave this out, or use --theory musen.",
        )
        order = 1
    elif form == "elliptic":
        _refuse(settings, ["form"], "the elliptic form is Williams's. Add --theory williams.")
    elif form == "quadrature":
        _refuse(
            settings,
            of_series,
            "only a series has terms and mean constants, and the quadrature form was asked for. "
            "Leave this out, or use --form series.",
        )
    elif of_series:
        form = "series"
    if settings["rectify"]:
        _refuse(
            settings,
            _named(theory=theory == "williams") + of_series + _named(form=form == "series"),
            f"this needs a single conic, but {settings.place('rectify')} starts new ones. Leave "
            "out one of the two.",
        )
        form = "quadrature"
    has_series = theory == "musen" and form != "quadrature"
    mean = has_series and settings["constants"] != "osculating"
    return PerturbationMethod(
        theory,
        order,
        form,
        mean,
        tolerance,
        settings["memory"] * GIB,
        settings["rectify"],
        settings["constants"] == "mean",
    )


def _asks_for_one_conic(settings: Settings) -> bool:
    """True if the user asked for anything that concerns the expansion about one conic."""
    return settings["by_order"] or any(
        map(settings.given, ("form", "order", "constants", "terms_file"))
    )


def _named(**conditions: bool) -> list[str]:
    """Return the options for which a condition holds."""
    return [name for name, holds in conditions.items() if holds]


def _refuse(settings: Settings, names: Sequence[str], reason: str) -> None:
    if names:
        raise InputError(f"{settings.place(names[0])}: {reason}")


def list_tasks(plan: Plan) -> list[Task]:
    """The user's own planets get rows unless comets were selected; with no comet, all do."""
    system, count = plan.model.system, len(plan.model.system.names)
    if not system.user_defined and not (count and plan.settings.given("planets")):
        plan.require_comets()
    for planet in system.user_defined:
        if not planet.mass:  # the theory tells a comet by its having no mass
            raise InputError(
                f"{plan.source.label}: [[planet]] {planet.name} has no mass. Give it one, or "
                "list it as a [[comet]]."
            )
    tasks = [
        Task(comet.name, comet.epoch, comet, (count - 1 if comet.twin else count,))
        for comet in plan.comets
    ]
    shown = range(len(system.builtin) if tasks else 0, count)
    if shown and not plan.settings["select"]:
        epoch = system.user_defined[0].epoch if system.user_defined else J2000
        tasks.insert(0, Task("the planets", epoch, None, tuple(shown)))
    return tasks


def with_forms(
    plan: Plan, method: PerturbationMethod, tasks: list[Task]
) -> tuple[list[Task], list[str]]:
    """Decide which tasks get a series, and return them with the notes on that."""
    if method.theory == "williams" or method.form:
        return [task._replace(as_series=method.form == "series") for task in tasks], []
    # The planets' orbits change too little with the epoch to alter the choice.
    system = plan.model.system
    planets = planets_at(system, float(np.clip(tasks[0].epoch, *system.span)))
    reasons = [reason_against_series(t.bodies(planets), t.shown, method) for t in tasks]
    notes = []
    for task, reason in zip(tasks, reasons, strict=True) if len(tasks) < 4 else ():
        choice = method.series_name
        if reason:
            choice = f"quadrature form, osculating constants, since {reason}"
        notes.append(f"For {task.name}: {choice}.")
    if len(tasks) >= 4:
        count = reasons.count(None)
        notes.append(
            f"For {len(tasks) - count:,} orbits: quadrature form, osculating constants."
            + (f" For {count:,}: {method.series_name}." if count else "")
        )
    return [
        t._replace(as_series=not reason) for t, reason in zip(tasks, reasons, strict=True)
    ], notes

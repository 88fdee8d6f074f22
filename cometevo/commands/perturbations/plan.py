"""What `perturbations` is to do: the method, checked for conflicts, and a task for each body."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cometevo.commands.shared.request import Request
from cometevo.commands.shared.settings import Settings
from cometevo.errors import InputError
from cometevo.orbits.comet import Comet, Planet
from cometevo.orbits.conics import elements_of, state_at
from cometevo.orbits.constants import GM_SUN, J2000
from cometevo.planets.system import SolarSystem
from cometevo.theories.musen.sizing import GIB, expected_bytes, obstacle, too_large

_MOST_PRODUCTS = 20  # those of four planets at the third order
_FINEST_TOLERANCE = 1e-12
_OSCULATING_TOLERANCE = 1e-10
_ROUGHER_TOLERANCE = 1e-7  # where the omitted orders are far larger than this


@dataclass(frozen=True)
class PerturbationMethod:
    theory: str
    order: int
    form: str | None  # None leaves the choice open
    mean: bool  # the constants of a series
    given_tolerance: float | None
    memory: float  # bytes

    @property
    def series_tolerance(self) -> float:
        rougher = self.mean or self.theory == "williams"
        return self.given_tolerance or (_ROUGHER_TOLERANCE if rougher else _OSCULATING_TOLERANCE)

    @property
    def quadrature_tolerance(self) -> float:
        return self.given_tolerance or _OSCULATING_TOLERANCE

    @property
    def series_name(self) -> str:
        return f"series form, {'mean' if self.mean else 'osculating'} constants"


class Task(NamedTuple):
    """One comet, or else the planets that get rows. In `bodies` a comet comes after them all."""

    name: str
    epoch: float
    comet: Comet | None
    shown: tuple[int, ...]
    as_series: bool = False

    def bodies(self, system: SolarSystem) -> list[Planet]:
        return _planets_at(system, self.epoch) + self.comet_as_body()

    def comet_as_body(self) -> list[Planet]:
        if self.comet is None:
            return []
        elements = self.comet.elements._replace(tp=self.comet.elements.tp - self.epoch)
        return [Planet(self.name, 0.0, 0.0, elements)]


def choose_method(request: Request) -> PerturbationMethod:
    settings = request.settings
    theory, order, form = settings["theory"], settings["order"], settings["form"]
    tolerance = settings["tolerance"]
    if tolerance and tolerance < _FINEST_TOLERANCE:
        raise InputError(
            f"{settings.place('tolerance')}: rounding in the orders is larger than "
            f"{tolerance:g}. Give {_FINEST_TOLERANCE:g} or more."
        )
    of_series = ["terms_file"] * settings.given("terms_file")
    of_series += ["constants"] * (settings["constants"] == "mean")
    if theory == "williams":
        not_first = ["order"] * (settings.given("order") and order != 1)
        _refuse(
            settings,
            not_first + of_series + ["form"] * (form == "quadrature"),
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
    has_series = theory == "musen" and form != "quadrature"
    if settings.given("memory") and not has_series:
        request.warnings.append(f"{settings.place('memory')} limits only Musen's series.")
    mean = has_series and settings["constants"] != "osculating"
    return PerturbationMethod(theory, order, form, mean, tolerance, settings["memory"] * GIB)


def _refuse(settings: Settings, names: Sequence[str], reason: str) -> None:
    if names:
        raise InputError(f"{settings.place(names[0])}: {reason}")


def list_tasks(request: Request) -> list[Task]:
    """The user's own planets get rows unless comets were selected; with no comet, all do."""
    system, count = request.system, len(request.system.names)
    if not system.user_defined and not (count and request.settings.given("planets")):
        request.require_comets()
    tasks = [Task(comet.name, comet.epoch, comet, (count,)) for comet in request.comets]
    shown = range(len(system.builtin) if tasks else 0, count)
    if shown and not request.settings["select"]:
        epoch = system.user_defined[0].epoch if system.user_defined else J2000
        tasks.insert(0, Task("the planets", epoch, None, tuple(shown)))
    return tasks


def with_forms(request: Request, method: PerturbationMethod, tasks: list[Task]) -> list[Task]:
    """Decide which tasks get a series, and tell the user."""
    if method.theory == "williams" or method.form:
        return [task._replace(as_series=method.form == "series") for task in tasks]
    # The planets' orbits change too little with the epoch to alter the choice.
    system = request.system
    planets = _planets_at(system, float(np.clip(tasks[0].epoch, *system.span)))
    reasons = [_against_series(planets + t.comet_as_body(), t.shown, method) for t in tasks]
    for task, reason in zip(tasks, reasons, strict=True) if len(tasks) < 4 else ():
        choice = method.series_name
        if reason:
            choice = f"quadrature form, osculating constants, since {reason}"
        request.remarks.append(f"For {task.name}: {choice}.")
    if len(tasks) >= 4:
        count = reasons.count(None)
        request.remarks.append(
            f"For {len(tasks) - count:,} orbits: quadrature form, osculating constants."
            + f" For {count:,}: {method.series_name}." * bool(count)
        )
    return [t._replace(as_series=not reason) for t, reason in zip(tasks, reasons, strict=True)]


def _against_series(
    bodies: list[Planet], shown: Sequence[int], method: PerturbationMethod
) -> str | None:
    if reason := obstacle(bodies, [*shown, *range(len(bodies))]):
        return reason
    products = math.comb(sum(body.mass > 0 for body in bodies) + method.order - 1, method.order)
    if products > _MOST_PRODUCTS:
        return f"a series with {products:,} products of masses would take minutes"
    needs = (expected_bytes(bodies, n, method.order, method.series_tolerance) for n in shown)
    return too_large(method.memory) if max(needs) > method.memory else None


def _planets_at(system: SolarSystem, epoch: float) -> list[Planet]:
    """On their osculating conics, with time counted from the epoch."""
    states = system.states(np.array([epoch]))[0]
    if (
        system.user_defined and epoch == system.user_defined[0].epoch
    ):  # exactly as given, not read from a table
        states[len(system.builtin) :] = [
            state_at(p.elements, epoch, p.orbit_gm) for p in system.user_defined
        ]
    return [
        Planet(name, gm / GM_SUN, 0.0, elements_of(state, 0.0, GM_SUN + gm))
        for name, gm, state in zip(system.names, system.gms.tolist(), states, strict=True)
    ]

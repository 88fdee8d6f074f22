"""What the commands that follow the true path share."""

from dataclasses import replace

from cometevo.commands.shared.calibration import calibrate_comets
from cometevo.commands.shared.deep_time import choose_deep_time, limit_outgassing
from cometevo.commands.shared.forecast import announce_long_run
from cometevo.commands.shared.galaxy import TIDE_PAPER, choose_tide
from cometevo.commands.shared.request import Request, few_names
from cometevo.commands.shared.schedule import Schedule
from cometevo.forces.force import DEFAULT_TOLERANCE, Dynamics
from cometevo.orbits.calendar import format_date
from cometevo.orbits.naming import body_title
from cometevo.planets.bodies import PLANET_NAMES
from cometevo.propagation.epochs import before_striking_the_sun
from cometevo.propagation.verdict import Measure, Verdict
from cometevo.report import Column

PAPERS = (
    "Laplace (1805), Traité de mécanique céleste, vol. 4, book IX",
    "Park, Folkner, Williams and Boggs (2021), AJ 161, 105 (DE440)",
    "Farnocchia (2021), JPL IOM 392R-21-005 (asteroids)",
    "Marsden, Sekanina and Yeomans (1973), AJ 78, 211 (outgassing)",
    TIDE_PAPER,
)
VERIFY_KM = Column("verify_km", "distance from the position by Cowell's method", "km", shown=".3g")
VERIFY_DAYS = Column("verify_days", "Cowell's time less ours", "d", shown=".1e")
_AGREEMENT_KM = 1000.0  # half a minute of a comet's motion at 1 au


def dynamics_of(request: Request, schedule: Schedule | None = None) -> Dynamics:
    """Choose the forces, mark the comets that are themselves perturbers, and calibrate them.

    A run that has a `schedule` may reach deep time.
    """
    settings = request.settings
    _choose_asteroids(request)
    choose_tide(request)
    if not settings["outgassing"]:
        request.comets = [comet.without_outgassing() for comet in request.comets]
    if schedule and settings.has("deep_time_after"):
        choose_deep_time(request, schedule)
        limit_outgassing(request, schedule)
    request.mark_twins()
    tolerance = settings.get("tolerance") or DEFAULT_TOLERANCE
    fit_tolerance = tolerance if settings.given("tolerance") else DEFAULT_TOLERANCE
    dynamics = Dynamics(request.system, tolerance, settings.get("within"), settings.in_force())
    if settings["calibrate"]:
        system = request.system  # observed returns need the true planets, however the run goes on
        system = system if system.deep_after is None else system.with_deep_time()
        calibrate_comets(
            request, replace(dynamics, system=system, tolerance=fit_tolerance, within=None)
        )
    return dynamics


def _choose_asteroids(request: Request) -> None:
    """They are on unless the user chose the planets, or Laplace's first order."""
    settings, chose_planets = request.settings, request.has_chosen_planets
    settings.set_default("asteroids", not chose_planets and settings.get("order") != "1")
    has_all_planets = request.system.planet_names == PLANET_NAMES
    if chose_planets and has_all_planets and not settings.given("asteroids"):
        request.remarks.append(
            "The planets were chosen, so the asteroids are left out. --asteroids adds them."
        )


def begin_propagation(request: Request, schedule: Schedule) -> Dynamics:
    """Move sungrazers' epochs to before impact, build the force model, and check the dates."""
    request.require_comets()
    given, request.comets = request.comets, list(map(before_striking_the_sun, request.comets))
    if moved := [
        old.name for old, new in zip(given, request.comets, strict=True) if old is not new
    ]:
        request.remarks.append(
            f"{few_names(moved)}: perihelion is inside the Sun, "
            "so the epoch is taken a day before it."
        )
    dynamics = dynamics_of(request, schedule)
    request.require_planets(schedule)
    announce_long_run(request, dynamics, schedule)
    return dynamics


def impact_note(flag: str, jd: float) -> str:
    return f"Its path ends on {body_title(flag.partition(':')[2])}, {format_date(jd, 3)}."


def cowell_verdict(explanation: str = "") -> Verdict:
    measure = Measure(VERIFY_KM.name, "{:.3g} km", _AGREEMENT_KM)
    return Verdict("A Cowell integration", [measure], explanation)

"""`population`: how fast long-period comets are lost, or the changes of 1/a that eject them."""

from cometevo.commands.population.kicks import kicks_report
from cometevo.commands.population.survival import survival_report
from cometevo.commands.shared.random_batches import batches
from cometevo.commands.shared.request import Request
from cometevo.errors import InputError
from cometevo.report import Report
from cometevo.theories.lyttleton.kicks import PassageModel
from cometevo.theories.lyttleton.mean_orbits import mean_planets
from cometevo.theories.lyttleton.parabolic import MOST_ECCENTRIC

_COMETS_PER_BATCH = 500


def prepare(request: Request) -> Report:
    settings = request.settings
    model = _passage_model(request)
    if request.source.comets:
        request.remarks.append(
            f"The comets of {request.source.label} are not used: population draws its own."
        )
    work = batches(settings["size"], _COMETS_PER_BATCH, settings["seed"])
    if not settings["kicks"]:
        if settings["verify"]:
            raise InputError(
                f"{settings.place('verify')} checks the changes of 1/a one by one: add --kicks."
            )
        return survival_report(request, model, work)
    for name in filter(settings.given, ("inv_a", "passages", "by")):
        request.warnings.append(f"{settings.place(name)} has no effect on a table of kicks.")
    return kicks_report(request, model, work)


def _passage_model(request: Request) -> PassageModel:
    planets = [planet for planet in mean_planets(request.system) if planet.mass]
    if not planets:
        raise InputError(
            f"{request.settings.place('planets')}: without planets nothing changes. Name one."
        )
    for planet in planets:
        if planet.elements.e > MOST_ECCENTRIC:
            raise InputError(
                f"{request.source.label}: [[planet]] {planet.name}: e = {planet.elements.e:g} is "
                f"too eccentric for population. Keep it under {MOST_ECCENTRIC}."
            )
    return PassageModel(request.settings["q"], tuple(planets))

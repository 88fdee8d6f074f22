"""`--calibrate`: fit the orbits first, and tell what was found."""

from dataclasses import replace

import numpy as np

from cometevo.activity import activity
from cometevo.commands.shared.request import Request
from cometevo.errors import CometError, InputError
from cometevo.forces.force import Dynamics
from cometevo.orbits.calendar import format_date
from cometevo.theories.laplace.calibration import Calibration, calibrate

_FORMATS = {"a": "a = {:.9g} au", "A2": "A2 = {:.5g} au/d²", "tp": "tp = {:.5f}"}


def calibrate_comets(request: Request, dynamics: Dynamics) -> None:
    """Replace the request's comets by fitted ones, and keep the fits for the table's header."""
    settings = request.settings
    parameters, place = settings["calibrate"], settings.place("calibrate")
    # A setting borrowed from another command's table must not make this command fail.
    is_borrowed = settings.is_borrowed("calibrate")
    if conflict := _conflict(request):
        if not is_borrowed:
            raise InputError(f"{place} and {conflict}. Use one at a time.")
        request.warnings.append(f"{place} and {conflict}, so the orbit is not fitted.")
        return
    if is_borrowed:
        request.remarks.append(f"{place} is used here too; --calibrate none leaves it out.")
    comets, fits, failures = [], [], []
    for comet in request.comets:
        try:
            with activity("Fitting the observed returns"):
                fits.append(calibrate(comet, parameters, dynamics, settings.get("order") == "1"))
            comets.append(replace(fits[-1].comet, covariance=None))  # that was of the old orbit
        except (CometError, InputError) as error:
            failures.append(f"{comet.name}: {error}")
            if is_borrowed:
                comets.append(comet)
    if not comets:
        raise InputError(f"{request.source.label}: {failures[0]}")
    request.comets = comets
    if is_borrowed:
        request.warnings += [f"{failure} Its orbit is used as given." for failure in failures]
    else:
        request.failures += failures
    request.remarks += map(_in_words, fits)
    request.meta["calibration"] = [
        {"name": fit.comet.name, **fit.values, "residuals_days": fit.residuals.tolist()}
        for fit in fits
    ]


def _conflict(request: Request) -> str | None:
    settings = request.settings
    if settings.get("clones") and request.command.name != "fate":  # which has no run without them
        return (
            f"{settings.place('clones')} conflict: the uncertainty is that of the orbit as given, "
            "not as fitted"
        )
    if "A2" in settings["calibrate"] and not settings["outgassing"]:
        return "--no-outgassing conflict: A2 is part of the outgassing"
    return None


def _in_words(fit: Calibration) -> str:
    values = ", ".join(_FORMATS[name].format(value) for name, value in fit.values.items())
    worst = int(np.abs(fit.residuals).argmax())
    return (
        f"{fit.comet.name}: fitted {values}. Residuals of {len(fit.residuals)} observed returns: "
        f"rms {np.sqrt(np.mean(fit.residuals**2)):.3f} d, largest {fit.residuals[worst]:+z.3f} d "
        f"({format_date(fit.comet.observed_perihelia[worst])})."
    )

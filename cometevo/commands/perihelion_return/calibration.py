"""`perihelion-return --calibrate`: fit the orbits first, and tell what was found."""

from typing import Any

import numpy as np

from cometevo.activity import activity
from cometevo.commands.shared.request import Request
from cometevo.errors import CometError, InputError
from cometevo.orbits.calendar import format_date
from cometevo.report import Column
from cometevo.theories.laplace.calibration import Calibration, calibrate
from cometevo.theories.laplace.search import Search

RESIDUAL = Column("residual_days", "observed less computed time", "d", shown="+.3f")
_FORMATS = {"a": "a = {:.9g} au", "A2": "A2 = {:.5g} au/d²", "tp": "tp = {:.5f}"}


def calibrate_comets(request: Request, search: Search) -> list[dict[str, Any]]:
    """Replace the request's comets by fitted ones. Returns the fits, for the table's metadata."""
    settings = request.settings
    if settings["clones"]:
        raise InputError(
            f"{settings.place('calibrate')} and {settings.place('clones')} conflict: the "
            "uncertainty is that of the orbit as given, not as fitted. Use one at a time."
        )
    fits, failures = [], []
    for comet in request.comets:
        try:
            with activity("Fitting the observed returns"):
                fits.append(
                    calibrate(comet, settings["calibrate"], search.dynamics, search.first_order)
                )
        except (CometError, InputError) as error:
            failures.append(f"{comet.name}: {error}")
    if not fits:
        raise InputError(f"{request.source.label}: {failures[0]}")
    request.comets = [fit.comet for fit in fits]
    request.failures += failures
    request.remarks += map(_in_words, fits)
    return [
        {"name": fit.comet.name, **fit.values, "residuals_days": fit.residuals.tolist()}
        for fit in fits
    ]


def _in_words(fit: Calibration) -> str:
    values = ", ".join(_FORMATS[name].format(value) for name, value in fit.values.items())
    worst = int(np.abs(fit.residuals).argmax())
    return (
        f"{fit.comet.name}: fitted {values}. Residuals of {len(fit.residuals)} observed returns: "
        f"rms {np.sqrt(np.mean(fit.residuals**2)):.3f} d, largest {fit.residuals[worst]:+z.3f} d "
        f"({format_date(fit.comet.observed_perihelia[worst])})."
    )

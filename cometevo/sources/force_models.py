"""The forces and the limits with which a published orbit was fitted."""

from collections.abc import Mapping
from typing import Any

from cometevo.orbits.comet import WATER
from cometevo.sources.fields import LAW_CONSTANTS, OUTGASSING_PARAMETERS, outgassing_law
from cometevo.sources.rows import number, optional_numbers

_NOT_FORCES = ("S0", "RHO")  # the offset of the centre of light, and a density
TWO_BODY = "its orbit was fitted without the planets' pull, so it is only rough."


def force_model(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The outgassing fields from JPL's model parameters. The law's constants default to water's."""
    values: dict[str, Any] = {
        k: number(parameters[k], k) for k in OUTGASSING_PARAMETERS if k in parameters
    }
    given = [key for key in LAW_CONSTANTS if key in parameters]
    if law := {LAW_CONSTANTS[key]: number(parameters[key], key) for key in given}:
        if law.get("k") == 0:  # n then has no effect
            law["n"] = 0.0
        values["outgassing"] = outgassing_law(WATER._asdict() | law)
    cautions = values["cautions"] = []
    if number(parameters.get("AMRAT", 0), "AMRAT"):
        cautions.append("JPL's orbit includes radiation pressure (AMRAT), which we omit.")
    others = parameters.keys() - {*OUTGASSING_PARAMETERS, *LAW_CONSTANTS, *_NOT_FORCES, "AMRAT"}
    if unknown := sorted(key for key in others if optional_numbers(parameters).get(key) != 0):
        cautions.append(f"JPL's model also has {', '.join(unknown)}, which ours does not.")
    return values


def validity_caution(first: str | None, last: str | None) -> list[str]:
    """A caution for an orbit that is stated to hold only from one date, or until one."""
    limits = [f"{word} {date}" for word, date in (("before", first), ("after", last)) if date]
    return [f"its orbit is stated not to be valid {' or '.join(limits)}."] if limits else []

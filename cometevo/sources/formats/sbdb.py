"""One object from JPL's Small-Body Database API (version 1.3), with its forces and covariance."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.sources.bodies import (
    TWO_BODY,
    force_model,
    number,
    optional_numbers,
    validity_caution,
)
from cometevo.sources.fields import (
    ARC,
    MAGNITUDES,
    OUTGASSING_PARAMETERS,
    body_name,
    day_of_observation,
    field_named,
    frame_of_equinox,
)
from cometevo.sources.uncertainty import StatedCovariance, is_covariance

_ELEMENTS = {"e": "e", "q": "q", "tp": "tp", "om": "node", "w": "peri", "i": "i"}
_VERSIONS = ("1.0", "1.1", "1.2", "1.3")
_ANGLES = ("node", "peri", "i")
_FULL_PRECISION = 6  # without full-prec, JPL gives three digits


def object_values(answer: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a comet, from the API's reply for one object."""
    try:
        physical = {entry["name"]: entry["value"] for entry in answer.get("phys_par") or ()}
        magnitudes = optional_numbers({name: physical.get(name) for name in MAGNITUDES})
        values = _values(answer["object"], answer["orbit"])
        values["cautions"] += version_caution(answer, _VERSIONS)
        return values | magnitudes
    except (LookupError, TypeError, AttributeError):
        raise ValueError(
            "this is not a whole answer of the Small-Body Database, with its object and orbit: "
            "get it again with `cometevo fetch`"
        ) from None


def version_caution(answer: Mapping[str, Any], known: Sequence[str]) -> list[str]:
    """A caution for a reply of another version, in which JPL may have changed what fields mean."""
    signature = answer.get("signature")
    if not isinstance(signature, dict) or (version := str(signature.get("version"))) in known:
        return []
    return [
        f"JPL's API is now of version {version[:20]}, and we read it as {known[-1]}. Check an "
        "orbit against JPL's own page."
    ]


def _values(body: Mapping[str, Any], orbit: Mapping[str, Any]) -> dict[str, Any]:
    parameters = {entry["name"]: entry["value"] for entry in orbit.get("model_pars") or ()}
    values = _elements(orbit["elements"]) | force_model(parameters)
    values |= {
        "name": body_name(body["fullname"]),
        "epoch": number(orbit["epoch"], "epoch"),
        "frame": frame_of_equinox(orbit.get("equinox") or "J2000"),
        "solution": _provenance(orbit),
    }
    for name in ARC:
        with suppress(ValueError):
            values |= {name: day_of_observation(orbit[name])} if orbit.get(name) else {}
    values |= optional_numbers({"data_arc": orbit.get("data_arc")})
    cautions = values["cautions"]
    cautions += validity_caution(orbit.get("not_valid_before"), orbit.get("not_valid_after"))
    if str(orbit.get("two_body")).lower() in ("t", "true", "y", "1"):
        cautions.append(TWO_BODY)
    if orbit.get("covariance"):
        values["covariance"] = _covariance(orbit["covariance"], values["epoch"])
        return values
    sigmas = {
        f"sigma_{_ELEMENTS.get(entry['name'], entry['name'])}": number(entry["sigma"], "a sigma")
        for entry in (*orbit["elements"], *(orbit.get("model_pars") or ()))
        if entry["name"] in (*_ELEMENTS, *OUTGASSING_PARAMETERS) and entry.get("sigma")
    }
    if sigmas:
        values |= sigmas
        if all(len(str(values[name])) < _FULL_PRECISION for name in _ANGLES):
            cautions.append("JPL has rounded the orbit; ask it for full-prec=1.")
    return values


def _elements(entries: Any) -> dict[str, Any]:
    given = {entry["name"]: entry["value"] for entry in entries}
    return {name: number(given.get(key), name) for key, name in _ELEMENTS.items()}


def _provenance(orbit: Mapping[str, Any]) -> str:
    text = f"{orbit.get('source') or 'JPL'} solution {orbit.get('orbit_id') or 'without a number'}"
    if orbit.get("soln_date"):
        text += f" of {orbit['soln_date'][:10]}"
    if orbit.get("n_obs_used") and orbit.get("first_obs") and orbit.get("last_obs"):
        text += f": {orbit['n_obs_used']} observations, {orbit['first_obs']} to {orbit['last_obs']}"
    return text


def _covariance(given: Mapping[str, Any], orbit_epoch: float) -> StatedCovariance:
    """Read JPL's covariance, keeping the rows of the elements and the outgassing parameters.

    Dropping any other parameter marginalises over it: its effect stays in the remaining variances.
    """
    names = [field_named(label) for label in given["labels"]]
    wanted = (*_ELEMENTS.values(), *OUTGASSING_PARAMETERS)
    kept = [row for row, name in enumerate(names) if name in wanted]
    matrix = _full_matrix(given["data"], len(names))[np.ix_(kept, kept)]
    epoch = number(given["epoch"], "the covariance's epoch")
    orbit = {"epoch": epoch, **_elements(given["elements"])} if epoch != orbit_epoch else None
    return StatedCovariance([str(names[row]) for row in kept], matrix.tolist(), orbit)


def _full_matrix(data: Any, size: int) -> Array:
    """Build the square matrix from cov=mat, or from cov=vec (the upper triangle by columns)."""
    is_square = isinstance(data[0], list)
    cells = [cell for row in data for cell in row] if is_square else data
    if len(cells) != (size * size if is_square else size * (size + 1) // 2):
        raise ValueError("the covariance does not fit its labels: get the orbit again")
    numbers = [number(cell, "a covariance") for cell in cells]
    if is_square:
        return np.reshape(numbers, (size, size))
    lower = np.zeros((size, size))
    lower[np.tril_indices(size)] = numbers
    symmetric = lower + np.tril(lower, -1).T
    if not is_covariance(symmetric):  # the only way to recognise a reply to cov=src
        raise ValueError("the covariance seems to be a square root: ask JPL for cov=mat")
    return symmetric

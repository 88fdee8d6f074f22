"""What an ECSV header keeps of each comet: its uncertainty and its observed perihelia."""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from cometevo.orbits.comet import Comet
from cometevo.output.as_typed import typed_elements
from cometevo.output.config_text import covariance_in_degrees


def comet_entries(comets: Iterable[Comet], rows_are_at_epoch: bool) -> dict[str, str]:
    """One line of JSON for each name, with the keys of a config.

    A covariance comes with the orbit that it refers to, unless that is the orbit in the row.
    """
    by_name: defaultdict[str, list[Comet]] = defaultdict(list)
    for comet in comets:
        by_name[comet.name].append(comet)
    stored = {}
    for name, namesakes in by_name.items():
        entries = [
            entry | ({"epoch": comet.epoch} if namesakes[1:] else {})
            for comet in namesakes
            if (entry := _entry(comet, rows_are_at_epoch))
        ]
        if entries:  # without spaces, so that YAML keeps it on one line
            stored[name] = json.dumps(entries, separators=(",", ":"))
    return stored


def _entry(comet: Comet, rows_are_at_epoch: bool) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    if covariance := comet.covariance:
        parameters, matrix = covariance_in_degrees(covariance)
        table: dict[str, Any] = {"parameters": parameters, "matrix": matrix}
        entry["covariance"] = table
        is_own = (covariance.epoch, covariance.elements) == (comet.epoch, comet.elements)
        if not (is_own and rows_are_at_epoch):
            orbit = typed_elements(covariance.elements)
            table |= orbit | {"epoch": f"JD{covariance.epoch!r}", "tp": f"JD{orbit['tp']!r}"}
    if comet.observed_perihelia:
        entry["observed_perihelia"] = [f"JD{jd!r}" for jd in comet.observed_perihelia]
    return entry

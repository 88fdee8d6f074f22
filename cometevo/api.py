"""The Python interface: one function per command, each returning an astropy Table."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from astropy.table import Table

    from cometevo.sources.source import Source


class CometWarning(UserWarning):
    """A warning of a run, or a comet that failed while the others were computed."""


def load(source: Any) -> Source:
    """Read a config, a catalogue or one of our tables, to pass to any number of commands."""
    from cometevo.sources import loading

    return loading.load(source)


def perihelion_return(source: Any, **options: Any) -> Table:
    """When does it come back? Keywords are the command's options, such as `count=3`."""
    return _table("perihelion-return", source, options)


def evolve(source: Any, **options: Any) -> Table:
    """Osculating elements through time. Keywords are the command's options."""
    return _table("evolve", source, options)


def encounters(source: Any, **options: Any) -> Table:
    """Close approaches to the planets. Keywords are the command's options."""
    return _table("encounters", source, options)


def secular(source: Any, **options: Any) -> Table:
    """The averaged drift of the orbit. Keywords are the command's options."""
    return _table("secular", source, options)


def phase_portrait(source: Any, **options: Any) -> Table:
    """The averaged potential over (peri, e). Keywords are the command's options."""
    return _table("phase-portrait", source, options)


def perturbations(source: Any, **options: Any) -> Table:
    """Departures from the conic, order by order. Keywords are the command's options."""
    return _table("perturbations", source, options)


def original_orbit(source: Any, **options: Any) -> Table:
    """Barycentric orbits before and after the planets. Keywords are the command's options."""
    return _table("original-orbit", source, options)


def population(source: Any = None, **options: Any) -> Table:
    """How fast long-period comets are lost. Keywords are the command's options."""
    return _table("population", source, options)


def directions(source: Any, **options: Any) -> Table:
    """Statistics of the perihelion directions. Keywords are the command's options."""
    return _table("directions", source, options)


def elements(source: Any, **options: Any) -> Table:
    """The orbits as they were read. Keywords are the command's options."""
    return _table("elements", source, options)


def fetch(*names: str, **options: Any) -> Table:
    """JPL's current orbits, as `elements` gives them. Keywords are `url`, `timeout` and those of
    `elements`: `output="comets.toml"` also saves a config with the covariances."""
    from cometevo.commands.shared.settings import parse_options
    from cometevo.options.catalogues import FETCH, TIMEOUT, URL
    from cometevo.sources.sbdb_client import fetch_comets

    given = parse_options(FETCH, {name: options.pop(name, None) for name in ("url", "timeout")})
    url, timeout = given.get("url", URL.default), given.get("timeout", TIMEOUT.default)
    return _table("elements", fetch_comets(map(str, names), url, timeout), options)


def _table(name: str, source: Any, options: dict[str, Any]) -> Table:
    from cometevo.commands.shared.delivery import Delivery
    from cometevo.commands.shared.dispatch import open_request, prepare_report
    from cometevo.options.registry import COMMANDS
    from cometevo.output.astropy_table import to_table
    from cometevo.output.pages import Page, join_pages

    request = open_request(COMMANDS[name], source, options)
    report = prepare_report(request)
    cautions, failures = list(request.warnings), list(request.failures)
    delivery = Delivery(request, report, cautions.append, failures.append)
    pages: list[Page] = []
    delivery.run(pages.extend, keep=True)
    for message in failures if request.settings["quiet"] else cautions + failures:
        warnings.warn(message, CometWarning, stacklevel=3)
    summary = [*request.remarks, *delivery.summary(), *report.verdict()]
    meta = delivery.meta(report) | {"summary": summary, "warnings": cautions, "failures": failures}
    return to_table(report.columns, join_pages(report.columns, pages), meta)

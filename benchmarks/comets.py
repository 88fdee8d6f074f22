"""The orbits that the benchmarks run on."""

import csv
import os
import re
from dataclasses import replace
from pathlib import Path

import cometevo
from cometevo.orbits.comet import Comet, Covariance, Outgassing
from cometevo.sources.source import Source

CONFIGS = Path(__file__).parent.parent / "configs"
_TYPICAL_OUTGASSING = Outgassing(a1=2e-9, a2=1e-10)


def published(name: str) -> Path:
    """A file in the folder of the publishers' catalogues, which the tests use too."""
    folder = os.environ.get("COMETEVO_TEST_DATA")
    if not folder:
        raise SystemExit("Set COMETEVO_TEST_DATA: docs/contributing.md says what it must hold.")
    return Path(folder) / name


def reference_path(name: str) -> Path:
    """One of the tests' reference files, such as "halley-returns.csv"."""
    return Path(__file__).parent.parent / "tests" / "reference" / name


def reference_rows(name: str) -> list[dict[str, str]]:
    with reference_path(f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def packaged(name: str) -> Source:
    return cometevo.load(CONFIGS / f"{name}.toml")


def jpl_catalogue() -> Source:
    return cometevo.load(published("data/jpl/ELEMENTS-2024.COMET"))


def numbered_comets() -> Source:
    """With their fragments."""
    source = jpl_catalogue()
    return replace(source, comets=[c for c in source.comets if re.match(r"\d+P", c.name)])


def outgassing_comets() -> list[Comet]:
    """The numbered ones. JPL's file has no A1 or A2, so each is given typical values."""
    return [replace(comet, outgassing=_TYPICAL_OUTGASSING) for comet in numbered_comets().comets]


def seven_comets() -> list[Comet]:
    """Encke, Halley, 67P, 96P, 133P, 29P and Hale-Bopp, without the delay DT that ASSIST lacks."""
    names = ("encke", "halley", "67p", "machholz", "elst-pizarro")
    comets = [packaged(name).comets[0] for name in names]
    comets += [c for c in jpl_catalogue().comets if c.name.startswith(("29P/", "C/1995 O1"))]
    return [replace(comet, outgassing=comet.outgassing._replace(dt=0.0)) for comet in comets]


def with_reference_sigmas(name: str) -> Comet:
    """A packaged comet without outgassing, with the sigmas of fate-29p.csv: 0.01 au and 0.001."""
    comet = packaged(name).comets[0].without_outgassing()
    sigmas = Covariance(comet.epoch, comet.elements, ("q", "e"), ((0.01**2, 0.0), (0.0, 0.001**2)))
    return replace(comet, covariance=sigmas)

"""What users stored with release 0.2.0 opens whole, and every command still writes the same.

The files under 0.2.0 are never made again. `stored` has a table of each command, and opened.json
has what `elements FILE --format toml` printed for each file that the release could open.
"""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

import cometevo
from cometevo.planets import barycentre
from cometevo.sources import orbit
from tests.release.test_stored_files import assert_same_table, stored_rows

RELEASE = Path(__file__).parent / "0.2.0"
STORED = RELEASE / "stored"
RECORDED = json.loads((RELEASE / "opened.json").read_text("utf-8"))
OPENED = RECORDED["configs"] | RECORDED["tables"]
COMMANDS = {
    file: arguments
    for name, *arguments in map(str.split, (STORED / "commands.txt").read_text().splitlines())
    if name != "#"
    for file in ([name] if "." in name else [f"{name}.csv", f"{name}.ecsv"])
}
# A barycentric orbit is moved to the Sun with the planets' places, which may become truer.
FRACTION_ALLOWED = 1e-9


def assert_holds(old, new, place=""):
    """All that the release gave is there. More may have been added."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{place} {key}"
            assert_holds(value, new[key], f"{place} {key}")
    elif place.endswith("matrix"):
        sigmas = np.sqrt(np.diag(old))
        assert (np.abs(np.subtract(new, old)) <= 1e-5 * np.outer(sigmas, sigmas)).all(), place
    elif isinstance(old, list):
        for value, other in zip(old, new, strict=True):
            assert_holds(value, other, place)
    elif isinstance(old, float):
        allowed = 1e-6 if abs(old) > 1e6 else FRACTION_ALLOWED * abs(old)  # days, for a date
        assert abs(new - old) <= allowed, place
    else:
        assert new == old, place


@pytest.fixture(autouse=True)
def in_the_release(monkeypatch):
    monkeypatch.chdir(RELEASE)


@pytest.fixture
def old_barycentre(monkeypatch):
    """A config's barycentre is now JPL's, 120 km from the release's. This undoes the change."""

    def undo():
        monkeypatch.setattr(
            barycentre, "trans_neptunian_shift", lambda _, jd: np.zeros((len(jd), 6))
        )
        orbit._barycentre_state.cache_clear()

    yield undo
    orbit._barycentre_state.cache_clear()


def has_barycentric_orbit(name):
    return name.endswith(".toml") and re.search(r'cent\w+ = "bary', Path(name).read_text("utf-8"))


@pytest.mark.parametrize("name", OPENED)
def test_a_stored_file_opens_whole(cli, old_barycentre, name):
    if has_barycentric_orbit(name):
        old_barycentre()
    outcome = cli("elements", name, "--format", "toml")
    assert outcome.status == 0, outcome.err
    assert_holds(OPENED[name], tomllib.loads(outcome.out))


@pytest.mark.parametrize("name", ["elements.ecsv", "barycentric.ecsv", "evolve.ecsv"])
def test_a_stored_table_opens_whole_through_astropy(tmp_path, name):
    cometevo.elements(Table.read(STORED / name), output=tmp_path / "again.toml")
    again = tomllib.loads((tmp_path / "again.toml").read_text("utf-8"))
    assert_holds(OPENED[f"stored/{name}"], again)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_stored_file_is_written_again(cli, tmp_path, old_barycentre, name):
    if any(map(has_barycentric_orbit, COMMANDS[name])):
        old_barycentre()
    old, new = STORED / name, tmp_path / name
    outcome = cli(*COMMANDS[name], "-o", new)
    assert outcome.status == 0, outcome.err
    if name.endswith(".toml"):
        assert_holds(*(tomllib.loads(path.read_text("utf-8")) for path in (old, new)))
        return
    assert_same_table(stored_rows(old), stored_rows(new))
    if name.endswith(".ecsv"):
        assert_same_header(Table.read(old), Table.read(new))


def assert_same_header(old, new):
    """The settings include the defaults, on which a script relies."""
    for column in old.itercols():
        now = new[column.name]
        assert (now.unit, now.dtype.kind) == (column.unit, column.dtype.kind), column.name
    if not any("Marsden" in paper for paper in new.meta["cite"]):  # the release said that it acted
        old.meta["settings"].pop("outgassing", None)
    if old.meta["command"] == "secular":  # the changes tell of its new tolerance
        old.meta["settings"]["tolerance"] = 1e-6
    assert old.meta.keys() <= new.meta.keys()
    for key in old.meta.keys() & {"command", "frame", "centre", "time_scale", "settings"}:
        assert_holds(old.meta[key], new.meta[key], key)

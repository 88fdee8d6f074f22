"""What a release wrote still opens, and the command that wrote it still gives the same table.

The files under 0.1.0 are never made again: they stand for those that users have kept.
"""

import csv
import tomllib
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

RELEASE = Path(__file__).parent / "0.1.0"
WRITTEN = RELEASE / "written"
COMMANDS = {
    name: arguments
    for name, *arguments in map(str.split, (WRITTEN / "commands.txt").read_text().splitlines())
    if name != "#"
}
ORBIT = ("q", "e", "i", "node", "peri", "tp")
OUTGASSING = ("A1", "A2", "A3", "DT")
TABLES_OF_ORBITS = (
    *("elements", "returns", "returns-shares", "returns-calibrated", "returns-first-order"),
    *("evolve", "evolve-encke", "musen-series", "musen-quadrature", "williams"),
)
# Results may become truer. The asteroids move Halley's return of 1759 by about 0.01 d.
DAYS_ALLOWED, FRACTION_ALLOWED = 0.03, 1e-4
# The date repeats jd_tdb. The least_q that 0.2.0 wrote for a clone is not to be relied on.
NOT_PINNED = {"date", "least_q"}


def stored_rows(path):
    lines = path.read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def numbers(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def assert_same_table(old, new):
    """Scripts cut columns by position, so any new column must come last."""
    assert list(new[0])[: len(old[0])] == list(old[0])
    assert len(new) == len(old)
    for before, now in zip(old, new, strict=True):
        if float(now.get("error_estimate_au", 0)) > 1e-3:  # the release flagged only 1% of r
            before["flags"] = before["flags"] or "inaccurate"
    for name in old[0].keys() - NOT_PINNED:
        try:
            before, now = numbers(old, name), numbers(new, name)
        except ValueError:
            assert [row[name] for row in new] == [row[name] for row in old], name
            continue
        allowed = FRACTION_ALLOWED * np.nan_to_num(np.abs(before)).max() + 1e-8
        if name.startswith(("jd_tdb", "tp", "epoch")) or name.endswith("_days"):
            allowed = DAYS_ALLOWED
        elif name == "verify_km":  # the sum of two methods' errors of integration
            allowed = 1.0
        elif name.startswith("verify_"):
            allowed = max(allowed, 1e-4 if name[7:] in ("i", "node", "peri") else 1e-7)
            before = np.where(np.abs(now) < np.abs(before), now, before)  # our error may shrink
        elif name == "resolution":  # the release knew of no error for most dates
            before = np.where(np.isnan(before), now, before)
        np.testing.assert_allclose(now, before, rtol=0, atol=allowed, err_msg=name)


@pytest.fixture
def rerun(cli, tmp_path, monkeypatch):
    """Run a stored command again, and return the file that it writes."""
    monkeypatch.chdir(RELEASE)

    def run(name, ending):
        terms = tmp_path / f"terms{ending}"
        arguments = [terms if word == "written/terms" else word for word in COMMANDS[name]]
        path = tmp_path / f"{Path(name).stem}{ending}"
        outcome = cli(*arguments, "-o", path)
        assert outcome.status == 0, outcome.err
        return path

    return run


@pytest.mark.parametrize("name", [name for name in COMMANDS if not name.endswith(".toml")])
def test_a_command_still_writes_the_same_csv(rerun, name):
    path = rerun(name, ".csv")
    for written in path.parent.glob("*.csv"):  # with any list of terms
        assert_same_table(stored_rows(WRITTEN / written.name), stored_rows(written))


@pytest.mark.parametrize("name", [name for name in COMMANDS if "." not in name])
def test_an_ecsv_header_keeps_its_units_and_settings(rerun, name):
    new, old = Table.read(rerun(name, ".ecsv")), Table.read(WRITTEN / f"{name}.ecsv")
    for column in old.itercols():
        assert (new[column.name].unit, new[column.name].dtype.kind) == (
            column.unit,
            column.dtype.kind,
        )
    assert old.meta.keys() <= new.meta.keys()
    assert old.meta["settings"].keys() <= new.meta["settings"].keys()
    for key in "command", "frame", "centre", "time_scale":
        assert new.meta[key] == old.meta[key]


@pytest.mark.parametrize("ending", [".csv", ".ecsv"])
@pytest.mark.parametrize("name", TABLES_OF_ORBITS)
def test_a_stored_table_of_orbits_opens_to_the_last_digit(cli, name, ending):
    path = WRITTEN / f"{name}{ending}"
    old, outcome = stored_rows(path), cli("elements", path)
    assert outcome.status == 0
    names = [row["name"].lstrip("'") for row in (*old, *outcome.rows)]  # CSV guards formulas
    assert names[: len(old)] == names[len(old) :]
    for column in ("jd_tdb", *ORBIT, *(OUTGASSING if name == "elements" else ())):
        assert outcome.column(column) == pytest.approx(numbers(old, column), rel=1e-15, abs=0)
    assert [row.get("outgassing") for row in outcome.rows] == [r.get("outgassing") for r in old]


@pytest.mark.parametrize("ending", [".csv", ".ecsv"])
def test_stored_averaged_and_original_orbits_open(cli, ending):
    averaged = WRITTEN / f"secular{ending}"
    outcome = cli("elements", averaged)
    for column in ORBIT[:5]:
        assert outcome.column(column) == pytest.approx(numbers(stored_rows(averaged), column))
    original = WRITTEN / f"original-orbit{ending}"
    again = cli("original-orbit", original).column("inv_a_original")
    assert again == pytest.approx(numbers(stored_rows(original), "inv_a_original"), abs=1e-9)


def assert_same_values(old, new):
    if isinstance(old, dict):
        for key, value in old.items():
            assert_same_values(value, new[key])
    elif isinstance(old, list):
        for value, other in zip(old, new, strict=True):
            assert_same_values(value, other)
    else:
        assert new == (old if isinstance(old, str) else pytest.approx(old, rel=1e-12, abs=0))


@pytest.mark.parametrize("name", [name for name in COMMANDS if name.endswith(".toml")])
def test_a_stored_config_opens_whole_and_is_still_written_so(cli, rerun, name):
    old = tomllib.loads((WRITTEN / name).read_text("utf-8"))
    outcome = cli("elements", WRITTEN / name, "--format", "toml")
    assert_same_values(old, tomllib.loads(outcome.out))
    assert_same_values(old, tomllib.loads(rerun(name, ".toml").read_text("utf-8")))


@pytest.mark.parametrize("path", sorted(RELEASE.glob("configs/*.toml")), ids=lambda path: path.stem)
def test_a_released_config_opens(cli, path):
    config, outcome = tomllib.loads(path.read_text("utf-8")), cli("elements", path)
    bodies = config.get("comet") or config["planet"]
    assert outcome.status == 0
    assert len(outcome.rows) == (len(bodies) if isinstance(bodies, list) else 1)

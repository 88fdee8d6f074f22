"""If this fails after a change that was meant, run `make samples`."""

import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

SAMPLES = Path(__file__).parents[2] / "sample_runs"
NAMES = sorted(path.stem for path in SAMPLES.parent.glob("configs/*.toml"))


def columns(path):
    with path.open(encoding="utf-8") as file:
        return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}


def assert_same_table(kept, fresh):
    """To within what another processor's rounding can do."""
    old, new = columns(kept), columns(fresh)
    assert list(old) == list(new), kept.name
    for name in old.keys() - {"date"}:
        try:
            before, now = ([float(cell or "nan") for cell in table[name]] for table in (old, new))
        except ValueError:
            assert old[name] == new[name], (kept.name, name)
            continue
        scale = np.nan_to_num(np.abs(before)).max()
        allowed = 0.01 if name in ("jd_tdb", "tp") else 1e-4 * scale + 1e-9
        allowed = 1e-3 if name.endswith("_days") else allowed
        share = 0.03 * name.startswith("expected_error")  # the tangents depend on the steps
        np.testing.assert_allclose(now, before, share, allowed, err_msg=f"{kept.name}: {name}")


def assert_same_picture(kept, fresh):
    with Image.open(kept) as old, Image.open(fresh) as new:
        assert old.size == new.size, kept.name
        if old.info["Software"] == new.info["Software"]:  # other versions draw differently
            changed = np.abs(np.asarray(old, int) - np.asarray(new, int)).max(axis=2) > 64
            assert changed.mean() < 5e-4, kept.name


@pytest.fixture
def commands(shell):
    """What rebuild.sh asks of cometevo, so that each sample can be a test of its own."""
    printed = shell(f'cometevo() {{ echo cometevo "$@"; }}; set -- .; . "{SAMPLES}/rebuild.sh"')
    lines = [line for line in printed.splitlines() if line.startswith("cometevo ")]
    return {Path(line.split()[-1]).stem: line for line in lines}


def test_each_config_has_a_sample(commands):
    assert sorted(commands) == sorted(path.stem for path in SAMPLES.glob("*.csv")) == NAMES


def rough_sigmas_apart(row, clones, other, other_clones):
    """The largest difference of two rows' survival and bands, in units of its sampling error.

    A sample has only its bands, so a percentile's error is taken as that of a normal distribution
    as wide as the band's own half.
    """
    left = [each["surviving_fraction"] for each in (row, other)]
    pooled = np.average(left, weights=[clones, other_clones])
    scale = np.sqrt(1 / clones + 1 / other_clones)
    found = [abs(left[0] - left[1]) / (scale * np.sqrt(pooled * (1 - pooled)) or 1)]
    for element in ("inv_a", "q", "e", "i"):
        both = np.array(
            [[r[f"{element}_{k}"] for k in ("low", "median", "high")] for r in (row, other)]
        )
        below, above = np.diff(both.mean(axis=0))
        errors = np.array([1.52 * below, 1.25 * (below + above) / 2, 1.52 * above])
        found += list(np.abs(both[0] - both[1]) / (errors * scale / np.sqrt(pooled)))
    return max(found)


@pytest.mark.parametrize("name", NAMES)
def test_a_sample_is_fresh(commands, here, folder, name):
    here(commands[name])
    if name == "29p":
        # The clones' paths are chaotic, so on another processor only their statistics are the same.
        old, new = (columns(place / "29p.csv") for place in (SAMPLES, folder))
        assert list(old) == list(new) and old["jd_tdb"] == new["jd_tdb"]
        last = [{k: float(c[-1]) for k, c in t.items() if "_" in k} for t in (old, new)]
        assert rough_sigmas_apart(last[0], 100, last[1], 100) < 5
    else:
        assert_same_table(SAMPLES / f"{name}.csv", folder / f"{name}.csv")
        assert_same_picture(SAMPLES / f"{name}.png", folder / f"{name}.png")

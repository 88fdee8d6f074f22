"""The ways in that the README gives. `make test` is the one that is running now."""

import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


def test_make_runs_halley(shell, tmp_path):
    """With this environment in place of the one that it would install."""
    made = shell(f'make -C "{ROOT}" halley BIN="{tmp_path}/bin" --old-file .venv/with-cometevo')
    assert "2061-07-28" in made


def test_the_wheel_works_away_from_the_checkout(shell, tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    output = shell(
        "python -c 'import cometevo; print(cometevo.__file__)'\n"
        "cometevo perihelion-return example:halley\n"
        "cometevo example catalogue | cometevo elements - --select 12P",
        PYTHONPATH=str(tmp_path / "site"),
    )
    assert output.startswith(str(tmp_path / "site")) and "2061-07-28" in output
    assert "12P/Pons-Brooks" in output

import inspect
import subprocess
import sys

import numpy as np
import pytest
from astropy import units
from astropy.time import Time

import cometevo
from cometevo.options.registry import COMMANDS
from tests.orbit_cases import config
from tools import write_api

ORBIT = {"name": "test", "epoch": 2451545.0, "q": 1, "e": 0.5, "i": 10, "node": 20, "peri": 30}
ORBIT["tp"] = 2451645.0


def test_the_written_functions_are_up_to_date():
    assert write_api.TARGET.read_text("utf-8") == write_api.module_text(), (
        "python -m tools.write_api"
    )


@pytest.mark.parametrize("command", COMMANDS.values(), ids=list(COMMANDS))
def test_each_option_is_a_documented_keyword(command):
    name = command.name.replace("-", "_")
    function = getattr(cometevo, name)
    source, *keywords = inspect.signature(function).parameters.values()
    assert name in cometevo.__all__ and source.name == "source"
    assert [keyword.name for keyword in keywords] == [option.name for option in command.options]
    for keyword in keywords:
        assert (keyword.kind, keyword.default) == (keyword.KEYWORD_ONLY, None)
        assert f"\n{keyword.name}\n" in inspect.getdoc(function)


def test_docstrings_give_units():
    assert "in au" in inspect.getdoc(cometevo.encounters).partition("within\n")[2][:200]
    assert "in days" in inspect.getdoc(cometevo.evolve).partition("step\n")[2][:200]


def test_mypy_checks_a_users_calls(tmp_path):
    lines = [
        "import cometevo",
        'cometevo.evolve({"q": 1.0}, at=[2030, "+1d"], planets=["jupiter"], asteroids=False)',
        'cometevo.evolve("a.toml", stopp=2030)',
        'cometevo.secular("a.toml", rings="square")',
        'cometevo.perihelion_return("a.toml", count="three")',
        "cometevo.elements(3)",
    ]
    (tmp_path / "script.py").write_text("\n".join(lines))
    root = write_api.TARGET.parents[2]
    mypy = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "script.py"]
    said = subprocess.run(mypy, cwd=root, capture_output=True, text=True).stdout
    faulty = {line.split(":")[1] for line in said.splitlines() if ": error:" in line}
    assert faulty == {"3", "4", "5", "6"}, said


def test_a_warning_points_at_the_callers_line():
    without_epoch = {key: value for key, value in ORBIT.items() if key != "epoch"}
    with pytest.warns(cometevo.CometWarning, match="no epoch") as caught:
        cometevo.elements(without_epoch)
    assert caught[0].filename == __file__


def test_a_dict_of_elements_is_the_same_comet_as_a_config(write):
    from_dict, from_file = (cometevo.evolve(s, at="+1yr") for s in (ORBIT, write(config(1, 0.5))))
    assert tuple(from_dict[0])[:-1] == tuple(from_file[0])[:-1]


def test_a_dict_takes_synonyms_units_arrays_and_times():
    (row,) = cometevo.elements(
        {
            "epoch": Time("2020-01-01", scale="utc"),
            "pos": np.array([1.5e8, 0, 0]) * units.km,
            "velocity": (0, np.float64(0.018), 0.001),
            "A1": None,
        },
        vectors=True,
    )
    assert (row["jd_tdb"] - 2458849.5) * 86400 == pytest.approx(69.184, abs=1e-3)
    assert (row["x"], row["vy"]) == pytest.approx((1.5e8 / 149_597_870.7, 0.018), rel=1e-13)


def test_lists_of_comets_and_whole_configs_are_sources():
    assert list(cometevo.elements([ORBIT, ORBIT | {"name": "b"}])["name"]) == ["test", "b"]
    table = cometevo.evolve({"comet": ORBIT, "run": {"stop": "+2yr", "step": "1yr"}})
    assert len(table) == 3


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (ORBIT | {"nodee": 3}, "Did you mean 'node'"),
        (ORBIT | {"q": [1, 2]}, "give one number"),
        ({}, "is missing"),
        (ORBIT | {"stop": 2030}, "belongs under"),
        ([], "not a source"),
        ([ORBIT, 3], "not a source"),
    ],
)
def test_a_bad_dict_is_explained(source, said):
    with pytest.raises(cometevo.InputError, match=said):
        cometevo.elements(source)

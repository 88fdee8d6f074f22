"""The Galaxy's tide on the true path, and the returns from beyond the planets."""

import numpy as np
import pytest
from astropy.table import Table
from hypothesis import given, settings
from hypothesis import strategies as st

import cometevo
from cometevo.forces import tide
from cometevo.orbits.conics import days_to_reach
from cometevo.orbits.constants import GM_SUN, YEAR_DAYS
from cometevo.planets.ephemeris import builtin_ephemeris
from cometevo.propagation.kernel import loop
from tests.commands.test_perturbations import comet, giants
from tests.orbit_cases import OORT_CLOUD, TEN_MILLION_YEARS, config
from tests.terminal import as_seen

pytestmark = pytest.mark.filterwarnings("ignore::cometevo.CometWarning")

TIDE_ALONE = {"planets": "none", "tide": True, "relativity": False}
BERNARDINELLI = OORT_CLOUD["C/2014 UN271"]
# Its period is 52,000 years before the passage.
ZTF = config(1.11224, 1.0003019, 109.16947, 302.55502, 145.81553, 2459957.28520, 2459873.5)
ATLAS = config(1.3558541, 6.1329072, 175.11239, 322.14485, 128.01038, 2460978.01085, 2460859.5)


@pytest.mark.parametrize("name", OORT_CLOUD)
def test_previous_and_next_perihelia_are_the_references(write, reference, name):
    """The reference has no relativity or asteroids, and counts its time from 250 au."""
    (ours,) = cometevo.original_orbit(write(OORT_CLOUD[name]), relativity=False, asteroids=False)
    for row in (row for row in reference("tide-perihelia.csv") if row["comet"] == name):
        to_250_au = days_to_reach(250.0, float(row["q_at_250_au"]), 1.0, GM_SUN) / YEAR_DAYS
        assert ours[f"q_{row['passage']}"] == pytest.approx(float(row["q"]), rel=2e-4)
        years = ours[f"years_{row['passage']}"] - to_250_au
        assert years == pytest.approx(1e6 * float(row["million_years"]), rel=2e-4, abs=60)


def test_the_true_path_follows_the_tide_for_ten_million_years(write):
    (row,) = cometevo.evolve(write(TEN_MILLION_YEARS), at="+10Myr", **TIDE_ALONE)
    assert (row["q"], row["i"]) == (pytest.approx(492.96, abs=0.02), pytest.approx(5.148, abs=1e-3))


def test_fate_has_the_tide_too(write):
    """By aphelion the tide has lifted this orbit's perihelion out of the planets."""
    source, run = write(config(5, 1 - 5 / 30_000, i=60)), {"at": "+2.6Myr", "clones": 2}
    (alone,) = cometevo.evolve(source, at=run["at"], **TIDE_ALONE)
    (on,) = cometevo.fate(source, **run, **TIDE_ALONE)
    assert abs(alone["q"] - 5) > 2 and on["q_median"] == pytest.approx(alone["q"], rel=0.1)


def test_far_steps_about_the_barycentre_give_the_estimates_orbit(write):
    """One runs with the planets of deep time, and the other has only their mass."""
    source = write(OORT_CLOUD["C/2017 K2"])
    _, estimated = cometevo.perihelion_return(source, count=2)
    _, integrated = cometevo.perihelion_return(source, count=2, deep_time_after="1kyr")
    assert "extrapolated" in estimated["flags"] and "statistical" in integrated["flags"]
    assert integrated["jd_tdb"] == pytest.approx(estimated["jd_tdb"], abs=100)
    assert integrated["q"] == pytest.approx(estimated["q"], abs=0.02)


def test_the_tide_is_on_unless_the_planets_are_chosen(cli, write, tmp_path):
    def recorded(*options):
        cli("original-orbit", write(BERNARDINELLI), *options, "-o", tmp_path / "a.ecsv")
        table = Table.read(tmp_path / "a.ecsv")
        return table.meta["settings"], table["q_next"][0] / table["q_future"][0]

    (on, moved), (off, unmoved) = recorded(), recorded("--planets", "giants")
    assert (on["tide"], on["galaxy_density"], on["galaxy_rotation"]) == (True, 0.1, 26)
    assert (off["tide"], unmoved) == (False, 1) and moved < 0.25
    assert recorded("--no-tide")[1] == 1
    assert recorded("--planets", "giants", "--tide")[1] < 0.5


def test_the_constants_are_keys_of_a_config(cli, write):
    def q_next(keys, *options):
        return cli("original-orbit", write(BERNARDINELLI + keys), *options).column("q_next")[0]

    assert q_next("[galaxy]\ndensity = 0\nrotation = 0") == pytest.approx(10.9488, abs=1e-4)
    thinner = q_next("[galaxy]\ndensity = 0.05")
    assert 3 < thinner == q_next("", "--galaxy-density", "5e7 solMass/kpc3") < 10
    assert q_next("[run]\ngalaxy_rotation = 52") != q_next("")
    idle = cli(
        "evolve", write(BERNARDINELLI + "[galaxy]\ndensity = 0.2"), "--no-tide", "--at", 2020
    )
    assert "[galaxy] density has no effect without the tide" in idle.err
    assert cli("evolve", write(BERNARDINELLI + "[galaxy]\ndensity = -1")).status == 2


@settings(max_examples=12)
@given(
    a=st.floats(300, 60_000),
    q=st.floats(0.01, 100),
    i=st.floats(0, 180),
    node=st.floats(0, 360),
    peri=st.floats(0, 360),
)
def test_scipy_with_the_plain_force_finds_the_same_perihelia(a, q, i, node, peri):
    orbit = {"q": q, "e": 1 - q / a, "i": i, "node": node, "peri": peri, "tp": 2451545.0}
    (row,) = cometevo.original_orbit(
        {"comet": orbit | {"epoch": 2451545.0}}, verify=True, **TIDE_ALONE
    )
    for side in ("previous", "next"):
        assert abs(row[f"verify_q_{side}"]) < 1e-7 * max(row[f"q_{side}"], 1)
        assert abs(row[f"verify_years_{side}"]) < 0.02


@pytest.mark.parametrize(
    "run",
    [
        ("original-orbit",),
        ("perihelion-return", "--count", 2),
        ("evolve", "--at", "+60kyr", "--deep-time-after", "100yr"),
    ],
    ids=lambda run: run[0],
)
def test_verify_notices_a_wrong_tide(cli, write, monkeypatch, run):
    command, *options = run
    assert "differs" not in cli(command, write(BERNARDINELLI), *options, "--verify").err
    propagate = loop.propagate

    def with_stronger_tide(window, model, forces, *rest):
        forces = tuple(
            (acts, x._replace(vertical=1.1 * x.vertical) if isinstance(x, tide.Tide) else x)
            for acts, x in forces
        )
        return propagate(window, model, forces, *rest)

    with_stronger_tide.signatures = propagate.signatures  # so that it counts as compiled
    monkeypatch.setattr(loop, "propagate", with_stronger_tide)
    assert "differs" in cli(command, write(BERNARDINELLI), *options, "--verify").err


def test_an_interstellar_comet_comes_from_where_its_discoverers_say(write):
    table = cometevo.original_orbit(write(ATLAS))
    for end, speed, ra, dec in (
        ("original", 57.942, 295.04, -19.07),
        ("future", 57.956, 95.19, 19.8),
    ):
        assert table[f"speed_{end}_km_s"][0] == pytest.approx(speed, abs=1e-3)
        assert (table[f"ra_{end}"][0], table[f"dec_{end}"][0]) == pytest.approx((ra, dec), abs=0.01)
    assert table["q_previous"].mask.all() and "RA 295.0°" in " ".join(table.meta["summary"])


def test_the_summary_says_where_the_last_passage_was(write):
    for name, words in ("C/2014 UN271", "beyond the planets"), ("C/2017 K2", "among the planets"):
        table = cometevo.original_orbit(write(OORT_CLOUD[name]))
        assert f"Its last passage was {words}" in " ".join(table.meta["summary"])
        assert table["kind"][0] == "dynamically new" and table["speed_future_km_s"].mask.all()


def test_a_short_period_comet_has_its_true_perihelia(configs):
    (row,) = cometevo.original_orbit(configs / "halley.toml")
    before, now, after = cometevo.perihelion_return(configs / "halley.toml", start=1900, count=3)
    assert (row["q_previous"], row["q_next"]) == pytest.approx((before["q"], after["q"]), abs=1e-6)
    days = YEAR_DAYS * np.array([row["years_previous"], row["years_next"]])
    assert days == pytest.approx([now["interval_days"], after["interval_days"]], abs=0.02)


def test_an_encounter_with_a_planet_called_sun_is_no_perihelion(write):
    def q_next(name):
        source = write(giants().replace("jupiter", name) + comet(1.5, 0.55, 5, 2452000))
        return cometevo.original_orbit(source)["q_next"][0]

    assert q_next("sun") == q_next("jupiter") > 1


def test_clones_give_the_spread_of_the_previous_q(write):
    """An error in e of 4e-5 is one of 7% in the original 1/a."""
    source = write(BERNARDINELLI + "sigma_e = 4e-5")
    table = cometevo.original_orbit(source, clones=40)
    clones = cometevo.original_orbit(cometevo.elements(source, clones=40))
    for name in ("q_previous", "years_previous", "q_next", "years_next"):
        assert table[f"{name}_sigma"][0] == pytest.approx(np.std(clones[name], ddof=1), rel=1e-3)
    band = table["q_previous_low"][0], table["q_previous_high"][0]
    assert band == pytest.approx(np.percentile(np.array(clones["q_previous"]), [16, 84]), rel=1e-4)
    among = np.count_nonzero(clones["q_previous"] < 15)
    assert 0 < among < 40 and f"and {among} among the planets" in " ".join(table.meta["summary"])


def test_a_comet_that_the_galaxy_takes_has_no_return(cli, write):
    source, alone = write(config(1, 1 - 1e-6, tp=2451445.0)), ("--planets", "none", "--tide")
    (row,) = cli("original-orbit", source, *alone).rows
    assert row["flags"] == "galaxy:previous galaxy:next" and row["q_next"] == ""
    table = cometevo.perihelion_return(source, **TIDE_ALONE)
    assert list(table["flags"]) == ["unbound"] and "lost to the Galaxy" in table.meta["summary"][0]


def test_passing_stars_are_named_once_and_only_for_far_paths(cli, write):
    far, near = write("".join(OORT_CLOUD.values()), "far.toml"), write(config(1, 0.9), "near.toml")
    for run in ("original-orbit",), ("perihelion-return", "--backward"), ("secular", "--at", 2100):
        command, *options = run
        assert cli(command, far, *options).err.count("Passing stars") == 1
        assert "stars" not in cli(command, near, *options).err
    assert "--tide adds the Galaxy" in cli("original-orbit", far, "--no-tide").err
    start = write(TEN_MILLION_YEARS.replace("5000", "9000"))
    assert "Passing stars" in cli("encounters", start, "--stop", "+1yr").err


def test_beyond_the_disc_evolve_says_that_the_tide_no_longer_holds(cli, write):
    run = ("evolve", write(ATLAS), "--planets", "none", "--tide", "--at")
    assert "100 pc" in cli(*run, "+5Myr").err and "100 pc" not in cli(*run, "+1Myr").err


def test_a_return_beyond_the_planets_has_the_tides_q(write):
    source = write(BERNARDINELLI)
    (expected,) = cometevo.original_orbit(source)
    now, then = cometevo.perihelion_return(source, count=2)
    (before,) = cometevo.perihelion_return(source, backward=True)
    assert (before["q"], then["q"]) == pytest.approx((15.43, 2.264), abs=0.01)
    assert then["interval_days"] / YEAR_DAYS == pytest.approx(expected["years_next"], abs=50)
    assert (now["jd_tdb"] - before["jd_tdb"]) / YEAR_DAYS == pytest.approx(
        expected["years_previous"], abs=50
    )


@pytest.mark.parametrize(
    "way", [{"backward": True}, {"stop": "-60kyr"}, {"stop": -19_000}], ids=str
)
def test_a_search_into_the_past_makes_no_long_tables(write, monkeypatch, way):
    ephemeris, numbers = builtin_ephemeris(), []
    block = ephemeris.block
    monkeypatch.setattr(ephemeris, "block", lambda number: numbers.append(number) or block(number))
    table = cometevo.perihelion_return(write(ZTF), **way)
    assert 0 < max(numbers) - min(numbers) < 5
    assert [-60_000 < year < -40_000 for year in table["year"]] == [True] * (
        way.get("stop") != -19_000
    )


def test_estimates_are_the_same_from_any_start_and_either_way(write):
    source = write(OORT_CLOUD["C/2017 K2"])
    outward = cometevo.perihelion_return(source, stop="+100kyr")
    inward = cometevo.perihelion_return(source, start="+100kyr", backward=True, count=4)
    assert list(inward["jd_tdb"]) == list(outward["jd_tdb"])[::-1]
    assert list(inward["q"]) == list(outward["q"])[::-1]
    later = cometevo.perihelion_return(source, start="+60kyr")
    assert list(later["jd_tdb"]) == [outward["jd_tdb"][-1]]


def test_a_return_after_an_unknown_kick_is_uncertain(cli, write):
    outcome = cli(
        "perihelion-return", write(BERNARDINELLI + "\nexpected_error = false"), "--count", 3
    )
    assert [row["flags"] for row in outcome.rows] == ["", "extrapolated", "extrapolated uncertain"]
    assert "the planets would change its period" in outcome.err
    detached = write(TEN_MILLION_YEARS + 'centre = "barycentre"\nexpected_error = false')
    rows = cli("perihelion-return", detached, "--count", 29).rows
    assert {row["flags"] for row in rows} == {"extrapolated"}
    assert float(rows[-1]["q"]) == pytest.approx(492.96, abs=0.1)


def test_backward_lists_the_passages_before_the_start(cli, configs):
    run = ("perihelion-return", configs / "halley.toml", "--start", 2000, "--backward")
    assert [row["date"][:4] for row in cli(*run).rows] == ["1986"]
    assert [row["date"][:4] for row in cli(*run, "--count", 3).rows] == ["1986", "1910", "1835"]
    assert [row["date"][:4] for row in cli(*run, "--stop", 1900).rows] == ["1986", "1910"]
    conflict = cli(*run, "--stop", 2100)
    assert conflict.status == 2 and "--backward and --stop conflict" in conflict.err
    assert len(cli("perihelion-return", configs / "halley.toml", "--no-backward").rows) == 5


def test_a_terminal_shows_a_date_to_the_digits_that_it_deserves(on_screen, write):
    screen = "\n".join(as_seen(on_screen("perihelion-return", write(BERNARDINELLI), "--count", 2)))
    assert "2031-01-22.95  " in screen and " 5,000,000 " in screen
    assert "in the year 5,000,000 ± 2e6 yr, 5 million years after" in screen


def test_the_clones_scatter_limits_the_resolution(cli, write):
    source = write(config(1, 0.7, tp=2451445.0, more="sigma_e = 1e-4"))
    outcome = cli("perihelion-return", source, "--clones", 10)
    larger = max(outcome.column(name)[0] for name in ("sigma_days", "expected_error_days"))
    assert 0.3 < outcome.column("resolution")[0] == larger


@pytest.mark.parametrize("copies", [1, 6])
def test_the_pictures_tick_labels_keep_apart_with_interstellar_comets(write, figures, copies):
    orbits = [*OORT_CLOUD.values(), ATLAS, config(1, 0.7)] * copies
    text = "".join(orbit.replace('name = "', f'name = "{n} ') for n, orbit in enumerate(orbits))
    cometevo.original_orbit(write(text), plot=write("", "a.png"))
    (figure,) = figures
    figure.draw_without_rendering()
    assert any(axes.get_ylabel() == "perihelion distance (au)" for axes in figure.axes)
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
        boxes = [label.get_window_extent() for place, label in ticks if low <= place <= high]
        assert len(boxes) > 1 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_about_half_of_warsaws_distant_new_comets_were_here_before(cli, test_data):
    outcome = cli("original-orbit", test_data / "data/survey/code-osculating.csv")
    chosen = (outcome.column("inv_a_original") < 1e-4) & (outcome.column("q_original") > 3)
    assert chosen.sum() > 150 and 0.5 < np.mean(outcome.column("q_previous")[chosen] < 15) < 0.65

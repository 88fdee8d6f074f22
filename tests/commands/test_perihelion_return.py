import numpy as np
import pytest

import cometevo
from cometevo.forces.model import Model
from cometevo.orbits.times import parse_time
from cometevo.planets.system import SolarSystem
from cometevo.propagation.ensemble.members import shifted
from cometevo.theories.laplace.returns import Returns
from tests.orbit_cases import config

JPL_RETURNS = [2363592.562, 2391598.940, 2418781.678, 2446470.959, 2474034.220]  # 1759 to 2061


def test_halleys_returns_agree_with_jpl(cli, configs):
    outcome = cli("perihelion-return", configs / "halley.toml")
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out.startswith(
        "name,jd_tdb,date,year,interval_days,a,q,e,i,node,peri,tp,flags,A1,A2,A3,DT,M1,K1,resolution,centre,"
    )
    assert outcome.column("jd_tdb") == pytest.approx(JPL_RETURNS, abs=0.02)
    assert outcome.column("interval_days") == pytest.approx(
        np.diff([2335655.779, *JPL_RETURNS]), abs=0.1
    )
    assert outcome.column("tp") == pytest.approx(outcome.column("jd_tdb"), abs=1e-6)


def test_a_backward_run_gives_the_same_returns_in_reverse(cli, configs):
    forward = cli("perihelion-return", configs / "halley.toml")
    backward = cli("perihelion-return", configs / "halley.toml", "--start", 2070, "--stop", 1750)
    for name in ("jd_tdb", "interval_days", "q"):
        assert list(backward.column(name)) == list(forward.column(name)[::-1])


def test_a_count_overrides_the_configs_stop(cli, configs):
    dates = [
        row["date"][:10]
        for row in cli(
            "perihelion-return", configs / "halley.toml", "--start", 2000, "--count", 2
        ).rows
    ]
    assert dates == ["2061-07-28", "2134-03-27"]


def test_the_passage_at_the_epoch_is_listed_once_and_is_not_the_next(cli, write):
    path = write(config(1.0, 0.6, tp=2451545.0))
    around = cli("perihelion-return", path, "--start", "-5yr", "--stop", "+5yr").column("jd_tdb")
    assert around == pytest.approx(2451545 + 1443.8 * np.arange(-1, 2), abs=10)
    assert list(cli("perihelion-return", path).column("jd_tdb")) == [around[2]]


def test_a_comet_that_never_returns_is_a_result(cli, write):
    leaving, coming = config(2, 3.3, tp=2451445.0, name="gone"), config(2, 3.3, name="coming")
    outcome = cli("perihelion-return", write(leaving + coming), "--count", 3)
    assert outcome.status == 0
    assert [(r["name"], r["date"][:7], r["flags"]) for r in outcome.rows] == [
        ("gone", "", "unbound"),
        ("coming", "2000-04", "unbound"),
    ]


def test_a_return_beyond_the_planets_is_extrapolated(cli, write):
    """In two-body motion about a 12,000-year ellipse the estimate can be checked exactly."""
    path = write(config(1.0, 1 - 1e-5, tp=2451445.0, more="expected_error = false"))
    outcome = cli("perihelion-return", path, "--planets", "none", "--no-relativity", "--count", 2)
    assert [row["flags"] for row in outcome.rows] == ["extrapolated"] * 2
    assert outcome.column("interval_days") == pytest.approx([365.2568983 * 1e5**1.5] * 2, rel=1e-7)


def test_the_suns_wobble_makes_no_perihelia_far_out(cli, write):
    outcome = cli(
        "perihelion-return", write(config(5.0, 0.96, i=90, tp=2451445.0)), "--planets", "jupiter"
    )
    assert outcome.column("q") == pytest.approx([5.0], abs=0.1)


def test_no_passage_in_the_range_is_said(cli, configs):
    outcome = cli("perihelion-return", configs / "halley.toml", "--start", 1990, "--stop", 2000)
    assert (outcome.status, outcome.rows) == (0, [])
    assert "no perihelion" in outcome.err


def test_shares_add_up_and_are_told_in_words(configs):
    table = cometevo.perihelion_return(configs / "halley.toml", shares=True)
    shares = [name for name in table.colnames if name.endswith("_days")][1:-1]
    assert shares[:2] + shares[-3:] == [
        "kepler_days",
        "mercury_days",
        "relativity_days",
        "outgassing_days",
        "higher_order_days",
    ]
    assert sum(table[name].value for name in shares) == pytest.approx(
        table["interval_days"].value, abs=1e-8
    )
    assert np.abs(table["higher_order_days"]).max() < 20
    assert "1759-03-13: Jupiter hastens this return by 337." in "".join(table.meta["summary"])


@pytest.mark.parametrize(("order", "days_early"), [("converged", (3, 5)), ("1", (-32, 32))])
def test_laplaces_example(cli, configs, order, days_early):
    """The first order need only do as well as Clairaut, who was a month out."""
    outcome = cli("perihelion-return", configs / "halley-1759.toml", "--order", order)
    assert "fitted a = 18.1" in outcome.err
    assert outcome.column("residual_days")[:2] == pytest.approx([0, 0], abs=1e-4)
    assert outcome.rows[2]["residual_days"] == ""
    assert days_early[0] < JPL_RETURNS[0] - outcome.column("jd_tdb")[2] < days_early[1]
    assert (abs(outcome.column("higher_order_days")[2]) < 1e-5) == (order == "1")


@pytest.mark.parametrize(
    ("observed", "fit", "said"),
    [
        ([], "a", "needs at least 1"),
        ([2451545.0], "a", "too few"),
        ([2451545.0, 2452989.0], "a,A2", "too few"),
        ([2452989.0, 2452990.0], "a", "under a tenth of a period apart"),
        ([2452600.0, 2454700.0, 2455600.0], "a", "the fit failed"),
        ([2452989.0], "e", "cannot be fitted"),
    ],
)
def test_a_hopeless_calibration_is_explained(cli, write, observed, fit, said):
    path = write(config(1.0, 0.6, tp=2451545.0, more=f"observed_perihelia = {observed}"))
    outcome = cli("perihelion-return", path, "--calibrate", fit)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err


def test_clones_agree_with_linear_propagation(cli, configs):
    path, start = configs / "67p.toml", parse_time("2030-01-01")
    (comet,) = cometevo.load(path).comets
    matrix, model = (
        np.array(comet.covariance.matrix),
        Model.of(SolarSystem.of_builtin(), tolerance=1e-14),
    )

    def return_of_2034(name, shift):
        return Returns(shifted(comet, {name: shift}), model).between(start, np.inf, 1)[0].jd

    steps = zip(comet.covariance.parameters, np.sqrt(np.diag(matrix)), strict=True)
    gradient = np.array(
        [(return_of_2034(n, s) - return_of_2034(n, -s)) / (2 * s) for n, s in steps]
    )
    outcome = cli("perihelion-return", path, "--start", 2030, "--count", 1, "--clones", 1000)
    assert outcome.column("sigma_days") == pytest.approx(
        [np.sqrt(gradient @ matrix @ gradient)], rel=0.1
    )


def test_clones_are_the_same_on_any_number_of_threads_and_warn_when_spread(cli, write):
    path = write(config(1.0, 0.6, more="[comet.sigma]\ntp = 2.0\ne = 0.001"))
    one, three = (
        cli("perihelion-return", path, "--clones", 200, "--count", 25, "--jobs", n) for n in (1, 3)
    )
    assert one.out == three.out
    assert one.column("sigma_days")[0] == pytest.approx(2.0, rel=0.15)
    assert "uncertain" not in one.rows[1]["flags"] and "uncertain" in one.rows[-1]["flags"]
    assert "means nothing" in one.err


def test_a_comet_without_an_uncertainty_has_realistic_clones(cli, write):
    mixed = write(
        config(1, 0.6, name="bare") + config(1, 0.6, name="known", more="[comet.sigma]\ntp = 1")
    )
    outcome = cli("perihelion-return", mixed, "--clones", 128)
    assert (outcome.status, outcome.err.count("bare: no uncertainty is given")) == (0, 1)
    assert outcome.column("sigma_days") == pytest.approx(
        outcome.column("expected_error_days"), rel=0.3
    )
    formal = cli("perihelion-return", mixed, "--clones", 10, "--uncertainty", "formal")
    assert formal.status == 0 and "small scatter" in formal.err


def test_verify_agrees_with_halleys_five_returns(cli, configs):
    outcome = cli("perihelion-return", configs / "halley.toml", "--verify")
    assert "agrees within" in outcome.err and outcome.column("verify_km").max() < 4


def test_verify_tells_the_true_path_from_the_first_order(cli, write):
    path = write(config(1.0, 0.6))
    true, first = (
        cli("perihelion-return", path, "--count", 2, "--verify", "--order", o)
        for o in ("converged", 1)
    )
    assert np.abs(true.column("verify_days")).max() < 1e-6 and "agrees" in true.err
    assert first.column("verify_days") == pytest.approx(
        true.column("jd_tdb") - first.column("jd_tdb"), abs=1e-5
    )
    assert np.abs(first.column("verify_days")).max() > 1e-5


def test_the_real_passage_is_not_the_osculating_one(cli, write):
    """The orbit is the Minor Planet Center's for Halley, of 2024."""
    elements = 0.588733, 0.967048, 162.2070, 59.6962, 112.6084, '"2061-09-10.3628"'
    (row,) = cli("perihelion-return", write(config(*elements, epoch='"2024-09-07"'))).rows
    assert row["date"].startswith("2061-08-05")


@pytest.mark.parametrize(
    "arguments", [("perihelion-return",), ("evolve", "--stop", "+40yr", "--step", "20yr")]
)
def test_every_comet_of_jpls_file_gets_an_answer(cli, test_data, arguments):
    path = test_data / "data/jpl/ELEMENTS-2024.COMET"
    outcome = cli(arguments[0], path, *arguments[1:])
    assert outcome.status == 0
    assert len({row["name"] for row in outcome.rows}) == len(cometevo.load(path).comets) == 3910
    assert all(row["jd_tdb"] or row["flags"] == "unbound" for row in outcome.rows)
    alone = cli(arguments[0], path, *arguments[1:], "--select", "67P").rows
    assert alone == [row for row in outcome.rows if row["name"].startswith("67P")]


@pytest.mark.parametrize(
    ("orbit", "reason"),
    [
        (config(1.9, 0.998, tp=2451540.0), "beyond the planets' span"),
        (config(1, 1.5, tp=2451540.0), "there is no return"),
        (config(1, 1.5), "no interval to split"),
    ],
)
def test_empty_shares_have_a_reason(cli, write, orbit, reason):
    outcome = cli("perihelion-return", write(orbit), "--shares")
    assert not outcome.rows[0]["jupiter_days"] and reason in outcome.err


def test_an_osculating_period_beyond_the_planets_span_is_the_reason(cli, test_data):
    catalogue = test_data / "data/jpl/ELEMENTS-2024.COMET"
    outcome = cli("perihelion-return", catalogue, "--select", "C/2020 T5", "--shares")
    assert outcome.rows[0]["flags"] == "no-shares:beyond-span" and "has no shares" in outcome.err

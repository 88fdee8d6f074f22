"""Elements pasted from a circular, a web page or Find_Orb; and files that we only recognise."""

import numpy as np
import pytest

import cometevo
from cometevo.orbits.calendar import format_date

CIRCULAR = """\
Orbital elements:
    C/2020 F3 (NEOWISE)
Epoch 2020 July 10.0 TT = JDT 2459040.5
T 2020 July 3.67897 TT                                  MPCW
q   0.2946512            (2000.0)            P               Q
z  +0.0027897      Peri.   37.27866     +0.71730000     -0.50000000
 +/-0.0000011      Node    61.01043     +0.30000000     -0.60000000
e   0.9991780      Incl.  128.93750     +0.60000000     +0.60000000
From 376 observations 2020 Mar. 27-July 9, mean residual 0".7.
"""
TELEGRAM = """\
                    Epoch = 2020 July 10.0 TT
     T = 2020 July  3.67897 TT        Peri. =  37.27866
     e = 0.9991780                    Node  =  61.01043 2000.0
     q = 0.2946512 AU                 Incl. = 128.93750
"""
FIND_ORB = """\
Orbital elements:  C/2020 F3
   Perihelion 2020 Jul 3.67897 +/- 0.00002 TT = 16:17:43 (JD 2459034.17897)
Epoch 2020 Jul 10.0 TT = JDT 2459040.5   Earth MOID: 0.3625   Ju: 0.8131
q   0.2946512 +/- 2.1e-7            (J2000 ecliptic)
M(T) 12.1  K 10.0                   Peri.   37.27866 +/- 0.00003
                                    Node    61.01043 +/- 0.00002
e   0.9991780 +/- 3.3e-7            Incl.  128.93750 +/- 0.00004
"""
WEB_PAGE = """\
C/2020 F3 (NEOWISE)
epoch\t2020-07-10.0
perihelion date\t2020-07-03.67897
argument of perihelion (°)\t37.27866
ascending node (°)\t61.01043
inclination (°)\t128.93750
eccentricity\t0.9991780
perihelion distance (AU)\t0.2946512
"""


@pytest.mark.parametrize("text", [CIRCULAR, TELEGRAM, FIND_ORB, WEB_PAGE])
def test_every_layout_gives_the_same_orbit(read, cautions, text):
    (comet,) = read(text).comets
    q, e, *angles, tp = comet.elements
    assert (q, e, comet.epoch, tp) == pytest.approx(
        (0.2946512, 0.999178, 2459040.5, 2459034.17897), rel=0, abs=1e-7
    )
    assert np.degrees(angles) == pytest.approx([128.9375, 61.01043, 37.27866])
    assert not cautions(text)
    assert comet.name.startswith("C/2020 F3") == (text != TELEGRAM)


def test_a_block_keeps_its_outgassing_and_sigmas(inputs):
    (comet,) = cometevo.load(inputs / "element-block.txt").comets
    assert comet.elements[:2] == (1.623923, 0.5980144)
    assert comet.outgassing[:2] == pytest.approx((0.299e-8, -0.07463e-8), rel=1e-12, abs=0)
    sigmas = np.sqrt(np.diag(comet.covariance.matrix))
    sigmas = dict(zip(comet.covariance.parameters, sigmas, strict=True))
    assert [sigmas[name] for name in ("tp", "q", "e", "a1", "a2")] == pytest.approx(
        [0.00224, 4.6e-6, 2.4e-6, 0.259e-8, 0.00125e-8], rel=1e-9, abs=0
    )


def test_each_block_of_a_circular_is_a_comet(read):
    second = CIRCULAR.replace("2020 F3 (NEOWISE)", "2020 F8 (SWAN)").replace("July 3", "July 4")
    comets = read(f"{CIRCULAR}\nEphemeris:\n\n{second}").comets
    assert [(c.name[:9], format_date(c.elements.tp)) for c in comets] == [
        ("C/2020 F3", "2020-07-03"),
        ("C/2020 F8", "2020-07-04"),
    ]


def test_a_blocks_equinox_and_centre_are_used(read, refusal):
    nodes = [
        read(TELEGRAM.replace("2000.0", y)).comets[0].elements.node for y in ("2000.0", "1950.0")
    ]
    assert np.degrees(nodes[1] - nodes[0]) == pytest.approx(0.70, abs=0.01)
    assert "about a planet" in refusal(FIND_ORB.replace("Perihelion", "Perigee"))


def test_a_force_that_we_lack_is_named(cautions):
    assert "AMR" in cautions(FIND_ORB + "AMR 0.0123 +/- 0.001 m^2/kg\n")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("[halley]\nname = 1P\ntype = comet\norbit_Eccentricity = 0.967\n", "Stellarium"),
        (
            '"Halley" "Sol"\n{\n Class "comet"\n EllipticalOrbit\n {\n Period 75\n }\n}\n',
            "Celestia",
        ),
        ("format  = 'OEF2.0'\nrectype = 'ML'\nEND_OF_HEADER\n433\n EQU 1.4 0.1\n", "OrbFit"),
        (")O+_06 Small-body initial data\n style (Cartesian, Asteroidal) = Ast\n", "Mercury"),
        ("    CK20F030  C2020 03 27.86000 08 06 50.00 -45 00 00.0" + " " * 22 + "C51\n", "observ"),
    ],
)
def test_another_programs_file_is_refused_by_its_name(refusal, text, name):
    message = refusal(text)
    assert name in message and "TOML" not in message


def test_horizons_list_of_records_is_refused_as_that(refusal, inputs):
    message = refusal((inputs / "horizons-record-list.txt").read_text())
    assert "Choose one of these records" in message and "TOML" not in message

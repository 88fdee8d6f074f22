"""The options of original-orbit, population and directions."""

from dataclasses import replace

from cometevo.options.kinds import Command, Option, choice, number, switch, whole_number
from cometevo.options.shared import (
    CENTRE,
    CLONES,
    EPHEMERIS,
    EXTRA,
    PARALLEL,
    PLANETS,
    REALISTIC_IF_EXACT,
    SEED,
    SELECT,
    TRUE_PATH,
    VERIFY,
    with_default,
    writing,
)

ORIGINAL_ORBIT = Command(
    "original-orbit",
    "A comet's barycentric orbit before and after the planets.",
    "Follows each comet from the perihelion nearest its epoch out to 250 au, into the past and "
    "into the future, and refers those two orbits to the barycentre. They tell which comets are "
    "new from the Oort cloud, and which will leave for good.",
    'cometevo original-orbit example:catalogue --select "C/*" --plot spike.png',
    (
        Option("shares", "Split the change of 1/a among the planets.", switch, default=False),
        EXTRA,
        CLONES,
        SEED,
        REALISTIC_IF_EXACT,
        SELECT,
        *TRUE_PATH,
        replace(
            CENTRE,
            help="Refer the two orbits' elements to the Sun or to the barycentre; their 1/a stays "
            "barycentric. [default: barycentre]",
            default="barycentre",
        ),
        VERIFY,
        *PARALLEL,
        *writing("original-orbit"),
    ),
)

POPULATION = Command(
    "population",
    "How fast long-period comets are lost.",
    "Follows comets from random directions through passage after passage, until the planets "
    "make 1/a negative. Each change of 1/a is computed from the planets on their mean orbits. "
    "A SOURCE is not needed; it can give settings and planets of your own.",
    "cometevo population --size 1000 --q 2.5 --by time --plot survival.png",
    (
        with_default(Option("size", "Number of comets.", whole_number(1, 10**7), "N"), 10_000),
        with_default(
            Option("q", "Perihelion distance of the comets.", number(0.005, 30, "AU"), "AU"), 1.0
        ),
        Option(
            "inv_a",
            "Starting 1/a of the comets, in 1/au. [default: 7.37e-4, a period of 50,000 years]",
            number(0, 0.03, "1/AU"),
            "NUMBER",
            7.37e-4,
        ),
        with_default(
            Option(
                "passages",
                "Follow each comet for at most this many passages.",
                whole_number(1, 10**6),
                "N",
            ),
            1000,
        ),
        Option(
            "by",
            "Count the survivors by passage or by time. [default: passage]",
            choice("passage", "time"),
            "passage|time",
            "passage",
        ),
        Option(
            "kicks",
            "List one change of 1/a for each comet, instead of the survivors.",
            switch,
            default=False,
        ),
        SEED,
        PLANETS,
        EPHEMERIS,
        VERIFY,
        *PARALLEL,
        *writing("population"),
    ),
    source="optional",
)

DIRECTIONS = Command(
    "directions",
    "Are the perihelion directions random?",
    "Measures the mean perihelion direction, the preferred plane and the clustering of a "
    "catalogue's long-period comets, and how often isotropic samples do as much. A family of "
    "fragments or sungrazers counts once. The bias of discovery is not removed.",
    "cometevo directions example:catalogue --plot sky.png",
    (
        with_default(
            Option(
                "min_period",
                "Leave out comets with a shorter period than this.",
                number(0, 1e12, "yr"),
                "YEARS",
            ),
            200,
        ),
        with_default(
            Option(
                "samples",
                "Number of isotropic samples to compare with.",
                whole_number(10, 10**6),
                "N",
            ),
            10_000,
        ),
        SEED,
        SELECT,
        *PARALLEL,
        *writing("directions"),
    ),
)

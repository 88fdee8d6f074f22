"""The options of perturbations."""

from dataclasses import replace

from cometevo.options.kinds import Command, Option, choice, number, switch, text, whole_number
from cometevo.options.shared import (
    CENTRE,
    EPHEMERIS,
    EXTRA,
    PARALLEL,
    PLANETS,
    SELECT,
    TIME_RANGE,
    TOLERANCE,
    VECTORS,
    VERIFY,
    writing,
)

PERTURBATIONS = Command(
    "perturbations",
    "How far the planets move a body off its conic.",
    "Gives the departure from an undisturbed conic along the radius (xi), across it (eta) and "
    "out of the plane (zeta), in powers of the planets' masses, for comets and for your own "
    "planets. It begins again on a new conic whenever the omitted orders grow, and flags a row "
    "`inaccurate` if its error may exceed 0.001 au.",
    "cometevo perturbations example:encke --plot encke.png\n"
    "cometevo perturbations example:jupiter-saturn --order 2 --terms-file t.csv",
    (
        Option(
            "theory",
            "Use Musen's theory, of any order, or Williams's, of the first. [default: musen]",
            choice("musen", "williams"),
            "musen|williams",
            "musen",
        ),
        Option("order", "Highest power of the masses. [default: 3]", whole_number(1, 12), "N", 3),
        Option(
            "form",
            "Solve as a series of terms, by quadrature over time, or in Williams's elliptic form. "
            "[default: the series if it converges within --memory]",
            choice("series", "quadrature", "elliptic"),
            "series|quadrature|elliptic",
        ),
        Option(
            "constants",
            "Whether the conic has mean or osculating elements. [default: mean for Musen's series]",
            choice("mean", "osculating"),
            "mean|osculating",
        ),
        Option(
            "rectify",
            "Begin again on new conics whenever the error passes the tolerance. [default: on, "
            "unless you give --form, --order, --constants, --by-order or --terms-file]",
            switch,
            replaces=("form",),
        ),
        Option("by_order", "Add each order's share of x, y and z.", switch, default=False),
        Option(
            "terms_file",
            "List the terms of the series in a .csv or .ecsv file.",
            text,
            "FILE",
            is_path=True,
        ),
        Option(
            "memory",
            "Memory limit for one series, in GiB. [default: 1]",
            number(0.01, 4096, "GiB"),
            "GIB",
            1.0,
        ),
        SELECT,
        *TIME_RANGE,
        PLANETS,
        EPHEMERIS,
        replace(
            TOLERANCE,
            help="Relative error allowed in each order, and on each conic. [default: 1e-10 with "
            "osculating constants; 1e-7 with mean ones, or for Williams]",
        ),
        VECTORS,
        EXTRA,
        CENTRE,
        VERIFY,
        *PARALLEL,
        *writing("perturbations"),
    ),
)

COMMANDS = (PERTURBATIONS,)

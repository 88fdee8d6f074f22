"""The columns of `original-orbit`."""

from collections.abc import Iterator

from cometevo.commands.shared.columns import ELEMENTS, FLAGS, NAME
from cometevo.commands.shared.request import Request
from cometevo.orbits.naming import column_word
from cometevo.planets.system import SolarSystem
from cometevo.propagation.clone_statistics import BAND_PERCENTILES
from cometevo.report import THREE_FIGURES, Column

ENDS = ("original", "future")
STAGES = ("osculating", *ENDS)
SIDES = {"previous": -1, "next": 1}
OTHER_PERIHELIA = tuple(f"{quantity}_{side}" for side in SIDES for quantity in ("q", "years"))
BAND = {level: BAND_PERCENTILES[level] for level in ("low", "high")}

_MEANINGS = {
    "osculating": "heliocentric, at the epoch",
    "original": "barycentric, before the passage",
    "future": "barycentric, after the passage",
}
_KIND = Column("kind", "where it came from, and whether it is ejected", kind="text", shown="")
_SIGMA = "standard deviation of the clones"


def share_names(system: SolarSystem) -> list[str]:
    causes = (*system.planet_names, "outgassing", "higher_order")
    return [f"{column_word(cause)}_inv_a" for cause in causes]


def _inv_a_column(name: str, description: str, shown: str | None = ".7f") -> Column:
    return Column(name, description, "1 / AU", shown=shown)


def orbit_columns(request: Request) -> Iterator[Column]:
    """Those on the two orbits at 250 au."""
    settings = request.settings
    centric = "heliocentric" if settings["centre"] == "sun" else "barycentric"
    yield NAME
    yield from (_inv_a_column(f"inv_a_{stage}", f"1/a, {_MEANINGS[stage]}") for stage in STAGES)
    for end in ENDS:
        yield Column(f"jd_tdb_{end}", f"Julian date at which the {end} orbit holds", "d")
        for name, description, unit, *_ in ELEMENTS:
            yield Column(f"{name}_{end}", f"{end} {centric} {description}", unit)
    yield _KIND
    yield FLAGS._replace(description="what happened on the way, and where the orbits were taken")
    if settings["shares"]:
        *first_order, rest = share_names(request.system)
        slight = {"mercury_inv_a", "mars_inv_a", "pluto_inv_a"}  # left to files and pipes
        if not any(comet.outgassing.acts for comet in request.comets):
            slight.add("outgassing_inv_a")
        for name in first_order:
            yield _inv_a_column(
                name, "first-order change of 1/a", None if name in slight else ".7f"
            )
        yield _inv_a_column(rest, "the rest of future less original 1/a")
    if settings["clones"]:
        for stage in STAGES:
            shown = ".1e" if stage in ENDS else None
            yield _inv_a_column(f"inv_a_{stage}_sigma", _SIGMA, shown)
    if settings["verify"]:
        for end in ENDS:
            yield _inv_a_column(
                f"verify_inv_a_{end}", "our 1/a less that of Cowell's method", ".1e"
            )


def far_columns(request: Request) -> Iterator[Column]:
    """Those on where the two orbits lead."""
    others = [
        column
        for side, word in zip(SIDES, ("since", "until"), strict=True)
        for column in (
            Column(f"q_{side}", f"{side} perihelion distance", "AU", shown=".2f"),
            Column(
                f"years_{side}", f"time {word} the {side} perihelion", "yr", shown=THREE_FIGURES
            ),
        )
    ]
    yield from others
    for end, way in zip(ENDS, ("came from", "goes"), strict=True):
        yield Column(f"speed_{end}_km_s", f"{end} speed at infinity", "km / s", shown=".3f")
        yield Column(f"ra_{end}", f"right ascension (ICRF) of where it {way}", "deg", shown=".2f")
        yield Column(f"dec_{end}", f"declination (ICRF) of where it {way}", "deg", shown=".2f")
    if request.settings["clones"]:
        yield from (Column(f"{c.name}_sigma", _SIGMA, c.unit, shown=THREE_FIGURES) for c in others)
        for side in SIDES:
            for level, percentile in BAND.items():
                yield Column(f"q_{side}_{level}", f"percentile {percentile} of the clones", "AU")
    if request.settings["verify"]:
        for c in others:
            yield Column(f"verify_{c.name}", "ours less that of Cowell's method", c.unit)

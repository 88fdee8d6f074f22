"""Build comets and planets from parsed fields, with the same checks for every input format."""

import math

from cometevo.orbits.comet import WATER, Comet, Outgassing, Planet
from cometevo.orbits.constants import GM_SUN
from cometevo.sources.orbit import Values, orbit_of
from cometevo.sources.source import Source
from cometevo.sources.uncertainty import SIGMA_FIELDS, covariance_of

_NO_OUTGASSING = Outgassing()
_OUTGASSING_FIELDS = frozenset(("A1", "A2", "A3", "DT", "outgassing"))
_UNCERTAINTY_FIELDS = frozenset(("covariance", *SIGMA_FIELDS))
_LARGEST_A = 1e-2  # au/d²; under the water law a distant comet's A can be large and do little
_LARGEST_SHARE_OF_GRAVITY = 0.1
_LONGEST_DELAY = 10_000.0  # days
_HEAVIEST_PLANET = 0.1


def add_comet(source: Source, values: Values) -> None:
    """Build a comet from parsed fields and append it to `source`.

    `values` may also hold a reader's "cautions", and a "solution" that says whose orbit this is.
    """
    name = values["name"]
    epoch, elements = orbit_of(values)
    outgassing = _outgassing(values, elements.q)
    is_exact = _UNCERTAINTY_FIELDS.isdisjoint(values)
    covariance = None if is_exact else covariance_of(values, epoch, elements)
    observed = values.get("observed_perihelia", ())
    source.comets.append(Comet(name, epoch, elements, outgassing, observed, covariance))
    if "epoch" not in values:
        source.caution(name, "no epoch is given, so the time of perihelion is taken as the epoch.")
    for caution in values.get("cautions", ()):
        source.caution(name, caution)
    if "solution" in values:
        source.solutions[name] = values["solution"]


def planet_of(values: Values) -> Planet:
    """Build a user-defined planet from parsed fields."""
    if "mass" not in values:
        raise ValueError("mass is missing: give it in solar masses, like 9.5479e-4")
    mass = values["mass"]
    if not 0 <= mass <= _HEAVIEST_PLANET:
        reciprocal = f"; 1/{mass:g} is {1 / mass:.6g}" if mass > 10 else ""
        raise ValueError(
            f"mass = {mass:g} is out of range: give 0 to {_HEAVIEST_PLANET} solar masses, or a "
            f'unit, as in "1 M_jup" or "10 M_earth"{reciprocal}'
        )
    epoch, elements = orbit_of(values, GM_SUN * (1 + mass))
    return Planet(values["name"], mass, epoch, elements)


def _outgassing(values: Values, q: float) -> Outgassing:
    if _OUTGASSING_FIELDS.isdisjoint(values):
        return _NO_OUTGASSING
    law = values.get("outgassing", WATER)
    # Compare with gravity at perihelion, but no nearer than 1 au: inside that, both go as 1/r².
    r = max(q, 1.0)
    log_ratio = math.log(r / law.r0)
    log_g = math.log(law.alpha) - law.m * log_ratio
    log_g -= law.k * math.log1p(math.exp(law.n * log_ratio))
    log_largest = math.log(_LARGEST_SHARE_OF_GRAVITY * GM_SUN / r**2) - log_g
    for name in ("A1", "A2", "A3"):
        size = abs(values.get(name, 0.0))
        if size and (size > _LARGEST_A or math.log(size) > log_largest):
            meant = f"{values[name]:.12f}".rstrip("0").rstrip(".")
            raise ValueError(
                f"{name} = {values[name]:g} au/d² is far too strong for outgassing. The MPC and "
                f"Nakano print it in units of 1e-8 au/d²: write {meant}e-8"
            )
    a1, a2, a3, dt = (values.get(name, 0.0) for name in ("A1", "A2", "A3", "DT"))
    if abs(dt) > _LONGEST_DELAY:
        raise ValueError(f"DT = {dt:g} is out of range: give days, within {_LONGEST_DELAY:,.0f}")
    return Outgassing(a1, a2, a3, dt, law)

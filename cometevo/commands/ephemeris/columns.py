"""The columns of `ephemeris`."""

from cometevo.commands.shared.columns import FLAGS, NAME, TIME
from cometevo.commands.shared.sky_columns import MAGNITUDE, PLACE
from cometevo.commands.shared.true_path import VERIFY_KM
from cometevo.report import CLOCK, Column

_DATE_UTC = Column(
    "date_utc", "date and time in UTC, or before 1960 in UT1", kind="text", shown=CLOCK
)
_MOTION = (
    Column("ra_rate", "eastward motion: the rate of ra times cos(dec)", "arcsec / h"),
    Column("dec_rate", "northward motion", "arcsec / h"),
    Column("motion", "speed on the sky", "arcsec / min"),
    Column("motion_angle", "direction of the motion, from north through east", "deg"),
)
_HORIZON = (
    Column("altitude", "angle above the horizon, without refraction", "deg", shown=".1f"),
    Column("azimuth", "bearing, from north through east", "deg", shown=".1f"),
    Column("sun_altitude", "the Sun's altitude; below -18 it is dark", "deg", shown=".1f"),
)
_MOON = Column("moon_separation", "angle from the Moon", "deg")
_NUCLEAR = Column("nuclear_magnitude", "magnitude of the nucleus, from M2, K2 and PC", "mag")
_SIGMA = "standard deviation of the clones"
SIGMAS = (
    Column("ra_sigma", f"{_SIGMA} in ra times cos(dec)", "arcsec"),
    Column("dec_sigma", f"{_SIGMA} in dec", "arcsec"),
    Column("sigma_major", f"{_SIGMA} along the error ellipse", "arcsec", shown=".3g"),
    Column("sigma_minor", f"{_SIGMA} across the error ellipse", "arcsec", shown=".3g"),
    Column(
        "sigma_angle", "direction of its long axis, from north through east", "deg", shown=".0f"
    ),
    Column("delta_sigma", f"{_SIGMA} in delta", "AU"),
)
VERIFY_ARCSEC = Column(
    "verify_arcsec", "angle on the sky between the two methods' places", "arcsec"
)


def ephemeris_columns(has_site: bool, has_clones: bool, verify: bool) -> list[Column]:
    columns = [NAME, *(column._replace(shown=None) for column in TIME), _DATE_UTC]
    columns += [
        *PLACE,
        MAGNITUDE,
        *_MOTION,
        *(_HORIZON if has_site else ()),
        _MOON,
        _NUCLEAR,
        FLAGS,
    ]
    return [
        *columns,
        *(SIGMAS if has_clones else ()),
        *((VERIFY_KM, VERIFY_ARCSEC) if verify else ()),
    ]

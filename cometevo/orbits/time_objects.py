"""astropy's times and durations, and Python's timedelta, as plain days.

They are known by their attributes, so that astropy is imported only by those who use it.
"""

import datetime
import warnings
from typing import Any

from cometevo.orbits.constants import DAY_S

# These follow the Earth's rotation or a local clock, so they need tables that we would download.
_UNCONVERTIBLE_SCALES = ("ut1", "local")


def is_astropy_time(value: object) -> bool:
    """True for a Time, but not for a TimeDelta."""
    return hasattr(value, "jd1") and not hasattr(type(value), "to")


def is_quantity(value: object) -> bool:
    return hasattr(value, "unit") and hasattr(value, "to_value")


def jd_tdb(time: Any) -> Any:
    """The Julian date in TDB of an astropy Time, which may be an array."""
    import erfa

    if time.scale in _UNCONVERTIBLE_SCALES:
        raise ValueError(f"the time scale is {time.scale.upper()}: convert the time to TDB first")
    with warnings.catch_warnings(action="ignore"):  # ERFA calls any year without UTC dubious
        if time.scale == "utc":
            # astropy's own conversion of UTC may download a table of leap seconds.
            time = type(time)(*erfa.utctai(time.jd1, time.jd2), format="jd", scale="tai")
        return time.tdb.jd


def duration_days(value: Any) -> float | None:
    """The length of a Quantity, a TimeDelta or a timedelta; None for anything else."""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / DAY_S
    if not (is_quantity(value) or (hasattr(value, "jd1") and not is_astropy_time(value))):
        return None
    try:
        return float(value.to("d").value)
    except (TypeError, ValueError):
        raise ValueError(f"'{value}' is not one length of time: give one like 100 * u.yr") from None

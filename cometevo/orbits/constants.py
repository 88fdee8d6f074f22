"""Physical constants in au and days. Masses are DE440's (Park et al. 2021)."""

import math

AU_KM = 149_597_870.7  # IAU 2012
PARSEC_AU = 648_000 / math.pi  # IAU 2015
DAY_S = 86_400.0
YEAR_DAYS = 365.25
CENTURY_DAYS = 36_525.0
J2000 = 2_451_545.0
MJD_ZERO = 2_400_000.5

GM_SUN = 2.9591220828411956e-4
LIGHT_SPEED = 299_792.458 * DAY_S / AU_KM
SUN_RADIUS = 695_700.0 / AU_KM  # IAU 2015 nominal
OBLIQUITY = math.radians(84_381.448 / 3600)  # IAU 1976, which defines JPL's ecliptic of J2000

LONG_PERIOD_YEARS = 200.0  # the traditional bound between short and long periods
LONG_PERIOD_AU = LONG_PERIOD_YEARS ** (2 / 3)
GIANT_MASS = 1e-5  # solar masses: Uranus has four times this, and the Earth a third of it
MOON_MASS_FRACTION = 1 / (1 + 81.3005682214972154)  # of the Earth and the Moon together

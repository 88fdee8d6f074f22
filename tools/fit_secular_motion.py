"""Write cometevo/planets/secular_terms.py: `python -m tools.fit_secular_motion` (five minutes).

The planets are integrated for ten million years either way from their built-in states at J2000.
Each one's eccentricity and tilt are then fitted by uniformly turning terms, strongest first.
"""

import math
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import resample_poly

from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.planets.bodies import PLANET_NAMES
from tools.symplectic_map import SAMPLE_DAYS, long_integration

TARGET = Path(__file__).parent.parent / "cometevo" / "planets" / "secular_terms.py"

_YEARS = 10.2e6
_THINNING = 16
_FASTEST = 100.0  # arcsec/yr: beyond it lie the near-resonances, which mean orbits leave out
_ARCSECOND = math.radians(1 / 3600)
_GIANTS = ("jupiter", "saturn", "uranus", "neptune")  # regular, so they need fewer terms
_PRESENT_YEARS, _PRESENT_WEIGHT = 5e4, 100.0

_HEADER = '''"""The planets' mean orbits. Written by tools/fit_secular_motion.py: do not edit.

MEAN_ORBITS has a in au and the period in days. TERMS has the terms of e exp(i (node + peri)),
then those of sin(i/2) exp(i node), on the ecliptic of J2000. Each is a frequency in arcsec/yr,
an amplitude, and a phase at J2000 in degrees.
"""

# fmt: off'''


def main() -> None:
    write_terms(*long_integration(_YEARS))


def write_terms(elements: Array, variables: Array) -> None:
    """From (a, mean longitude) and the two complex variables, each shaped (2, planets, times)."""
    count = elements.shape[-1]
    years = (np.arange(count) - count // 2) * SAMPLE_DAYS / YEAR_DAYS
    lines = [_HEADER, "MEAN_ORBITS = {"]
    for name, axes, longitudes in zip(PLANET_NAMES, *elements, strict=True):
        period = math.tau * YEAR_DAYS / np.polyfit(years, longitudes, 1)[0]
        lines.append(f'    "{name}": ({axes.mean():.7g}, {period:.7g}),')
    lines += ["}", "TERMS = {"]
    smoothed = resample_poly(variables, 1, _THINNING, axis=-1, window=("kaiser", 10))[..., 20:-20]
    years = years[::_THINNING][20:-20]
    for number, name in enumerate(PLANET_NAMES):
        lines.append(f'    "{name}": (')
        for values in smoothed[:, number]:
            frequencies, amplitudes = fitted_terms(years, values, 16 if name in _GIANTS else 32)
            misfit = np.abs(values - _waves(years, frequencies) @ amplitudes)
            rms, present = np.sqrt(np.mean(misfit**2)), misfit[np.abs(years) < 2e4].max()
            print(f"{name}: rms misfit {rms:.1e}; largest within 20,000 years {present:.1e}")
            terms = [
                f"({frequency:.5f}, {abs(amplitude):.6f}, {np.angle(amplitude, deg=True):.2f})"
                for frequency, amplitude in zip(frequencies, amplitudes, strict=True)
            ]
            rows = [", ".join(terms[k : k + 3]) for k in range(0, len(terms), 3)]
            lines.append("    (" + ",\n     ".join(rows) + "),")
        lines.append("    ),")
    TARGET.write_text("\n".join([*lines, "}", ""]))


def fitted_terms(years: Array, values: Array, count: int) -> tuple[Array, Array]:
    """Frequencies and complex amplitudes, largest first. The present weighs most."""
    window = np.hanning(len(years)) ** 0.5
    frequencies, left = np.empty(0), values
    for _ in range(count):
        frequencies = np.append(frequencies, _strongest(years, window * left, frequencies))
        waves = _waves(years, frequencies)
        left = values - waves @ _least_squares(waves, values, window)
    weights = 1 + _PRESENT_WEIGHT / (1 + (years / _PRESENT_YEARS) ** 2)
    amplitudes = _least_squares(waves, values, weights)
    order = np.argsort(-np.abs(amplitudes))
    return frequencies[order], amplitudes[order]


def _strongest(years: Array, signal: Array, taken: Array) -> float:
    """The highest peak of the spectrum that can be told from those already taken."""
    resolution = math.tau / _ARCSECOND / np.ptp(years)
    trials = np.fft.fftfreq(8 * len(years), years[1] - years[0]) * math.tau / _ARCSECOND
    free = np.abs(trials[:, None] - taken).min(axis=1, initial=np.inf) > 0.8 * resolution
    peak = trials[
        np.argmax(np.abs(np.fft.fft(signal, len(trials))) * free * (abs(trials) < _FASTEST))
    ]
    best = minimize_scalar(
        lambda frequency: -abs(np.vdot(_waves(years, np.array([frequency])), signal)),
        bounds=(peak - resolution / 8, peak + resolution / 8),
        options={"xatol": 1e-7},
    )
    return round(best.x, 5)


def _waves(years: Array, frequencies: Array) -> Array:
    return np.exp(1j * _ARCSECOND * np.outer(years, frequencies))


def _least_squares(waves: Array, values: Array, weights: Array) -> Array:
    root = np.sqrt(weights)
    return np.linalg.lstsq(root[:, None] * waves, root * values)[0]


if __name__ == "__main__":
    main()

"""Axes that span many powers of ten, with tick labels that do not overprint."""

import math

from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

INV_A_UNIT = "($10^{-6}$/au)"


def use_signed_log_scale(axis: Axis, linear_within: float, most_ticks: int) -> None:
    """Linear near zero, and logarithmic on both sides of that. Call this after plotting."""
    axes, is_x = axis.axes, isinstance(axis, XAxis)
    (axes.set_xscale if is_x else axes.set_yscale)("symlog", linthresh=linear_within)
    axes.autoscale(axis="x" if is_x else "y")
    low, high = sorted(axis.get_view_interval())
    for stride in range(1, 10):
        sizes = [linear_within * 10.0**power for power in range(stride - 1, 20, stride)]
        ticks = [x for x in (*(-size for size in sizes), 0.0, *sizes) if low <= x <= high]
        if len(ticks) <= most_ticks:
            break
    if len(ticks) > 1:
        axis.set_major_locator(FixedLocator(sorted(ticks)))
    else:
        (axes.set_xscale if is_x else axes.set_yscale)("linear")
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(short_number))


def short_number(value: float, _place: int | None = None) -> str:
    """Plain digits, but a power of ten from 10,000 on."""
    power = math.log10(abs(value) or 1.0)
    if power >= 4 and math.isclose(power, round(power)):
        return f"${'-' if value < 0 else ''}10^{{{round(power)}}}$"
    return f"{value:,g}".replace("-", "\N{MINUS SIGN}")

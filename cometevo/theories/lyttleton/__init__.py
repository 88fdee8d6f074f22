"""Long-period comets, after Lyttleton (1961): their changes of energy, loss and directions."""

PAPER = (
    "Lyttleton, R. A. (1961), On the statistical loss of long-period comets from the solar "
    "system, I"
)

"""The user's choices for a theory of perturbations, and the tolerances that follow from them."""

from dataclasses import dataclass

_OSCULATING_TOLERANCE = 1e-10
ROUGHER_TOLERANCE = 1e-7  # where the omitted orders are far larger than this


@dataclass(frozen=True)
class PerturbationMethod:
    """The user's choices of theory, order, form and limits."""

    theory: str
    order: int
    form: str | None  # None lets the program choose
    mean: bool  # whether a series has mean constants, or osculating ones
    given_tolerance: float | None
    memory: float  # bytes
    rectify: bool = False
    needs_mean: bool = False  # the user asked for mean constants, so no others will do

    @property
    def series_tolerance(self) -> float:
        rougher = self.mean or self.theory == "williams"
        return self.given_tolerance or (ROUGHER_TOLERANCE if rougher else _OSCULATING_TOLERANCE)

    @property
    def quadrature_tolerance(self) -> float:
        return self.given_tolerance or _OSCULATING_TOLERANCE

    @property
    def series_name(self) -> str:
        return f"series form, {'mean' if self.mean else 'osculating'} constants"

"""The columns on a comet's place and brightness, and what the user must know of the magnitudes."""

from cometevo.commands.shared.request import Request, few_names
from cometevo.report import HOURS, SEXAGESIMAL, Column
from cometevo.sky.magnitudes import USUAL_K1

PLACE = (
    Column("ra", "astrometric right ascension, ICRF", "deg", shown=HOURS),
    Column("dec", "astrometric declination, ICRF", "deg", shown=SEXAGESIMAL),
    Column("r", "distance from the Sun", "AU", shown=".3f"),
    Column("delta", "distance from the observer", "AU", shown=".3f"),
    Column("elongation", "angle from the Sun", "deg", shown=".1f"),
    Column("phase", "angle at the comet between the Sun and the observer", "deg"),
)
MAGNITUDE = Column("magnitude", "total magnitude; a comet's is rough", "mag", shown=".1f")


def explain_magnitudes(request: Request) -> list[str]:
    """Warn of any slope that is assumed, and return the sentences for the summary."""
    laws = [(comet.name, comet.magnitudes) for comet in request.comets]
    if assumed := [name for name, law in laws if law.M1 is not None and law.K1 is None]:
        request.warnings.append(
            f"{few_names(assumed)}: M1 is given without K1, so the usual {USUAL_K1:g} is assumed. "
            "Far from 1 au that may be several magnitudes off."
        )
    lacking = [name for name, law in laws if law.M1 is None and law.H is None]
    lines = []
    if len(lacking) < len(laws):
        lines.append("Comets' magnitudes are rough: an error of two or more is common.")
    if lacking:
        lines.append(
            f"No magnitude is known for {few_names(lacking)}: give M1 and K1, or try "
            "`cometevo fetch`."
        )
    return lines

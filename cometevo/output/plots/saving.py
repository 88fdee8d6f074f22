"""Draw a figure in our style and save it, reproducibly."""

import warnings
from collections.abc import Callable
from typing import IO, Any

from matplotlib.figure import Figure

from cometevo.output.plots.labels import fit_axis_labels
from cometevo.output.plots.style import house_style

# Without a date, the same run gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_TOO_SMALL = "constrained_layout not applied"


def draw_to_file(draw: Callable[[], Figure], file: IO[bytes], kind: str) -> bool:
    """Return False if the figure is too small for its panels and their labels."""
    with house_style(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("always", _TOO_SMALL)
        figure = draw()
        fit_axis_labels(figure)
        save_figure(figure, file, kind)
    others = [each for each in caught if _TOO_SMALL not in str(each.message)]
    for each in others:
        warnings.showwarning(each.message, each.category, each.filename, each.lineno)
    return len(others) == len(caught)


def save_figure(figure: Figure, file: IO[bytes], kind: str) -> None:
    figure.savefig(file, format=kind, metadata=_METADATA[kind])

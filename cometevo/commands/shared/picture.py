"""`--plot`: draw a report's picture, with the size and the panels that the settings give."""

from collections.abc import Iterator
from typing import IO, Any

from cometevo.commands.shared.request import Request
from cometevo.options.pictures import PANELS, size_in_inches
from cometevo.report import PlotRequest, Report, Rows

PICTURE_SETTINGS = ("plot_kind", "plot_panels", "plot_size")


def mention_idle_picture_settings(request: Request) -> None:
    settings = request.settings
    for name in filter(settings.given, () if settings.get("plot") else PICTURE_SETTINGS):
        # A config's choice may be meant for another run.
        said = request.warnings if settings.place(name).startswith("--") else request.remarks
        said.append(f"{settings.place(name)} has no effect without --plot.")


def draw_picture(
    request: Request, report: Report, table: Rows | None, file: IO[bytes], kind: str
) -> Iterator[str]:
    """Draw the table, which is None if --where kept no row. Yield any warnings."""
    from cometevo.output.plots.layout import empty_figure
    from cometevo.output.plots.saving import draw_to_file

    settings = request.settings
    size, panels = settings["plot_size"], settings.get("plot_panels") or ()
    plot = PlotRequest(*size_in_inches(size or "page"), is_for_print=bool(size), panels=panels)

    def draw() -> Any:
        assert report.draw is not None
        return empty_figure(report.title, plot) if table is None else report.draw(table, plot)

    if not draw_to_file(draw, file, kind):
        yield "The picture is too small for its labels: give a larger --plot-size, or fewer panels."
    for name in plot.lacking:
        needs = PANELS[request.command.name][name] or "the figure to itself"
        yield f"{settings.place('plot_panels')}: '{name}' is left out, since it needs {needs}."

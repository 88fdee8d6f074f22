"""`compare`: one orbit by the true path, by averaging and by Musen's theory, side by side."""

from typing import Any

from cometevo.commands.compare.job import ENGINE, ENGINES, OFFSET, CompareJob
from cometevo.commands.shared import averaging, true_path
from cometevo.commands.shared.centre import CENTRE, CENTRE_BY_ROW
from cometevo.commands.shared.columns import FLAGS, NAME, SHAPE, TIME
from cometevo.commands.shared.extras import with_extras
from cometevo.commands.shared.request import Request
from cometevo.options.comparison import FORCES
from cometevo.orbits.constants import CENTURY_DAYS
from cometevo.report import PlotRequest, Report, Rows
from cometevo.sources.source import Source
from cometevo.theories.musen import PAPER

_TITLE = "Elements by three engines"
_ON_A_TERMINAL = ("q", "e", "i", "node", "peri")
_SHAPE = [c if c.name in _ON_A_TERMINAL else c._replace(shown=None) for c in SHAPE]
_OTHER_FORCES = (
    "The theories leave out some of the true path's forces. To compare the methods alone, add "
    "--no-relativity --no-outgassing --no-asteroids --no-tide."
)


def prepare(request: Request) -> Report:
    settings, schedule = request.settings, request.schedule(CENTURY_DAYS)
    forces = {
        option.name: settings[option.name] for option in FORCES if settings.given(option.name)
    }
    # A config's tables for the other commands would give each engine times of its own.
    source = Source(request.source.label, planets=request.source.planets)
    job = CompareJob(source, forces, schedule)
    true = job.true_request(request.comets)
    request.warnings += true.warnings
    request.remarks += true.remarks
    request.forecast, in_force = true.forecast, true.settings.in_force()
    has_other_forces = any(map(in_force.get, ("relativity", "asteroids", "tide"))) or (
        in_force["outgassing"] and any(comet.outgassing.acts for comet in request.comets)
    )
    report = Report(
        _TITLE,
        [NAME, *TIME, ENGINE, *_SHAPE, OFFSET, FLAGS, CENTRE],
        request.run(job),
        list(dict.fromkeys([*true_path.PAPERS, *averaging.PAPERS, PAPER])),
        centre=CENTRE_BY_ROW,
        summary=lambda: [_OTHER_FORCES] if has_other_forces else [],
        draw=_draw,
    )
    return with_extras(report, request)


def _draw(table: Rows, plot: PlotRequest) -> Any:
    from cometevo.output.plots.engines import draw_engines

    return draw_engines(_TITLE, table, ENGINES, plot)

"""`--clones` and `--seed`, for every command that has them."""

from collections.abc import Callable, Iterator

from cometevo.batch.jobs import Job
from cometevo.commands.shared.request import Request
from cometevo.errors import CometError, InputError
from cometevo.orbits.naming import first_and_count
from cometevo.propagation.clones import require_covariance
from cometevo.propagation.ensemble import CloneStatistics, Ensemble, Measurement
from cometevo.report import Block


def check_clones(request: Request) -> None:
    """Refuse --clones if no comet has an uncertainty, and tell of a seed that does nothing."""
    settings = request.settings
    if settings["clones"]:
        request.require_comets()
        first = request.comets[0]
        try:
            if not any(comet.covariance for comet in request.comets):
                require_covariance(first)
        except CometError as error:
            raise InputError(f"{request.source.label}: {first.name}: {error}") from None
    else:
        request.warn_of_no_effect("seed", "--clones")


def run_with_clones(
    request: Request,
    nominal: Job,
    measure: Measurement,
    add_columns: Callable[[Block, CloneStatistics], None],
    keep_values: bool = False,
    allow_exact: bool = False,
) -> Iterator[Block]:
    """The blocks of `nominal`, with the clones' columns added to those that have rows.

    A comet without an uncertainty keeps its rows. It counts as failed unless `allow_exact`.
    """
    if not request.settings["clones"]:
        return request.run(nominal)
    ensemble = Ensemble(nominal, measure, request.settings["clones"], request.settings["seed"])
    exact = [comet.name for comet in request.comets if allow_exact and not comet.covariance]
    if exact:
        who = first_and_count(exact)
        request.warnings.append(f"No uncertainty is given for {who}: the sigmas are left empty.")
    excused = set(exact)

    def completed(block: Block, statistics: CloneStatistics) -> Block:
        if statistics.is_complete and len(block) and not block.failure:
            add_columns(block, statistics)
        elif statistics.failure and block.name not in excused:
            block.failure, statistics.failure = block.failure or statistics.failure, ""
        return block

    tasks = (task for comet in request.comets for task in ensemble.tasks(comet))
    results = request.run(ensemble, tasks, sum(map(ensemble.task_count, request.comets)))
    return (completed(*pair) for pair in ensemble.gathered(results, keep_values))

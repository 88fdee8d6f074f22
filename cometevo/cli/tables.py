"""Run a command that writes a table."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from cometevo.activity import activity
from cometevo.cli.head_start import head_start
from cometevo.cli.messages import Messages
from cometevo.commands.shared.delivery import Delivery
from cometevo.commands.shared.dispatch import open_request, prepare_report
from cometevo.options.kinds import Command
from cometevo.output.pages import Page


def run_table_command(command: Command, source: Any, options: Mapping[str, Any]) -> int:
    """Run a command, write or show its table, and return the exit status."""
    messages = Messages(quiet=bool(options.get("quiet")))
    with ExitStack() as ending:
        ending.callback(messages.stop_progress)
        messages.start_progress()
        with activity("Reading"):
            request = open_request(command, source, options)
        ending.enter_context(head_start(request.settings))
        messages.quiet = request.settings["quiet"]
        request.warn_at_once = partial(messages.say, "warning")
        messages.counts = lambda: (request.tally.done, request.tally.total)
        delivery = Delivery(request, prepare_report(request), messages.warn, messages.fail)
        for failure in request.failures:
            messages.fail(failure)
        for warning in request.warnings:
            messages.warn(warning)
        for remark in request.remarks:
            messages.note(remark)
        if request.forecast:
            messages.note(request.forecast)
        try:
            _deliver(delivery, messages)
        finally:
            if advice := delivery.advice_on_resuming():
                with suppress(OSError):  # the terminal may be gone
                    messages.say("note", advice)
    messages.count_unshown_warnings()
    for line in delivery.report.verdict():
        messages.say("verify", line)
    return 1 if messages.failures else 0


def _deliver(delivery: Delivery, messages: Messages) -> None:
    if sys.stdout.isatty() and not delivery.path and not delivery.format:
        return _show(delivery, messages)
    if sys.stdout.isatty() and not delivery.path:
        messages.stop_progress()  # it would be drawn among the rows
    delivery.run(lambda pages: delivery.write(sys.stdout, pages), promptly=True)
    sys.stdout.flush()
    messages.stop_progress()
    if delivery.path and sys.stderr.isatty() and not messages.quiet:
        rows = "1 row" if delivery.rows == 1 else f"{delivery.rows:,} rows"
        for line in (*delivery.summary(), f"Wrote {rows} to {delivery.path}."):
            messages.say("", line)


def _show(delivery: Delivery, messages: Messages) -> None:
    from rich.console import Console

    from cometevo.output.terminal import Excerpt, show_size, show_summary, show_table

    console, report = Console(highlight=False), delivery.report
    excerpts: list[Excerpt] = []

    def take_excerpt(pages: Iterable[Page]) -> None:
        excerpts.append(Excerpt(report.columns, pages))

    delivery.run(take_excerpt)
    messages.stop_progress()
    if report.is_grid:
        show_size(console, report.title, excerpts[0])
    else:
        show_table(console, report.title, report.columns, excerpts[0])
    if not messages.quiet:
        show_summary(console, delivery.summary())

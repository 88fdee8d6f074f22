"""The `fetch` command."""

from typing import Any

import click

from cometevo.cli.commands import click_option
from cometevo.cli.messages import Messages
from cometevo.options.catalogues import ELEMENTS, FETCH, TIMEOUT, URL


def _run(names: tuple[str, ...], **options: Any) -> int:
    from cometevo.cli.tables import run_table_command
    from cometevo.commands.shared.settings import parse_options
    from cometevo.sources.sbdb_client import fetch_comets

    given = parse_options(FETCH, options)
    url, timeout = given.pop("url", URL.default), given.pop("timeout", TIMEOUT.default)
    messages = Messages(quiet=given.get("quiet", False))
    messages.start_progress()
    try:
        source = fetch_comets(names, url, timeout)
    finally:
        messages.stop_progress()
    is_table = given.get("output", "").lower().endswith((".csv", ".ecsv"))
    return run_table_command(ELEMENTS, source, given | {"format": None if is_table else "toml"})


fetch = click.Command(
    FETCH.name,
    callback=_run,
    params=[
        click.Argument(["names"], metavar="NAME...", nargs=-1, required=True),
        *map(click_option, FETCH.options),
    ],
    short_help=FETCH.summary,
    help=f"{FETCH.summary}\n\n{FETCH.description}",
    epilog=f"\b\nExample:\n  {FETCH.example}",
)

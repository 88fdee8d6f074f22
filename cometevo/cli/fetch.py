"""The `fetch` command."""

from typing import Any

import click

from cometevo.cli.commands import click_option
from cometevo.cli.messages import Messages
from cometevo.options.catalogues import ASKING, ELEMENTS, FETCH


def _run(names: tuple[str, ...], **options: Any) -> int:
    from cometevo.cli.tables import run_table_command
    from cometevo.commands.fetch import fetch_source
    from cometevo.commands.shared.settings import parse_options

    given = parse_options(FETCH, {name: value for name, value in options.items() if value != ()})
    asking = {option.name: given.pop(option.name) for option in ASKING if option.name in given}
    messages = Messages(quiet=given.get("quiet", False))
    messages.start_progress()
    try:
        source = fetch_source(names, asking)
    finally:
        messages.stop_progress()
    is_table = asking.get("all") or given.get("output", "").lower().endswith((".csv", ".ecsv"))
    return run_table_command(ELEMENTS, source, given | {"format": None if is_table else "toml"})


fetch = click.Command(
    FETCH.name,
    callback=_run,
    params=[
        click.Argument(["names"], metavar="[NAME]...", nargs=-1),
        *map(click_option, FETCH.options),
    ],
    short_help=FETCH.summary,
    help=f"{FETCH.summary}\n\n{FETCH.description}",
    epilog=f"\b\nExample:\n  {FETCH.example}",
)

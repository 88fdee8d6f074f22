"""Click's commands, made from the declarations in `options`."""

from typing import Any

import click

from cometevo.options.kinds import Command, Option

_SOURCE_HELP = (
    "SOURCE is a TOML config, a catalogue or table of orbits, a pasted block of elements, "
    "example:NAME for one that `cometevo example` lists, or - for standard input. An option "
    "overrides the config."
)


def table_command(command: Command) -> click.Command:
    """Build the Click command for a declared command that writes a table."""

    def run(source: str | None, **options: Any) -> int:
        from cometevo.cli.tables import run_table_command

        given = {name: value for name, value in options.items() if value != ()}
        return run_table_command(command, source, given)

    source = click.Argument(
        ["source"],
        type=click.Path(readable=False, allow_dash=True),
        required=command.source == "required",
    )
    example = command.example.replace("\n", "\n  ")
    about_source = f"\n\n{_SOURCE_HELP}" if command.source == "required" else ""
    return click.Command(
        command.name,
        callback=run,
        params=[source, *map(click_option, command.options)],
        short_help=command.summary,
        help=f"{command.summary}\n\n{command.description}{about_source}",
        epilog=f"\b\nExample:\n  {example}",
    )


def click_option(option: Option) -> click.Option:
    """Build the Click option for a declared option.

    Values stay text here: the option's own parser checks them, as it does a config's values.
    """
    if not option.metavar:
        flag = f"{option.flag}/--no-{option.flag[2:]}"
        return click.Option([flag], default=None, help=option.help)
    return click.Option(
        [*filter(None, [option.short]), option.flag, *option.spellings, option.name],
        type=click.Path(readable=False) if option.is_path else str,
        metavar=option.metavar,
        multiple=option.repeatable,
        default=None,
        help=option.help,
        shell_complete=_completer(option.metavar.split("|")) if "|" in option.metavar else None,
    )


def _completer(words: list[str]) -> Any:
    return lambda _context, _parameter, begun: [word for word in words if word.startswith(begun)]

"""The `example` command."""

import click

from cometevo.sources.examples import example_path, packaged_examples


def _complete(_context: click.Context, _parameter: click.Parameter, begun: str) -> list[str]:
    return [name for name in packaged_examples() if name.startswith(begun)]


@click.command(
    epilog="\b\nExample:\n  cometevo example halley > halley.toml"
    "\n  cometevo example catalogue > comets.csv"
)
@click.argument("name", required=False, shell_complete=_complete)
def example(name: str | None) -> None:
    """List the packaged configs and catalogue, or print one.

    Every command also takes one as its SOURCE, like example:halley.
    """
    examples = packaged_examples()
    if name is None:
        width = max(map(len, examples))
        for stem, path in examples.items():
            headline = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
            click.echo(f"{stem:{width}}  {headline}")
        return
    click.echo(example_path(name).read_text(encoding="utf-8"), nl=False)

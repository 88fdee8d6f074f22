"""The `example` command."""

from pathlib import Path

import click

from cometevo.errors import InputError, suggestion


def _packaged_examples() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel holds them inside the package, a checkout beside it.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    paths = [*folder.glob("*.toml"), *folder.glob("*.csv")]
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem)}


def _complete(_context: click.Context, _parameter: click.Parameter, begun: str) -> list[str]:
    return [name for name in _packaged_examples() if name.startswith(begun)]


@click.command(
    epilog="\b\nExample:\n  cometevo example halley | cometevo perihelion-return -"
    "\n  cometevo example catalogue > comets.csv"
)
@click.argument("name", required=False, shell_complete=_complete)
def example(name: str | None) -> None:
    """List the packaged configs and catalogue, or print one."""
    examples = _packaged_examples()
    if name is None:
        width = max(map(len, examples))
        for stem, path in examples.items():
            headline = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
            click.echo(f"{stem:{width}}  {headline}")
        return
    stem = name.lower().removesuffix(".toml").removesuffix(".csv")
    if stem not in examples:
        raise InputError(f"There is no example '{name}'. {suggestion(stem, examples)}")
    click.echo(examples[stem].read_text(encoding="utf-8"), nl=False)

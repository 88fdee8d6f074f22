"""The configs and the sample catalogue that come with the package."""

import os
from pathlib import Path

from cometevo.errors import InputError, suggestion

_PREFIX = "example:"


def packaged_examples() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel holds them inside the package, a checkout beside it.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    paths = [*folder.glob("*.toml"), *folder.glob("*.csv")]
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem)}


def names_example(source: str) -> bool:
    """True for a source such as example:halley, unless the user has a file of that very name."""
    return source.startswith(_PREFIX) and not os.path.lexists(source)


def example_path(name: str) -> Path:
    examples = packaged_examples()
    stem = name.removeprefix(_PREFIX).lower().removesuffix(".toml").removesuffix(".csv")
    if stem not in examples:
        raise InputError(f"There is no example '{stem}'. {suggestion(stem, examples)}")
    return examples[stem]

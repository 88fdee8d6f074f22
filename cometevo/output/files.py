"""Write output files atomically, so that a failed run leaves no partial file."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from cometevo.errors import InputError


def file_format(path: str, known: Sequence[str]) -> str:
    """The format that a file's extension names."""
    extension = Path(path).suffix.lower().removeprefix(".")
    if extension not in known:
        endings = " or ".join(f".{name}" for name in known)
        raise InputError(f"{path}: cannot tell the format from the name. End it in {endings}.")
    return extension


@contextmanager
def whole_file(path: str, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a temporary file beside `path`, and rename it to `path` only if nothing goes wrong."""
    given = Path(path).expanduser()
    mode: dict[str, Any] = (
        {"mode": "wb"} if binary else {"mode": "w", "encoding": "utf-8", "newline": ""}
    )
    try:
        if given.exists() and not given.is_file():  # a device or a pipe must not be replaced
            with given.open(**mode) as file:
                yield file
        else:
            with _replacing(given.resolve(), mode) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{path}: cannot write: {error.strerror or error}. Choose a file in a folder that "
            "exists, is writable and has room."
        ) from None


@contextmanager
def _replacing(target: Path, mode: dict[str, Any]) -> Iterator[IO[Any]]:
    partial = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        with partial.open(**mode) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()

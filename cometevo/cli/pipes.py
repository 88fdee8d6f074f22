"""Make a closed pipe on standard output raise BrokenPipeError on Windows, as it does elsewhere."""

import errno
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any


@contextmanager
def portable_stdout() -> Iterator[None]:
    if sys.platform == "win32" and not sys.stdout.isatty():
        with redirect_stdout(_WindowsPipe(sys.stdout)):
            yield
    else:
        yield


class _WindowsPipe:
    """A stream whose error "Invalid argument" means that the reader has gone."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return _translating(self._stream.write, text)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        _translating(self._stream.flush)


def _translating(method: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return method(*arguments)
    except OSError as error:
        if error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, "Broken pipe") from None
        raise

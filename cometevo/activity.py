"""Track which slow step is running, for a progress display to read. Nothing here prints."""

from collections.abc import Iterator
from contextlib import contextmanager

_under_way: list[str] = []


@contextmanager
def activity(description: str) -> Iterator[None]:
    """Announce a step that may take over a second, such as "Integrating the planets"."""
    _under_way.append(description)
    try:
        yield
    finally:
        _under_way.remove(description)


def current_activity() -> str | None:
    """The most recent step that is still under way, on any thread."""
    return next(iter(_under_way[-1:]), None)

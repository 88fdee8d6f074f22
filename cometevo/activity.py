"""Track which slow step is running, for a progress display to read. Nothing here prints."""

from collections.abc import Iterator
from contextlib import contextmanager

_under_way: list[str] = []
_reached = ["Computing"]


@contextmanager
def activity(description: str) -> Iterator[None]:
    """Announce a step that may take over a second, such as "Integrating the planets"."""
    _under_way.append(description)
    try:
        yield
    finally:
        _under_way.remove(description)


def report_reached(description: str) -> None:
    """Say how far the work has come. It is shown while no step is announced."""
    _reached[0] = description


def current_activity() -> str:
    """The most recent step that is still under way on any thread, or else how far the work is."""
    return (_reached + _under_way)[-1]

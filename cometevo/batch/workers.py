"""Threads or a cluster, for work that comes in many rounds."""

from collections.abc import Iterator, Sequence
from typing import Any

from cometevo.batch.cluster import connect, disconnect, results_on, thread_count
from cometevo.batch.jobs import Job, Tally
from cometevo.batch.threads import available_cores, run_on_threads
from cometevo.report import Block


class Workers:
    """Connects at once to a scheduler's `address`, if there is one, and stays so until closed."""

    def __init__(self, threads: int | None, address: str | None) -> None:
        self._threads = threads or available_cores()
        self._client = connect(address) if address else None

    def count(self) -> int:
        return thread_count(self._client) if self._client else self._threads

    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Block]:
        """The blocks of `job(item)` for each item, in order."""
        if self._client:
            return results_on(self._client, job, iter(items), len(items), Tally())
        return run_on_threads(job, items, len(items), self._threads, Tally())

    def close(self) -> None:
        if self._client:
            disconnect(self._client)

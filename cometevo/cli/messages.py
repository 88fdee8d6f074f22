"""Standard error: warnings, failures, and a progress display for whatever takes over a second."""

import sys
import threading
from collections.abc import Callable
from typing import Any

from cometevo.activity import current_activity
from cometevo.output.text import printable

_MOST_WARNINGS = 20
_PATIENCE_S = 0.7
_REFRESH_S = 0.1
_STYLES = {"error": "bold red", "failed": "red", "warning": "yellow", "note": "dim"}


class Messages:
    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self.failures = 0
        self.counts: Callable[[], tuple[int, int]] = lambda: (0, 0)  # items done, and in all
        self._warnings = 0
        self._console: Any = None
        self._finished = threading.Event()
        self._watcher = threading.Thread(target=self._show_progress, daemon=True)

    def say(self, label: str, text: str) -> None:
        if sys.stderr.isatty():
            from rich.text import Text

            prefix = (f"{label}: ", _STYLES.get(label, "bold")) if label else ""
            self._terminal().print(Text.assemble(prefix, printable(text)))
        else:
            print(f"{label}: {printable(text)}" if label else printable(text), file=sys.stderr)

    def note(self, text: str) -> None:
        if not self.quiet:
            self.say("note", text)

    def warn(self, text: str) -> None:
        self._warnings += 1
        if not self.quiet and self._warnings <= _MOST_WARNINGS:
            self.say("warning", text)

    def fail(self, text: str) -> None:
        self.failures += 1
        self.say("failed", text)

    def count_unshown_warnings(self) -> None:
        if self._warnings > _MOST_WARNINGS:
            more = self._warnings - _MOST_WARNINGS
            self.note(f"{more:,} more warnings are not shown: --select a comet to see its own.")

    def start_progress(self) -> None:
        if sys.stderr.isatty() and not self.quiet:
            self._terminal()
            self._watcher.start()

    def stop_progress(self) -> None:
        self._finished.set()
        if self._watcher.is_alive():
            self._watcher.join()

    def _terminal(self) -> Any:
        if self._console is None:
            from rich.console import Console

            self._console = Console(stderr=True, highlight=False)
        return self._console

    def _show_progress(self) -> None:
        if self._finished.wait(_PATIENCE_S) or self.quiet:
            return
        from rich import progress

        display = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=20),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=self._terminal(),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        with display:
            task = display.add_task("", total=None)
            while not self._finished.is_set():
                done, total = self.counts()
                display.update(task, description=current_activity(), completed=done)
                if total > 1:
                    display.update(task, total=total)
                self._finished.wait(_REFRESH_S)

"""Wait for a long call into machine code without becoming deaf to Ctrl-C.

Python raises KeyboardInterrupt only between two lines of its own, never within such a call.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")

_WAKE_EVERY_S = 0.05  # a worker thread, or any thread on Windows, is not interrupted as it waits


def call_interruptibly(function: Callable[..., Result], *arguments: Any) -> Result:
    """Make the call on a thread of its own. If the caller is interrupted, the call runs on."""
    results: list[Result] = []
    errors: list[BaseException] = []
    finished = threading.Event()

    def call() -> None:
        try:
            results.append(function(*arguments))
        except BaseException as error:  # raised again on the caller's thread
            errors.append(error)
        finally:
            finished.set()

    threading.Thread(target=call, daemon=True).start()
    while not finished.wait(_WAKE_EVERY_S):
        pass
    if errors:
        raise errors.pop()
    return results.pop()

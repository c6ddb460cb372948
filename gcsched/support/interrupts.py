"""Let Ctrl-C end a search in good order."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferred_interrupts(stop: threading.Event) -> Iterator[threading.Event]:
    """Inside, a signal that would raise KeyboardInterrupt sets `stop` and the yielded event instead."""
    interrupted = threading.Event()
    taken = []
    if threading.current_thread() is threading.main_thread():
        taken = [s for s in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(s) is signal.default_int_handler]

    def handle(*_: object) -> None:
        interrupted.set()
        stop.set()

    try:
        for number in taken:
            signal.signal(number, handle)
        yield interrupted
    finally:
        for number in taken:
            signal.signal(number, signal.default_int_handler)

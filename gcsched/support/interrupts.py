"""Let Ctrl-C end a search in good order."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_listeners: set[tuple[threading.Event, threading.Event]] = set()


@contextmanager
def deferred_interrupts(stop: threading.Event) -> Iterator[threading.Event]:
    """Inside, a signal that would raise KeyboardInterrupt sets `stop` and the yielded event instead.

    Another thread hears it only while the main thread is inside such a block too.
    """
    interrupted = threading.Event()
    taken = []
    if threading.current_thread() is threading.main_thread():
        taken = [s for s in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(s) is signal.default_int_handler]
    try:
        _listeners.add((interrupted, stop))
        for number in taken:
            signal.signal(number, _tell_listeners)
        yield interrupted
    finally:
        _listeners.discard((interrupted, stop))
        for number in taken:
            signal.signal(number, signal.default_int_handler)


def _tell_listeners(*_: object) -> None:
    for interrupted, stop in _listeners.copy():
        interrupted.set()
        stop.set()

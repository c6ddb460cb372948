"""The budget clock: the time really spent on a study, by stage, across restarts."""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from gcsched.errors import InputError, RunError
from tuning.study.store import Store

_SAVE_EVERY = 1.0
_SILENCE_MEANS_STOPPED = 60.0


class Stopwatch:
    """Runs while a writer has the study open, and is saved every second, which is all that a kill can lose."""

    def __init__(self, store: Store, stage: str | None) -> None:
        """With no `stage` the clock is a reader's: it stands still and saves nothing."""
        self._store = store
        self._spent: dict[str, float] = store.get("clock", {})
        self._stage = stage
        self._since = time.monotonic()
        self._mutex = threading.RLock()
        self._stopped = threading.Event()
        self._saver = threading.Thread(target=self._save_often, daemon=True)
        if stage is not None:
            self.save()
            self._saver.start()

    @property
    def stage(self) -> str:
        """The stage that is being charged."""
        return self._stage or ""

    def stages(self) -> dict[str, float]:
        """Seconds spent in each stage."""
        with self._mutex:
            now = time.monotonic()
            if self._stage is not None:
                self._spent[self._stage] = self._spent.get(self._stage, 0.0) + now - self._since
            self._since = now
            return dict(self._spent)

    def spent(self, stage: str | None = None) -> float:
        """Seconds spent in `stage`, or in all of them."""
        stages = self.stages()
        return sum(stages.values()) if stage is None else stages.get(stage, 0.0)

    def deadline(self, budget: float, stage: str | None = None) -> float:
        """The `time.monotonic()` at which `stage`, or the whole study, will have spent `budget` seconds."""
        return time.monotonic() + budget - self.spent(stage)

    def switch(self, stage: str | None) -> None:
        """Charge the time from now on to `stage`, and let readers see that at once."""
        with self._mutex:
            self.stages()
            self._stage = stage
        if stage is not None:
            self.save()

    def backdate(self, seconds: float) -> None:
        """Charge the present stage for `seconds` of work done before the study was opened."""
        with self._mutex:
            self._since -= seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Charge the block to no stage."""
        stage = self._stage
        self.switch(None)
        try:
            yield
        finally:
            self.switch(stage)

    def save(self) -> None:
        """Store the time spent, with a sign of life for `live_stage`."""
        writer = {"host": socket.gethostname(), "pid": os.getpid(), "seen": time.time(), "stage": self.stage}
        with self._store.transaction():
            self._store.put("clock", self.stages())
            self._store.put("writer", None if self._stopped.is_set() else writer)

    def stop(self) -> None:
        """Save for the last time."""
        if self._saver.is_alive():
            self._stopped.set()
            self._saver.join()

    def live_stage(self) -> str | None:
        """The stage that a writer is in now, or None if there is no writer. This takes no lock."""
        writer = self._store.get("writer")
        if writer is None or time.time() - writer["seen"] > _SILENCE_MEANS_STOPPED:
            return None
        gone = writer["host"] == socket.gethostname() and not psutil.pid_exists(writer["pid"])
        return None if gone else writer["stage"] or "start"

    def _save_often(self) -> None:
        last = False
        while not last:
            last = self._stopped.wait(_SAVE_EVERY)
            with suppress(InputError, RunError):  # the main thread meets the same fault at its next write
                self.save()

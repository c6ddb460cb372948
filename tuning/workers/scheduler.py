"""Reaching a Dask scheduler. Dask's own calls can wait for ever, or fail without a cause, so each is checked here."""

import asyncio
import logging
import pkgutil
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import TypeVar

from distributed import Client, Security
from distributed.comm.addressing import get_address_host_port
from distributed.core import rpc
from distributed.versions import VersionMismatchWarning

from gcsched.errors import InputError, RunError
from gcsched.version import __version__

Answer = TypeVar("Answer")

DASK_VERSION: str = pkgutil.resolve_name("distributed:__version__")
PATIENCE = 10.0
_PATIENCE_FOR_IMPORTS = 60.0
_RELEASE = "tuning.workers.remote:__version__"


def in_time(call: Callable[[], Answer], seconds: float, given_up: Callable[[], bool] = lambda: False) -> Answer:
    """What `call` returns, or TimeoutError. A call that never ends is left behind, and does not hold up the exit."""
    answer: Future[Answer] = Future()

    def ask() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    while thread.is_alive() and seconds > 0 and not given_up():
        thread.join(min(seconds, 0.5))
        seconds -= 0.5
    return answer.result(timeout=0)


@contextmanager
def connected(address: str) -> Iterator[Client]:
    """A client of a scheduler that can serve this study. It listens on no port, and has Dask's own TLS settings."""
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        get_address_host_port(address)
    except (ValueError, TypeError, AssertionError, NotImplementedError) as error:
        raise InputError(f"--scheduler {address}: {error}; expected an address like tcp://host:8786") from error
    with _explained(address):
        if (theirs := in_time(lambda: asyncio.run(_dask_version(address)), PATIENCE)) != DASK_VERSION:
            raise RunError(
                f"--scheduler {address}: it runs Dask {theirs}, but this machine has {DASK_VERSION}. "
                "Install one version of `distributed` everywhere."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            client = in_time(lambda: Client(address, timeout=PATIENCE, set_as_default=False), 2 * PATIENCE)  # type: ignore[no-untyped-call]
    try:
        with _explained(address):
            _require_gcsched(client, address)
        yield client
    finally:
        with suppress(OSError):
            in_time(lambda: client.close(timeout=PATIENCE / 2), PATIENCE / 2)  # type: ignore[no-untyped-call]
        client.status = "closed"  # or it would try again, without limit, when it is collected


def worker_threads(client: Client, given_up: Callable[[], bool] = lambda: False) -> dict[str, int]:
    """How many runs each worker of the cluster takes at once, by address."""
    return dict(in_time(client.nthreads, PATIENCE, given_up))


def count_threads(address: str) -> int:
    """How many runs the cluster takes at once."""
    with connected(address) as client, _explained(address):
        return sum(worker_threads(client).values())


async def _dask_version(address: str) -> str:
    """Asked before a client exists, as making one can already fail between versions."""
    security = Security().get_connection_args("client")  # type: ignore[no-untyped-call]
    async with rpc(address, timeout=PATIENCE / 2, connection_args=security) as peer:  # type: ignore[no-untyped-call]
        return str((await peer.versions())["packages"]["distributed"])


def _require_gcsched(client: Client, address: str) -> None:
    """The scheduler unpickles each task, and tells only its own log when it cannot."""
    try:
        theirs = in_time(lambda: client.run_on_scheduler(pkgutil.resolve_name, _RELEASE), _PATIENCE_FOR_IMPORTS)  # type: ignore[no-untyped-call]
    except (ImportError, AttributeError) as error:
        raise RunError(
            f"--scheduler {address}: the scheduler cannot import gcsched ({error}). "
            f"Install gcsched {__version__} there too, and start it again."
        ) from error
    if theirs != __version__:
        raise RunError(f"--scheduler {address}: the scheduler has gcsched {theirs}, not {__version__}")


@contextmanager
def _explained(address: str) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, TypeError, LookupError) as error:
        is_silent = isinstance(error, TimeoutError) or "handshak" in str(error)
        cause = "it does not respond, and may be frozen or overloaded" if is_silent else str(error)
        raise RunError(f"--scheduler {address}: no Dask scheduler answers there: {cause}") from error

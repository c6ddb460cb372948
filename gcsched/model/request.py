"""What every solver is asked, and must offer."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from gcsched.model.instance import Instance, Job
from gcsched.model.result import Result
from gcsched.model.schedule import Schedule
from gcsched.support.parameters import Parameters

Progress = Callable[[float, float], None]


class OpenOrder(NamedTuple):
    """An order with started work. It holds a pallet place until `until`, and until its remaining jobs have ended."""

    until: float
    cost: float = 0.0  # of its costliest started job; the objective "orders" charges only what goes beyond it


class Underway(NamedTuple):
    """What started work leaves to the rest of a day."""

    last_jobs: Mapping[str, Job]  # by machine; its next setup is the one from this job
    orders: Mapping[str, OpenOrder]  # at most as many as there are pallet places


class Request(NamedTuple):
    """The validated options of `gcsched.solve`. At least one of `seconds` and `iterations` is set."""

    seconds: float | None
    iterations: int | None = None
    seed: int = 0
    workers: int = 1
    start: Schedule | None = None
    progress: Progress | None = None
    underway: Underway | None = None


class Solver(Protocol):
    def prepare(self) -> None:
        """Do slow one-off work, such as compiling, so that it never counts against a time limit."""

    def solve(self, instance: Instance, parameters: Parameters, request: Request) -> Result:
        """The best schedule found. The caller checks it."""

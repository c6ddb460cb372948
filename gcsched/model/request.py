"""What every solver is asked, and must offer."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from gcsched.model.instance import Instance
from gcsched.model.result import Result
from gcsched.model.schedule import Schedule
from gcsched.support.parameters import Parameters

Progress = Callable[[float, float], None]


class Request(NamedTuple):
    """The validated options of `gcsched.solve`. At least one of `seconds` and `iterations` is set."""

    seconds: float | None
    iterations: int | None = None
    seed: int = 0
    workers: int = 1
    start: Schedule | None = None
    progress: Progress | None = None


class Solver(Protocol):
    def prepare(self) -> None:
        """Do slow one-off work, such as compiling, so that it never counts against a time limit."""

    def solve(self, instance: Instance, parameters: Parameters, request: Request) -> Result:
        """The best schedule found. The caller checks it."""

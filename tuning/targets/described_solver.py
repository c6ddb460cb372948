"""A user's Python solver as its study describes it, for planning and reporting without any of the user's code."""

from typing import TYPE_CHECKING, Any

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.run_rules import RunRules
from tuning.runs import Attempt
from tuning.targets.solver import Solver

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace


class DescribedSolver(Solver):
    """It has the space and the version of the study's last runs, and makes no run."""

    def __init__(self, space_json: str, version: str, rules: RunRules) -> None:
        self._space_json = space_json
        self.version = version
        self.rules = rules
        self.offset = rules.offset

    def space(self, name: str | None = None) -> "ConfigurationSpace":
        from tuning.spaces.files import space_from_json

        if not self._space_json:
            raise InputError("only the target's own code has this study's space, so name the target again")
        return space_from_json(self._space_json)

    def run(self, config: Config, instance: Any, seed: int, cutoff: float, cap: float | None = None) -> Attempt:
        raise NotImplementedError("a study that is opened for runs has the target's code")

"""irace's target runner: `runner CONFIGURATION INSTANCE_ID SEED INSTANCE [BOUND] SWITCHES...` prints `cost [time]`."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.formats.packing import InPlace
from tuning.results import Result, cost_and_time
from tuning.run_rules import RunRules
from tuning.runs import Attempt, config_id
from tuning.targets.command_solver import PLACEHOLDER, CommandSolver, last_line

RUNNER_ARGUMENTS = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_LARGEST_ID = 2**31 - 1


def prints_time(rules: RunRules) -> bool:
    """Whether the runner's cost is a time, as under irace's capping, rather than the quality of a solution."""
    if rules.objective == "gap":
        raise InputError("--objective gap needs a bound, which irace's runner cannot print; use --target-command")
    return rules.objective == "runtime"


class IraceRunner(CommandSolver):
    """The runner times and stops the solver itself. The placeholders are those of irace's `targetCmdline`."""

    option = "targetRunner"

    def _complete_template(self) -> None:
        self.takes_cutoff = "bound" in self._placeholders(PLACEHOLDER.findall(RUNNER_ARGUMENTS))

    def arguments(self, config: Config, instance: Any, seed: int, cutoff: float) -> list[str]:
        """irace's seeds are positive, and some solvers' generators stall on 0."""
        place = instance if isinstance(instance, InPlace) else InPlace([str(instance)], 1)
        values = {
            "configurationID": [str(int(config_id(config), 16) % _LARGEST_ID + 1)],
            "instanceID": [str(place.number)],
            "seed": [str(seed + 1)],
            "instance": place.words,
            "bound": [f"{cutoff:.15g}"],
            "targetRunnerArgs": self.arguments_of(config),
        }
        words = []
        for word in self._words:
            whole = PLACEHOLDER.fullmatch(word)
            words += values[whole[1]] if whole else [PLACEHOLDER.sub(lambda match: " ".join(values[match[1]]), word)]
        return words

    def arguments_of(self, config: Config) -> list[str]:
        return self._spelling.words(config)

    def _answer_in(self, output: str, errors: str) -> str:
        """irace reads all of both streams, so the time may stand below the cost, and either on standard error."""
        for text in (output, last_line(output), f"{output} {errors}", last_line(errors)):
            with suppress(ValueError):
                cost_and_time(text)
                return " ".join(text.split())
        return last_line(output)

    def run(self, config: Config, instance: Any, seed: int, cutoff: float, cap: float | None = None) -> Attempt:
        steps = 10**self.rules.bound_digits
        bound = min(math.ceil((cap or cutoff) * steps) / steps, cutoff)
        ending, answer, failure = self._execute(self.arguments(config, instance, seed, bound), math.inf)
        if failure:
            return failure
        try:
            cost, time = cost_and_time(answer)
        except ValueError:
            return Attempt("crashed", reason=f"the runner's last line is not `cost` or `cost time`: {answer!r:.80}")
        if not math.isfinite(cost):
            return Attempt("crashed", reason=f"the runner rejected the configuration, with a cost of {cost}")
        if not prints_time(self.rules):
            seconds = ending.seconds if time is None else time
            return replace(self.objective.attempt(Result(cost, seconds=seconds), seconds, cutoff), cpu_seconds=seconds)
        if cost < 0:
            return Attempt("crashed", reason=f"with capping the cost is a time, but the runner gave {cost}")
        return self.objective.attempt(
            Result(seconds=cost), math.inf if max(cost, time or 0.0) >= bound else cost, cutoff, bound
        )

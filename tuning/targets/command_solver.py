"""A user's external program, started directly, with no shell in between."""

import json
import math
import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, ClassVar

from gcsched.config import Config
from gcsched.errors import InputError, suggest
from tuning.formats.packing import hash_file
from tuning.results import Result
from tuning.run_rules import RunRules
from tuning.runs import Attempt, digest_of
from tuning.targets.arguments import Spelling
from tuning.targets.process import Ending, run_program
from tuning.targets.solver import Solver

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace

PLACEHOLDER = re.compile(r"\{((?:params(?==\}))|[A-Za-z_][\w.:-]*(?=\}))=?\}")
_PARAMS = re.compile(r"\{params=?\}")
_RESERVED = ("instance", "seed", "cutoff", "config", "params")
_TAIL_BYTES = 2**22
_GAVE_UP_SHARE = 0.9
_REPORTED_SHARE = 1.4
_REPORTED_SECONDS = 3.0
"""A program that reports its own time gets so many cutoffs and seconds, because it may be slow to start."""


class CommandSolver(Solver):
    """Fills a command template for each run, and times the program or reads the cost from its last line."""

    in_process = False
    option: ClassVar[str] = "--target-command"
    """What messages call the command."""

    def __init__(
        self, template: str, folder: Path, space_json: str, rules: RunRules, files: Sequence[str] | None = None
    ) -> None:
        self._space_json = space_json
        self._spelling = Spelling(space_json)
        self.rules = rules
        self.offset = rules.offset
        self._folder = folder if folder.is_dir() else Path.cwd()
        self._words = split_command(template)
        files = deciding_files(self._words, self._folder) if files is None else files
        self._complete_template()
        first = self._program = self._words[0]
        program = shutil.which(self._folder / Path(first).expanduser() if os.sep in first else first)
        if program is None:
            raise InputError(f"{self.option}: {first!r} is not a program that can be run from {self._folder}")
        self._words[0] = str(program)
        paths = [Path(program) if word == first else self._folder / word for word in files]
        hashes = [digest for digest in map(hash_file, paths) if digest]
        self.version = digest_of([template, *(hashes or [hash_file(Path(program))]), *rules.shaping_results()])

    def _complete_template(self) -> None:
        """Check the placeholders, and append what the template leaves out, so that no parameter is tuned in vain."""
        if clash := set(self._spelling.names) & set(_RESERVED):
            raise InputError(f"--space: the parameter name {min(clash)!r} is reserved for the command's own use")
        used = self._placed = self._placeholders([*_RESERVED, *self._spelling.names])
        if any(_PARAMS.search(word) and not _PARAMS.fullmatch(word) for word in self._words):
            raise InputError("--target-command: {params} must be a word of its own")
        if not used:
            self._words += ["--instance", "{instance}", "--seed", "{seed}", "--cutoff", "{cutoff}"]
        if not used & {"config", "params"}:
            self._words.append("{params}")
        self.takes_cutoff = not used or "cutoff" in used or self.has_time_limit
        self.instances = ("instance",) if used and "instance" not in used else ()

    def _placeholders(self, known: Sequence[str]) -> set[str]:
        used = {name for word in self._words for name in PLACEHOLDER.findall(word)}
        if unknown := used.difference(known):
            raise InputError(f"{self.option}: unknown placeholder {{{min(unknown)}}}; {suggest(min(unknown), known)}")
        return used

    def space(self, name: str | None = None) -> "ConfigurationSpace":
        from tuning.spaces.files import space_from_json

        return space_from_json(self._space_json)

    def arguments(self, config: Config, instance: Any, seed: int, cutoff: float) -> list[str]:
        """The command line of one run. A word that names an inactive parameter is left out."""
        about_run = {"instance": str(instance), "seed": str(seed), "cutoff": f"{cutoff:.15g}"}
        return [word for template in self._words for word in self._filled(template, config, about_run)]

    def arguments_of(self, config: Config) -> list[str]:
        """Return the command's words that hold parameters. A bare value comes with the flag that stands before it."""
        words = []
        about_run = {name: f"{{{name}}}" for name in ("instance", "seed", "cutoff")}
        for before, word in zip(self._words, self._words[1:], strict=False):
            if set(PLACEHOLDER.findall(word)) - about_run.keys() and (filled := self._filled(word, config, about_run)):
                is_flag = re.fullmatch(r"-[^{=]*", before) and word[0] != "-" and not _PARAMS.match(word)
                words += [before, *filled] if is_flag else filled
        return words

    def _filled(self, word: str, config: Config, about_run: Mapping[str, str]) -> list[str]:
        if _PARAMS.match(word):
            return self._spelling.words(config, without=self._placed, joined="=" in word)
        names = PLACEHOLDER.findall(word)
        values = {**about_run, **{name: self._spelling.text(name, config[name]) for name in names if name in config}}
        if "config" in names:
            values["config"] = json.dumps({name: self._spelling.value(name, value) for name, value in config.items()})
        return [PLACEHOLDER.sub(lambda match: values[match[1]], word)] if values.keys() >= set(names) else []

    def run(self, config: Config, instance: Any, seed: int, cutoff: float, cap: float | None = None) -> Attempt:
        if self.rules.reported_time:  # A cap is in the program's own time, which the toolkit cannot watch.
            cap = None
            limit = self.objective.time_limit(_REPORTED_SHARE * cutoff + _REPORTED_SECONDS)
        else:
            limit = self.objective.time_limit(cutoff, cap)
        ending, line, failure = self._execute(self.arguments(config, instance, seed, cutoff), limit)
        if ending.stopped_for == "time":
            return self.objective.attempt(Result(), math.inf, cutoff, cap)
        try:
            result = Result.parse(line)
        except (ValueError, TypeError):
            result = Result()
            failure = failure or self.objective.unreadable_output(line)
        # A solver that keeps to {cutoff} by itself ends just short of it, with an exit status that means "unknown".
        if failure and not ending.stopped_for and ending.seconds > _GAVE_UP_SHARE * self.objective.time_limit(cutoff):
            result = Result(status="unknown")
        if failure and (ending.stopped_for or not result.gave_up):
            return failure
        if len(self.rules.ok_status) > 1:
            result = result._replace(exit_status=ending.status)
        return self.objective.attempt(result, ending.seconds, cutoff, cap)

    def invocation(self, config: Config, instance: str, seed: int, cutoff: float) -> str:
        """The command line of one run, for a shell in the command's folder."""
        return shlex.join([self._program, *self.arguments(config, instance, seed, cutoff)[1:]])

    def _answer_in(self, output: str, errors: str) -> str:
        return last_line(output)

    def _execute(self, arguments: Sequence[str], seconds: float) -> tuple[Ending, str, Attempt | None]:
        """How the program ended, its last line, and the failure if it was one."""
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            ending = run_program(arguments, self._folder, output, errors, seconds=seconds, memory=self.rules.memory)
            answer = self._answer_in(_tail(output), said := _tail(errors))
            complaint = last_line(said)
        failure = None
        if ending.stopped_for == "memory":
            failure = Attempt("killed", reason=f"over the memory limit of {(self.rules.memory or 0) / 2**20:,.0f} MB")
        elif ending.status < 0:
            failure = Attempt("killed", reason=f"the program was killed by signal {-ending.status}")
        elif ending.status not in self.rules.ok_status:
            hint = " (for a SAT solver, give --ok-status 10,20)" if ending.status in (10, 20) else ""
            reason = f"the program exited with status {ending.status}{hint}: {complaint or answer}"
            failure = Attempt("crashed", reason=reason.removesuffix(": "))
        return ending, answer, failure


def split_command(template: str) -> list[str]:
    """The words of a command."""
    try:
        words = shlex.split(template)
    except ValueError as error:
        raise InputError(f"--target-command: {error}") from error
    if not words:
        raise InputError("--target-command: the command is empty")
    return words


def deciding_files(words: Sequence[str], folder: Path) -> tuple[str, ...]:
    """Return the words whose files make up the solver's version: the program, and any argument that names a file.

    An interpreter on the PATH is left out, because it may differ between the nodes of a cluster.
    """
    files = [word for word in words[1:] if os.path.isfile(folder / word)]  # noqa: PTH113 (any text may be asked about)
    is_interpreter = os.sep not in words[0] and files[:1] == list(words[1:2]) != []
    return tuple(files if is_interpreter else [words[0], *files])


def last_line(text: str) -> str:
    """Return the last line that is not empty."""
    return text.strip().rpartition("\n")[2].strip()


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
    return file.read().decode(errors="replace")

"""A user's external program, started directly, with no shell in between."""

import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from gcsched.config import Config
from gcsched.errors import InputError, suggest
from tuning.runs import Attempt, digest_of
from tuning.targets.protocol import Target, attempt_from

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace

_PLACEHOLDER = re.compile(r"\{([A-Za-z_][\w.:-]*)\}")
_RESERVED = ("instance", "seed", "cutoff", "config", "params")
_TAIL_BYTES = 2**22


class CommandTarget(Target):
    """Fills a command template for each run, and reads the cost from the last line that the program prints."""

    def __init__(self, template: str, folder: Path, space_json: str) -> None:
        self._space_json = space_json
        self._folder = folder if folder.is_dir() else Path.cwd()
        try:
            self._words = shlex.split(template)
        except ValueError as error:
            raise InputError(f"--target-command: {error}") from error
        if not self._words:
            raise InputError("--target-command: the command is empty")
        self._complete_template([parameter["name"] for parameter in json.loads(space_json)["hyperparameters"]])
        first = self._words[0]
        program = shutil.which(self._folder / Path(first).expanduser() if os.sep in first else first)
        if program is None:
            raise InputError(f"--target-command: {first!r} is not a program that can be run from {self._folder}")
        self._words[0] = str(program)
        # With an interpreter, the script is what decides the results.
        script = self._folder / self._words[1]
        with (script if os.path.isfile(script) else Path(program)).open("rb") as file:  # noqa: PTH113
            self.version = digest_of([template, hashlib.file_digest(file, "sha256").hexdigest()])

    def _complete_template(self, parameters: list[str]) -> None:
        """Check the placeholders, and append what the template leaves out, so that no parameter is tuned in vain."""
        if clash := set(parameters) & set(_RESERVED):
            raise InputError(f"--space: the parameter name {min(clash)!r} is reserved for the command's own use")
        used = {name for word in self._words for name in _PLACEHOLDER.findall(word)}
        known = [*_RESERVED, *parameters]
        if unknown := used.difference(known):
            raise InputError(
                f"--target-command: unknown placeholder {{{min(unknown)}}}; {suggest(min(unknown), known)}"
            )
        if any("{params}" in word and word != "{params}" for word in self._words):
            raise InputError("--target-command: {params} must be a word of its own")
        if not used:
            self._words += ["--instance", "{instance}", "--seed", "{seed}", "--cutoff", "{cutoff}"]
        if not used & {"config", "params"}:
            self._words.append("{params}")
        self._placed = used

    def space(self, name: str | None = None) -> "ConfigurationSpace":
        from tuning.spaces.files import space_from_json

        return space_from_json(self._space_json)

    def arguments(self, config: Config, instance: Any, seed: int, cutoff: float) -> list[str]:
        """The command line of one run. A word that names an inactive parameter is left out."""
        values = {**config, "instance": instance, "seed": seed, "cutoff": cutoff, "config": json.dumps(config)}
        arguments = []
        for word in self._words:
            if word == "{params}":
                arguments += [w for k, value in config.items() if k not in self._placed for w in (f"--{k}", str(value))]
            elif all(name in values for name in _PLACEHOLDER.findall(word)):
                arguments.append(_PLACEHOLDER.sub(lambda match: str(values[match[1]]), word))
        return arguments

    def run(self, config: Config, instance: Any, seed: int, cutoff: float) -> Attempt:
        before = os.times()
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            arguments = self.arguments(config, instance, seed, cutoff)
            status = subprocess.call(
                arguments, cwd=self._folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors
            )
            answer, complaint = _last_line(output), _last_line(errors)
        if status < 0:
            return Attempt("killed", reason=f"the program was killed by signal {-status}")
        if status > 0:
            return Attempt("crashed", reason=f"the program exited with status {status}: {complaint or answer}")
        after = os.times()
        seconds = after.children_user + after.children_system - before.children_user - before.children_system
        try:
            return attempt_from(_parse_answer(answer), min(max(seconds, 0.0), cutoff))
        except (ValueError, KeyError, TypeError):
            return Attempt("crashed", reason=f"the program's last line is not a cost: {answer!r:.80}")


def _parse_answer(line: str) -> Any:
    """Read `12.5`, `cost=12.5`, `{"cost": 12.5}` or `{"trace": [[0.1, 20], [0.7, 12.5]]}`."""
    if line.startswith(("{", "[")):
        answer = json.loads(line)
        return answer if isinstance(answer, list) else answer.get("trace") or answer["cost"]
    return float(re.sub(r"(?i)^cost\s*[=:]?", "", line))


def _last_line(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
    return file.read().decode(errors="replace").strip().rpartition("\n")[2].strip()

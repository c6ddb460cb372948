"""Which runs gave a wrong answer, and so which configurations may be neither the incumbent nor a member."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from gcsched.config import Config
from tuning.run_rules import RunRules
from tuning.runs import Answer, AnswerValue, config_id
from tuning.study.run_history import TEST_STAGE
from tuning.study.store import Store

KNOWN_KEY = "answers"
DEFAULT_KEY = "default"
_SAT_STATUSES: dict[AnswerValue, int] = {"sat": 10, "unsat": 20}
_NEAR_ZERO = 1e-6
_TRUSTED = {
    "known": "the known answer is",
    "solution": "another run's checked solution has",
    "default": "no answer is known, and the default's is trusted:",
    "majority": "no answer is known, and the majority's is trusted:",
    "tie": "no answer is known, and as many configurations gave",
}
Basis = Literal["check", "known", "solution", "default", "majority", "tie"]


class WrongRun(NamedTuple):
    """A run whose answer differs from the `expected` one, which is trusted on this `basis`."""

    config_id: str
    config: Config
    digest: str
    seed: int
    cutoff: float
    given: Answer
    expected: Answer
    basis: Basis

    @property
    def verdict(self) -> str:
        """Why it is wrong."""
        return "the model itself was the test" if self.basis == "check" else f"{_TRUSTED[self.basis]} {self.expected}"


class UnsafeSetting(NamedTuple):
    """A value that gave a wrong answer with all else at its default. In a range, so may any on its `side` of that."""

    name: str
    value: Any
    default: Any
    side: int

    def holds_for(self, config: Mapping[str, Any]) -> bool:
        """Whether the configuration has such a value."""
        value = config.get(self.name, self.default)
        return bool((value - self.default) * self.side > 0 if self.side else value == self.value)

    def __str__(self) -> str:
        side = f"{'above' if self.side > 0 else 'below'} its default of {self.default:g}" if self.side else ""
        return f"{self.name} {side}" if side else f"{self.name}={self.value}"


class AnswerCheck:
    """Compares the answers of one solver version's runs. A verdict can change as further runs come in.

    An instance's answer is the known one; else the default's; else that of most configurations that are wrong nowhere
    else. If those tie, none is trusted. A checked solution comes before any vote, and refutes all worse answers.
    It also refutes every bound that would rule it out, and so does a known optimum.
    """

    def __init__(self, store: Store, version: str, rules: RunRules) -> None:
        self._store = store
        self._version = version
        self._rules = rules
        self._objective = rules.make_objective()
        self._known: dict[str, AnswerValue] = store.get(KNOWN_KEY, {})
        self._default = config_id(store.get(DEFAULT_KEY, {}))
        self._runs: defaultdict[str, list[WrongRun]] = defaultdict(list)
        self._configs: dict[str, Config] = {}
        self._first: dict[str, Answer] = {}
        self._best: dict[str, Answer] = {}
        self._bounds: dict[str, tuple[float, float]] = {}
        """The lowest and the highest bound on each instance."""
        self._disputed: set[str] = set()
        self._last_run = self.reported_times = 0
        self.wrong_runs: list[WrongRun] = []
        self.wrong: set[str] = set()
        self.unsafe = [UnsafeSetting(*row) for row in store.get(f"unsafe.{version}", [])]
        self.update()

    def update(self) -> None:
        """Take in the runs that were stored since the last call."""
        rows = self._store.query(
            "SELECT runs.id, digest, config_id, config, seed, cutoff, answer FROM runs "
            "JOIN configs ON configs.id = config_id WHERE runs.id > ? AND answer IS NOT NULL "
            "AND holds(version, ?) AND stage != ? AND NOT set_aside ORDER BY runs.id",
            (self._last_run, self._version, TEST_STAGE),
        )
        for self._last_run, digest, key, config, seed, cutoff, text in rows:
            given = Answer(*self._store.decode(text))
            runs = self._runs[digest]
            self.reported_times += given.seconds is not None
            runs.append(
                WrongRun(
                    key, self._configs.setdefault(key, json.loads(config)), digest, seed, cutoff, given, given, "tie"
                )
            )
            first = self._first.setdefault(digest, given) if given[:2] != (None, None) else given
            if given.sense:
                self._best[digest] = min(self._best.get(digest, given), given, key=lambda a: a.sense * (a.cost or 0))
            if given.bound is not None:
                lowest, highest = self._bounds.get(digest, (given.bound, given.bound))
                self._bounds[digest] = min(lowest, given.bound), max(highest, given.bound)
            is_refuted = given.fault or self._is_refuted(self._first.get(digest, given), digest)
            if any(self._against_bound(bound, digest) for bound in self._bounds.get(digest, ())):
                is_refuted = True
            if is_refuted or self._against_known(runs[-1]) or not self.agrees(given, first):
                self._disputed.add(digest)
        if any(row["digest"] in self._disputed for row in rows):
            self._judge()

    def rules_out(self, config: Mapping[str, Any]) -> bool:
        """Whether a configuration, as it is stored, has been wrong or has an unsafe setting."""
        if not self.wrong and not self.unsafe:
            return False
        return config_id(config) in self.wrong or any(setting.holds_for(config) for setting in self.unsafe)

    def add_unsafe(self, settings: Iterable[UnsafeSetting]) -> None:
        """Rule these out from now on."""
        self.unsafe += settings
        self._store.put(f"unsafe.{self._version}", self.unsafe)

    def agrees(self, given: Answer, expected: Answer) -> bool:
        """In every part that both have."""
        if None not in (given.status, expected.status) and given.status != expected.status:
            return False
        return given.value is None or expected.value is None or self._is_near(given.value, expected.value)

    def _is_refuted(self, given: Answer, digest: str) -> bool:
        if (best := self._best.get(digest)) is None or best.cost is None:
            return False
        if isinstance(given.value, float):
            return best.sense * (given.value - best.cost) > 0 and not self._is_near(given.value, best.cost)
        return given.value in ("infeasible", "unsat")

    def _against_bound(self, bound: float | None, digest: str) -> tuple[Answer, Basis] | None:
        """Return the known optimum or the checked solution that is clearly better than this bound allows."""
        best = self._best.get(digest)
        if bound is None or best is None:
            return None
        reached: list[tuple[AnswerValue, Basis]] = [(self._known.get(digest), "known"), (best.cost, "solution")]
        for value, basis in reached:
            is_beyond = isinstance(value, float) and best.sense * (bound - value) > 0
            if is_beyond and not _is_near(bound, value, self._rules.tolerance):
                return Answer(value), basis
        return None

    def _against_known(self, run: WrongRun) -> WrongRun | None:
        """A run with no answer of its own is judged by its exit status, or else by its cost.

        A solved run reaches the optimum, and no run beats it.
        """
        known = self._known.get(run.digest)
        given = run.given
        expected = Answer(known, _SAT_STATUSES.get(known) if given.status in _SAT_STATUSES.values() else None)
        if given.value is None and isinstance(known, float):
            if known in self._rules.ok_status and given.status is not None:
                expected = Answer(None, int(known))
            elif given.cost is not None:
                if given.sense:  # The solution was checked, and the run claims no optimum.
                    must_equal = given.sense * (given.cost - known) < 0
                else:
                    must_equal = self._objective.must_equal_optimum(given.cost, known)
                if must_equal:
                    given = given._replace(value=given.cost)
        return None if self.agrees(given, expected) else run._replace(given=given, expected=expected, basis="known")

    def _judge(self) -> None:
        wrong = list[WrongRun]()
        open_to_vote = []
        for digest in sorted(self._disputed):
            runs = [run for run in self._runs[digest] if run.given.value is not None or run.given.status is not None]
            wrong += [run._replace(basis="check") for run in self._runs[digest] if run.given.fault]
            if digest not in self._known and (best := self._best.get(digest)):
                found = best if best.value == "sat" else Answer(best.cost)
                wrong += self._dissent([run for run in runs if self._is_refuted(run.given, digest)], found, "solution")
                runs = [run for run in runs if not self._is_refuted(run.given, digest)]
            if digest in self._known:
                wrong += filter(None, map(self._against_known, self._runs[digest]))
            elif defaults := [run for run in runs if run.config_id == self._default]:
                wrong += self._dissent(runs, self._vote(defaults, by_run=True)[0], "default")
            elif runs:
                open_to_vote.append(runs)
        wrong += self._wrong_bounds(wrong)
        convicted = {run.config_id for run in wrong}
        for runs in open_to_vote:
            answer, is_clear = self._vote([run for run in runs if run.config_id not in convicted] or runs)
            dissent = self._dissent(runs, answer, "majority" if is_clear else "tie")
            wrong += dissent
            if dissent and not is_clear:
                wrong += self._dissent(runs, dissent[0].given, "tie")
        self.wrong_runs = wrong
        self.wrong = {run.config_id for run in wrong}

    def _wrong_bounds(self, wrong: list[WrongRun]) -> list[WrongRun]:
        """Return the runs whose bound is refuted, less those that are known to be `wrong` already."""
        known = {(run.config_id, run.digest, run.seed, run.cutoff) for run in wrong}
        found = []
        for digest in sorted(self._disputed):
            for run in self._runs[digest]:
                refutation = self._against_bound(run.given.bound, digest)
                if refutation and (run.config_id, digest, run.seed, run.cutoff) not in known:
                    expected, basis = refutation
                    found.append(run._replace(given=Answer(bound=run.given.bound), expected=expected, basis=basis))
        return found

    def _vote(self, runs: list[WrongRun], *, by_run: bool = False) -> tuple[Answer, bool]:
        """The answer that most configurations give, and whether no other has as many."""
        camps: list[tuple[Answer, set[object]]] = []
        for run in runs:
            if (camp := next((voters for answer, voters in camps if self.agrees(run.given, answer)), None)) is None:
                camps.append((run.given, camp := set()))
            camp.add((run.config_id, run.seed if by_run else None))
        camps.sort(key=lambda camp: -len(camp[1]))
        return camps[0][0], len(camps) == 1 or len(camps[0][1]) > len(camps[1][1])

    def _dissent(self, runs: list[WrongRun], expected: Answer, basis: Basis) -> list[WrongRun]:
        return [run._replace(expected=expected, basis=basis) for run in runs if not self.agrees(run.given, expected)]

    def _is_near(self, first: AnswerValue, second: AnswerValue) -> bool:
        return _is_near(first, second, self._rules.answer_tolerance)


def _is_near(first: AnswerValue, second: AnswerValue, tolerance: float) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return abs(first - second) <= tolerance * max(abs(first), abs(second)) + _NEAR_ZERO
    return first == second

"""What the user has asked of a study's portfolio. A study remembers it, so that a later command need not repeat it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, TypedDict

from gcsched.config import Config
from gcsched.errors import InputError, suggest
from portfolio.selectors.registry import check_selector
from tuning.formats.instance_format import STANDARD
from tuning.options import LARGEST_SEED, check_range
from tuning.runs import digest_of
from tuning.study.study import Study
from tuning.targets.solver import Solver

_KEY = "portfolio.choices"
_MOST_SEEDS = 100


class PortfolioOptions(TypedDict, total=False):
    """The keyword options of a build or a whole study. One that is left out, or None, keeps the study's own value."""

    size: int | None
    """Members; 9 at first."""
    seeds: int | None
    """Runs of each candidate on each instance."""
    seed: int | None
    """For generated instances, tuning and the selector."""
    selector: str | None
    feature_set: str | None
    candidates: Sequence[str | Path]
    """Further configurations that may become members, by name or as files."""
    baselines: Sequence[str | Path]
    """Configurations, such as `cpsat`, that the report compares with."""


@dataclass(frozen=True)
class PortfolioSettings:
    """`candidates` may become members, and `baselines` are only compared with. With no `seeds`, the plan decides."""

    size: int = 9
    seeds: int | None = None
    seed: int = 0
    selector: str = "default"
    feature_set: str = STANDARD
    candidates: dict[str, Config] = field(default_factory=dict)
    baselines: dict[str, Config] = field(default_factory=dict)
    folds: int | None = None

    def __post_init__(self) -> None:
        check_range("--size", self.size, 1)
        check_range("--seeds", self.seeds, 1, _MOST_SEEDS)
        check_range("--folds", self.folds, 2)
        check_range("--seed", self.seed, 0, LARGEST_SEED)
        check_selector(self.selector)

    @classmethod
    def of(cls, study: Study | None) -> "PortfolioSettings":
        """The study's own choices, or the defaults."""
        return cls(**(study.get(_KEY, {}) if study else {}))

    def updated(
        self,
        solver: Solver,
        *,
        candidates: Sequence[str | Path] = (),
        baselines: Sequence[str | Path] = (),
        **given: Any,
    ) -> "PortfolioSettings":
        """These choices with whatever is given in their place. Configurations are given by name or as files."""
        given |= {"candidates": _resolved(solver, candidates), "baselines": _resolved(solver, baselines)}
        if (name := given.get("feature_set")) and name not in (known := solver.format.feature_sets or [STANDARD]):
            raise InputError(f"--feature-set: unknown feature set {name!r}; {suggest(name, known)}")
        return replace(self, **{name: value for name, value in given.items() if value is not None})

    def runs_key(self) -> str:
        """A digest of the choices that decide which runs are made."""
        return digest_of([self.seeds, self.candidates, self.baselines])

    def save(self, study: Study) -> None:
        """Make these the study's own."""
        study.put(_KEY, asdict(self))


def _resolved(solver: Solver, sources: Sequence[str | Path]) -> dict[str, Config] | None:
    configs: dict[str, Config] = {}
    for name, config in map(solver.resolve, [sources] if isinstance(sources, str | Path) else sources):
        if config not in configs.values():
            configs[free_name(name, configs)] = config
    return configs or None


def free_name(name: str, taken: Sequence[str] | dict[str, Config]) -> str:
    """`name`, or else `name` with the lowest number that sets it apart."""
    options = (name, *(f"{name}-{number}" for number in range(2, len(taken) + 3)))
    return next(option for option in options if option not in taken)

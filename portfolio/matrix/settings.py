"""What the user has asked of a study's portfolio. A study remembers it, so that a later command need not repeat it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, TypedDict

from features.sets import groups_of
from gcsched.config import Config
from gcsched.errors import InputError
from portfolio.selectors import check_selector
from tuning.options import LARGEST_SEED, check_range
from tuning.runs import digest_of
from tuning.study.study import Study
from tuning.targets.protocol import Target

_KEY = "portfolio.choices"
_MOST_SEEDS = 100


class PortfolioOptions(TypedDict, total=False):
    """The keyword options of a build or a whole study. One that is left out, or None, keeps the study's own value."""

    size: int | None
    """Members; 9 at first."""
    seeds: int | None
    """Runs of each candidate on each day."""
    seed: int | None
    """For generated days, tuning and the selector."""
    selector: str | None
    feature_set: str | None
    candidates: Sequence[str | Path]
    """Further configurations that may become members, by name or as files."""
    baselines: Sequence[str | Path]
    """Configurations, such as `cpsat`, that the report compares with."""


@dataclass(frozen=True)
class Choices:
    """`candidates` may become members, and `baselines` are only compared with. With no `seeds`, the plan decides."""

    size: int = 9
    seeds: int | None = None
    seed: int = 0
    selector: str = "default"
    feature_set: str = "standard"
    candidates: dict[str, Config] = field(default_factory=dict)
    baselines: dict[str, Config] = field(default_factory=dict)
    folds: int | None = None

    def __post_init__(self) -> None:
        check_range("--size", self.size, 1)
        check_range("--seeds", self.seeds, 1, _MOST_SEEDS)
        check_range("--folds", self.folds, 2)
        check_range("--seed", self.seed, 0, LARGEST_SEED)
        check_selector(self.selector)
        groups_of(self.feature_set)

    @classmethod
    def of(cls, study: Study | None) -> "Choices":
        """The study's own choices, or the defaults."""
        return cls(**(study.get(_KEY, {}) if study else {}))

    def updated(
        self,
        target: Target,
        *,
        candidates: Sequence[str | Path] = (),
        baselines: Sequence[str | Path] = (),
        **given: Any,
    ) -> "Choices":
        """These choices with whatever is given in their place. Configurations are given by name or as files."""
        given |= {"candidates": _resolved(target, candidates), "baselines": _resolved(target, baselines)}
        if not target.feature_sets and given.get("feature_set") not in (None, Choices.feature_set):
            raise InputError("--feature-set is for the built-in solver, not for your own")
        return replace(self, **{name: value for name, value in given.items() if value is not None})

    def runs_key(self) -> str:
        """A digest of the choices that decide which runs are made."""
        return digest_of([self.seeds, self.candidates, self.baselines])

    def save(self, study: Study) -> None:
        """Make these the study's own."""
        study.put(_KEY, asdict(self))


def _resolved(target: Target, sources: Sequence[str | Path]) -> dict[str, Config] | None:
    configs: dict[str, Config] = {}
    for name, config in map(target.resolve, [sources] if isinstance(sources, str | Path) else sources):
        if config not in configs.values():
            configs[free_name(name, configs)] = config
    return configs or None


def free_name(name: str, taken: Sequence[str] | dict[str, Config]) -> str:
    """`name`, or else `name` with the lowest number that sets it apart."""
    options = (name, *(f"{name}-{number}" for number in range(2, len(taken) + 3)))
    return next(option for option in options if option not in taken)

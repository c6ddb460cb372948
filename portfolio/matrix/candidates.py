"""The configurations that are run on every instance, and from which the portfolio is picked."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from gcsched.config import Config
from portfolio.data.scenario import DEFAULT
from portfolio.matrix.portfolio_settings import PortfolioSettings, free_name
from tuning.runs import config_id
from tuning.targets.solver import Solver, SpaceProfile
from tuning.tuner.tuning_result import TuningResult

INCUMBENT = "tuned incumbent"


class Dropped(NamedTuple):
    """A candidate that lost the race: the instances that it ran, and its cost on them as a ratio to the leader's."""

    config: Config
    instances: int
    ratio: float | None


@dataclass
class Candidates:
    """Distinct configurations by name, with the parts that some of them play."""

    configs: dict[str, Config] = field(default_factory=dict)
    baselines: dict[str, str] = field(default_factory=dict)
    """The names that the report shows beside the selector, by label."""
    baseline_only: list[str] = field(default_factory=list)
    tuned: list[str] = field(default_factory=list)
    """Those that the tuning instances have shaped."""
    space_default: str | None = None
    contested: list[str] = field(default_factory=list)
    """Those that must win one of the `places` in a race, the most promising first."""
    places: int = 0
    dropped: dict[str, Dropped] = field(default_factory=dict)
    """Those that have lost it."""

    def add(self, name: str, config: Config, *roles: list[str]) -> str:
        """Add `config`, also to the lists `roles`, unless it is there already. Return the name that it goes by."""
        for known, present in self.configs.items():
            if present == config:
                return known
        name = free_name(name, self.configs)
        self.configs[name] = config
        for role in roles:
            role.append(name)
        return name

    @property
    def reference_candidates(self) -> list[str]:
        """Those that run in the race although their place is safe."""
        names = (self.baselines.get(DEFAULT), self.baselines.get(INCUMBENT))
        return [name for name in dict.fromkeys(names) if name and name not in (*self.baseline_only, *self.contested)]

    @property
    def outsider(self) -> str | None:
        """The default, where it may not be a member. It sets no reference, as it would dwarf how the others differ."""
        return default if (default := self.baselines.get(DEFAULT)) in self.baseline_only else None

    def without(self, names: Collection[str]) -> Self:
        """These candidates less some."""
        return replace(
            self,
            configs={name: config for name, config in self.configs.items() if name not in names},
            baselines={label: name for label, name in self.baselines.items() if name not in names},
            tuned=[name for name in self.tuned if name not in names],
            contested=[name for name in self.contested if name not in names],
        )


def extra_contenders(profile: SpaceProfile, count: int) -> int:
    """How many more of tuning's finds enter the race than there are places."""
    return count // 2 if profile.low_priority_presets else 0


def choose_candidates(
    solver: Solver, profile: SpaceProfile, tuning: TuningResult | None, choices: PortfolioSettings, *, count: int
) -> Candidates:
    """The space's presets, the user's configurations, and what tuning found.

    The incumbents and the space's default always take part. Tuning's other finds fill up to `count` candidates,
    beyond which come the user's own. The solver's default runs as a baseline where it is no candidate.
    A name says where a configuration came from, so a preset keeps its name when tuning finds it to be good.
    """
    chosen = Candidates()
    today = solver.canonical
    default = solver.default()
    for name, config in (profile.fixed or {DEFAULT: default}).items():
        chosen.add(name, config)
    if tuning is not None:
        chosen.space_default = chosen.add("space-default", today(tuning.default))
        named = {**profile.high_priority_presets, **profile.low_priority_presets}
        presets = {config_id(today(config)): name for name, config in named.items()}
        incumbents = [
            chosen.add(presets.get(config_id(config), "incumbent"), config, chosen.tuned)
            for config in map(today, tuning.incumbents)
        ]
        chosen.baselines[INCUMBENT] = incumbents[0]
        chosen.places = max(count - len(chosen.configs), 0)
        for name, config in profile.high_priority_presets.items():
            chosen.add(name, config, chosen.contested)
        most = count + extra_contenders(profile, count)
        roles = [chosen.tuned, chosen.contested] if profile.has_presets else [chosen.tuned]
        for stored in tuning.candidates:
            if len(chosen.configs) >= most:
                break
            config = today(stored)
            source = tuning.sources.get(config_id(stored), "smac")
            name = presets.get(config_id(config)) or _next_name(source, chosen.configs)
            chosen.add(name, config, *roles)
        for name, config in profile.low_priority_presets.items():
            chosen.add(name, config, chosen.contested)
    wanted = [chosen.add(name, today(config)) for name, config in choices.candidates.items()]
    chosen.baselines[DEFAULT] = chosen.add(DEFAULT, default, chosen.baseline_only)
    chosen.baselines |= {label: name for label, name in profile.baselines.items() if name in chosen.configs}
    for name, config in choices.baselines.items():
        wanted.append(known := chosen.add(name, today(config), chosen.baseline_only))
        if known not in chosen.baselines.values():
            chosen.baselines[known] = known
    chosen.contested = [name for name in chosen.contested if name not in wanted]
    return chosen


def _next_name(source: str, taken: Collection[str]) -> str:
    """Return a name such as `smac-3`, with the lowest number that is free."""
    return next(name for number in range(1, len(taken) + 2) if (name := f"{source}-{number}") not in taken)

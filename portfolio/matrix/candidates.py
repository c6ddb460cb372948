"""The configurations that are run on every instance, and from which the portfolio is picked."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from gcsched.config import Config
from portfolio.data.scenario import DEFAULT
from portfolio.matrix.portfolio_settings import PortfolioSettings, free_name
from tuning.runs import config_id
from tuning.targets.solver import Solver, SpaceProfile
from tuning.tuner.tuning_result import TuningResult

INCUMBENT = "tuned incumbent"
LEAN_WIDTH = 3


class Dropped(NamedTuple):
    """A candidate that lost the race: the instances that it ran, and its cost on them as a ratio to the incumbent's."""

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
        """The candidates whose places are safe, the incumbent first. The race is about adding to these."""
        names = dict.fromkeys([self.baselines.get(INCUMBENT), self.baselines.get(DEFAULT), *self.configs])
        return [name for name in names if name and name not in (*self.baseline_only, *self.contested)]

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


def is_lean(profile: SpaceProfile, count: int) -> bool:
    """Whether a matrix of so many candidates can only confirm the best few that tuning has found.

    It then has no race, and no default that tuning found to be far behind another solver's.
    """
    return profile.is_ready_made and count <= LEAN_WIDTH


def extra_contenders(profile: SpaceProfile, count: int) -> int:
    """How many more of tuning's finds enter the race than there are places."""
    return count // 2 if profile.low_priority_presets else 0


def choose_candidates(
    solver: Solver,
    profile: SpaceProfile,
    tuning: TuningResult | None,
    choices: PortfolioSettings,
    *,
    count: int,
    kept: Candidates | None = None,
) -> Candidates:
    """The space's presets, the user's configurations, and what tuning found.

    The incumbents and the space's default always take part. Tuning's other finds fill up to `count` candidates,
    beyond which come the user's own. The solver's default runs as a baseline where it is no candidate.
    A name says where a configuration came from, so a preset keeps its name when tuning finds it to be good.
    Any `kept` candidates take the place of the presets and the finds.
    """
    chosen = Candidates()
    today = solver.canonical
    default = solver.default()
    fixed = dict(profile.fixed or {DEFAULT: default})
    if tuning is not None and is_lean(profile, count):
        leading = [today(config) for config in tuning.leading_defaults]
        fixed = {name: config for name, config in fixed.items() if config in leading}
        default = leading[0]
    if kept is not None:
        chosen = deepcopy(kept)
        chosen.configs = {name: today(config) for name, config in kept.configs.items()}
    for name, config in fixed.items():
        chosen.add(name, config)
    if tuning is not None and kept is None:
        _add_finds(chosen, solver, profile, tuning, count)
    wanted = [chosen.add(name, today(config)) for name, config in choices.candidates.items()]
    chosen.baselines[DEFAULT] = chosen.add(DEFAULT, default, chosen.baseline_only)
    chosen.baselines |= {label: name for label, name in profile.baselines.items() if name in chosen.configs}
    for name, config in choices.baselines.items():
        wanted.append(known := chosen.add(name, today(config), chosen.baseline_only))
        if known not in chosen.baselines.values():
            chosen.baselines[known] = known
    chosen.contested = [name for name in chosen.contested if name not in wanted]
    return chosen


def _add_finds(chosen: Candidates, solver: Solver, profile: SpaceProfile, tuning: TuningResult, count: int) -> None:
    """Add tuning's winners, and the other finds and the presets that contest the places up to `count`."""
    today = solver.canonical
    has_race = not is_lean(profile, count)
    if not has_race:  # All the defaults that are left share one place.
        count += len(chosen.configs) - 1
    presets = {**profile.high_priority_presets, **profile.low_priority_presets}
    preset_names = {config_id(today(config)): name for name, config in presets.items()}

    def name_of(stored: Config, usual: str | None = None) -> str:
        config = today(stored)
        source = tuning.sources.get(config_id(stored), "smac")
        name = preset_names.get(config_id(config)) or solver.name_of(config, source)
        return name or usual or _next_name(source, chosen.configs)

    chosen.space_default = chosen.add("space-default", today(tuning.leading_defaults[0]))
    winners = [chosen.add(name_of(stored, "incumbent"), today(stored), chosen.tuned) for stored in tuning.winners]
    chosen.baselines[INCUMBENT] = winners[0]
    chosen.places = max(count - len(chosen.configs), 0)
    for name, config in profile.high_priority_presets.items():
        chosen.add(name, config, chosen.contested)
    most = count + extra_contenders(profile, count) if has_race else count
    roles = [chosen.tuned, chosen.contested] if profile.has_presets else [chosen.tuned]
    for stored in tuning.candidates:
        if len(chosen.configs) < most and (has_race or today(stored) not in profile.fixed.values()):
            chosen.add(name_of(stored), today(stored), *roles)
    if has_race:
        for name, config in profile.low_priority_presets.items():
            if tuning.presets is None or config in tuning.presets:
                chosen.add(name, config, chosen.contested)


def _next_name(source: str, taken: Collection[str]) -> str:
    """Return a name such as `smac-3`, with the lowest number that is free."""
    return next(name for number in range(1, len(taken) + 2) if (name := f"{source}-{number}") not in taken)

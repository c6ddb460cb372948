"""The configurations that are run on every day, and from which the portfolio is picked."""

from dataclasses import dataclass, field

from gcsched.config import ALIASES, NAMED, Config
from portfolio.matrix.settings import Choices, free_name
from tuning.targets.protocol import Target
from tuning.tuner.result import TuningResult

INCUMBENT = "tuned incumbent"


@dataclass
class Candidates:
    """Distinct configurations by name, with the parts that some of them play."""

    configs: dict[str, Config] = field(default_factory=dict)
    baselines: dict[str, str] = field(default_factory=dict)
    """The names that the report shows beside the selector, by label."""
    baseline_only: list[str] = field(default_factory=list)
    tuned: list[str] = field(default_factory=list)
    """Those that the tuning days have shaped."""
    space_default: str | None = None

    def add(self, name: str, config: Config, role: list[str] | None = None) -> str:
        """Add `config`, also to the list `role`, unless it is there already. Return the name that it goes by."""
        for known, present in self.configs.items():
            if present == config:
                return known
        name = free_name(name, self.configs)
        self.configs[name] = config
        if role is not None:
            role.append(name)
        return name


def choose_candidates(target: Target, tuning: TuningResult | None, choices: Choices, *, count: int) -> Candidates:
    """The target's named configurations, the user's, and what tuning found.

    The incumbents and the space's default always take part. Tuning's other finds fill up to `count` candidates,
    beyond which come the user's own and, after tuning in the extended space, the project's default.
    """
    chosen, named, today = Candidates(), target.named(), target.canonical
    for name, config in named.items():
        chosen.add(name, config)
    if tuning is not None:
        if tuning.space == "extended":
            count += 1
            chosen.baselines["default"] = chosen.add("default", today(NAMED["default"]))
        chosen.space_default = chosen.add("space-default", today(tuning.default))
        incumbents = [chosen.add("incumbent", today(config), chosen.tuned) for config in tuning.incumbents]
        chosen.baselines = {INCUMBENT: incumbents[0], **chosen.baselines}
        before = len(chosen.configs)
        for config in tuning.candidates:
            if len(chosen.configs) < count:
                chosen.add(f"smac-{len(chosen.configs) - before + 1}", today(config), chosen.tuned)
    chosen.baselines |= {alias: ALIASES[alias] for alias in ("paramils", "tabu") if ALIASES[alias] in named}
    for name, config in choices.candidates.items():
        chosen.add(name, today(config))
    for name, config in choices.baselines.items():
        known = chosen.add(name, today(config), chosen.baseline_only)
        if known not in chosen.baselines.values():
            chosen.baselines[known] = known
    return chosen

"""What a round works on: which solver, and which instances. Time goes where it may still add most to the portfolio."""

from collections.abc import Mapping, Sequence

import numpy as np
from ConfigSpace import ConfigurationSpace

from gcsched.config import Config
from tuning.objectives.objective import Objective
from tuning.spaces.vectors import Vectors, listed_values
from tuning.tuner.instance_clusters import regions
from tuning.tuner.tuning_record import Focus, TuningRecord

_MOST_REGIONS = 8
_INSTANCES_A_REGION = 3
_STARTS = 3


class Standings:
    """The log costs of known `points` by tuning instance, with the subspace that each lies in."""

    def __init__(
        self, record: TuningRecord, spaces: Mapping[str, ConfigurationSpace], points: Sequence[Config], logs: Vectors
    ) -> None:
        self._record = record
        self._points = points
        self._logs = np.minimum(logs, logs[np.isfinite(logs)].max(initial=0.0))
        self._columns = {name: [k for k, p in enumerate(points) if lies_in(s, p)] for name, s in spaces.items()}

    def general(self) -> Focus:
        """Return the first round's focus: all instances, and the subspace of the best configuration."""
        leader = int(self._logs.mean(axis=0).argmin())
        name = next(name for name, columns in self._columns.items() if leader in columns)
        return self._focus(name, np.arange(len(self._logs)))

    def most_promising(self, earlier: Sequence[Focus], objective: Objective) -> Focus:
        """The subspace and instances with the most to gain over the best known costs.

        A subspace's first round takes all the instances on which it could lead, and later ones a cluster of those.
        Each further round on an instance is expected to gain half as much as the one before.
        """
        best = self._logs.min(axis=1)
        instances = self._record.instances
        gain = objective.expected_gain((self._logs - best[:, None]).ravel().tolist())
        clusters = [np.isin(instances, group) for group in regions(self._record, _MOST_REGIONS, _INSTANCES_A_REGION)]
        options = []
        for name, columns in self._columns.items():
            visits = np.array([sum(f["space"] == name and i in f["instances"] for f in earlier) for i in instances])
            potential = np.maximum(best - self._logs[:, columns].min(axis=1) + gain * 0.5**visits, 0)
            groups = [group for cluster in clusters if visits.any() and (group := cluster & (potential > 0)).sum() > 1]
            options += [(potential[group].sum(), name, group) for group in groups or [potential > 0]]
        _, name, group = max(options, key=lambda option: option[0])
        return self._focus(name, np.flatnonzero(group))

    def _focus(self, name: str, rows: Sequence[int] | np.ndarray) -> Focus:
        starts = sorted(self._columns[name], key=lambda column: self._logs[rows, column].mean())[:_STARTS]
        instances = [self._record.instances[row] for row in rows]
        return Focus(space=name, instances=instances, starts=[self._points[column] for column in starts])


def lies_in(space: ConfigurationSpace, point: Config) -> bool:
    """Whether the space has all of the point's parameters and choices."""
    return all(name in space and value in (listed_values(space[name]) or [value]) for name, value in point.items())

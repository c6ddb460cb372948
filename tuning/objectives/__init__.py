"""What a study minimises. Each objective owns its score, its capping rule and its wording."""

from tuning.objectives.gap import Gap
from tuning.objectives.objective import Objective
from tuning.objectives.quality import Quality
from tuning.objectives.runtime import Runtime

OBJECTIVES: dict[str, type[Objective]] = {"quality": Quality, "runtime": Runtime, "gap": Gap}
"""By the name that `--objective` takes."""

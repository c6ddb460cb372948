"""`python -m benchmarks.strangers`: how often new models count as unlike a selector's training models."""

from collections.abc import Sequence
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
from typer import Option

from benchmarks.tables import header, row
from gcsched.support.command import run
from portfolio.strangers import TrainingModels
from tuning.problems.generators import FAMILIES
from tuning.problems.mip import Mip
from tuning.problems.model_file import ModelFile

Features = dict[str, float]

_GENERATED_MODELS = 24
_SPLITS = 20


def main(shared: Annotated[Path, Option(metavar="DIR", help="Holds data/.")] = Path("../shared")) -> None:
    """Train on one model, on five and on half of each set, and ask about the rest of it and about the other sets."""
    sets = {folder.parent.name: _read(folder) for folder in sorted(shared.glob("data/hard/families/*/train"))}
    hard = [model for models in sets.values() for model in models]
    generated = {
        family.__name__: [Mip(family(Random(seed)).encode(), ".mps").features() for seed in range(_GENERATED_MODELS)]
        for family in FAMILIES[".mps"]
    }
    sets |= generated
    header("Training set", "Its own: after 1 model", "after 5", "after half", "Other families, after half")
    for name, models in sets.items():
        others = [model for other, own in sets.items() if other != name for model in own]
        own_shares = [_share(models, count) for count in (1, 5, len(models) // 2)]
        row(name, *own_shares, _share(models, len(models) // 2, others))
    mixtures = {
        "All generated families": [model for models in generated.values() for model in models],
        "The small MIPs": _read(shared / "data/solvers/mip/train"),
    }
    for name, models in mixtures.items():
        row(name, "", "", _share(models, len(models) // 2), _share(models, len(models) // 2, hard))


def _read(folder: Path) -> list[Features]:
    with TemporaryDirectory(prefix="gcsched-") as scratch:
        return [ModelFile(file, Path(scratch)).features for file in sorted(folder.glob("*.gz"))]


def _share(models: Sequence[Features], count: int, asked: Sequence[Features] = ()) -> str:
    """Return the share of strangers among the `asked` models, or else among those left out of training."""
    verdicts = []
    for split in range(_SPLITS):
        shuffled = Random(split).sample(models, len(models))
        table = np.array([list(model.values()) for model in shuffled[:count]])
        known = TrainingModels(Mip, list(models[0]), table)
        verdicts += [bool(known.difference(model)) for model in asked or shuffled[count:]]
    return f"{np.mean(verdicts):.1%}"


if __name__ == "__main__":
    run(main, "python -m benchmarks.strangers")

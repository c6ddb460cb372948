"""A scratch copy of a finished study, in which a benchmark may make further runs."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tuning.study.study import Study
from tuning.workers.runner import Runner


@contextmanager
def scratch_copy(folder: Path, workers: int) -> Iterator[tuple[Study, Runner]]:
    """Open a copy of the study with so many workers, and delete the copy afterwards."""
    with TemporaryDirectory() as scratch:
        copy = shutil.copytree(folder, Path(scratch, "study"))
        with Study.open(copy, stage="portfolio") as study, Runner(study, workers) as runner:
            yield study, runner

"""Time feature extraction on the largest day of a folder, and on that day repeated up to ten times."""

import time
import timeit
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import median

from features import extract_features
from gcsched.formats import find_instances, read
from gcsched.model.instance import Instance
from gcsched.support.command import run

_REPEATS = 5


def main(instances: Path = Path("../shared/data/retail")) -> None:
    """Print the CPU time of feature extraction against the number of jobs."""
    day = max(map(read, find_instances([instances])), key=lambda instance: len(instance.jobs))
    print(f"Day {day.name}; the median of {_REPEATS} extractions.\n")
    print("| Jobs | Without probes (ms) | Per 1,000 jobs (ms) | With probes (ms) |\n|---:|---:|---:|---:|")
    for copies in (1, 3, 10):
        larger = repeated(day, copies)
        plain, jobs = _milliseconds(larger, feature_set="standard"), len(larger.jobs)
        probed = f"{_milliseconds(larger, feature_set='probing'):.0f}" if copies == 1 else ""
        print(f"| {jobs:,} | {plain:.1f} | {1000 * plain / jobs:.1f} | {probed} |")


def repeated(day: Instance, copies: int, *, new_attributes: bool = True) -> Instance:
    """Each copy has its own orders. With attribute values of its own too, the setup classes grow with the jobs."""
    jobs = []
    for copy, job in product(range(copies), day.jobs):
        values = {name: f"{value}/{copy}" if new_attributes else value for name, value in job.attributes.items()}
        jobs.append(replace(job, id=f"{job.id}/{copy}", order=f"{job.order}/{copy}", attributes=values))
    return replace(day, jobs=tuple(jobs))


def _milliseconds(day: Instance, *, feature_set: str) -> float:
    timer = timeit.Timer(lambda: extract_features(day, feature_set=feature_set), "gc.enable()", time.process_time)
    return 1000 * median(timer.repeat(_REPEATS, 1))


if __name__ == "__main__":
    run(main, "python -m benchmarks.features")

"""The time and memory that the features of a large model take, reading included."""

import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.tables import header, row
from gcsched.support.command import run
from tuning.problems.model_file import kind_of

_LENGTH = 5


def write_model(path: Path, nonzeros: int) -> None:
    """Random, with five nonzeros in each column of a MIP, each clause, or each constraint of a CP model."""
    count = nonzeros // _LENGTH
    places = (np.random.default_rng(0).integers(count, size=(count, 1)) + np.arange(_LENGTH) * 7919) % count
    with path.open("w") as file:
        if path.suffix == ".cnf":
            file.write(f"p cnf {count} {count}\n")
            file.writelines(f"{a + 1} {-b - 1} {c + 1} {-d - 1} {e + 1} 0\n" for a, b, c, d, e in places.tolist())
        elif path.suffix == ".mps":
            file.writelines(["NAME\nROWS\n N c\n", *(f" L r{number}\n" for number in range(count)), "COLUMNS\n"])
            for column, rows in enumerate(places.tolist()):
                file.writelines(
                    [f" x{column} c -1\n", *(f" x{column} r{number} {1 + number % 9}\n" for number in rows)]
                )
            file.writelines(["RHS\n", *(f" b r{number} 20\n" for number in range(count)), "BOUNDS\n"])
            file.writelines([*(f" BV b x{column}\n" for column in range(count)), "ENDATA\n"])
        else:
            from ortools.sat.cp_model_pb2 import CpModelProto

            model = CpModelProto(variables=[{"domain": [0, 1]}] * count)  # type: ignore[list-item]
            for variables in places.tolist():
                model.constraints.add(linear={"vars": variables, "coeffs": range(1, _LENGTH + 1), "domain": [0, 9]})
            path.write_bytes(model.SerializeToString())


def measure(path: Path) -> tuple[float, float]:
    """CPU seconds with the library loaded, and the whole process's peak in megabytes."""
    found = kind_of(path.name)
    assert found is not None
    (sample := path.with_name(f"sample{found[0].suffixes[0]}")).write_text(found[0].sample)
    found[0](sample).features()
    started = process_time()
    found[0].normalise(path)
    found[0].features_of(path)
    return process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    """Print a table. Each figure is from a process of its own."""
    header("File", "Nonzeros", "Seconds", "Peak MB")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        for suffix in (".mps", ".cnf", ".pb"):
            for nonzeros in (10**6, 10**7):
                pool.submit(write_model, path := Path(folder, f"model{suffix}"), nonzeros).result()
                seconds, megabytes = pool.submit(measure, path).result()
                row(suffix, f"{nonzeros:,}", f"{seconds:.2f}", f"{megabytes:,.0f}")


if __name__ == "__main__":
    run(main, "python -m benchmarks.model_features")

"""The time and memory of reading a large model and computing its features, beside a release."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Option

from benchmarks.tables import header, ratio_interval, row
from gcsched.support.command import run

_MEASURE = """
import sys, tempfile
from pathlib import Path
from tuning.problems.model_file import ModelFile
with tempfile.TemporaryDirectory() as scratch:
    seconds = ModelFile(Path(sys.argv[1]), Path(scratch)).seconds
print(seconds, int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024)
"""
_REWRITE_WITH_HIGHS = """
import highspy, sys
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.readModel(sys.argv[1])
highs.writeModel(sys.argv[2])
"""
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


def write_files(folder: Path, nonzeros: int) -> dict[str, Path]:
    """By a label, the same MIP in three spellings, a formula and a CP model."""
    files = {
        "MPS, free form": folder / "model.mps",
        "MPS, as HiGHS writes it": folder / "rewritten.mps",
        "LP, as HiGHS writes it": folder / "rewritten.lp",
        "DIMACS": folder / "model.cnf",
        "CP-SAT, binary": folder / "model.pb",
    }
    for path in files.values():
        if path.stem == "model":
            write_model(path, nonzeros)
        else:
            subprocess.run([sys.executable, "-c", _REWRITE_WITH_HIGHS, folder / "model.mps", path], check=True)
    return files


def measure(python: str | Path, path: Path) -> tuple[float, float]:
    """CPU seconds with the libraries loaded, and the peak in megabytes, in a process of its own."""
    done = subprocess.run([python, "-P", "-c", _MEASURE, path], capture_output=True, text=True, check=True)
    seconds, megabytes = done.stdout.split()
    return float(seconds), float(megabytes)


def main(
    release: Annotated[Path | None, Option(metavar="PYTHON", help="An interpreter that has a release.")] = None,
    pairs: Annotated[int, Option(min=2, help="Readings of each smaller file.")] = 7,
) -> None:
    """Print a table. The two versions take turns on the smaller files, and each larger one is read once."""
    header("File", "Seconds for 10⁶ nonzeros", "Over the release's", "Seconds for 10⁷", "Peak MB for 10⁷")
    with tempfile.TemporaryDirectory() as small_folder, tempfile.TemporaryDirectory() as large_folder:
        small_files = write_files(Path(small_folder), 10**6)
        large_files = write_files(Path(large_folder), 10**7)
        for label, path in small_files.items():
            times = []
            release_times = []
            for _ in range(pairs):
                times.append(measure(sys.executable, path)[0])
                if release:
                    release_times.append(measure(release, path)[0])
            large_seconds, megabytes = measure(sys.executable, large_files[label])
            ratio = ratio_interval(times, release_times) if release else ""
            row(label, f"{statistics.median(times):.2f}", ratio, f"{large_seconds:.1f}", f"{megabytes:,.0f}")


if __name__ == "__main__":
    run(main, "python -m benchmarks.model_features")

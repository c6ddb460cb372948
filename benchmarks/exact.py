"""The default configuration against both exact solvers, at equal CPU time on one core, on generated days."""

from benchmarks.tables import header, row
from gcsched.errors import InputError
from gcsched.exact import require
from gcsched.generate import generate_days
from gcsched.model.instance import Instance
from gcsched.solver import greedy, solve
from gcsched.support.command import run

SECONDS = 10.0
SIZES = ((30, 2), (100, 2), (500, 4))  # jobs, machines
DAYS_OF_EACH_SIZE = 2
EXACT_SOLVERS = ("cpsat", "cpoptimizer")


def _exact_cell(day: Instance, backend: str) -> str:
    """The solver's tardiness from the greedy start, with what it proved; or why it did not run."""
    try:
        require(backend)
    except InputError:
        return "not installed"
    try:
        require(backend, day)
    except InputError:
        return "over its size limit"
    result = solve(day, backend, time_limit=SECONDS, start=greedy(day).schedule)
    proof = "optimal" if result.optimal else f"bound {result.bound:,.0f}"
    return f"{result.total_tardiness:,.0f} ({proof})"


def main() -> None:
    """Print each solver's total tardiness in seconds, a row for each day."""
    print(f"Tardiness in seconds after {SECONDS:g} s on one core. The exact solvers start from the greedy plan.\n")
    header("Jobs", "Machines", "Day", "greedy", "default", *EXACT_SOLVERS)
    for jobs, machines in SIZES:
        for day in generate_days(DAYS_OF_EACH_SIZE, jobs=jobs, machines=machines):
            cells = [f"{result.total_tardiness:,.0f}" for result in (greedy(day), solve(day, time_limit=SECONDS))]
            row(jobs, machines, day.name, *cells, *(_exact_cell(day, backend) for backend in EXACT_SOLVERS))


if __name__ == "__main__":
    run(main, "python -m benchmarks.exact")

"""What a study adds to a report, beyond its cost table and its features."""

from collections import Counter
from pathlib import Path

from experiments.evaluation.folds import Evaluation
from experiments.report import Section, Table
from experiments.report.anytime import anytime_section, open_days_section
from experiments.report.tuning import show_value, tuning_section
from gcsched.config import Config
from portfolio.data.scenario import Scenario
from portfolio.matrix.grid import Matrix, read_matrix
from portfolio.matrix.settings import Choices
from portfolio.matrix.to_scenario import to_scenario, without_tuning
from tuning.study.study import Study
from tuning.tuner.analysis import failure_counts

_TABLE2_COLUMNS = {
    "alpha": "α",
    "beta": "β",
    "n_ants": "ants",
    "q_ls": "q LS",
    "d_ls": "d LS",
    "rho": "ρ",
    "tau_max": "τ max",
    "tau_min": "τ min",
    "structure": "trails",
    "step_size": "step",
    "std_dev": "std dev",
}
_FAILURES_SHOWN = 12


def load_scenario(folder: Path) -> tuple[Scenario, Choices]:
    """A study's scenario, and the choices that its portfolio and selector were built with."""
    with Study.read(folder) as study:
        matrix = read_matrix(study)
        scenario = to_scenario(study, matrix)
        tuned = matrix.design.candidates.tuned
        if not scenario.testable.any() and len(scenario.candidates) - len(tuned) > 1:
            scenario = without_tuning(scenario, tuned)
            study.notify(scenario.notes[0])
        return scenario, Choices.of(study)


def study_sections(folder: Path, evaluation: Evaluation) -> list[Section]:
    """The paper's Table 2 and Figures 6 and 7, its mean ratio, what tuning found, and the failed runs."""
    with Study.read(folder) as opened:
        matrix = read_matrix(opened).restricted_to(evaluation.scenario)
        study = opened.as_of(matrix.design.solver_version)
        sections = [
            _incomplete_section(matrix),
            _table2_section(matrix, evaluation),
            open_days_section(matrix, evaluation),
            anytime_section(matrix, evaluation),
            tuning_section(study, matrix, evaluation),
            _failures_section(study, matrix),
        ]
    return [section for section in sections if section is not None]


def _incomplete_section(matrix: Matrix) -> Section | None:
    if (shortfall := matrix.shortfall()) is None:
        return None
    why = "Instances are run in a shuffled order, so running out of time does not favour small or early ones."
    return Section("Missing runs", [f"{shortfall} {why}"])


def _table2_section(matrix: Matrix, evaluation: Evaluation) -> Section:
    members = evaluation.portfolio
    configs = [matrix.design.candidates.configs[member.name] for member in members]
    colonies = [config for config in configs if config.get("algorithm") == "aco"]
    columns = {key: title for key, title in _TABLE2_COLUMNS.items() if any(key in config for config in colonies)}
    others = [_other_parameters(config, columns) for config in configs]
    rows = [
        [
            member.name,
            *(show_value(config.get(key, "")) for key in columns),
            *map(str, (member.best_closed, member.best_open, member.best_total)),
        ]
        for member, config in zip(members, configs, strict=True)
    ]
    closed = sum(reference.closed for reference in matrix.references)
    caption = (
        f"The members in the order picked, on all {len(matrix.days)} instances. #Best counts those where no other "
        f"member does better: by time to the optimum on the {closed} closed ones, and by final cost on the "
        f"{len(matrix.days) - closed} open ones. A tie counts for each."
    )
    blocks = [Table(["member", *columns.values(), "#Best closed", "#Best open", "#Best total"], rows, caption)]
    if any(others):
        named = [[member.name, text] for member, text in zip(members, others, strict=True) if text]
        blocks.append(Table(["member", "other parameters" if columns else "parameters"], named))
    return Section("Table 2: the members' configurations", blocks)


def _other_parameters(config: Config, shown: dict[str, str]) -> str:
    rest = {key: value for key, value in config.items() if key not in shown}
    if shown and rest.get("algorithm") == "aco":
        del rest["algorithm"]
    return ", ".join(f"{key} = {show_value(value)}" for key, value in rest.items())


def _failures_section(study: Study, matrix: Matrix) -> Section:
    in_study = failure_counts(study)
    elsewhere = int(in_study["runs"].sum()) - len(matrix.failures)
    total = sum(matrix.seeds) * len(matrix.design.candidates.configs)
    text = (
        f"{len(matrix.failures):,} of the matrix's {total:,} runs failed, and {elsewhere:,} other runs of this study."
    )
    blocks: list[str | Table] = [text]
    if matrix.failures:
        counts = Counter(matrix.failures).most_common(_FAILURES_SHOWN)
        caption = "The most frequent failures in the matrix. Each counts as ten times its instance's worst result."
        blocks.append(Table(["candidate", "status", "reason", "runs"], [[*f, str(n)] for f, n in counts], caption))
    if elsewhere > 0:
        rows = [list(map(str, row)) for row in in_study.head(_FAILURES_SHOWN).to_numpy()]
        blocks.append(Table(["status", "reason", "runs"], rows, "The most frequent failures in the whole study."))
    return Section("Failed runs", blocks)

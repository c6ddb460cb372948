"""What a study adds to a report, beyond its cost table and its features."""

from collections import Counter

from experiments.report import Section, Table
from experiments.report.anytime import anytime_section, open_instances_section
from experiments.report.blocks import Code
from experiments.report.tuning_section import tuning_section
from portfolio.data.scenario import DEFAULT
from portfolio.evaluation.evaluate import Evaluation
from portfolio.matrix.cost_matrix import Matrix
from tuning.runs import NO_CUTOFF, describe_point, show_value
from tuning.study.run_table import failures_among, run_counts
from tuning.study.run_warnings import wrong_answers
from tuning.study.study import Study
from tuning.tuner.tuning_settings import space_of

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
_WRONG_SHOWN = 30


def study_sections(study: Study, matrix: Matrix, evaluation: Evaluation) -> list[Section]:
    """Wrong answers, the members, results over time, what tuning found, the race and failed runs.

    A study of the paper's colony also gets its Table 2 and its mean ratio, and its figures go by their numbers.
    """
    study = study.as_of(matrix.design.solver_version)
    why = "Instances are run in a shuffled order, so running out of time does not favour small or early ones."
    is_paper = study.spec.profile(space_of(study)).name == "paper"
    sections = [
        _wrong_section(study, matrix),
        Section("Missing runs", [f"{shortfall} {why}"]) if (shortfall := matrix.shortfall()) else None,
        _table2_section(matrix, evaluation) if is_paper else _members_section(matrix, evaluation),
        open_instances_section(matrix, evaluation) if is_paper else None,
        _objective_section(matrix, evaluation, is_paper=is_paper),
        tuning_section(study, matrix, evaluation),
        _race_section(matrix),
        _failures_section(study, matrix),
    ]
    return [section for section in sections if section is not None]


def _objective_section(matrix: Matrix, evaluation: Evaluation, *, is_paper: bool) -> Section | None:
    """Return what the losses alone do not show. Times and gaps need no such section, as the results have a table."""
    if matrix.objective.has_anytime_traces and matrix.design.cutoff != NO_CUTOFF:
        return anytime_section(matrix, evaluation, is_paper=is_paper)
    return None


def _wrong_section(study: Study, matrix: Matrix) -> Section | None:
    names = {study.config_id(config): name for name, config in matrix.design.candidates.configs.items()}
    lines = wrong_answers(study, _WRONG_SHOWN, names)
    blocks = [Code(line.strip()) if line.startswith("    ") else line.strip() for line in lines]
    return Section("Wrong answers", blocks) if blocks else None


def _members_section(matrix: Matrix, evaluation: Evaluation) -> Section:
    candidates = matrix.design.candidates
    default = candidates.configs.get(candidates.baselines.get(DEFAULT, ""), {})
    rows = []
    for member in evaluation.portfolio:
        changes = {k: v for k, v in candidates.configs[member.name].items() if k not in default or default[k] != v}
        rows.append([member.name, describe_point(changes) or "the default"])
    caption = "In the order picked. portfolio.json has each one's whole configuration."
    return Section("The members' configurations", [Table(["member", "what differs from the default"], rows, caption)])


def _table2_section(matrix: Matrix, evaluation: Evaluation) -> Section:
    members = evaluation.portfolio
    configs = [matrix.design.candidates.configs[member.name] for member in members]
    colonies = [config for config in configs if config.get("algorithm") == "aco"]
    columns = {key: title for key, title in _TABLE2_COLUMNS.items() if any(key in config for config in colonies)}
    shown = {"algorithm", *columns}
    others = [describe_point({k: v for k, v in c.items() if c not in colonies or k not in shown}) for c in configs]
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
        f"The members in the order picked, on all {len(matrix.instances)} instances. #Best counts those where no other "
        f"member does better: by time to the optimum on the {closed} closed ones, and by final cost on the "
        f"{len(matrix.instances) - closed} open ones. A tie counts for each."
    )

    blocks = [Table(["member", *columns.values(), "#Best closed", "#Best open", "#Best total"], rows, caption)]
    if any(others):
        named = [[member.name, text] for member, text in zip(members, others, strict=True) if text]
        blocks.append(Table(["member", "other parameters" if columns else "parameters"], named))
    return Section("Table 2: the members' configurations", blocks)


def _race_section(matrix: Matrix) -> Section | None:
    if not (dropped := matrix.design.candidates.dropped):
        return None
    text = (
        f"{len(dropped)} candidates lost the race for a place in the matrix, and ran no further. It was held on the "
        "tuning instances, so the held-out ones had no part in it."
    )
    rows = [
        [name, str(instances), "–" if ratio is None else f"{ratio:,.3f}"]
        for name, (_, instances, ratio) in dropped.items()
    ]
    caption = "Those that ran on all tuning instances and are close to the leader added least to the others."
    return Section(
        "The candidates' race", [text, Table(["candidate", "instances run", "cost ÷ the leader's"], rows, caption)]
    )


def _failures_section(study: Study, matrix: Matrix) -> Section:
    in_study = failures_among(run_counts(study))
    elsewhere = sum(count for _, _, count in in_study) - sum(status != "wrong" for _, status, _ in matrix.failures)
    total = sum(matrix.seeds) * len(matrix.design.candidates.configs)
    text = (
        f"{len(matrix.failures):,} of the matrix's {total:,} runs failed, and {elsewhere:,} other runs of this study."
    )
    blocks: list[str | Table] = [text]
    if matrix.failures:
        counts = Counter(matrix.failures).most_common(_FAILURES_SHOWN)
        caption = f"The most frequent failures in the matrix. Each counts as {matrix.objective.failure_counts_as}."
        blocks.append(Table(["candidate", "status", "reason", "runs"], [[*f, str(n)] for f, n in counts], caption))
    if elsewhere > 0:
        rows = [list(map(str, row)) for row in in_study[:_FAILURES_SHOWN]]
        blocks.append(Table(["status", "reason", "runs"], rows, "The most frequent failures in the whole study."))
    return Section("Failed runs", blocks)

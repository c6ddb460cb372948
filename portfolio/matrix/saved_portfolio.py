"""From a filled matrix to the files that a user deploys: `portfolio.json` and `model/`."""

from dataclasses import dataclass
from pathlib import Path

from gcsched.config import Config
from gcsched.errors import RunError
from gcsched.support.files import write_json
from portfolio.data.scenario import Measure
from portfolio.evaluation.evaluate import Evaluation
from portfolio.matrix.cost_matrix import Matrix, read_matrix
from portfolio.matrix.deployment import advised_model
from portfolio.matrix.portfolio_settings import PortfolioSettings
from portfolio.matrix.to_scenario import MODEL_FOLDER, to_scenario
from portfolio.training.greedy import Member, pick_portfolio
from tuning.budget import describe_cutoff
from tuning.progress import notify
from tuning.study.hand_over import clear_options, hand_over
from tuning.study.instance_features import measure_features
from tuning.study.run_warnings import run_warnings
from tuning.study.study import Study
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_result import write_incumbent

PORTFOLIO_FILE = "portfolio.json"


@dataclass(frozen=True)
class Portfolio:
    """The members in the order picked, their configurations, and where the portfolio and its selector are saved.

    `days` is the number of instances that the members were picked on, and `measure` says what their costs are.
    """

    members: list[Member]
    configs: dict[str, Config]
    days: int
    cutoff: float
    file: Path
    model: Path
    measure: Measure

    def describe(self) -> str:
        """Return a table of each member's gain and #Best."""
        width = max(len("member"), *(len(member.name) for member in self.members))
        lines = [
            f"Portfolio from {self.days} instances at {describe_cutoff(self.cutoff)}, with the virtual best's "
            f"{self.measure.label} as it grows:",
            f"    {'member':<{width}}  virtual best    gain  #Best",
        ]
        for place, member in enumerate(self.members, 1):
            cost = self.measure.show(member.cost)
            cost_before = self.measure.show(member.cost + (member.gain or 0))
            gain = "" if member.gain is None else f"{1 - cost / cost_before:.2%}"
            shown = self.measure.format(member.cost)
            lines.append(f"{place:>2}  {member.name:<{width}}  {shown:>12}  {gain:>6}  {member.best_total:>5}")
        return "\n".join(lines)


def save_portfolio(study: Study, choices: PortfolioSettings) -> tuple[Matrix, Portfolio, Evaluation | None]:
    """Pick the members and train the selector on all complete instances, and write both into the study's folder.

    Also return the matrix, and the cross-validation that decided what the model does.
    """
    matrix = read_matrix(study)
    if not matrix.instances:
        raise RunError(
            f"{study.folder}: no instance has a result from every candidate. "
            "The runs so far are kept; run the command again with a larger --budget."
        )
    measure_features(study, matrix.instances)
    if (record := TuningRecord.current(study)) and record.incumbents:
        write_incumbent(study, record)  # The matrix has confirmed tuning's winner, or has not.
    scenario = to_scenario(study, matrix)
    members = pick_portfolio(scenario, choices.size)
    portfolio = Portfolio(
        members=members,
        configs={member.name: matrix.design.candidates.configs[member.name] for member in members},
        days=len(matrix.instances),
        cutoff=matrix.design.cutoff,
        file=study.folder / PORTFOLIO_FILE,
        model=study.folder / MODEL_FOLDER,
        measure=scenario.measure,
    )
    model, evaluation = advised_model(study, matrix, scenario, choices)
    model.save(portfolio.model)
    _write_members(study, matrix, portfolio)
    return matrix, portfolio, evaluation


def warn_of_weaknesses(study: Study, choices: PortfolioSettings, matrix: Matrix, portfolio: Portfolio) -> None:
    """Tell the user of a small portfolio, an incomplete matrix, and runs that went wrong."""
    size = len(portfolio.members)
    is_meant = study.solver.profile(None).is_ready_made or matrix.design.candidates.dropped
    if size < choices.size and not is_meant:
        notify(f"There are only {size} candidates, so the portfolio has fewer than {choices.size}.")
    if shortfall := matrix.shortfall():
        notify(shortfall)
    for warning in run_warnings(study, matrix.design.cutoff):
        notify(warning)


def _write_members(study: Study, matrix: Matrix, portfolio: Portfolio) -> None:
    clear_options(study, kept=[*portfolio.configs, "incumbent"])
    members = [
        {
            "name": member.name,
            **hand_over(study, member.name, portfolio.configs[member.name]),
            "virtual_best_loss": member.cost,
            "gain": member.gain,
            "best": {"closed": member.best_closed, "open": member.best_open, "total": member.best_total},
        }
        for member in portfolio.members
    ]
    document = {
        "format": "gcsched-portfolio",
        "version": 1,
        "cutoff": matrix.design.cutoff,
        "seeds": matrix.design.seeds,
        "instances": len(matrix.instances),
        "solver_version": matrix.design.solver_version,
        "members": members,
    }
    write_json(portfolio.file, document)

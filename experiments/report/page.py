"""Put the report's files together."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from experiments.report import sections as standard
from experiments.report.blocks import Chart, Code, Section, Table
from experiments.report.data_files import summary, write_predictions
from experiments.report.first_plot import first_plot, profile_of
from gcsched.support.files import write_atomic, write_json
from gcsched.version import __version__
from portfolio.evaluation.evaluate import Evaluation


def write_report(evaluation: Evaluation, directory: str | Path, *, sections: Sequence[Section] = ()) -> Path:
    """Write report.html, summary.json and predictions.csv into `directory`, and return the page's path.

    Further `sections` come after the standard results and before the method.
    """
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["code"] = lambda block: isinstance(block, Code)
    template = environment.from_string((files(__package__) / "report.html.jinja").read_text(encoding="utf-8"))
    page = template.render(
        evaluation=evaluation,
        version=__version__,
        plot=first_plot(profile_of(evaluation.head_to_head)),
        sections=[
            standard.evidence_section(evaluation),
            standard.results_section(evaluation),
            standard.portfolio_section(evaluation),
            *filter(None, [standard.depth_section(evaluation)]),
            standard.features_section(evaluation),
            standard.losses_section(evaluation),
            *sections,
            standard.method_section(evaluation),
        ],
    )
    directory = Path(directory)
    write_predictions(evaluation, directory / "predictions.csv")
    write_json(directory / "summary.json", summary(evaluation))
    write_atomic(directory / "report.html", page.encode(errors="replace"))
    return directory / "report.html"

"""The words for a study's report: what its instances are called, and which options its members set."""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gcsched.errors import InputError
from gcsched.support.files import read_json
from portfolio.data.wording import Wording
from portfolio.evaluation.evaluate import Evaluation
from portfolio.matrix.saved_portfolio import PORTFOLIO_FILE
from tuning.backends import BACKENDS
from tuning.backends.backend import as_text
from tuning.study.study import Study

_MOST_OPTIONS_NAMED = 6


def in_study_words(study: Study, evaluation: Evaluation) -> Evaluation:
    """Return `evaluation` with the wording of the study's solver."""
    if study.spec.kind == "builtin":
        wording = Wording(instance="day", cost="tardiness", default="the default solver")
    elif study.spec.kind == "ready":
        solvers = study.spec.name.split(",")
        # A report names the model's command only if the saved members are those that it advises.
        options = _options_to_set(study.folder) if "model" in evaluation.scenario.commands else {}
        noun = "formula" if solvers == ["cadical"] else "model"
        wording = Wording(instance=noun, solvers=len(solvers), options=options)
    else:
        return evaluation
    return replace(evaluation, scenario=replace(evaluation.scenario, wording=wording))


def _options_to_set(folder: Path) -> dict[str, str]:
    """They are read from portfolio.json, so that a report needs no solver to be installed."""
    try:
        members = read_json(folder / PORTFOLIO_FILE)["members"]
    except InputError:
        return {}
    return {member["name"]: _describe_options(member, folder) for member in members if member.get("options_file")}


def _describe_options(member: Mapping[str, Any], folder: Path) -> str:
    solver = BACKENDS[member["solver"]].label
    options = member["config"]
    file = shlex.quote(str(folder / member["options_file"]))
    if not options:
        return f"Or run {solver} itself, with its default options."
    if len(options) > _MOST_OPTIONS_NAMED:
        return f"Or give {solver} itself the {len(options)} options in {file}"
    settings = ", ".join(f"{name} = {as_text(value)}" for name, value in options.items())
    return f"Or set {settings} in {solver} itself. Its options file is {file}"

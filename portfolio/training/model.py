"""A trained selector that can be saved, loaded without running any code, and asked for its reasons."""

import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from gcsched.errors import InputError
from gcsched.support.array_types import Floats
from gcsched.support.files import write_atomic, write_json
from portfolio.data.scenario import Measure, Scenario, listed
from portfolio.data.versioned_json import read_versioned
from portfolio.selectors.decision_rules import FixedRule, Rule, rule_arrays, rule_from_arrays
from portfolio.training.explain import TrainingData

if TYPE_CHECKING:
    from portfolio.training.policy import Policy

FORMAT = "gcsched-model"
VERSION = 3
_MAX_UNPACKED_BYTES = 2**31
_RULE_PREFIX = "rule_"


@dataclass(frozen=True)
class Choice:
    """The member to run on an instance, all members from best to worst, and plain sentences about the pick.

    `config` has the member's parameter values, if the model is a study's.
    """

    member: str
    ranking: tuple[str, ...]
    reasons: tuple[str, ...]
    warnings: tuple[str, ...]
    config: dict[str, Any] | None = field(default=None, hash=False)


class _Header(msgspec.Struct, kw_only=True):
    """The layout of model.json."""

    format: str = FORMAT
    version: int = VERSION
    selector: str
    rule: str
    members: tuple[str, ...]
    feature_names: tuple[str, ...]
    presolver: tuple[tuple[str, float], ...]
    measure: Measure
    arrays_sha256: Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{64}\Z")]
    metadata: dict[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A portfolio with its selector. Get one from `train_model` or `load_model`.

    Attributes:
        selector: The name of the selector that was trained.
        presolver: Members to try first, each for so many seconds. Only runtime scenarios have any.
        metadata: Whatever JSON was given to `train_model`.
    """

    selector: str
    presolver: tuple[tuple[str, float], ...]
    metadata: dict[str, Any]
    _rule: Rule
    _experience: TrainingData

    @property
    def members(self) -> tuple[str, ...]:
        """The portfolio, in the order picked."""
        return tuple(self._experience.members)

    @property
    def single_best(self) -> str:
        """The member with the lowest mean cost in training, or the one that a study advised to run alone."""
        return self.members[0]

    @property
    def feature_names(self) -> tuple[str, ...]:
        """The features that `choose` reads."""
        return tuple(self._experience.feature_names)

    @property
    def training_features(self) -> Floats:
        """The training instances' values of those features, one instance a row."""
        return self._experience.features

    @property
    def uses_features(self) -> bool:
        """False if the model always picks the single best. Features then serve only for warnings."""
        return not isinstance(self._rule, FixedRule)

    def config_of(self, member: str) -> dict[str, Any] | None:
        """A member's parameter values, if the model is a study's."""
        configs = self.metadata.get("configs")
        settings = self.metadata.get("settings")
        if isinstance(settings, dict) and isinstance(settings.get(member), dict):
            configs = {member: settings[member].get("config")}
        return dict(configs[member]) if isinstance(configs, dict) and isinstance(configs.get(member), dict) else None

    def choose(self, features: Mapping[str, float | str] = MappingProxyType({}), *, explain: bool = True) -> Choice:
        """Pick a member for the instance with these features, of which it ignores those that it was not trained on.

        NaN stands for a value that could not be computed. A categorical feature is given as its category.
        Without `explain`, the choice has no reasons or warnings, and is made several times as fast.
        """
        if not hasattr(features, "items"):
            raise InputError(
                f"choose takes a mapping with the features {listed(self.feature_names)}, not {features!r:.60}"
            )
        given = {name: _value(name, features) for name in self.feature_names}
        absent = [name for name, value in given.items() if value is None]
        if absent and self.uses_features:
            raise InputError(f"the model needs features that were not given: {listed(absent)}")
        row = np.array(list(given.values()), dtype=float)
        row[~np.isfinite(row)] = np.nan
        order = np.argsort(self._rule.scores(row[None])[0], kind="stable")
        ranking = tuple(self.members[member] for member in order)
        if not explain:
            return Choice(ranking[0], ranking, (), (), self.config_of(ranking[0]))
        if self.uses_features:
            reasons = self._experience.reasons(self._rule, row, int(order[0]), int(order[1]))
        elif len(order) == 1:
            reasons = ["It is the portfolio's only member."]
        elif self._experience.costs.mean(axis=0).argmin() != order[0]:
            reasons = ["Neither another member nor selecting did clearly better on held-out instances."]
        else:
            count = len(self._experience.costs)
            reasons = [
                f"It is the single best on the {count} training instances, where selecting showed no clear gain."
            ]
        warnings = [] if absent else self._experience.warnings(row)
        for feature, value in features.items():
            if isinstance(value, str) and {given[name] for name in given if name.startswith(f"{feature}=")} == {0}:
                warnings.append(f"No training instance had {value!r} as its {feature}, so the pick may be poor.")
        return Choice(ranking[0], ranking, tuple(reasons), tuple(warnings), self.config_of(ranking[0]))

    def save(self, directory: str | Path) -> None:
        """Write the model into `directory`. A crash leaves either the earlier model or this one."""
        directory = Path(directory)
        training = self._experience
        arrays: dict[str, Any] = {_RULE_PREFIX + name: array for name, array in rule_arrays(self._rule).items()}
        arrays.update(features=training.features, costs=training.costs, importances=training.importances)
        packed = io.BytesIO()
        np.savez_compressed(packed, **arrays)
        header = _Header(
            selector=self.selector,
            rule=self._rule.kind,
            members=self.members,
            feature_names=self.feature_names,
            presolver=self.presolver,
            measure=training.measure,
            arrays_sha256=hashlib.sha256(packed.getvalue()).hexdigest(),
            metadata=self.metadata,
        )
        arrays_path = _arrays_path(directory, header)
        write_atomic(arrays_path, packed.getvalue())
        write_json(directory / "model.json", msgspec.to_builtins(header))
        for path in directory.iterdir():
            if path != arrays_path and re.fullmatch(r"arrays-[0-9a-f]{12}\.npz", path.name):
                path.unlink(missing_ok=True)


def train_model(
    scenario: Scenario,
    *,
    size: int | None = 9,
    selector: str = "default",
    feature_set: str | None = None,
    presolver: bool | None = None,
    seed: int = 0,
    metadata: Mapping[str, Any] | None = None,
) -> Model:
    """Pick a portfolio of up to `size` members and train a selector for it, on all of the scenario's instances."""
    from portfolio.training.policy import train_policy  # Loading and using a model must not need scikit-learn.

    rows = np.arange(len(scenario.instances))
    policy = train_policy(
        scenario, rows, size=size, selector=selector, feature_set=feature_set, presolver=presolver, seed=seed
    )
    return model_of(scenario, policy, selector, metadata or {})


def model_of(scenario: Scenario, policy: "Policy", selector: str, metadata: Mapping[str, Any]) -> Model:
    """A policy that was learnt from all of the scenario's instances, in the form that can be saved."""
    members = [scenario.algorithms[column] for column in policy.members]
    names = [scenario.feature_names[column] for column in policy.columns]
    features = scenario.features[:, policy.columns]
    costs = scenario.costs[:, policy.members]
    return Model(
        selector=selector,
        presolver=tuple((members[run.member], float(run.seconds)) for run in policy.presolver),
        metadata=dict(metadata),
        _rule=policy.rule,
        _experience=TrainingData(
            members, names, features, costs, policy.importances, scenario.measure, _is_of_model_files(metadata)
        ),
    )


def load_model(directory: str | Path) -> Model:
    """Read the model that `Model.save` wrote into `directory`, or that of the study there.

    Raises:
        InputError: The model is missing, damaged, or of a newer version.
    """
    directory = _model_directory(Path(directory))
    header = read_versioned(directory / "model.json", _Header, FORMAT, VERSION)
    path = _arrays_path(directory, header)
    try:
        arrays = _read_arrays(path, header.arrays_sha256)
        features, costs, importances = (arrays.pop(name) for name in ("features", "costs", "importances"))
        rule = rule_from_arrays(header.rule, {name.removeprefix(_RULE_PREFIX): arrays[name] for name in arrays})
        rows = len(costs)
        width = len(header.feature_names)
        size = len(header.members)
        if (features.shape, costs.shape, importances.shape) != ((rows, width), (rows, size), (width,)) or not rows:
            raise ValueError("the arrays do not fit the members and features in model.json")
        rule.check(width, size)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; copy a model's folder whole") from None
    except (ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: the model is damaged: {error}") from None
    return Model(
        selector=header.selector,
        presolver=header.presolver,
        metadata=header.metadata,
        _rule=rule,
        _experience=TrainingData(
            header.members,
            header.feature_names,
            features,
            costs,
            importances,
            header.measure,
            _is_of_model_files(header.metadata),
        ),
    )


def model_digest(directory: str | Path) -> bytes:
    """Return a hash of the saved model. Its model.json holds the checksum of the arrays, so that file tells all."""
    path = _model_directory(Path(directory)) / "model.json"
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _model_directory(directory: Path) -> Path:
    if (directory / "model").is_dir() and not (directory / "model.json").exists():
        directory /= "model"
    if not directory.exists():
        raise InputError(
            f"{directory.absolute()}: there is no such folder. Give the model/ folder that "
            "`python -m experiments.study` writes at its end."
        )
    if not (directory / "model.json").is_file():
        raise InputError(
            f"{directory}: there is no model.json here; experiments.study and portfolio.build write one into the "
            "study's model/ at their end"
        )
    return directory


def _is_of_model_files(metadata: Mapping[str, Any]) -> bool:
    """Only a study of ready-made solvers stores its members' settings with the kind of problem."""
    return bool(metadata.get("settings") and metadata.get("problem"))


def _value(name: str, features: Mapping[str, float | str]) -> float | None:
    """The model's feature `name`, which may be the indicator `feature=category`; None if it is not given."""
    if name in features:
        try:
            return float(np.float64(features[name]))
        except (TypeError, ValueError):
            raise InputError(f"the feature {name!r} should be a number, not {features[name]!r}") from None
    for feature, category in features.items():
        if name.startswith(f"{feature}="):
            return np.nan if category is None or category != category else float(name == f"{feature}={category}")
    return None


def _arrays_path(directory: Path, header: _Header) -> Path:
    """Named for its content, so that saving never overwrites the arrays that the current model.json needs."""
    return directory / f"arrays-{header.arrays_sha256[:12]}.npz"


def _read_arrays(path: Path, digest: str) -> dict[str, NDArray[Any]]:
    data = path.read_bytes()
    if hashlib.sha256(data).hexdigest() != digest:
        raise ValueError("its checksum is not the one in model.json")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {_MAX_UNPACKED_BYTES:,} bytes")
    with np.load(io.BytesIO(data), allow_pickle=False) as stored:
        arrays = {name: np.asarray(stored[name]) for name in stored.files}
    if any(array.dtype.kind not in "bif" for array in arrays.values()):
        raise ValueError("it holds something other than numbers")
    return arrays

"""Mixed-integer linear programs in MPS or LP files, read by HiGHS."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tuning.problems.linear_model import Floats, LinearModel
from tuning.problems.mip_features import mip_features
from tuning.problems.plain_mps import read_plain_mps
from tuning.problems.problem import Check, Problem, Values

_LINEAR_TOLERANCE, _INTEGER_TOLERANCE = 1e-5, 1e-4  # those of MIPLIB's checker
_DROPS_A_PART = re.compile(r"not defined|(?<! 0 )(undefined|duplicate)|same name", re.IGNORECASE)
_SAID = re.compile(r"(?m)^(?:ERROR|WARNING): +(.*)(?:\n +--> it:(\d+))?")
_LONG_SENSE = re.compile(rb"OBJSENSE[ \t]+(?i:MAX(IMI[SZ]E))\s")
_INTEGER_KINDS, _SEMI_KINDS = (1, 3), (2, 3)
_LARGE_FILE = 2**20  # in bytes; HiGHS reads a smaller one as quickly


class Mip(Problem):
    """Linear programs too."""

    label, suffixes, install = "MPS or LP", (".mps", ".lp"), "pip install 'gcsched[highs]'"
    sample = "NAME\nROWS\n N c\n G r\n G s\nCOLUMNS\n x c 1 r 1\n x s 1\n y r -1 s 1\nBOUNDS\n UP b y 3\nENDATA\n"
    clustering_features = (
        "nonzeros",
        "rows_by_column",
        "binary",
        "continuous",
        "equality",
        "two_variables",
        "set_rows",
        "unit_entries",
        "row_length_mean",
        "objective_density",
    )

    def __init__(self, path: Path) -> None:
        import highspy

        self._highs = highs = highspy.Highs()
        self._read(path)
        if highs.getHessianNumNz():
            raise ValueError("its objective is quadratic, and only linear models are taken")
        highs.ensureColwise()
        self._lp = lp = highs.getLp()
        self._sign = -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1
        kinds = np.array([kind.value for kind in lp.integrality_] or [0] * lp.num_col_)
        bounds = (np.asarray(side, dtype=float) for side in (lp.col_lower_, lp.col_upper_))
        sides = (np.asarray(side, dtype=float) for side in (lp.row_lower_, lp.row_upper_))
        self._model = LinearModel(
            self._sign * np.asarray(lp.col_cost_),
            next(bounds),
            next(bounds),
            np.isin(kinds, _INTEGER_KINDS),
            np.isin(kinds, _SEMI_KINDS),
            next(sides),
            next(sides),
            np.asarray(lp.a_matrix_.index_, dtype=np.intp),
            np.repeat(np.arange(lp.num_col_), np.diff(lp.a_matrix_.start_)),
            np.asarray(lp.a_matrix_.value_, dtype=float),
        )

    def _read(self, path: Path) -> None:
        """HiGHS only logs some faults, and then leaves that part out."""
        (log := path.with_suffix(".log")).unlink(missing_ok=True)
        self._highs.setOptionValue("log_to_console", False)
        self._highs.setOptionValue("log_file", str(log))
        has_failed = self._highs.readModel(str(path)).name == "kError" or not self._highs.getNumCol()
        self._highs.setOptionValue("log_file", "")
        self._highs.setOptionValue("output_flag", False)
        said = _SAID.findall(log.read_text(errors="replace").replace(str(path), "it"))
        if faults := [fault for fault in said if has_failed or _DROPS_A_PART.search(fault[0])]:
            texts = [f"line {line}: {text}" if line else text for text, line in faults[:2]]
            raise ValueError(f"HiGHS reads it so: {'; '.join(texts)}")
        if has_failed:
            raise ValueError(f"it holds no model in {path.suffix[1:].upper()} format")

    def features(self) -> dict[str, float]:
        return mip_features(self._model)

    @staticmethod
    def normalise(copy: Path) -> None:
        """HiGHS minimises, without a word, where MAXIMIZE stands on the line of OBJSENSE."""
        with copy.open("r+b") as file:
            if copy.suffix == ".mps" and (found := _LONG_SENSE.search(file.read())):
                file.seek(found.start(1))
                file.write(b" " * len(found[1]))

    @classmethod
    def features_of(cls, path: Path) -> dict[str, float]:
        model = read_plain_mps(path) if path.suffix == ".mps" and path.stat().st_size > _LARGE_FILE else None
        return cls(path).features() if model is None else mip_features(model)

    def check(self, values: Values) -> Check:
        """Readers differ in how they mend an odd name, so where names do not match, the order decides."""
        assert isinstance(values, Mapping)
        model, names = self._model, self._lp.col_names_
        if all(name in values for name in names):
            x = np.array([values[name] for name in names], dtype=float)
        elif len(values) == len(names):
            x = np.array(list(values.values()), dtype=float)
        else:
            return Check(fault=f"it has {len(values)} values for {len(names)} variables")
        rounded = np.where(model.is_integer, np.round(x), x)
        if len(fractional := np.flatnonzero(~(np.abs(x - rounded) <= _INTEGER_TOLERANCE))):
            return Check(fault=f"{names[fractional[0]]} is {x[fractional[0]]:.6g}")
        is_exact = not self._fault(rounded)
        objective = self._sign * float(model.costs @ (rounded if is_exact else x)) + self._lp.offset_
        return Check(objective + 0.0, self._sign, "" if is_exact else self._fault(x), is_exact)

    def _fault(self, x: Floats) -> str:
        model, terms = self._model, self._model.entries * x[self._model.columns]
        outside = np.maximum(model.lower - x, x - model.upper)
        outside = np.where(model.is_semi, np.minimum(outside, np.abs(x)), outside)
        for column in np.flatnonzero(outside > _LINEAR_TOLERANCE * np.maximum(np.abs(x), 1))[:1]:
            return f"{self._lp.col_names_[column]} is {outside[column]:.3g} beyond its bounds"
        gain, loss = model.by_row(terms.clip(0)), model.by_row((-terms).clip(0))
        excess = np.maximum(model.row_lower - (gain - loss), gain - loss - model.row_upper)
        for row in np.flatnonzero(excess > _LINEAR_TOLERANCE * np.maximum(gain, loss).clip(1))[:1]:
            return f"row {self._lp.row_names_[row]} is violated by {excess[row]:.3g}"
        return ""

    def convert(self, target: Path) -> None:
        self._highs.writeModel(str(target))

    @staticmethod
    def solution_text(status: str, objective: float | None, values: Values | None) -> str:
        """MIPLIB's format, which SCIP reads."""
        if not isinstance(values, Mapping):
            return "=infeas=\n" if status == "infeasible" else f"# {status}\n"
        return "".join(f"{name} {value + 0.0:.17g}\n" for name, value in (("=obj=", objective or 0), *values.items()))

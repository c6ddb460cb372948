"""The MPS format, free and fixed, with the sections that CPLEX and Gurobi have added."""

import io
import math
import re
from collections.abc import Callable, Iterator

import numpy as np

from tuning.problems import limits
from tuning.problems.linear_model import Indicator, LinearModel
from tuning.problems.mip_files.builder import OBJECTIVE, ModelBuilder, PositionError, plain_text, shown
from tuning.problems.mip_files.mps_bounds import PlainBoundsReader
from tuning.problems.mip_files.mps_columns import FREE_ROW, ColumnsReader
from tuning.problems.mip_files.mps_layout import is_fixed_form, protect_spaces_in_names, without_comments
from tuning.problems.mip_files.words import number_or_nan
from tuning.problems.text_scan import count_characters, count_words, line_number

Fields = list[bytes]

_UNSUPPORTED = {
    b"QUADOBJ": "a quadratic objective",
    b"QMATRIX": "a quadratic objective",
    b"QSECTION": "quadratic terms",
    b"QCMATRIX": "quadratic constraints",
    b"CSECTION": "conic constraints",
    b"GENCONS": "general constraints, such as MAX, ABS or PWL",
    b"PWLOBJ": "a piecewise-linear objective",
    b"PWLNAM": "piecewise-linear constraints",
    b"SCENARIOS": "several scenarios",
}
_HEADINGS_WITH_A_NAME = {b"QSECTION", b"QCMATRIX", b"CSECTION"}
_HEADINGS_WITH_A_VALUE = {*_HEADINGS_WITH_A_NAME, b"OBJSENSE", b"LAZYCONS"}
_QUADRATIC_HEADING = re.compile(rb"(?im)^(QUADOBJ|QMATRIX|QSECTION|QCMATRIX)\b")
_COLUMNS_HEADING = re.compile(rb"(?i)\n[ \t]*COLUMNS\s")
_UNINDENTED_LINE = re.compile(rb"\n[A-Za-z]+\s*\n")
_SENSES = {b"MIN": 1, b"MINIMIZE": 1, b"MINIMISE": 1, b"MAX": -1, b"MAXIMIZE": -1, b"MAXIMISE": -1}
_PULP_SENSE = re.compile(rb"(?im)^\*[ \t]*SENSE[ \t]*:[ \t]*(\w+)")
_HEAD_BYTES = 4096
_KINDS_WITH_A_VALUE = {b"LO", b"UP", b"FX", b"LI", b"UI", b"SC", b"SI"}
_KINDS_WITHOUT_A_VALUE = {b"FR", b"MI", b"PL", b"BV"}


def read_mps(content: bytes) -> LinearModel:
    """The model that an MPS file states."""
    content = plain_text(content)
    _require_few_enough_nonzeros(content)
    pulp_sense = _PULP_SENSE.search(content[:_HEAD_BYTES])
    text = without_comments(content)
    try:
        return _MpsReader(text, pulp_sense).read()
    except PositionError as error:
        faults = [(error.position, str(error))]
    # The two forms differ only where a name holds a space, which free form cannot read.
    if is_fixed_form(text):
        try:
            return _MpsReader(protect_spaces_in_names(text), pulp_sense).read()
        except PositionError as error:
            faults.append((error.position, str(error)))
    position, cause = max(faults)
    raise ValueError(f"line {line_number(text, position)}: {cause}")


def _require_few_enough_nonzeros(content: bytes) -> None:
    """A line under COLUMNS has one word for its variable, and two for each nonzero."""
    if len(content) < 4 * limits.MAX_NONZEROS or not (heading := _COLUMNS_HEADING.search(content)):
        return
    following = _UNINDENTED_LINE.search(content, heading.end())
    section = memoryview(content)[heading.end() : following.start() if following else None]
    nonzeros = (count_words(section) - count_characters(section, b"\n")) // 2
    limits.require_within(nonzeros, limits.MAX_NONZEROS, "nonzeros")


def _is_heading_with_a_value(fields: Fields) -> bool:
    if fields[0] == b"OBJSENSE":
        return len(fields) == 2 and fields[1].upper() in _SENSES
    return len(fields) in (2, 4)  # a cone's heading has three values


class _MpsReader:
    """Each section has a method, which takes the lines up to the next heading."""

    def __init__(self, text: bytes, pulp_sense: re.Match[bytes] | None) -> None:
        self._text = text
        self._stream = io.BytesIO(text)
        self._lines = filter(None, map(bytes.split, self._stream))
        self._heading: Fields | None = None
        self._model = ModelBuilder()
        self._is_from_pulp = pulp_sense is not None
        if pulp_sense:  # PuLP states a maximisation only in this comment
            self._model.sense = _SENSES.get(pulp_sense[1].upper(), 1)
        self._objective_name: bytes | None = None
        self._row_numbers: dict[bytes, int] = {}
        self._row_kinds: list[bytes] = []
        self._sides: dict[int, float] = {}
        self._ranges: dict[int, float] = {}
        self._marked_integers: list[int] = []
        self._vector_names: dict[str, bytes] = {}
        self._sections: dict[bytes, Callable[[], None]] = {
            b"ROWS": self._read_rows,
            b"LAZYCONS": self._read_rows,
            b"USERCUTS": self._read_rows,
            b"COLUMNS": self._read_columns,
            b"RHS": lambda: self._read_row_values("RHS", self._sides),
            b"RANGES": lambda: self._read_row_values("RANGES", self._ranges),
            b"BOUNDS": self._read_bounds,
            b"SOS": self._read_ordered_sets,
            b"INDICATORS": self._read_indicators,
        }

    def read(self) -> LinearModel:
        self._read_preamble()
        while self._heading is not None and (keyword := self._heading[0].upper()) != b"ENDATA":
            if keyword in _UNSUPPORTED:
                raise self._fault(f"it has {_UNSUPPORTED[keyword]}, and only linear models are taken")
            if keyword in self._sections:
                self._sections[keyword]()
            elif keyword in (b"OBJSENSE", b"OBJSENS"):
                self._read_sense(self._heading)
                self._heading = next(self._lines, None)
            else:
                raise self._fault(f"{shown(self._heading[0])} is neither a section of an MPS file nor a whole line")
        if self._heading is None:
            raise ValueError("it ends without ENDATA, so it may have been cut short")
        if late := _QUADRATIC_HEADING.search(self._text, self._stream.tell()):
            raise ValueError(f"after ENDATA it has {_UNSUPPORTED[late[1].upper()]}, and only linear models are taken")
        self._finish_rows()
        self._finish_bounds()
        return self._model.build(sums_repeated_entries=False)

    def _fault(self, cause: str) -> PositionError:
        """An error on the line that was read last."""
        return PositionError(max(self._stream.tell() - 1, 0), cause)

    def _data_lines(self) -> Iterator[Fields]:
        """No line of data has just one word, so a variable may have the name of any section."""
        for fields in self._lines:
            if len(fields) == 1 or (fields[0] in _HEADINGS_WITH_A_VALUE and _is_heading_with_a_value(fields)):
                self._heading = fields
                return
            yield fields
        self._heading = None

    def _number(self, word: bytes) -> float:
        try:
            return float(word)
        except ValueError:
            raise self._fault(f"expected a number, but found {shown(word)}") from None

    def _row(self, name: bytes) -> int:
        row = self._row_numbers.get(name)
        if row is None:
            raise self._fault(f"the row {shown(name)} is not listed under ROWS")
        return row

    def _column(self, name: bytes) -> int:
        """PuLP leaves a variable with no coefficient out of COLUMNS. In another file, an unknown name is a mistake."""
        column = self._model.column_numbers.get(name)
        if column is not None:
            return column
        if not self._is_from_pulp:
            raise self._fault(f"the variable {shown(name)} is not listed under COLUMNS")
        return self._model.column(name)

    def _read_preamble(self) -> None:
        """NAME, OBJSENSE and OBJNAME come in any order, with their values on the same line or the next."""
        for fields in self._lines:
            keyword = fields[0].upper()
            if keyword == b"ROWS":
                self._heading = fields
                return
            if keyword in (b"OBJSENSE", b"OBJSENS"):
                self._read_sense(fields)
            elif keyword == b"OBJNAME":
                self._objective_name = self._value_of(fields)
            elif keyword != b"NAME":
                raise self._fault(f"it holds no model in MPS format: expected NAME or ROWS, not {shown(fields[0])}")
        raise ValueError("it holds no model in MPS format: there is no ROWS section")

    def _value_of(self, heading: Fields) -> bytes:
        return b"\0".join(heading[1:] or next(self._lines, []))

    def _read_sense(self, heading: Fields) -> None:
        word = self._value_of(heading)
        if word.upper() not in _SENSES:
            raise self._fault(f"expected MAX or MIN after OBJSENSE, but found {shown(word)}")
        self._model.sense = _SENSES[word.upper()]

    def _read_rows(self) -> None:
        for fields in self._data_lines():
            kind = fields[0].upper()
            if kind == b"N" and len(fields) == 6:
                raise self._fault("it has several objectives with priorities, and only one objective is taken")
            if len(fields) != 2 or kind not in (b"L", b"G", b"E", b"N"):
                raise self._fault("expected a row's kind, which is N, L, G or E, and its name")
            name = fields[1]
            if name in self._row_numbers:
                raise self._fault(f"two rows have the name {shown(name)}")
            if kind != b"N":
                self._row_numbers[name] = len(self._row_kinds)
                self._row_kinds.append(kind)
                self._model.row_names.append(name)
            elif self._objective_name in (None, name):
                self._objective_name = name
                self._row_numbers[name] = OBJECTIVE
            else:
                self._row_numbers[name] = FREE_ROW
        if self._objective_name is not None and self._row_numbers.get(self._objective_name) != OBJECTIVE:
            raise self._fault(f"OBJNAME names {shown(self._objective_name)}, which is no N row")

    def _read_columns(self) -> None:
        reader = ColumnsReader(self._model, self._row_numbers)
        self._stream.seek(reader.read(self._text, self._stream.tell()))
        self._marked_integers += reader.marked_integers
        if next(self._data_lines(), None):
            raise self._fault("expected a variable, and then one or two rows, each with a coefficient")

    def _only_vector(self, section: str, name: bytes) -> bytes:
        """Some solvers take only the first vector of a section, and others merge them all."""
        first = self._vector_names.setdefault(section, name)
        if name != first:
            raise self._fault(f"{section} has the vectors {shown(first)} and {shown(name)}; give them one name")
        return name

    def _read_row_values(self, section: str, values: dict[int, float]) -> None:
        vector = None
        for fields in self._data_lines():
            if len(fields) > 5:
                raise self._fault("expected a vector's name, and then one or two rows, each with a number")
            place = len(fields) % 2  # the vector's name may be missing
            if place and fields[0] != vector:
                vector = self._only_vector(section, fields[0])
            while place < len(fields):
                row = self._row(fields[place])
                value = self._number(fields[place + 1])
                if values.setdefault(row, value) != value and row != FREE_ROW:
                    raise self._fault(f"{section} gives the row {shown(fields[place])} two numbers")
                place += 2

    def _read_bounds(self) -> None:
        plain = PlainBoundsReader(self._model, self._vector_names.get("BOUNDS"))
        self._stream.seek(plain.read(self._text, self._stream.tell()))
        if plain.vector:
            self._vector_names["BOUNDS"] = plain.vector
        vector = None
        for fields in self._data_lines():
            kind = fields[0].upper()
            if kind in _KINDS_WITH_A_VALUE and len(fields) in (3, 4):
                *names, word = fields[1:]
                value = self._number(word)
            elif kind in _KINDS_WITHOUT_A_VALUE and len(fields) <= 4:
                names = self._names_before_any_value(fields)
                value = math.nan
            else:
                raise self._fault("expected a bound's kind, such as UP or LO, a vector's name, a variable and a number")
            if len(names) == 2 and names[0] != vector:
                vector = self._only_vector("BOUNDS", names[0])
            self._add_bound(kind, names[-1], value)

    def _names_before_any_value(self, fields: Fields) -> Fields:
        """The vector's name may be missing, and a value that means nothing may follow."""
        columns = self._model.column_numbers
        if len(fields) == 3 and fields[1] in columns and fields[2] not in columns and fields[2][:1].isdigit():
            return fields[1:2]
        return fields[1:3]

    def _add_bound(self, kind: bytes, name: bytes, value: float) -> None:
        model = self._model
        column = self._column(name)
        if kind == b"BV":
            model.binaries.append(column)
            return
        if kind in (b"SC", b"SI"):
            if value == 0:
                raise self._fault("solvers differ on a semi-continuous bound of 0; write 1e30 for no bound")
            model.semi_continuous.append(column)
        if kind in (b"LI", b"UI", b"SI"):
            model.integers.append(column)
        if kind in (b"LO", b"LI", b"FX"):
            self._set_bound(model.lower, column, value, name)
        if kind in (b"UP", b"UI", b"FX", b"SC", b"SI"):
            self._set_bound(model.upper, column, value, name)
        if kind in (b"MI", b"FR"):
            self._set_bound(model.lower, column, -math.inf, name)
        if kind in (b"PL", b"FR"):
            self._set_bound(model.upper, column, math.inf, name)

    def _set_bound(self, bounds: dict[int, float], column: int, value: float, name: bytes) -> None:
        """A bound may follow one that is infinite. Of two others, some solvers keep the first and some the last."""
        earlier = bounds.get(column)
        if earlier is not None and earlier != value and math.isfinite(earlier):
            raise self._fault(f"{shown(name)} has the bound {earlier:g} on this side already")
        bounds[column] = value

    def _read_ordered_sets(self) -> None:
        """A set opens with S1 or S2. A member is a variable and its weight, perhaps after the set's name."""
        sets = self._model.ordered_sets
        for fields in self._lines:
            words = [*fields[:-1], *fields[-1].rsplit(b":", 1)]
            if sets and self._is_member(words, sets[-1][0]):
                sets[-1][2].append((float(words[-1]), self._column(words[-2])))
            elif fields[0].upper() in (b"S1", b"S2"):
                names = [word for word in fields[1:] if word != b"SOS"] or [b"%d" % (len(sets) + 1)]
                sets.append((names[0], int(fields[0][1:]), []))
            elif len(words) == 1 or fields[0].upper() in _HEADINGS_WITH_A_NAME:
                self._heading = fields
                return
            else:
                raise self._fault("expected S1 or S2 to open a set, or a variable of COLUMNS and its weight")
        self._heading = None

    def _is_member(self, words: Fields, set_name: bytes) -> bool:
        has_right_length = len(words) == 2 or (len(words) == 3 and words[0] == set_name)
        return has_right_length and words[-2] in self._model.column_numbers and math.isfinite(number_or_nan(words[-1]))

    def _read_indicators(self) -> None:
        for fields in self._data_lines():
            if len(fields) != 4 or fields[0].upper() != b"IF" or self._number(fields[3]) not in (0, 1):
                raise self._fault("expected IF, a row, a binary variable, and 0 or 1")
            row = self._row(fields[1])
            if row < 0:
                raise self._fault(f"the row {shown(fields[1])} is no constraint")
            self._model.indicators.append(Indicator(row, self._column(fields[2]), int(float(fields[3]))))

    def _finish_rows(self) -> None:
        model = self._model
        model.constant = -self._sides.get(OBJECTIVE, 0.0)
        sides = [self._sides.get(row, 0.0) for row in range(len(self._row_kinds))]
        kinds = np.array(self._row_kinds, "S1")
        model.row_lower = np.where(kinds == b"L", -math.inf, sides).tolist()
        model.row_upper = np.where(kinds == b"G", math.inf, sides).tolist()
        for row, width in self._ranges.items():
            if row < 0:
                continue
            kind = self._row_kinds[row]
            if kind == b"L" or (kind == b"E" and width < 0):
                model.row_lower[row] = model.row_upper[row] - abs(width)
            else:
                model.row_upper[row] = model.row_lower[row] + abs(width)
        if len({indicator.row for indicator in model.indicators}) < len(model.indicators):
            raise ValueError("INDICATORS lists a row twice")

    def _finish_bounds(self) -> None:
        """A variable between markers that has no bound at all is binary, as for CPLEX, Gurobi, HiGHS and SCIP."""
        model = self._model
        model.integers += self._marked_integers
        model.binaries += set(self._marked_integers).difference(model.lower, model.upper)
        for column, upper in model.upper.items():
            if upper < 0 and column not in model.lower and not self._is_from_pulp:
                raise ValueError(
                    f"{shown(list(model.column_numbers)[column])} has a negative upper bound and no lower one, which "
                    "some solvers take for 0 and others for none; add an LO or an MI bound"
                )

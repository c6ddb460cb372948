"""The LP format of CPLEX and Gurobi, as those and the modelling libraries write it."""

import math
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from gcsched.support.array_types import Floats
from tuning.problems import limits
from tuning.problems.linear_model import Indicator, LinearModel
from tuning.problems.mip_files.builder import OBJECTIVE, ModelBuilder, PositionError, plain_text, shown
from tuning.problems.mip_files.lp_sections import ROW_SECTIONS, Heading, first_heading, next_heading
from tuning.problems.mip_files.lp_slips import slips_in_declarations, slips_in_sums
from tuning.problems.mip_files.lp_syntax import COMPARISON, CONSTANT, LABEL, NAME, constant_value, first_that_is_no_name
from tuning.problems.mip_files.lp_terms import SumError, add_sums
from tuning.problems.text_scan import count_characters, count_words, end_of_last_word, line_number

_PARTS = {b"label": LABEL, b"name": NAME, b"constant": CONSTANT, b"comparison": COMPARISON}


def _statement(pattern: bytes) -> re.Pattern[bytes]:
    """A pattern whose last group takes the rest of the section where no such statement stands."""
    return re.compile(rb"\s*+(?:" + pattern % _PARTS + b"\n" + rb"|(\S[\s\S]*))", re.VERBOSE)


_COMMENT = re.compile(rb"\\[^\n]*")
_OBJECTIVE_LABEL = re.compile(rb"\s*(?:%(label)s[ \t]*:)?" % _PARTS)
_ROW = _statement(
    rb"""(?:(%(label)s)[ \t]*:)?+\s*+
    (?:(%(name)s)\s*=\s*([01])(?:\.0*)?\s*->\s*)?        # an indicator
    (?:(%(constant)s)[ \t]*(%(comparison)s)(?![ \t]*%(constant)s[ \t\r]*\n))?  # the first side of a range
    ((?:[^<>=:\[]++|\[[^\s\[\]]*+\]|\[)*+)               # the sum of terms
    (%(comparison)s)\s*(%(constant)s)
    (?=[ \t\r]*(?:\n|\Z|%(label)s[ \t]*:))  # then the line's end or the next row"""
)
_BOUND = _statement(
    rb"""(?:(%(constant)s)\s*(%(comparison)s)\s*)?
    (%(name)s)
    (?:\s*(%(comparison)s)\s*(%(constant)s)(?!\S)|[ \t]+((?i:free))(?!\S))?"""
)
_SET_OR_MEMBER = _statement(rb"(?:(%(label)s)[ \t]*:\s*)?[Ss]([12])\s*::|(%(name)s)\s*:\s*(%(constant)s)")
_COMPARISONS_WITH_A_LOWER_SIDE = frozenset((b">=", b"=>", b">", b"=", b"=="))
_COMPARISONS_WITH_AN_UPPER_SIDE = frozenset((b"<=", b"=<", b"<", b"=", b"=="))
_BLANK = re.compile(rb"\s*")
_SEVERAL_OBJECTIVES = re.compile(rb"[ \t]*multi-objectives?\s", re.IGNORECASE)
_GENERAL_CONSTRAINT = re.compile(rb"=\s*(?:MAX|MIN|ABS|AND|OR|NORM|PWL|POLY|EXP|LOG|POW|SIN|COS|TAN|NL)\b")
_UNSUPPORTED = {
    "piecewise_objective": "a piecewise-linear objective",
    "piecewise_rows": "piecewise-linear constraints",
    "scenarios": "several scenarios",
}


def read_lp(content: bytes) -> LinearModel:
    """The model that an LP file states."""
    text = b"\n" + _COMMENT.sub(b"", plain_text(content))
    try:
        return _LpReader(text, first_line=content[:100].partition(b"\n")[0]).read()
    except PositionError as error:
        raise ValueError(f"line {line_number(text, error.position) - 1}: {error}") from None


class _LpReader:
    """Each section has a method, which takes the text from `start` to `end`."""

    def __init__(self, text: bytes, first_line: bytes) -> None:
        self._text = text
        self._model = ModelBuilder()
        self._is_from_pulp_or_pyomo = first_line.startswith(b"\\*")
        self._is_from_or_tools = b"MPModelProtoExporter" in first_line

    def read(self) -> LinearModel:
        heading = first_heading(self._text)
        while heading.kind != "end":
            following = next_heading(self._text, heading, self._model.column_numbers)
            self._read_section(heading, following.start if following else len(self._text))
            if following is None:
                raise ValueError("it ends without End, so it may have been cut short")
            heading = following
        if rest := self._text[heading.end :].split(maxsplit=1):
            raise PositionError(heading.start, f"End is followed by {shown(rest[0])}")
        self._refuse(slips_in_sums(self._model.column_numbers), 0)
        return self._model.build(sums_repeated_entries=True)

    def _refuse(self, slips: Iterator[tuple[bytes, str]], start: int) -> None:
        for name, cause in slips:
            raise PositionError(max(self._text.find(name, start), start), cause)

    def _declared_columns(self, names: list[bytes], start: int, *, is_a_list: bool) -> list[int]:
        """The numbers of the variables that a section of bounds or types names."""
        count_before = len(self._model.column_numbers)
        columns = self._model.columns(names)
        if len(self._model.column_numbers) > count_before and not self._is_from_pulp_or_pyomo:
            unused_variables = islice(self._model.column_numbers, count_before, None)
            self._refuse(slips_in_declarations(unused_variables, may_be_headings=is_a_list), start)
        return columns

    def _read_section(self, heading: Heading, end: int) -> None:
        model = self._model
        start = heading.end
        if heading.kind in _UNSUPPORTED:
            raise PositionError(start, f"it has {_UNSUPPORTED[heading.kind]}, and only linear models are taken")
        if heading.kind in ("minimise", "maximise"):
            model.sense = 1 if heading.kind == "minimise" else -1
            self._read_objective(start, end)
        elif heading.kind in ROW_SECTIONS:
            self._read_rows(start, end)
        elif heading.kind == "bounds":
            self._read_bounds(start, end)
        elif heading.kind == "integers":
            model.integers += self._read_names(start, end)
        elif heading.kind == "binaries":
            model.binaries += self._read_names(start, end)
        elif heading.kind == "semi_continuous":
            model.semi_continuous += self._read_names(start, end)
        else:
            self._read_ordered_sets(start, end)

    def _statements(self, pattern: re.Pattern[bytes], start: int, end: int, expected: str) -> list[tuple[bytes, ...]]:
        """The groups of each statement in a section, which must hold nothing else."""
        end = end_of_last_word(self._text, start, end)
        statements: list[tuple[bytes, ...]] = pattern.findall(self._text, start, end)
        if statements and (rest := statements[-1][-1]):
            line = rest[:1000].partition(b"\n")[0].strip()
            cause = _unsupported_row(line) or f"expected {expected}, but found {shown(line)}"
            raise PositionError(end - len(rest), cause)
        return statements

    def _fault_in(self, pattern: re.Pattern[bytes], start: int, index: int, cause: str) -> PositionError:
        """An error in the statement with this index, of the section that begins at `start`."""
        match = next(islice(pattern.finditer(self._text, start), index, None))
        return PositionError(self._first_visible(match.start()), cause)

    def _first_visible(self, position: int) -> int:
        blank = _BLANK.match(self._text, position)
        return blank.end() if blank else position

    def _require_few_enough_nonzeros(self, start: int, end: int) -> None:
        """Signs are counted, since nearly every term has one."""
        if end - start > limits.MAX_NONZEROS - self._model.entry_count:
            signs = count_characters(memoryview(self._text)[start:end], b"+-")
            limits.require_within(self._model.entry_count + signs, limits.MAX_NONZEROS, "nonzeros")

    def _add_sums(self, sums: list[bytes], first_row: int) -> Floats:
        return add_sums(self._model, sums, first_row, separates_words=self._is_from_pulp_or_pyomo)

    def _read_objective(self, start: int, end: int) -> None:
        if _SEVERAL_OBJECTIVES.match(self._text, start):
            raise PositionError(start, "it has several objectives, and only one is taken")
        self._require_few_enough_nonzeros(start, end)
        label = _OBJECTIVE_LABEL.match(self._text, start, end)
        terms = self._text[label.end() if label else start : end]
        if terms.partition(b"\n")[0].rstrip().endswith(b";"):
            raise PositionError(start, "it is in lp_solve's format, and only the LP format of CPLEX is taken")
        try:
            self._model.constant = float(self._add_sums([terms], OBJECTIVE)[0])
        except SumError as error:
            raise PositionError(self._first_visible(start), f"in the objective, {error}") from None

    def _read_rows(self, start: int, end: int) -> None:
        self._require_few_enough_nonzeros(start, end)
        model = self._model
        first_row = len(model.row_names)
        rows = self._statements(_ROW, start, end, "a row with just a number on its right, as in `c: x + y <= 3`")
        try:
            constants = self._add_sums([row[5] for row in rows], first_row)
        except SumError as error:
            raise self._fault_in(_ROW, start, error.index, str(error)) from None
        lower = np.full(len(rows), -math.inf)
        upper = np.full(len(rows), math.inf)
        for index, (label, indicator, value, first_side, first_comparison, _, comparison, side, _) in enumerate(rows):
            model.row_names.append(label or b"R%d" % (first_row + index + 1))
            if indicator:
                model.indicators.append(Indicator(first_row + index, model.column(indicator), int(value)))
            if comparison in _COMPARISONS_WITH_A_LOWER_SIDE:
                lower[index] = constant_value(side)
            if comparison in _COMPARISONS_WITH_AN_UPPER_SIDE:
                upper[index] = constant_value(side)
            if b"<" in first_comparison and b"<" in comparison:
                lower[index] = constant_value(first_side)
            elif b">" in first_comparison and b">" in comparison:
                upper[index] = constant_value(first_side)
            elif first_comparison:
                raise self._fault_in(_ROW, start, index, "the two comparisons of a range must point the same way")
        model.row_lower += (lower - constants).tolist()
        model.row_upper += (upper - constants).tolist()

    def _read_bounds(self, start: int, end: int) -> None:
        lower = self._model.lower
        upper = self._model.upper
        bounds = self._statements(_BOUND, start, end, "a bound such as `0 <= x <= 5` or `x free`")
        columns = self._declared_columns([bound[2] for bound in bounds], start, is_a_list=False)
        for index, (first_side, first_comparison, name, comparison, side, is_free, _) in enumerate(bounds):
            column = columns[index]
            if first_comparison in _COMPARISONS_WITH_AN_UPPER_SIDE:  # the variable stands on the right of this one
                lower[column] = constant_value(first_side)
            if first_comparison in _COMPARISONS_WITH_A_LOWER_SIDE:
                upper[column] = constant_value(first_side)
            if comparison in _COMPARISONS_WITH_A_LOWER_SIDE:
                lower[column] = constant_value(side)
            if comparison in _COMPARISONS_WITH_AN_UPPER_SIDE:
                upper[column] = constant_value(side)
            if is_free:
                lower[column] = -math.inf
                upper[column] = math.inf
            elif not (first_side or side):
                raise self._fault_in(_BOUND, start, index, f"expected a comparison with a number after {shown(name)}")
        for column in set(columns).difference(lower):
            if self._is_from_or_tools:  # which writes every lower bound but an infinite one, even 0
                lower[column] = -math.inf
            elif upper[column] < 0 and not self._is_from_pulp_or_pyomo:
                index = columns.index(column)
                cause = f"{shown(bounds[index][2])} has a negative upper bound and no lower one; add one, such as -inf"
                raise self._fault_in(_BOUND, start, index, cause)

    def _read_names(self, start: int, end: int) -> list[int]:
        if end - start > limits.MAX_VARIABLES:
            limits.require_within(count_words(memoryview(self._text)[start:end]), limits.MAX_VARIABLES, "variables")
        names = self._text[start:end].split()
        if (word := first_that_is_no_name(names)) is not None:
            raise PositionError(self._text.index(word, start), f"expected a variable, but found {shown(word)}")
        return self._declared_columns(names, start, is_a_list=True)

    def _read_ordered_sets(self, start: int, end: int) -> None:
        sets = self._model.ordered_sets
        statements = self._statements(_SET_OR_MEMBER, start, end, "a set such as `s: S1 :: x:1 y:2`")
        for label, size, member, weight, _ in statements:
            if size:
                sets.append((label or b"%d" % (len(sets) + 1), int(size), []))
            elif sets:
                sets[-1][2].append((constant_value(weight), self._model.column(member)))
            else:
                raise PositionError(self._first_visible(start), "expected S1:: or S2:: before the members of a set")


def _unsupported_row(line: bytes) -> str:
    """Why a line that is sound in some dialect is not taken, if that is the case."""
    if _GENERAL_CONSTRAINT.search(line):
        return "it has general constraints, such as MAX, ABS or PWL, and only linear models are taken"
    if b"<->" in line or b" <- " in line:
        return "it has an indicator constraint with <- or <->, and only those with -> are taken"
    return ""

"""This module restates a CP-SAT model as an integer linear program, in the formats MPS and LP.

CP-SAT needs whole numbers, so its costs are huge. A linear solver works in floats and wants numbers
near 1, so here costs are in tests (or the unit of the prices), and chances are from 0 to 1.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from .graph import SCALE

_UNBOUNDED = 2**62  # CP-SAT writes a missing bound as a number beyond this
_LARGEST_PLAIN_FACTOR = 10**6  # a row with a larger one is about costs or chances
_LP_SENSES = {"E": "=", "G": ">=", "L": "<="}


class NotLinearError(ValueError):
    """This says that a model has something which a linear program cannot state."""


class Column(NamedTuple):
    """A column is a variable of a linear program."""

    name: str
    lowest: float
    highest: float
    is_whole: bool


class Inequality(NamedTuple):
    """An inequality is a row of a linear program. It may also be an equation."""

    factors: dict[int, float]  # by the number of the column
    sense: str  # "E" for equal to the bound, "G" for at least, and "L" for at most
    bound: float


class LinearProgram:
    """This is the linear program that has the same solutions as a model of a tree.

    Args:
        model: The `CpModelProto` of a `TreeModel` or a `TwoRoundModel`.
        arcs: The number of its own Booleans, which come first. A `TreeModel` has one for each arc.
        unit: The expected cost that `SCALE` stands for in it.

    Raises:
        NotLinearError: A constraint that was added to the model is not linear.
    """

    def __init__(self, model: Any, arcs: int, unit: Fraction) -> None:
        scale = float(SCALE / unit)
        # With scenarios, the objective is one more variable. It becomes a real number of tests.
        self._stretch = {column: scale for column in model.objective.vars if column >= arcs}
        self.columns = [self._column(*numbered, arcs) for numbered in enumerate(model.variables)]
        self.rows = [row for constraint in model.constraints for row in self._rows(constraint)]
        costs = self._factors(zip(model.objective.vars, model.objective.coeffs, strict=True))
        self.objective = {column: cost / scale for column, cost in costs.items()}

    def _column(self, number: int, variable: Any, arcs: int) -> Column:
        """Returns a variable's column. One that a user added is named by its number."""
        lowest, highest = _interval(variable.domain)
        if stretch := self._stretch.get(number):
            return Column(variable.name, lowest / stretch, highest / stretch, is_whole=False)
        name = variable.name if number < arcs else f"added{number}"
        return Column(name, lowest, highest, is_whole=True)

    def _factors(self, terms: Iterable[tuple[int, int]]) -> dict[int, float]:
        """Returns the factor of each column in a sum. An empty sum gets a term that is 0."""
        factors: dict[int, float] = defaultdict(float)
        for column, factor in terms:
            factors[column] += factor * self._stretch.get(column, 1)
        return factors or {0: 0.0}

    def _rows(self, constraint: Any) -> Iterator[Inequality]:
        """Yields the rows of a constraint, which are two if it has two different bounds."""
        terms, lowest, highest = _as_sum(constraint)
        factors = self._factors(terms)
        divisor = SCALE if max(map(abs, factors.values())) > _LARGEST_PLAIN_FACTOR else 1
        factors = {column: factor / divisor for column, factor in factors.items()}
        if lowest == highest:
            yield Inequality(factors, "E", lowest / divisor)
            return
        if lowest > -_UNBOUNDED:
            yield Inequality(factors, "G", lowest / divisor)
        if highest < _UNBOUNDED:
            yield Inequality(factors, "L", highest / divisor)

    def lp(self, comments: Sequence[str]) -> str:
        """Returns the text of an .lp file that starts with these comments."""

        def terms(factors: dict[int, float]) -> list[str]:
            return [f"  {factor:+} {self.columns[i].name}" for i, factor in factors.items()]

        lines = [f"\\ {comment}" for comment in comments]
        lines += ["Minimize", " cost:", *terms(self.objective), "Subject To"]
        for number, (factors, sense, bound) in enumerate(self.rows):
            lines += [f" row{number}:", *terms(factors), f"  {_LP_SENSES[sense]} {bound}"]
        lines.append("Bounds")
        lines += [f" {lowest} <= {name} <= {highest}" for name, lowest, highest, _ in self.columns]
        lines.append("Generals")
        lines += [f" {column.name}" for column in self.columns if column.is_whole]
        return "\n".join([*lines, "End", ""])

    def mps(self, comments: Sequence[str]) -> str:
        """Returns the text of an .mps file, in free format, that starts with these comments."""
        entries = [[f"cost {self.objective.get(i, 0)}"] for i in range(len(self.columns))]
        for number, row in enumerate(self.rows):
            for i, factor in row.factors.items():
                entries[i].append(f"row{number} {factor}")

        lines = [f"* {comment}" for comment in comments]
        lines += ["NAME pooltree FREE", "ROWS", " N cost"]
        lines += [f" {row.sense} row{number}" for number, row in enumerate(self.rows)]
        whole: list[str] = []
        real: list[str] = []
        for column, cells in zip(self.columns, entries, strict=True):
            (whole if column.is_whole else real).extend(f" {column.name} {cell}" for cell in cells)
        lines += ["COLUMNS", " first 'MARKER' 'INTORG'", *whole, " last 'MARKER' 'INTEND'", *real]
        lines.append("RHS")
        lines += [f" rhs row{n} {row.bound}" for n, row in enumerate(self.rows) if row.bound]
        lines.append("BOUNDS")
        for name, lowest, highest, _ in self.columns:
            lines += [f" LO bound {name} {lowest}", f" UP bound {name} {highest}"]
        return "\n".join([*lines, "ENDATA", ""])


def _as_sum(constraint: Any) -> tuple[list[tuple[int, int]], int, int]:
    """Returns a constraint as terms (column, factor), and the least and the most of their sum."""
    kind = constraint.WhichOneof("constraint")
    if constraint.enforcement_literal:
        raise NotLinearError("only_enforce_if")
    if kind == "linear":
        terms = zip(constraint.linear.vars, constraint.linear.coeffs, strict=True)
        return list(terms), *_interval(constraint.linear.domain)
    if kind not in ("bool_or", "bool_and", "at_most_one", "exactly_one"):
        raise NotLinearError(kind)
    literals = getattr(constraint, kind).literals
    fewest = {"bool_and": len(literals), "at_most_one": 0}.get(kind, 1)
    most = _UNBOUNDED * 2 if kind.startswith("bool") else 1
    negated = sum(literal < 0 for literal in literals)  # "not x" is 1 - x
    signed = [(literal, 1) if literal >= 0 else (~literal, -1) for literal in literals]
    return signed, fewest - negated, most - negated


def _interval(domain: Sequence[int]) -> tuple[int, int]:
    """Returns the ends of one of CP-SAT's domains, which must have no gap."""
    if len(domain) != 2:
        raise NotLinearError("a range with a gap, such as that of !=")
    return domain[0], domain[1]

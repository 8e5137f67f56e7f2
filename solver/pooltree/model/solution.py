"""A solved problem, as users see it."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from .accuracy import Accuracy
from .limits import Limits
from .problem import Stop
from .procedure import Procedure
from .samples import Sample

OPTIMAL_GAP = 1e-9


@dataclass(frozen=True)
class Scenario:
    priors: tuple[Fraction, ...]
    expected_tests: float
    optimum: float | None  # had these priors been known; None if time ran out

    @property
    def regret(self) -> float | None:
        return None if self.optimum is None else max(0.0, self.expected_tests - self.optimum)


@dataclass(frozen=True)
class Solution:
    samples: tuple[Sample, ...]
    limits: Limits
    procedure: Procedure = field(repr=False)
    exact_expected_tests: Fraction  # with scenarios, the worst of them
    lower_bound: float
    method: str
    seconds: float
    states: int
    stopped: Stop | None
    scenarios: tuple[Scenario, ...] = ()  # the input first
    optimum_without_limits: float | None = None
    accuracy: Accuracy | None = None
    certificate: dict[str, Any] | None = field(default=None, repr=False)

    @property
    def expected_tests(self) -> float:
        return float(self.exact_expected_tests)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if self.expected_tests - self.lower_bound <= OPTIMAL_GAP else "feasible"

    @property
    def cost_of_limits(self) -> float | None:
        """In expected tests. None without limits, with scenarios, or if time ran out."""
        free = self.optimum_without_limits
        return None if free is None else max(0.0, self.expected_tests - free)

    @property
    def worst_case_tests(self) -> int:
        return self.procedure.worst_case_tests

    @property
    def distribution(self) -> dict[int, Fraction]:
        """The probability of each number of tests."""
        return self.procedure.distribution(self.samples)

    @cached_property
    def tree(self) -> dict[str, Any]:
        """`{"pool": ids, "negative": tree, "positive": tree}`, down to `{"positives": ids}`."""
        return self.procedure.to_tree([sample.id for sample in self.samples])

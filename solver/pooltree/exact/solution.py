"""This module holds a solved problem, as users see it."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import Literal, NotRequired, TypedDict

from pooltree.checker import StatedCoupling, StatedTerms
from pooltree.core.accuracy import Accuracy
from pooltree.core.samples import Sample
from pooltree.exact.effort import Stop
from pooltree.exact.limits import TreeLimits
from pooltree.exact.problem import Problem
from pooltree.exact.procedure import NamedTree, Procedure
from pooltree.exact.terms import Terms

OPTIMAL_GAP = 1e-9  # a tree this many tests or fewer above the lower bound counts as optimal


def is_optimal(problem: Problem, cost: float, lower_bound: float) -> bool:
    """Says whether a bound proves a cost optimal. With prices, the gap is a share of the cost."""
    scale = 1 if problem.counts_tests_only else cost
    return cost < inf and cost - lower_bound <= OPTIMAL_GAP * scale


class Certificate(TypedDict):
    """A certificate holds a tree and a proof of a lower bound, as JSON.

    docs/certificates.md explains each field in full.
    """

    format: str  # as in "pooltree-certificate/1"
    samples: list[str]  # their identifiers
    priors: list[str]  # exact numbers, as in "17/100"
    max_pool: int | None
    max_tests: NotRequired[int | None]  # these three are not in version 1
    max_uses: NotRequired[int | None]
    confirm_positives: NotRequired[bool]
    max_rounds: NotRequired[int]  # these four are in version 4 only
    terms: NotRequired[StatedTerms]
    every_outcome: NotRequired[bool]
    tariffs: NotRequired[list[dict[str, str | list[str]]]]
    coupling: NotRequired[StatedCoupling]  # these two go with scenarios, kits or a constraint
    multipliers: NotRequired[dict[str, str | list[str]]]
    own_trees: NotRequired[list[NamedTree]]  # for a regret, that of each scenario
    claims: dict[str, str]  # "expected_tests", "lower_bound", and in version 4 "expected_cost"
    tree: NamedTree
    proof: list[list[int | list[int]]]  # the states from which a checker derives that bound


@dataclass(frozen=True)
class Scenario:
    """This says how the chosen tree does under one of several sets of priors."""

    priors: tuple[Fraction, ...]
    expected_tests: float
    optimum: float | None  # the least cost had these priors been known; None if time ran out
    expected_cost: float | None = None  # if there are prices

    @property
    def regret(self) -> float | None:
        """Returns the expected cost above the best tree's for these priors, if that is known."""
        if self.optimum is None:
            return None
        return max(0.0, (self.expected_cost or self.expected_tests) - self.optimum)


@dataclass(frozen=True)
class NextPool:
    """This is a candidate for the next test, with what it costs to go on from it in the best way.

    Attributes:
        pool: The identifiers of its samples.
        expected_cost: The least expected cost of a tree that starts with it. It is None if that was
            not worked out, because the pool is a poor one.
        lower_bound: No tree that starts with it costs less.
    """

    pool: tuple[str, ...]
    expected_cost: float | None
    lower_bound: float


@dataclass(frozen=True)
class Solution:
    """A solution is the tree that `solve` found, with its cost and a bound on every other tree.

    Attributes:
        samples: The samples, with their exact priors.
        limits: The lab's limits that the tree keeps to.
        procedure: The tree, on bit masks. `tree` has it with identifiers.
        exact_expected_tests: Its mean number of tests, as a fraction. With scenarios, it is that of
            the scenario in which it costs the most.
        lower_bound: No procedure within the limits and constraints has a lower `expected_cost`.
        method: The engine that found the tree.
        seconds: How long that took.
        states: How many states the engine opened.
        stopped: "time limit", "memory limit" or "interrupt", if the search did not finish.
        scenarios: The `priors`, `expected_tests` and `regret` of each scenario, the input first.
        optimum_without_limits: The cost of the best tree with no limits, if it was found in time.
        accuracy: The figures for an imperfect test, if one was given.
        certificate: The proof, if it was asked for.
        within: If the samples have clusters, the chance that another member of a positive's
            cluster is positive too.
        next_pools: If results were `given`, the candidates for the next test, the best first.
        terms: What was asked beyond the samples and the limits. It may change in any release.
        worst_regret: With `regret`, the most by which the tree is above a scenario's own optimum.
            It is then the `expected_cost`.
        kits: The number of tests that must be enough, and the chance with which they must be.
        branches: How many branches CP-SAT made, if it had any work.
        conflicts: How many conflicts it met.
        is_constrained: Whether `constrain` was given, so that the bound holds only under it.

    Examples:
        >>> best = pooltree.solve([0.1, 0.2])
        >>> best.exact_expected_tests, best.tree["pool"]
        (Fraction(69, 50), ['1', '2'])
    """

    samples: tuple[Sample, ...]
    limits: TreeLimits
    procedure: Procedure = field(repr=False)
    exact_expected_tests: Fraction
    lower_bound: float
    method: str
    seconds: float
    states: int
    stopped: Stop | None
    scenarios: tuple[Scenario, ...] = ()
    optimum_without_limits: float | None = None
    accuracy: Accuracy | None = None
    certificate: Certificate | None = field(default=None, repr=False)
    within: Fraction | None = field(default=None, repr=False)
    next_pools: tuple[NextPool, ...] = field(default=(), repr=False)
    terms: Terms = field(default=Terms(), repr=False)
    worst_regret: Fraction | None = field(default=None, repr=False)
    kits: tuple[int, Fraction] | None = field(default=None, repr=False)
    branches: int = field(default=0, repr=False)
    conflicts: int = field(default=0, repr=False)
    is_constrained: bool = field(default=False, repr=False)

    @cached_property
    def problem(self) -> Problem:
        """Returns the weights, prices and limits that the tree is for."""
        scenarios = tuple(scenario.priors for scenario in self.scenarios[1:])
        return replace(self.terms, within=self.within).problem(self.samples, self.limits, scenarios)

    @cached_property
    def exact_expected_cost(self) -> Fraction:
        """Returns what was minimised, as a fraction: the mean price or number of the tests."""
        return self._worst_cost if self.worst_regret is None else self.worst_regret

    @cached_property
    def _worst_cost(self) -> Fraction:
        """Returns the expected cost, in the scenario in which it is highest."""
        problem = self.problem
        if problem.counts_tests_only:
            return self.exact_expected_tests
        return max(problem.cost_of(self.procedure, weights) for weights in problem.all_weights)

    @property
    def expected_cost(self) -> float:
        """Returns what was minimised, as a float. Without prices it equals `expected_tests`."""
        return float(self.exact_expected_cost)

    @property
    def expected_tests(self) -> float:
        """Returns the mean number of tests, as a float."""
        return float(self.exact_expected_tests)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """Returns "optimal" if the bound is within 1e-9 tests of the cost, or else "feasible".

        With prices, it must be within a billionth of the cost.
        """
        offset = float(self._worst_cost - self.exact_expected_cost)  # a regret's; otherwise 0
        is_proven = is_optimal(self.problem, float(self._worst_cost), self.lower_bound + offset)
        return "optimal" if is_proven else "feasible"

    @property
    def cost_of_limits(self) -> float | None:
        """Returns how much more this tree is expected to cost than the best one with no limits.

        It is None without limits, with `scenarios`, `kits` or `constrain`, or if time ran out.
        """
        if self.optimum_without_limits is None:
            return None
        return max(0.0, self.expected_cost - self.optimum_without_limits)

    @property
    def worst_case_tests(self) -> int:
        """Returns the most tests that any outcome takes."""
        return self.procedure.worst_case_tests

    @property
    def worst_case_rounds(self) -> int:
        """Returns the most rounds that any outcome takes. Without `max_rounds`, a test is one."""
        return self.procedure.worst_case_rounds

    @property
    def distribution(self) -> dict[int, Fraction]:
        """Returns the probability of each number of tests."""
        return self.procedure.chances_of_lengths(self.problem.all_weights[0])

    def chance_within(self, tests: int) -> Fraction:
        """Returns the chance that this many `tests` are enough, in the scenario with the least."""
        distributions = map(self.procedure.chances_of_lengths, self.problem.all_weights)
        return min(
            Fraction(sum(chance for length, chance in distribution.items() if length <= tests))
            for distribution in distributions
        )

    @cached_property
    def tree(self) -> NamedTree:
        """Returns the tree as plain data, with the samples' identifiers.

        A test is `{"pool": ids, "negative": tree, "positive": tree}`, and a leaf is
        `{"positives": ids}`. With `max_rounds`, a test also has its "round". If the tree was chosen
        for tests that err, a leaf also has each verdict's "chance_wrong". In both cases a result
        that cannot occur leads to None.
        """
        return self.procedure.to_tree([sample.id for sample in self.samples])

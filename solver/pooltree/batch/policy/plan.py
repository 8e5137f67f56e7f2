"""This module defines a plan, which is a question, the policy that answers it, and its figures."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import update_wrapper
from math import log2
from typing import Any, Generic, TypeVar, cast

from pooltree.batch.policy.figures import Estimate, Figures
from pooltree.batch.policy.flat import FlatPlan
from pooltree.batch.policy.policy import Policy, StepList
from pooltree.batch.question.dilution import Dilution
from pooltree.batch.question.limits import PlanLimits
from pooltree.batch.question.question import Question
from pooltree.core.assay import PERFECT
from pooltree.core.clusters import population_of
from pooltree.core.costs import Costs
from pooltree.core.errors import InputError
from pooltree.core.population import Members
from pooltree.core.presets import Preset
from pooltree.exact.solution import OPTIMAL_GAP, Solution

T = TypeVar("T")
LARGEST_SAFE_POOL = 8  # beyond it, a plan without an assay warns of dilution
TREE_IN_ROUNDS = "tree in rounds"  # the strategy of a tree that was solved for a limit on rounds


class _Attribute(Generic[T]):
    """This descriptor gives a plan a read-only attribute, which `read` fetches from its parts."""

    def __init__(self, read: Callable[["Plan"], T]) -> None:
        self._read = read

    def __get__(self, plan: "Plan | None", owner: type) -> T:
        """Returns the plan's value, or the descriptor itself if it is read from the class."""
        if plan is None:
            return cast("T", self)
        return self._read(plan)

    def __set__(self, plan: "Plan", value: T) -> None:
        """Refuses to change the attribute."""
        raise AttributeError("a plan cannot be changed")


class Plan:
    """A plan says which pools to test for a batch, and what that costs.

    A plan is a `question`, the `policy` that answers it, and its `figures`. Those three are for
    pooltree's own modules. The attributes below are read from them, and are also the arguments
    by which a plan can be made by hand.

    Attributes:
        samples: The samples, with their exact priors.
        steps: Each is a pool with the positions of the steps that its results start. A step is
            listed after those that it starts.
        first: The positions of the steps of the first round.
        strategy: The strategy that made it.
        expected_tests: Its mean number of tests: under its `assay` if it has one, and otherwise
            if no test errs. `accuracy` has the number for a `sensitivity` or a `specificity`.
            A tree for tests that err has it at its own rates.
        lower_bound: No plan within the limits needs fewer tests on average.
        max_pool: The most samples in one pool.
        max_rounds: The most rounds of tests that were allowed.
        confirm_positives: Whether every positive is seen in a test of its own.
        baselines: The expected tests of the "individual" and of the best "dorfman" plan.
        tests_by_rounds: The expected tests under other limits on rounds, if they were asked for.
        accuracy: The figures for an imperfect test, if one was given.
        max_uses: The most tests that one sample takes part in.
        standard_error: The standard error of `expected_tests`, which is 0 if that is exact.
        search: This is set if each round after the first is designed from the results so far.
        assay: The lab's own assay, if it was given.
        twice: The positions of the samples whose pools are each tested twice, side by side. Such a
            pool is negative only if both tests are.
        stopped: This is "interrupt" or "time limit", if that cut the search for this plan short.

    Examples:
        >>> plan = pooltree.plan([0.01] * 110, strategy="dorfman")
        >>> len(plan.first), plan.baselines["individual"]
        (10, 110)
    """

    question: Question
    policy: Policy
    figures: Figures
    protocol: Preset | None  # the protocol that its question came from, if any

    samples = _Attribute(lambda plan: plan.question.population.samples)
    max_pool = _Attribute(lambda plan: plan.question.limits.max_pool)
    max_rounds = _Attribute(lambda plan: plan.question.limits.max_rounds)
    max_uses = _Attribute(lambda plan: plan.question.limits.max_uses)
    confirm_positives = _Attribute(lambda plan: plan.question.limits.confirm_positives)
    steps = _Attribute(lambda plan: plan.policy.steps)
    first = _Attribute(lambda plan: plan.policy.first)
    search = _Attribute(lambda plan: plan.policy.search)
    twice = _Attribute(lambda plan: plan.policy.twice)
    strategy = _Attribute(lambda plan: plan.figures.strategy)
    expected_tests = _Attribute(lambda plan: plan.figures.tests.value)
    standard_error = _Attribute(lambda plan: plan.figures.tests.error)
    lower_bound = _Attribute(lambda plan: plan.figures.lower_bound)
    baselines = _Attribute(lambda plan: plan.figures.baselines)
    tests_by_rounds = _Attribute(lambda plan: plan.figures.tests_by_rounds)
    accuracy = _Attribute(lambda plan: plan.figures.accuracy)
    stopped = _Attribute(lambda plan: plan.figures.stopped)

    # This lets `dataclasses.replace` and `dataclasses.fields` treat a plan as its flat record.
    __dataclass_fields__ = FlatPlan.__dataclass_fields__

    def __init__(self, *arguments: Any, **named: Any) -> None:
        # The arguments are the fields of `FlatPlan`, whose signature this method is given below.
        self.question, self.policy, self.figures = FlatPlan(*arguments, **named).parts()
        self.protocol = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and vars(self) == vars(other)

    def __repr__(self) -> str:
        """Shows the plan as a dataclass would, without its long fields."""
        names = [field.name for field in fields(FlatPlan) if field.repr]
        shown = [f"{name}={getattr(self, name)!r}" for name in names]
        return f"Plan({', '.join(shown)})"

    @property
    def assay(self) -> Dilution | None:
        """Returns the lab's own assay, or None if the plan was not made for a single such assay."""
        assay = self.question.assay
        return assay if isinstance(assay, Dilution) else None

    def copies(self, pool: Members) -> int:
        """Returns how many tests this `pool` gets side by side, which is 1 or 2."""
        return self.policy.copies(pool)

    @property
    def expected_cost(self) -> float:
        """Returns the mean price of its tests. Without prices it equals `expected_tests`.

        In a tree for tests that err, it also holds the mean price of the wrong verdicts.
        """
        return self.figures.cost

    @property
    def transfers(self) -> int:
        """Returns how many times a sample is put into a pool in the first round."""
        return sum(map(len, self.policy.first_round))

    @property
    def worst_case_rounds(self) -> int:
        """Returns the most rounds that any outcome takes, if every test gives a result."""
        return self.policy.most_rounds

    @property
    def gap(self) -> float:
        """Returns how far above the lower bound the plan is, as a share of that bound."""
        return self.expected_tests / self.lower_bound - 1 if self.lower_bound else 0.0

    @property
    def is_optimal(self) -> bool:
        """Says whether the lower bound proves that no plan within the limits needs fewer tests."""
        return abs(self.gap) < OPTIMAL_GAP and not self.standard_error

    @property
    def assumption(self) -> str:
        """Says in words what `expected_tests` and the figures beside it take the tests to be."""
        assay = self.question.assay
        return assay.description if assay.dilutes or self.question.stakes else PERFECT.description

    @property
    def caution(self) -> str | None:
        """Returns a warning if pools are large and no assay says what they miss, and else None."""
        if self.question.assay.dilutes:
            return None
        return dilution_caution(max((len(step.pool) for step in self.steps), default=0))


update_wrapper(Plan.__init__, FlatPlan.__init__)  # so that `help` shows a plan's arguments


def dilution_caution(pool_size: int) -> str | None:
    """Returns a warning that a pool of this size misses weak positives, or None if it is small."""
    if pool_size <= LARGEST_SAFE_POOL:
        return None
    return (
        f"a pool of {pool_size} delays a positive by {log2(pool_size):.1f} cycles, so weak ones "
        "will be missed. `pooltree assay` says how many, from your own Cts."
    )


def plan_of(
    question: Question, policy: Policy, figures: Figures, protocol: Preset | None = None
) -> Plan:
    """Makes a plan from its three parts, bypassing the constructor, which takes flat fields."""
    plan = Plan.__new__(Plan)
    plan.question = question
    plan.policy = policy
    plan.figures = figures
    plan.protocol = protocol
    return plan


def with_figures(plan: Plan, **changes: Any) -> Plan:
    """Returns a copy of the plan in which the named fields of its figures have new values."""
    return plan_of(plan.question, plan.policy, replace(plan.figures, **changes), plan.protocol)


def as_plan(source: Plan | Solution) -> Plan:
    """Returns a plan as it is, and a solution of `solve` as the plan that follows its tree."""
    if isinstance(source, Plan):
        return source
    if not isinstance(source, Solution):
        raise InputError(
            f"a Plan or a Solution is needed, not {type(source).__name__}; load_plan reads a file."
        )
    return _plan_of_solution(source)


def _plan_of_solution(solution: Solution) -> Plan:
    """Returns the plan that makes the tests of a solution's tree, round by round."""
    tree_limits = solution.limits
    steps = StepList()
    first = steps.add_tree(
        solution.procedure.root,
        units=[(i,) for i in range(len(solution.samples))],
        confirms=tree_limits.confirm_positives,
    )
    limits = PlanLimits(
        max_pool=tree_limits.max_pool,
        max_uses=tree_limits.max_uses,
        confirm_positives=tree_limits.confirm_positives,
        # No round is without a test.
        max_rounds=min(filter(None, (tree_limits.max_rounds, tree_limits.max_tests)), default=None),
        never_mix=any(sample.group for sample in solution.samples),
    )
    problem = solution.problem
    terms = replace(solution.terms, within=solution.within)
    prices = problem.allowed_pools.values() if problem.prices else ()
    least_cost = solution.lower_bound
    if tree_limits.max_tests:  # a plan has no such limit, so only a bound without it holds
        least_cost = min(least_cost, solution.optimum_without_limits or 0.0)
    # The solution's bound is on the cost, and a plan's is on the tests.
    lower_bound = least_cost / float(max(prices, default=1))
    tests = solution.expected_tests
    cost = solution.expected_cost
    if solution.scenarios:
        # The solution's figures are then for the worst scenario, and a plan's are not.
        tests = solution.scenarios[0].expected_tests
        cost = solution.scenarios[0].expected_cost or tests
    if (
        solution.scenarios
        or solution.kits
        or solution.is_constrained
        or terms.stakes
        or not least_cost
    ):
        # The solution's bound is then not one on every plan within the limits.
        lower_bound = min(1.0, tests)
    costs = Costs(*map(float, terms.costs or ()))
    question = Question(population_of(solution.samples, solution.within), PERFECT, limits, costs)
    if (
        problem.ruled_out
        or terms.joint
        or terms.pools
        or terms.stakes
        or terms.price_list is not None
    ):
        question = question.on_terms(terms)
    strategy = TREE_IN_ROUNDS if solution.procedure.is_in_rounds else "tree"
    figures = Figures(strategy, tests=Estimate(tests), lower_bound=lower_bound, cost=cost)
    return plan_of(question, Policy(tuple(steps), first), figures)

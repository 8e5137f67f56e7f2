"""These tests set the search for tests that err beside the plain recursion and known optima."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from random import Random
from typing import Any

import pytest

import pooltree
from pooltree.core.errors import InfeasibleError, InputError
from pooltree.exact.effort import Effort, Progress
from pooltree.exact.engines.errors import bnb, dp
from pooltree.exact.engines.errors._errors import GreedyRule
from pooltree.exact.limits import TreeLimits
from pooltree.exact.posing import pose, samples_of
from pooltree.exact.problem import Problem
from pooltree.exact.terms import read_terms
from pooltree_encodings.tree import NO_OUTCOME, Tree

BOUNDS = ("confirming", "information", "code", "next_test")
SEEDS = range(150)
# From an independent program: priors, most tests, sensitivity, specificity and the two prices; then
# the optimum if it is known, and the costs of halving and of most information.
REFERENCE = [
    (([0.0618, 0.0569], 6, 0.9, 0.98, 40, 10), 1.856028324524, 1.862120421, 1.862812774),
    (([0.1404, 0.058, 0.0572], 5, 0.95, 0.99, 50, 20), 2.539125059965, 2.589255192, 2.580969685),
    (([0.0288, 0.0544, 0.0945], 9, 0.85, 1, 100, 100), 2.928418751905, 2.985456068, 2.985456068),
    (([0.0403, 0.1339, 0.0911], 12, 0.95, 0.99, 50, 20), 2.471237350823, 2.488932495, 2.489379009),
    (
        ([0.1134, 0.0686, 0.1437, 0.0686], 6, 0.9, 0.99, 50, 20),
        *(4.215456917172, 4.722499124, 4.71417287),
    ),
    (
        ([0.0488, 0.1275, 0.028, 0.0994, 0.0228, 0.0844], 12, 0.95, 0.99, 50, 20),
        *(None, 3.631820618, 3.610874724),
    ),
]
SIX_SAMPLES = REFERENCE[-1][0]


def plain_problem(
    priors: list[float],
    max_tests: int,
    sensitivity: float,
    specificity: float,
    miss: float,
    false_positive: float,
) -> Problem:
    """Returns the problem of independent samples in which every pool costs 1."""
    samples = samples_of(priors, None)
    costs = {"miss": miss, "false_positive": false_positive}
    terms = read_terms(samples, costs=costs, sensitivity=sensitivity, specificity=specificity)
    return pose(samples, TreeLimits(max_tests=max_tests), terms)


def drawn_problem(random: Random) -> Problem:
    """Returns a small problem with any of the terms that go with tests that err."""
    size = random.choice([1, 2, 2, 3, 3, 3, 4])
    ids = [str(i + 1) for i in range(size)]

    def some_ids(fewest: int) -> tuple[str, ...]:
        return tuple(sorted(random.sample(ids, random.randint(fewest, size))))

    def rate() -> str:
        return random.choice(["1", "1", "0.99", "0.95", "0.9", "0.8", "0.7", "0.5", "0.2", "0"])

    is_perfect = random.random() < 0.25
    sensitivity = [rate() for _ in ids] if random.random() < 0.4 else rate()
    prices = {"miss": random.choice([5, 20, 100, 10**5]), "false_positive": random.choice([4, 30])}
    arguments: dict[str, Any] = {
        "sensitivity": 1 if is_perfect else sensitivity,
        "specificity": 1 if is_perfect else rate(),
        "costs": prices | random.choice([{}, {}, {"pool": 1.5}, {"single": 3}, {"transfer": 0.2}]),
    }
    if random.random() < 0.25:
        arguments["joint"] = {some_ids(0): random.randint(1, 9) for _ in range(2 * size + 1)}
    if random.random() < 0.25:
        arguments["given"] = {some_ids(1): random.choice(["positive", "negative"])}
    if random.random() < 0.25:
        forbidden = {frozenset(some_ids(1)) for _ in range(size)}
        arguments["allowed"] = lambda pool: pool not in forbidden
    priors = [random.choice([0, 1, *(random.randint(1, 60) / 100 for _ in range(20))]) for _ in ids]
    samples = samples_of(ids if "joint" in arguments else priors, arguments.get("joint"))
    max_tests = {1: 9, 2: 6, 3: 4, 4: 4 if is_perfect else 3}[size] - random.choice([0, 0, 1, 2])
    limits = TreeLimits(max_pool=random.choice([None, None, 2]), max_tests=max_tests)
    return pose(samples, limits, read_terms(samples, **arguments))


@cache
def solved(seed: int) -> tuple[Problem, float]:
    """Returns a drawn problem, with its optimum by the plain recursion."""
    random = Random(seed)
    while True:
        try:
            problem = drawn_problem(random)
        except (InputError, InfeasibleError):  # the terms left no outcome
            continue
        return problem, float(dp.best_tree(problem)[0])


def assert_sensible(problem: Problem, tree: Tree, weights: list[int]) -> None:
    """Checks that each test can shift the weights, and that just the impossible has no verdicts."""
    assert problem.stakes
    assert (tree == NO_OUTCOME) == (not any(weights))
    if isinstance(tree, int):
        return
    assert tree.pool in problem.allowed_pools
    negative, positive = (problem.stakes.after(weights, tree.pool, r) for r in (False, True))
    assert len({Fraction(a, b) for a, b in zip(positive, weights, strict=True) if b}) == 2
    assert_sensible(problem, tree.negative, negative)
    assert_sensible(problem, tree.positive, positive)


@pytest.mark.parametrize("rules", [bnb.RULES, (), *((rule,) for rule in bnb.RULES)], ids="+".join)
def test_each_rule_keeps_the_optimum_of_the_plain_recursion(rules: tuple[str, ...]) -> None:
    for seed in SEEDS:
        problem, optimum = solved(seed)
        answer = bnb.search(problem, Effort(), without=set(bnb.RULES) - set(rules))
        assert float(problem.cost_of(answer.procedure)) == pytest.approx(optimum, rel=1e-9), seed
        assert optimum * (1 - 1e-9) <= answer.lower_bound <= optimum, seed
        assert answer.procedure.worst_case_tests <= (problem.limits.max_tests or 0)
        assert_sensible(problem, answer.procedure.root, list(problem.all_weights[0]))


@pytest.mark.parametrize("bound", BOUNDS)
def test_each_bound_is_true_early_in_a_search_and_sometimes_helps(bound: str) -> None:
    helped = 0
    for seed in SEEDS:
        problem, optimum = solved(seed)
        for work in (1, 40):
            effort = Effort(work_limit=work)
            alone = bnb.search(problem, effort, without={*BOUNDS, "improve"} - {bound})
            assert alone.lower_bound <= optimum, seed
            bare = bnb.search(problem, effort, without={*BOUNDS, "improve"})
            helped += alone.lower_bound > bare.lower_bound
    assert helped


def test_the_greedy_rules_give_sensible_trees_and_true_bounds() -> None:
    for seed in SEEDS:
        problem, optimum = solved(seed)
        for rule in GreedyRule:
            answer = bnb.search(problem, Effort(), rule)
            assert answer.lower_bound <= optimum <= float(problem.cost_of(answer.procedure)), seed
            assert_sensible(problem, answer.procedure.root, list(problem.all_weights[0]))


@pytest.mark.parametrize(("case", "optimum", "halving", "most_information"), REFERENCE)
def test_the_reference_figures_are_reproduced(
    case: Any, optimum: float | None, halving: float, most_information: float
) -> None:
    problem = plain_problem(*case)
    greedy = [bnb.search(problem, Effort(), rule).procedure for rule in GreedyRule]
    costs = [float(problem.cost_of(procedure)) for procedure in greedy]
    assert costs == pytest.approx([halving, most_information], abs=1e-8)
    answer = bnb.search(problem, Effort(work_limit=None if optimum else 3_000_000))
    cost = float(problem.cost_of(answer.procedure))
    if optimum:
        assert [answer.lower_bound, cost] == pytest.approx([optimum, optimum], abs=1e-9)
    else:
        assert answer.stopped == "work limit"
        assert answer.lower_bound < cost < 0.99 * min(costs)


def test_the_method_greedy_gives_the_better_rule() -> None:
    for (priors, max_tests, sensitivity, specificity, miss, wrong), _, *costs in REFERENCE[:2]:
        best = pooltree.solve(
            priors,
            method="greedy",
            max_tests=max_tests,
            sensitivity=sensitivity,
            specificity=specificity,
            costs={"miss": miss, "false_positive": wrong},
        )
        assert best.expected_cost == pytest.approx(min(costs), abs=1e-8)
        assert best.status != "optimal"


@pytest.mark.parametrize("size", range(1, 7))
@pytest.mark.parametrize("max_tests", [100, 10**6])
def test_perfect_tests_at_high_prices_give_the_usual_optimum(size: int, max_tests: int) -> None:
    random = Random(size)
    priors = [random.randint(5, 35) / 100 for _ in range(size)]
    costs = {"miss": 10**6, "false_positive": 10**6}
    best = pooltree.solve(priors, max_tests=max_tests, sensitivity=1, specificity=1, costs=costs)
    assert best.status == "optimal"
    assert best.expected_cost == pytest.approx(pooltree.solve(priors).expected_tests, rel=1e-9)


@pytest.mark.parametrize("priors", [[0.3], [0.1, 0.2]])
def test_a_limit_too_high_to_count_still_gives_a_true_bound(priors: list[float]) -> None:
    endless = plain_problem(priors, 10**6, 0.9, 0.95, 30, 20)
    answer = bnb.search(endless, Effort())
    limited = replace(endless, limits=TreeLimits(max_tests=24))
    limited_cost = float(limited.cost_of(bnb.search(limited, Effort()).procedure))
    assert not answer.stopped
    assert limited_cost * (1 - 1e-5) < answer.lower_bound <= limited_cost


@pytest.mark.filterwarnings("ignore::pooltree.Notice")
def test_a_tree_that_would_be_huge_is_cut_and_keeps_its_true_cost(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    problem = plain_problem([0.4], 100, 0.7, 0.7, 500, 500)
    monkeypatch.setattr(bnb, "most_tests_in_tree", lambda size: 300)
    answer = bnb.search(problem, Effort())
    assert 100 < repr(answer.procedure.root).count("Split") <= 300
    assert answer.lower_bound < problem.cost_of(answer.procedure) < 0.4 * 500  # that of stopping


@pytest.mark.parametrize(
    ("limit", "reason"),
    [({"time_limit": 0}, "time limit"), ({"memory_limit": 1e-4}, "memory limit")],
)
def test_a_limit_stops_the_search_with_a_tree_and_a_bound(limit: Any, reason: str) -> None:
    problem = plain_problem(*SIX_SAMPLES)
    answer = bnb.solve(problem, Effort(**limit))
    assert answer.stopped == reason
    assert 1 < answer.lower_bound < problem.cost_of(answer.procedure)


def test_ctrl_c_stops_the_search_after_a_report_of_progress() -> None:
    def interrupt(progress: Progress) -> None:
        assert 0 < progress.lower_bound < progress.expected_tests
        raise KeyboardInterrupt

    answer = bnb.solve(plain_problem(*SIX_SAMPLES), Effort(progress=interrupt))
    assert answer.stopped == "interrupt"


def test_a_tree_that_is_cut_to_size_says_so():
    costs = {"miss": 1e8, "false_positive": 1e8}
    arguments = {"sensitivity": 0.9, "specificity": 0.5, "costs": costs}
    with pytest.warns(pooltree.Notice, match="cut to 20,000 tests"):
        assert pooltree.solve([0.5], max_tests=21, **arguments).status == "feasible"
    with pytest.raises(pooltree.InputError, match="too large to write out"):
        pooltree.solve([0.5], max_tests=26, method="dp", **arguments)


def test_a_sensitivity_is_needed_only_for_the_pools_that_can_be_tested():
    arguments = {"max_tests": 3, "costs": {"miss": 50, "false_positive": 20}}
    short, whole = (
        pooltree.solve([0.1] * 3, max_pool=2, sensitivity=rates, **arguments)
        for rates in ([0.98, 0.93], [0.98, 0.93, 0.1])
    )
    assert short.exact_expected_cost == whole.exact_expected_cost
    with pytest.raises(pooltree.InputError, match="no rate for a pool of 3"):
        pooltree.solve([0.1] * 3, sensitivity=[0.98, 0.93], **arguments)

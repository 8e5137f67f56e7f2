"""The search in rounds finds what the plain recursion finds, and its trees keep to their rounds."""

from fractions import Fraction
from itertools import product
from math import inf, prod
from random import Random

import pytest

import pooltree
from pooltree import InfeasibleError, InputError
from pooltree.exact.effort import Effort
from pooltree.exact.engines.rounds import bnb, dp
from pooltree.exact.limits import TreeLimits
from pooltree.exact.posing import pose, samples_of
from pooltree.exact.problem import Problem
from pooltree.exact.procedure import keeps_counts
from pooltree.exact.terms import read_terms
from problems import drawn_arguments

pytestmark = pytest.mark.filterwarnings("ignore::pooltree.Notice")
LIMITS = ("max_pool", "max_tests", "max_uses", "confirm_positives", "max_rounds")
# These optima come from an independent program.
KNOWN = [
    ([0.0314, 0.1056, 0.1416, 0.1313], 3, 4, False, 2.089911439083),
    ([0.0222, 0.0604, 0.0596, 0.1248, 0.0908], 2, 5, False, 2.562502413908),
    ([0.136, 0.0614, 0.077, 0.1133, 0.0866], 3, 5, False, 2.654590952074),
    ([0.0433, 0.0293, 0.0706, 0.0409, 0.0794], 3, 3, True, 2.564301747999),
    ([0.0544, 0.1389, 0.0285, 0.0219, 0.0601], 4, 5, False, 1.827397239314),
    ([0.1278, 0.0354, 0.022, 0.0394, 0.1136, 0.0884], 3, 6, True, 2.726677302224),
    ([0.1204, 0.0725, 0.1056, 0.107, 0.1002, 0.1112, 0.0944], 2, 7, False, 4.177947513049),
    ([0.041, 0.1419, 0.1244, 0.0233, 0.0559, 0.0269, 0.1281], 3, 7, False, 3.004481482174),
]


def problem_of(priors, arguments):
    samples = samples_of(priors, arguments.get("joint"))
    limits = TreeLimits(**{name: arguments[name] for name in LIMITS if name in arguments})
    terms = {name: value for name, value in arguments.items() if name not in LIMITS}
    return pose(samples, limits, read_terms(samples, **terms))


def rounds_taken(tree, positives):
    """Follows a tree in JSON, and returns its verdict and the pools of each round on the way."""
    rounds = {}
    while "pool" in tree:
        rounds.setdefault(tree["round"], []).append(tuple(tree["pool"]))
        tree = tree["positive" if positives & set(tree["pool"]) else "negative"]
    return set(tree["positives"]), list(rounds.values())


@pytest.mark.parametrize("block", range(6))
def test_every_rule_agrees_with_the_plain_recursion(block):
    solved = 0
    for seed in range(40 * block, 40 * block + 40):
        random = Random(seed)
        size = 4 if seed % 8 == 0 else random.choice([1, 2, 3, 3, 3])
        priors, arguments = drawn_arguments(random, size)
        arguments["max_rounds"] = random.choice([1, 2, 2, 3, 4])
        if size == 4:  # the plain recursion would take minutes for very many rounds of pools
            arguments["costs"] = {"pool": random.choice([1, 1.5]), "transfer": 0.1}
            arguments |= {"max_rounds": 2, "max_pool": 2 + seed % 3}
        try:
            problem = problem_of(priors, arguments)
        except (InputError, InfeasibleError):
            continue
        least, _ = dp.best_tree(problem)
        if least == inf:
            with pytest.raises(InfeasibleError):
                pooltree.solve(priors, **arguments)
            continue
        solved += 1
        best = pooltree.solve(priors, **arguments)
        assert best.status == "optimal", seed
        assert best.expected_cost == pytest.approx(float(least), rel=1e-9, abs=0), seed
        assert keeps_counts(best.procedure, problem.limits)
        for without in [bnb.RULES, *([rule] for rule in bnb.RULES)]:
            answer = bnb.search(problem, Effort(), without=without)
            assert answer.lower_bound <= least <= problem.cost_of(answer.procedure), seed
            assert answer.lower_bound == pytest.approx(float(least), rel=1e-9, abs=0), seed
    assert solved > 15


@pytest.mark.parametrize("seed", range(24))
def test_building_a_round_by_samples_agrees_with_building_it_by_pools(seed):
    random = Random(seed)
    priors, arguments = drawn_arguments(random, 5)
    arguments = {name: arguments[name] for name in arguments.keys() & {"within", "given", *LIMITS}}
    arguments |= {"max_rounds": 2 + seed % 2, "max_tests": random.choice([None, 7, 8])}
    arguments["costs"] = random.choice([None, {"single": 2}, {"transfer": 0.2}])
    problem = problem_of(priors, arguments)
    if problem.limits.max_uses == 1 and problem.confirmed:
        problem = problem_of(priors, arguments | {"max_uses": 2})
    by_samples = bnb.search(problem, Effort())
    by_pools = bnb.search(problem, Effort(work_limit=3 * 10**7), without=["designs"])
    assert by_pools.lower_bound <= problem.cost_of(by_samples.procedure)
    assert by_samples.lower_bound <= problem.cost_of(by_pools.procedure)


@pytest.mark.parametrize(("priors", "rounds", "max_pool", "confirms", "optimum"), KNOWN)
def test_known_optima_are_proven_and_planned(
    priors, rounds, max_pool, confirms, optimum, full_searches
):
    limits = {"max_rounds": rounds, "max_pool": max_pool, "confirm_positives": confirms}
    best = pooltree.solve(priors, **limits)
    assert (best.status, best.expected_tests) == ("optimal", pytest.approx(optimum, abs=1e-9))
    assert best.worst_case_rounds <= rounds
    plan = pooltree.plan(priors, **limits)
    assert plan.expected_tests == pytest.approx(optimum, abs=1e-9)
    assert plan.is_optimal and plan.worst_case_rounds <= rounds


@pytest.mark.parametrize("confirms", [False, True])
def test_a_round_does_not_look_at_its_own_results(confirms):
    priors = {"a": 0.14, "b": 0.06, "c": 0.2, "d": 0.11, "e": 0.09, "f": 0.15}
    best = pooltree.solve(priors, max_rounds=3, confirm_positives=confirms)
    next_round, mean = {}, 0
    for truths in product([False, True], repeat=len(priors)):
        positives = {name for name, truth in zip(priors, truths, strict=True) if truth}
        verdict, rounds = rounds_taken(best.tree, positives)
        assert verdict == positives and len(rounds) <= 3
        tested = [pool for pools in rounds for pool in pools]
        assert not confirms or all((name,) in tested for name in positives)
        known = ()
        for pools in rounds:
            assert next_round.setdefault(known, pools) == pools
            known += tuple(bool(positives & set(pool)) for pool in pools)
        mean += len(tested) * prod(p if name in positives else 1 - p for name, p in priors.items())
    assert mean == pytest.approx(best.expected_tests)
    assert len(next_round[()]) > 1


@pytest.mark.parametrize("seed", range(6))
def test_more_rounds_never_cost_more_and_enough_give_the_usual_optimum(seed):
    random = Random(seed)
    priors = [Fraction(random.randint(1, 30), 100) for _ in range(5)]
    usual = pooltree.solve(priors)
    costs = [pooltree.solve(priors, max_rounds=r).exact_expected_tests for r in range(1, 8)]
    assert costs[0] == 5 and costs == sorted(costs, reverse=True)
    for rounds in (usual.worst_case_tests, 10**6):
        assert pooltree.solve(priors, max_rounds=rounds).expected_tests == usual.expected_tests
        alone = bnb.search(Problem(tuple(priors), TreeLimits(max_rounds=rounds)), Effort())
        assert alone.lower_bound == pytest.approx(usual.expected_tests, abs=1e-9)


def test_a_round_may_beat_one_pool_at_a_time_if_a_single_test_is_dear():
    arguments = {"costs": {"single": 9}, "positives": 1}
    in_rounds = pooltree.solve([0.1, 0.2, 0.3], max_rounds=2, **arguments)
    assert (in_rounds.status, in_rounds.expected_cost) == ("optimal", 2)
    assert in_rounds.expected_cost < pooltree.solve([0.1, 0.2, 0.3], **arguments).expected_cost


@pytest.mark.parametrize("work", [1, 10**4, 10**5, 10**6, 10**7])
def test_a_stopped_search_has_a_tree_and_a_true_bound(work):
    priors = tuple(map(Fraction, ["0.1415", "0.0556", "0.1473", "0.1179", "0.1335", "0.1203"]))
    problem = Problem(priors, TreeLimits(max_pool=4, max_rounds=4))
    answer = bnb.search(problem, Effort(work_limit=work))
    assert answer.stopped == "work limit" and keeps_counts(answer.procedure, problem.limits)
    assert answer.lower_bound <= 3.45572575321 <= problem.cost_of(answer.procedure) + 1e-9


def test_a_full_memory_stops_the_search():
    best = pooltree.solve([0.1] * 9, max_rounds=4, memory_limit=0.001)
    assert (best.stopped, best.status) == ("memory limit", "feasible")


@pytest.mark.parametrize(
    ("priors", "arguments", "message"),
    [
        ([0.1] * 13, {}, "at most 12 samples with `max_rounds`.*pooltree plan"),
        ([0.1] * 3, {"method": "greedy"}, "cannot honour `max_rounds`; use bnb"),
        ([0.1] * 3, {"kits": (3, 0.9)}, "`kits` cannot be combined with `max_rounds`"),
        ([0.1] * 3, {"max_rounds": 0}, "`max_rounds`"),
    ],
)
def test_what_the_search_cannot_take_is_refused(priors, arguments, message):
    with pytest.raises(InputError, match=message):
        pooltree.solve(priors, **{"max_rounds": 2} | arguments)


def test_a_plan_whose_budget_ends_keeps_the_tree_so_far(monkeypatch):
    from pooltree.batch.strategies.budget import Budget

    monkeypatch.setattr(Budget, "of", lambda *_: Budget(effort=1000, deadline=0))
    plan = pooltree.plan([0.03 + i / 100 for i in range(10)], max_rounds=3, time_limit=1)
    assert plan.stopped == "time limit" and plan.worst_case_rounds <= 3


@pytest.mark.parametrize("interrupted_wait", [1, 2, 3])
def test_ctrl_c_ends_any_stage_with_the_tree_so_far(monkeypatch, interrupted_wait):
    waits, real_wait = [], Effort.wait

    def wait(effort, *arguments, **named):
        waits.append(effort)
        is_interrupted = len(waits) == interrupted_wait
        return "interrupt" if is_interrupted else real_wait(effort, *arguments, **named)

    monkeypatch.setattr(Effort, "wait", wait)
    monkeypatch.setattr(bnb, "_QUICK_WORK", 10**7)
    best = pooltree.solve([0.03 + i / 100 for i in range(9)], max_rounds=3)
    assert (best.stopped, len(waits)) == ("interrupt", interrupted_wait)
    assert interrupted_wait == 1 or best.expected_tests < 4.5


def test_the_usual_optimum_is_taken_if_it_fits(monkeypatch):
    monkeypatch.setattr(bnb, "_QUICK_WORK", 1)
    priors = [0.03 + i / 100 for i in range(8)]
    best = pooltree.solve(priors, max_rounds=40)
    assert (best.status, best.stopped) == ("optimal", None)
    assert best.expected_tests == pooltree.solve(priors).expected_tests

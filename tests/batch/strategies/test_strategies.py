from collections import Counter
from fractions import Fraction
from math import inf
from pathlib import Path
from random import Random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pooltree
from bench_day import played
from pooltree.batch.evaluation.bounds import lower_bound
from pooltree.batch.policy.plan import Plan
from pooltree.batch.policy.policy import StepList
from pooltree.batch.question.limits import PlanLimits
from pooltree.batch.question.question import Question
from pooltree.batch.strategies import planner
from pooltree.batch.strategies.catalogue import NAMES, STRATEGIES
from pooltree.batch.strategies.classical.designs import Design, triangle
from pooltree.batch.strategies.intervals import SortedBatch
from pooltree.batch.strategies.proposal import Request
from pooltree.core.costs import Costs
from pooltree.core.population import Population
from pooltree.core.samples import as_samples
from support import ROOT, optimum, outcomes, priors

LIMITS = st.fixed_dictionaries(
    {
        "max_pool": st.sampled_from([32, 32, 1, 2, 3, 5]),
        "max_rounds": st.sampled_from([None, 1, 2, 3, 4, 6]),
        "confirm_positives": st.booleans(),
    }
)
LOW = st.lists(st.integers(1, 150).map(lambda k: Fraction(k, 1000)), min_size=6, max_size=9)


FOR_EQUAL_PRIORS = {"pairing-recursive"}


def run_to_the_end(plan, positives):
    run = played(plan, positives)
    assert {name for name, verdict in run.verdicts().items() if verdict != "negative"} == set(
        positives
    )
    assert "pending" not in run.verdicts().values()
    tested = [pool.samples for pool in run.pools.values()]
    assert max(map(len, tested)) <= (plan.max_pool or 10**9)
    uses = Counter(name for pool in tested for name in pool)
    assert max(uses.values()) <= (plan.max_uses or 10**9)
    assert run.round <= plan.worst_case_rounds <= (plan.max_rounds or 10**9)
    assert not plan.confirm_positives or all((name,) in tested for name in positives)
    return len(tested)


def assert_keeps_its_word(plan):
    cost = sum(chance * run_to_the_end(plan, found) for found, chance in outcomes(plan.samples))
    assert plan.expected_tests == pytest.approx(cost, abs=1e-9)
    assert lower_bound(plan.question) <= cost + 1e-12
    assert plan.lower_bound <= cost + 1e-12


def question_of(values, costs=None, **limits):
    return Question(
        Population(as_samples(values)), limits=PlanLimits(**limits), costs=costs or Costs()
    )


def proposed(strategy, values, to_beat=None, **limits):
    """The plans that a strategy offers within the limits, with bounds that nothing has capped."""
    request = Request(question_of(values, **limits), tuple_size=3)
    proposals = planner._ask(request, strategy, to_beat)
    return [planner.measured_plan(request, p) for p in proposals if p.fits(limits["max_rounds"])]


@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=10)
@given(st.one_of(priors(most=5), LOW.map(lambda values: values[:6])), LIMITS)
@example([0.05] * 7, {"max_pool": 32, "max_rounds": None, "confirm_positives": False})
def test_every_strategy_gives_right_verdicts_at_its_stated_cost(strategy, values, limits):
    values = [values[0]] * len(values) if strategy in FOR_EQUAL_PRIORS else values
    values = values[:6] if strategy == "tree" else values
    if strategy == "rounds":
        limits = limits | {"max_rounds": max(3, limits["max_rounds"] or 0)}
    plans = proposed(strategy, values, **limits)
    assert plans or limits["max_rounds"]
    for plan in plans + [p for p in proposed(strategy, values, inf, **limits) if p not in plans]:
        assert_keeps_its_word(plan)


@pytest.mark.parametrize("strategy", NAMES)
@settings(max_examples=10)
@given(priors(most=6), LIMITS)
def test_a_strategy_by_name_keeps_its_word_or_refuses(strategy, values, limits):
    values = [values[0]] * len(values) if strategy in FOR_EQUAL_PRIORS else values
    try:
        plan = pooltree.plan(values, strategy=strategy, tuple_size=3, **limits)
    except pooltree.InfeasibleError:
        assert not proposed(strategy, values, **limits)
    else:
        assert_keeps_its_word(plan)


@pytest.mark.parametrize("strategy", NAMES)
@settings(max_examples=8)
@given(st.sampled_from([5, 18, 40]), st.integers(1, 5), LIMITS, st.randoms(use_true_random=True))
def test_no_sample_is_used_too_often(strategy, size, max_uses, limits, random):
    try:
        plan = pooltree.plan([0.02] * size, strategy=strategy, max_uses=max_uses, **limits)
    except pooltree.InfeasibleError:
        assert strategy not in ("auto", "searched")
        return
    assert plan.max_uses == max_uses
    for share in (0.05, 0.3, 1):
        run_to_the_end(plan, [s.id for s in plan.samples if random.random() < share])


PRICES = st.builds(Costs, *(st.sampled_from(p) for p in ([1, 9, 0.5], [1, 4], [0, 0.1, 2])))


@pytest.mark.parametrize("strategy", ["auto", "hierarchical", "array", "nested", "searched"])
@settings(max_examples=4)
@given(LOW, LIMITS, PRICES)
@example([0.001] * 5 + [0.041], {"max_rounds": 2}, Costs(1, 4, 0))
def test_a_priced_plan_costs_what_it_says_and_no_more_than_dorfmans(
    strategy, values, limits, costs
):
    request = Request(question_of(values[:7], costs, **limits))
    try:
        plan = planner.measured_plan(request, planner.choose(request, strategy))
    except pooltree.InfeasibleError:
        return
    paid = 0
    for positives, chance in outcomes(plan.samples):
        run = played(plan, positives, at_once=True)
        paid += chance * sum(costs.of_test(len(pool.samples)) for pool in run.pools.values())
    assert plan.figures.cost == pytest.approx(paid)
    assert_keeps_its_word(plan)
    if strategy in ("auto", "hierarchical", "array") and limits["max_rounds"] != 1:
        assert plan.figures.cost <= planner.choose(request, "dorfman").cost + 1e-9


def test_hard_tuples_are_cut_off_alike_on_every_run(monkeypatch):
    monkeypatch.setattr("pooltree.batch.strategies.trees._WORK_FOR_A_BATCH", 1)
    values = [0.03 + k / 200 for k in range(8)]
    with pytest.warns(pooltree.Notice, match="too hard"):
        plans = [pooltree.plan(values, strategy="pairing", tuple_size=8, max_pool=3) for _ in "12"]
    assert plans[0] == plans[1]
    assert plans[0].expected_tests < 5
    assert_keeps_its_word(plans[0])


@pytest.mark.parametrize("confirm", [False, True])
@pytest.mark.parametrize("design", [*map(triangle, range(3, 9)), Design(9, 9, 3)], ids=str)
def test_arrays_cost_what_they_say(design, confirm):
    values = [0.03 * (k + 1) for k in range(design.size)]
    batch = SortedBatch(question_of(values, confirm_positives=confirm))
    first = design.add_steps(steps := StepList(), batch, 0)
    cost = design.pools + design.retests(batch.logs[None, : design.size], confirm)[0]
    assert_keeps_its_word(
        Plan(as_samples(values), tuple(steps), first, "array", cost, 1, 32, 2, confirm)
    )


@settings(max_examples=12)
@given(st.randoms(use_true_random=True), st.sampled_from([0.003, 0.03, 0.4]), st.booleans(), LIMITS)
@example(Random(1), 0.03, True, {"max_pool": 32, "max_rounds": None, "confirm_positives": False})
def test_auto_is_never_worse_than_a_single_strategy(random, top, equal, limits):
    values = [round(random.uniform(0, top), 4) for _ in range(random.randint(13, 70))]
    values = [values[0]] * len(values) if equal else values
    auto = pooltree.plan(values, **limits)
    for strategy in (
        STRATEGIES.keys() - {"searched", "priced"} - (set() if equal else FOR_EQUAL_PRIORS)
    ):
        for single in proposed(strategy, values, **limits):
            assert auto.expected_tests <= single.expected_tests + 1e-9, strategy
    for share in (0.02, 0.2, 1):
        run_to_the_end(auto, [s.id for s in auto.samples if random.random() < share])


@pytest.mark.parametrize(
    ("size", "prior", "rounds"), [(200, 0.01, 3), (200, 0.01, 5), (150, 0.06, 4), (1100, 0.012, 2)]
)
def test_larger_plans_cost_what_they_say(size, prior, rounds):
    plan = pooltree.plan([prior] * size, max_rounds=rounds)
    found = pooltree.simulate(plan, runs=(runs := 100 if plan.search else 600))
    assert found.misclassified == 0
    error = found.tests_deviation / runs**0.5 + plan.standard_error
    assert abs(found.tests - plan.expected_tests) < 4 * error
    assert (
        plan.expected_tests
        < 0.95
        * pooltree.plan([prior] * size, max_rounds=rounds, strategy="hierarchical").expected_tests
    )


@given(priors(most=4), st.sampled_from([1, 2, 3, 4]))
def test_a_small_batch_gets_the_optimum_and_a_true_bound(values, max_pool):
    best = optimum(values, max_pool)
    assert pooltree.plan(values, max_pool=max_pool).expected_tests == pytest.approx(best, abs=1e-9)
    assert lower_bound(question_of(values, max_pool=max_pool)) <= best + 1e-12


def test_a_small_pool_raises_the_bound():
    plan = pooltree.plan([0.001] * 640, max_pool=8)
    assert 80 < plan.lower_bound < plan.expected_tests < 83


def test_known_plans():
    # Dorfman's own table: pools of 11 at 1%.
    dorfman = pooltree.plan([0.01] * 110, strategy="dorfman")
    assert dorfman.expected_tests == pytest.approx(110 * (1 / 11 + 1 - 0.99**11))
    assert pooltree.plan([0.1, 0.2], strategy="sterrett").expected_tests == pytest.approx(1.48)
    assert pooltree.plan([0.1, 0.2], strategy="nested").expected_tests == pytest.approx(1.38)


def test_the_commands(cli):
    plate = ROOT / "examples/plate.csv"
    answer = cli("plan", plate, "--max-rounds", 3, "-o", "p.json", "--plot", "t.svg", "--json").json
    assert answer["lower_bound"] < answer["expected_tests"] < answer["baselines"]["dorfman"] < 96
    assert answer["worst_case_rounds"] == 3
    table = [row["expected_tests"] for row in answer["tests_by_rounds"]]
    assert table == sorted(table, reverse=True)
    assert table[2] == answer["expected_tests"] < answer["spread"]["kits_95"]
    assert "rounds allowed" in Path("t.svg").read_text("utf-8")
    assert pooltree.load_plan("p.json") == pooltree.plan(pooltree.read_samples(plate), max_rounds=3)
    assert cli("simulate", "p.json", "--truth", plate, "--json").json["misclassified"] == 0
    assert cli("simulate", "p.json", "--seed", 3).out == cli("simulate", "p.json", "--seed", 3).out
    assert "Kits" in cli("plan", plate).out
    assert "rounds" in cli("plan", plate, "--strategy", "nested", "--max-rounds", 3, status=1).err
    assert "sensitivity" in cli("plan", plate, "--sensitivity", 95, status=2).err


def test_a_million_samples_are_refused(cli):
    Path("big.csv").write_text("prior\n" + "0.1\n" * 1_000_000)
    assert "million" in cli("plan", "big.csv", status=2).err
    with pytest.raises(pooltree.InputError, match="million"):
        pooltree.plan([0.1] * 1_000_000)

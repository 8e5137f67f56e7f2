"""Searched pools: their optima and bounds, their estimates, and stopping early."""

from fractions import Fraction
from itertools import combinations, product
from math import exp, log, prod
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pooltree
from bench_day import play, play_round, record_pools
from pooltree.batch.evaluation import two_round_bound as bounds
from pooltree.batch.evaluation.two_round_bound import two_round_bound
from pooltree.batch.policy.searched.kernel import kernel
from pooltree.batch.strategies import budget
from support import optimum, two_round_cost

RISK = st.sampled_from([0.001, 0.01, 0.03, 0.05, 0.1, 0.2, 0.35, 0.6])


def mixed_priors(size):
    return Random(size).choices([0.01, 0.04, 0.12, 0.7], [12, 5, 2, 1], k=size)


@given(st.lists(RISK, min_size=2, max_size=4), st.integers(2, 4), st.booleans())
def test_the_two_round_optimum_is_that_of_plain_enumeration(priors, max_pool, confirm):
    size = len(priors)
    pools = [pool for k in range(max_pool) for pool in combinations(range(size), k + 1)]
    designs = (design for count in range(size) for design in combinations(pools, count))
    best = min(two_round_cost(priors, design, confirm) for design in designs)
    plan = pooltree.plan(priors, max_pool=max_pool, max_rounds=2, confirm_positives=confirm)
    assert (plan.expected_tests, plan.lower_bound) == pytest.approx((best, best), abs=1e-9)
    assert best >= optimum(tuple(map(Fraction, priors)), max_pool) - 1e-9


@given(st.lists(RISK, min_size=2, max_size=6), st.integers(2, 6), st.booleans())
def test_the_two_round_bound_is_below_the_optimum(priors, max_pool, confirm):
    plan = pooltree.plan(priors, max_pool=max_pool, max_rounds=2, confirm_positives=confirm)
    assert plan.gap < 1e-9
    assert 0 < two_round_bound(np.sort(priors), max_pool, confirm) <= plan.expected_tests


@given(st.lists(RISK, min_size=2, max_size=9), st.integers(2, 9), st.randoms(use_true_random=True))
def test_no_pool_collects_more_than_the_knapsack_says(priors, max_pool, random):
    classes = bounds._classes(np.sort(priors))
    prices = np.array([random.random() for _ in classes.priors])
    price = dict(zip(classes.priors, prices, strict=True))
    most = max(
        sum(-price[p] * log(1 - prod(1 - q for q in pool) / (1 - p)) for p in pool)
        for k in range(2, max_pool + 1)
        for pool in combinations(priors, k)
    )
    assert most <= bounds._dearest_pools(classes, prices, max_pool, 1.05)[0].max() * (1 + 1e-9)


@pytest.mark.parametrize(("prior", "max_pool"), [(0.005, 16), (0.01, 32), (0.05, 32)])
def test_the_bound_for_equal_priors_is_the_formula(prior, max_pool):
    most = max(-w * log(1 - (1 - prior) ** (w - 1)) for w in range(2, max_pool + 1))
    formula = 96 * (1 + log(most)) / most
    plan = pooltree.plan([prior] * 96, max_pool=max_pool, max_rounds=2)
    assert plan.lower_bound == pytest.approx(formula, rel=1e-9)
    nearly = two_round_bound(prior * np.linspace(1, 1.01, 96), max_pool, False)
    assert formula * exp(-0.03) < nearly < formula * 1.01


def test_outcomes_are_drawn_from_the_posterior():
    priors, clauses = [0.01, 0.02, 0.05, 0.01, 0.3], [(0, 1, 2), (2, 3), (1, 3, 4)]
    outcomes = [x for x in product((0, 1), repeat=5) if all(any(x[i] for i in c) for c in clauses)]
    chances = [prod(p if k else 1 - p for p, k in zip(priors, x, strict=True)) for x in outcomes]
    exact = np.average(outcomes, axis=0, weights=chances)
    drawn = kernel.Outcomes(priors, clauses, 100, 1, None).marginals()
    assert drawn == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("confirm", [False, True])
@pytest.mark.parametrize(("size", "rounds"), [(30, 2), (30, 3), (40, 4)])
def test_an_estimate_agrees_with_plain_runs(size, rounds, confirm):
    limits = {"max_rounds": rounds, "confirm_positives": confirm, "strategy": "searched"}
    plan = pooltree.plan(mixed_priors(size), **limits)
    found = pooltree.simulate(plan, runs=1000, seed=7)
    assert (found.misclassified, plan.worst_case_rounds) == (0, rounds)
    error = (plan.standard_error**2 + found.tests_deviation**2 / 1000) ** 0.5
    assert 0 < plan.standard_error < 0.05 * plan.expected_tests
    assert abs(found.tests - plan.expected_tests) < 3.5 * error


@pytest.mark.usefixtures("full_searches")
def test_the_search_beats_the_fixed_shapes():
    for priors, rounds in (([0.005] * 96, 2), ([0.01] * 96, 2), (mixed_priors(60), 3)):
        plan, fixed = (pooltree.plan(priors, max_rounds=rounds, time_limit=t) for t in (None, 0))
        assert fixed.standard_error == 0
        assert plan.expected_tests + plan.standard_error < fixed.expected_tests
        assert plan.strategy == "searched"


@pytest.mark.parametrize("rounds", [2, 3])
def test_a_seed_gives_one_plan_on_any_number_of_cores(monkeypatch, rounds):
    plan = pooltree.plan(mixed_priors(50), max_rounds=rounds, strategy="searched", seed=3)
    monkeypatch.setattr(budget, "cores", lambda: 5)
    assert plan == pooltree.plan(mixed_priors(50), max_rounds=rounds, strategy="searched", seed=3)


@pytest.mark.parametrize("rounds", [2, 3])
def test_a_batch_of_several_blocks(monkeypatch, tmp_path, rounds):
    monkeypatch.setattr("pooltree.batch.strategies.searched.strategy._BLOCK", 30)
    plan = pooltree.plan(mixed_priors(88), max_rounds=rounds, strategy="searched")
    pooltree.save_plan(plan, tmp_path / "p.json")
    assert pooltree.load_plan(tmp_path / "p.json") == plan
    found = pooltree.simulate(plan, runs=200)
    error = plan.standard_error + found.tests_deviation / 200**0.5
    assert found.misclassified == 0
    assert abs(found.tests - plan.expected_tests) < 3.5 * error


def test_ctrl_c_keeps_the_best_so_far(cli, monkeypatch):
    def interrupt(*_, **__):
        monkeypatch.setattr(budget, "wait", wait)
        raise KeyboardInterrupt

    wait = budget.wait
    monkeypatch.setattr(budget, "wait", interrupt)
    arguments = ("plan", *mixed_priors(60), "--max-rounds", 3, "-o", "p.json", "--json")
    answer = cli(*arguments, status=130).json
    assert answer["stopped"] == "interrupt"
    assert pooltree.load_plan("p.json").expected_tests == answer["expected_tests"] < 30


def test_without_a_limit_on_rounds_the_flag_is_named(cli):
    out = cli("plan", *["0.02"] * 40).out
    three = cli("plan", *["0.02"] * 40, "--max-rounds", 3, "--json").json["expected_tests"]
    assert "quick estimates" in out
    assert three <= float(out.partition("--max-rounds 3: that takes about ")[2].split()[0]) + 0.05
    out = cli("plan", *["0.02"] * 40, "--tradeoff").out
    assert f"give --max-rounds 3: that takes about {three:.1f} tests" in out
    assert "quick estimates" not in out


@pytest.mark.filterwarnings("ignore::pooltree.Notice")
@settings(max_examples=10)
@given(st.randoms(use_true_random=True))
def test_a_mishap_in_a_searched_round_leaves_the_other_pools_alone(random):
    run = pooltree.Run(pooltree.plan([0.06] * 60, max_rounds=4, strategy="searched"))
    truth = set(random.sample([sample.id for sample in run.samples], 8))
    play_round(run, truth)
    before = run.pending()
    run.withdraw(lost := before[0].samples[0])
    failed, *others = run.pending()
    assert {pool for pool in before if lost not in pool.samples} <= {failed, *others}
    run.record(failed.id, None)
    record_pools(run, others, truth)
    play(run, truth)
    assert run.round <= 4
    assert {name for name, v in run.verdicts().items() if v != "negative"} == truth | {lost}


def test_the_prices_for_unequal_priors_come_near_to_those_of_each_prior_alone():
    risks = np.linspace(0.03, 0.2, 200)
    apart = sum(two_round_bound(np.full(40, risk), 32, False) / 40 for risk in risks)
    assert 0.9 * apart < two_round_bound(risks, 32, False) < apart

import _thread
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pooltree
from pooltree.batch.question.limits import PlanLimits
from pooltree.benchmark.cases import FAMILIES, seeded_case
from pooltree.exact.bnb import RULES, TreeSearch
from pooltree.exact.effort import Effort
from pooltree.exact.problem import Problem
from pooltree_encodings.clauses import Knowledge
from pooltree_encodings.sat import is_procedure
from support import any_priors, brute_force, drawn_with_counts, optimum, walked_cost

ALONE_OR_LEFT_OUT = [(), *({rule} for rule in RULES), *(set(RULES) - {rule} for rule in RULES)]
FOR_COUNTS = ("length", "waste", "spent_twins")
COMBINATIONS = st.lists(st.sets(st.sampled_from(RULES)), min_size=30, max_size=30)


def search(values, max_pool=None, without=(), threads=1, **limits):
    problem = Problem(tuple(map(Fraction, values)), PlanLimits(max_pool, **limits))
    return TreeSearch(problem, Effort(threads=threads), without).answer()


def assert_optimal(answer, values, best):
    assert best <= answer.procedure.expected_tests(values) <= best + Fraction("1e-10")
    assert best - Fraction("1e-10") <= answer.lower_bound <= best


@settings(max_examples=60)
@given(any_priors(most=4, least=3), st.sampled_from([None, 2, 3]), COMBINATIONS)
def test_any_combination_of_rules_equals_the_dp(values, max_pool, combinations):
    for without in combinations:
        assert_optimal(search(values, max_pool, without), values, optimum(values, max_pool))


@settings(max_examples=60)
@given(any_priors(most=4, least=3), st.sampled_from([None, 2, 3]), st.booleans())
def test_each_rule_equals_the_dp_under_lab_limits(values, max_uses, confirms):
    limits = {"max_uses": max_uses, "confirm_positives": confirms}
    best = brute_force(values, **limits)
    for without in ALONE_OR_LEFT_OUT:
        assert_optimal(search(values, None, without, **limits), values, best)


def test_the_rules_for_counts_equal_the_dp():
    for values, limits in drawn_with_counts(4, 16):
        best = brute_force(tuple(values), **limits)
        for without in ((), set(RULES) - {"entropy", "alone", *FOR_COUNTS}):
            assert_optimal(search(values, without=without, **limits), values, best)


@pytest.mark.parametrize(("size", "count"), [(5, 150), (6, 40)])
def test_the_rules_for_counts_change_no_tree_beyond_the_dp(size, count):
    for values, limits in drawn_with_counts(size, count):
        plain, tuned = (search(values, without=off, **limits) for off in (FOR_COUNTS, ()))
        assert tuned.lower_bound == pytest.approx(plain.lower_bound, abs=1e-11)
        assert tuned.procedure == plain.procedure


@settings(max_examples=60)
@given(any_priors(most=6, least=5), st.sampled_from([None, 2, 3, 4]), st.booleans())
def test_the_rules_for_hard_priors_change_no_tree_beyond_the_dp(values, max_uses, confirms):
    limits = {"max_uses": max_uses, "confirm_positives": confirms}
    plain = search(values, None, ("tilt", "alone", "overdue", "minimal"), **limits)
    assert search(values, **limits).procedure == plain.procedure


@pytest.mark.parametrize(
    ("rule", "values", "limits"),
    [
        ("tilt", "0.1 0.14 0.26 0.45 0.65 0.78 0.84", {}),
        ("tilt", "0.02 0.05 0.06 0.07 0.1 0.12", {"max_uses": 3}),
        ("alone", "0.05 0.06 0.07 0.1 0.12 0.17", {"confirm_positives": True}),
        ("alone", "0.004 0.005 0.006 0.007 0.008 0.01 0.999", {}),
        ("alone", "0.02 0.04 0.05 0.07 0.1 0.12 0.15", {"max_uses": 2}),
        ("overdue", "0.05 0.06 0.07 0.1 0.12 0.17 0.2", {"confirm_positives": True}),
        ("depth", "0.04 0.05 0.07 0.075 0.087 0.094 0.099", {"max_pool": 3}),
        ("length", "0.02 0.04 0.05 0.07 0.1 0.12", {"max_tests": 8}),
        ("waste", "0.02 0.04 0.05 0.07 0.1 0.12", {"max_uses": 3}),
        ("spent_twins", "0.02 0.04 0.05 0.07 0.1 0.12", {"max_uses": 2}),
        ("ranks", "0.04 0.05 0.07 0.075 0.087 0.094 0.099", {"max_pool": 3}),
    ],
)
def test_a_rule_saves_states_where_it_should(rule, values, limits):
    tuned, plain = (search(values.split(), without=off, **limits) for off in ((), [rule]))
    assert tuned.states < plain.states
    assert tuned.lower_bound == pytest.approx(plain.lower_bound, abs=1e-11)


def test_a_sample_that_is_far_from_certain_is_not_set_apart_at_a_loss():
    values = ["0.01"] * 5 + ["0.03", "0.06", "0.14", "0.75"]
    assert search(values).states < 1.2 * search(values, without=["alone"]).states


@settings(max_examples=3)
@given(any_priors(most=5, least=5), st.sampled_from([None, 2, 3]))
def test_each_rule_alone_and_left_out_equals_the_dp_on_five(values, max_pool):
    for without in ALONE_OR_LEFT_OUT:
        assert_optimal(search(values, max_pool, without), values, optimum(values, max_pool))


@settings(max_examples=80)
@given(any_priors(most=7), st.sampled_from([None, None, 3, 4]))
def test_the_finer_rules_change_no_cost_beyond_the_reach_of_the_dp(values, max_pool):
    max_pool = max_pool if len(values) < 7 else None
    plain = search(values, max_pool, ("minimal", "depth", "entropy", "orbits", "dive", "vectors"))
    tuned = search(values, max_pool)
    assert tuned.lower_bound == pytest.approx(plain.lower_bound, abs=1e-11)
    assert tuned.procedure == plain.procedure


@settings(max_examples=60)
@given(any_priors(most=7, least=5), st.sampled_from([1, 2, 3]), st.booleans())
def test_ranks_change_no_tree_beyond_the_reach_of_the_dp(values, max_pool, confirms):
    plain = search(values, max_pool, ["ranks"], confirm_positives=confirms)
    tuned = search(values, max_pool, confirm_positives=confirms)
    assert tuned.lower_bound == pytest.approx(plain.lower_bound, abs=1e-11)
    assert tuned.procedure == plain.procedure


@given(any_priors(most=6))
def test_trees_name_the_right_positives(values):
    best = pooltree.solve(values)
    assert best.status == "optimal"
    assert walked_cost(best.tree, best.samples) == best.exact_expected_tests
    assert is_procedure(best.procedure.root, Knowledge(len(values)))


@pytest.mark.parametrize(
    ("values", "max_pool", "expected"),
    [
        ("0.0103 " * 7 + "0.0557", None, 1.373900481),
        ("0.0559 " * 8, None, 2.61216846513),
        ("0.0249 0.0200 0.0221 0.0080 0.0272 0.0295 0.0294 0.0170", None, 1.593649071385),
        ("0.1155 0.0986 0.0876 0.0944 0.1153 0.0488 0.0568 0.1336 0.1349", None, 4.169896470724),
        ("0.0099 0.0026 0.0164 0.0172 0.0179 0.0291 0.0202", 4, 2.194570740355),
    ],
)
def test_optima_found_by_an_independent_program(values, max_pool, expected):
    best = pooltree.solve(values.split(), max_pool=max_pool)
    assert best.status == "optimal"
    assert best.expected_tests == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_tree_does_not_depend_on_threads_or_vectors(family):
    values = seeded_case(family, 8).priors
    alone = search(values).procedure
    assert search(values, threads=4).procedure == alone
    assert search(values, threads=2, without=["vectors"]).procedure == alone


@pytest.mark.parametrize("values", [[0] * 10, [1] * 10, ["1e-12"] * 10, [0, 1, 0.1] * 3])
def test_certain_samples_are_solved_too(values):
    best = pooltree.solve(values)
    assert (best.status, best.stopped) == ("optimal", None)
    assert walked_cost(best.tree, best.samples) == best.exact_expected_tests


HARD = "0.3083 0.3047 0.2324 0.4471 0.3473 0.2213 0.1533 0.2918 0.2615 0.3890 0.3640".split()  # noqa: SIM905


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": 0.05}, "time limit"),
        ({"memory_limit": 1e-5}, "memory limit"),
        ({"progress": lambda _: _thread.interrupt_main(), "threads": 1}, "interrupt"),
    ],
)
def test_a_stopped_search_has_a_valid_tree_and_a_true_bound(arguments, why):
    best = pooltree.solve(HARD, **arguments)
    assert (best.stopped, best.status) == (why, "feasible")
    assert best.lower_bound < 9.525290467395 <= walked_cost(best.tree, best.samples) + 1e-9


@pytest.mark.parametrize("limits", [{}, {"max_pool": 3, "confirm_positives": True}])
def test_the_first_tree_is_no_worse_than_the_best_nested_plan(limits):
    values = seeded_case("mid", 13).priors
    best = pooltree.solve(values, time_limit=0, **limits)
    nested = pooltree.plan(values, strategy="nested", **limits)
    assert best.expected_tests <= nested.expected_tests + 1e-9

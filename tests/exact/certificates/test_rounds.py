"""These tests check the certificates of trees in rounds, and `check_tree` of such trees."""

import json
from fractions import Fraction
from random import Random

import pytest

import pooltree
from pooltree.exact.certificates.partial import without_rounds
from pooltree.exact.engines.rounds.dp import best_tree
from pooltree.exact.limits import TreeLimits
from pooltree.exact.posing import pose, samples_of
from pooltree.exact.terms import read_terms
from problems import drawn_arguments

PRIORS = [0.02, 0.1, 0.15]


def certified(**request):
    """Returns the certificate for the priors above, as it would be read from a file."""
    best = pooltree.solve(PRIORS, certificate=True, threads=1, **request)
    return json.loads(json.dumps(best.certificate))


def node(pool, number, negative, positive):
    """Returns a test as JSON. A side that is a text is the leaf with those positives."""
    sides = [{"positives": list(s)} if isinstance(s, str) else s for s in (negative, positive)]
    mark = {"round": number} if number else {}
    return {"pool": list(pool), "negative": sides[0], "positive": sides[1], **mark}


def singles(first, second, third):
    """Returns the tree that tests two samples alone, with these marks on its three tests."""
    return node("1", first, node("2", second, "", "2"), node("2", third, "1", "12"))


@pytest.mark.parametrize("seed", range(60))
def test_any_tree_in_rounds_is_verified_with_a_true_bound(seed):
    random = Random(seed)
    samples, arguments = drawn_arguments(random, 3)
    arguments["max_rounds"] = random.randint(1, 4)
    try:
        best = pooltree.solve(samples, method="dp", certificate=True, threads=1, **arguments)
    except pooltree.InfeasibleError:
        return
    verdict = pooltree.verify(best.certificate, reference=seed % 2 == 0)
    assert verdict.valid, verdict.reason
    assert verdict.lower_bound <= verdict.expected_cost == best.exact_expected_cost
    assert verdict.expected_tests == best.exact_expected_tests
    assert verdict.optimal != bool(verdict.unproven)


def test_a_tree_is_optimal_only_if_it_meets_the_bound_without_rounds():
    assert pooltree.verify(certified(max_rounds=7)).optimal
    verdict = pooltree.verify(certified(max_rounds=2))
    assert verdict.valid
    assert not verdict.optimal
    assert verdict.lower_bound == pytest.approx(pooltree.solve(PRIORS).expected_tests)
    assert "Most rounds     2" in verdict.lines()
    assert any(line.startswith("Solver's word   No tree") for line in verdict.lines())


def test_the_bound_allows_for_a_pool_that_its_own_round_makes_cheaper():
    def price(pool):
        return 1 if pool in ({"1"}, {"1", "2"}, {"1", "3"}) else 100

    samples = samples_of([0.001, 0.5, 0.5], None)
    problem = pose(samples, TreeLimits(max_rounds=2), read_terms(samples, costs=price))
    cost, _ = best_tree(problem)
    assert cost < pooltree.solve(samples, costs=price).lower_bound / 10
    assert without_rounds(problem).price(0b100) == 1

    # The proof for one test to a round is a true one, but not for this tree.
    certificate = pooltree.solve(samples, costs=price, certificate=True).certificate
    certificate["max_rounds"] = 9
    certificate["claims"]["solver_bound"] = "0"
    assert not pooltree.verify(certificate).valid

    tree = problem.procedure(best_tree(problem)[1]).to_tree()
    for max_rounds in (2, None):
        verdict = pooltree.check_tree(tree, samples, costs=price, max_rounds=max_rounds)
        assert verdict.valid, verdict.reason
        assert verdict.lower_bound <= verdict.expected_cost == cost


BOTH_LATER = node("1", 2, node("2", 2, None, "2"), node("2", 2, "1", "12"))


@pytest.mark.parametrize(
    ("tree", "max_rounds", "reason"),
    [
        (singles(1, 1, 1), 1, None),
        (singles(1, 2, 2), 2, None),
        (singles(1, 1, 1), None, None),
        (singles(None, None, None), 2, None),
        (node("12", 1, "", BOTH_LATER), 2, None),
        (singles(None, None, None), 1, "Rule rounds"),
        (singles(1, 2, 2), 1, "Rule rounds"),
        (singles(1, 1, 2), 2, "depend on its own results"),
        (singles(1, 1, 2), None, "depend on its own results"),
        (singles(-1, 1, 1), 1, "must be 1"),
        (singles(2, 1, 1), 2, "must be 1"),
        (singles(1, 3, 3), 3, "must be 2"),
        (node("12", 1, "", singles(2, 1, 1)), 2, "must be 3"),
        (node("12", 1, "", singles(1, 1, 1)), 1, "depend on its own results"),
        (node("12", 1, "", node("1", 2, "2", node("2", 2, "1", "12"))), 2, "its own results"),
        (node("12", 1, None, singles(1, 1, 1)), 1, "Rule leaf"),
        (node("1", 1, node("12", 1, "", "2"), node("2", 1, "1", "12")), 1, "its own results"),
    ],
)
def test_the_marks_must_be_honest(tree, max_rounds, reason):
    verdict = pooltree.check_tree(tree, [0.1, 0.2], max_rounds=max_rounds)
    assert reason in verdict.reason if reason else verdict.valid


@pytest.mark.parametrize("marks", [(1, None, 1), (None, 1, 1), (True, 1, 1), (1, "1", 1)])
def test_every_test_or_none_has_a_mark(marks):
    with pytest.raises(pooltree.InputError, match="every test or none"):
        pooltree.check_tree(singles(*marks), [0.1, 0.2], max_rounds=2)


def test_a_known_negative_of_an_earlier_round_is_no_padding():
    tree = node("1", 1, node("12", 2, "", "2"), node("2", 2, "1", "12"))
    verdict = pooltree.check_tree(tree, [0.1, 0.2], max_rounds=2, costs={"pool": 0.5})
    assert "Rule padding" in verdict.reason


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"max_rounds": 1}, "rounds"),
        ({"max_tests": 3}, "tests"),
        ({"max_uses": 1}, "uses"),
        ({"max_pool": 1}, "pool"),
        ({"priors": ["0.02", "0.1", "0.16"]}, "cost"),
    ],
)
def test_a_changed_problem_fails(change, rule):
    assert pooltree.verify(certified(max_rounds=2) | change).reason.startswith(f"Rule {rule}:")


def test_the_solver_s_word_cannot_pass_as_a_proof():
    certificate = certified(max_rounds=2)
    claims = certificate["claims"]
    for name, claim in [("lower_bound", claims["solver_bound"]), ("solver_bound", "3")]:
        verdict = pooltree.verify(certificate | {"claims": claims | {name: claim}})
        assert verdict.reason.startswith("Rule bound")


@pytest.mark.parametrize("max_rounds", [0, True, "2", 2.0])
def test_a_bad_limit_is_unreadable(max_rounds):
    with pytest.raises(pooltree.InputError, match="bad max_rounds"):
        pooltree.verify(certified(max_rounds=2) | {"max_rounds": max_rounds})


@pytest.mark.parametrize("asked", [{}, {"max_uses": 3}, {"scenarios": [[0.3, 0.1, 0.1]]}])
def test_older_versions_and_couplings_have_no_rounds(asked):
    for change in ({"max_rounds": 9}, {"tree": certified(max_rounds=2)["tree"]}):
        with pytest.raises(pooltree.InputError, match="rounds"):
            pooltree.verify(certified(**asked) | change)


def test_check_tree_gives_the_solver_s_bound_for_the_rounds():
    one_by_one = pooltree.solve(PRIORS, max_rounds=1).tree
    verdict = pooltree.check_tree(one_by_one, PRIORS, max_rounds=2)
    assert verdict.expected_cost == Fraction(3)
    assert verdict.solver_bound == pytest.approx(pooltree.solve(PRIORS, max_rounds=2).lower_bound)

"""A search with a full table forgets and goes on, and its answers stay the same."""

from fractions import Fraction
from random import Random

import pytest

import pooltree
from pooltree import InfeasibleError, InputError
from pooltree.benchmark.cases import seeded_case
from pooltree.exact.bnb import RULES, TreeSearch
from pooltree.exact.certificates import writer
from pooltree.exact.effort import Effort
from pooltree.exact.limits import TreeLimits
from pooltree.exact.problem import Problem
from problems import drawn_arguments
from support import optimum

pytestmark = pytest.mark.filterwarnings("ignore::pooltree.Notice")

CLASSIC = [
    ("mid", 8, {}),
    ("classes", 8, {}),
    ("high", 8, {}),
    ("mid", 7, {"max_pool": 3}),
    ("mid", 6, {"max_uses": 3}),
    ("mid", 6, {"max_tests": 8}),
    ("mid", 7, {"confirm_positives": True}),
]


def classic(family, size, limits):
    return Problem(tuple(map(Fraction, seeded_case(family, size).priors)), TreeLimits(**limits))


def cramped(problem, threads=1, without=(), proves=False):
    """Returns the search with about the least memory that lets it finish soon, and prove.

    The searches with less memory must have a true bound, and a tree that costs what they say.
    """
    best = TreeSearch(problem, Effort(threads=1), without).kernel.upper
    gigabytes = 2e-5
    while gigabytes < 0.01:
        limits = Effort(threads=threads, memory_limit=gigabytes, work_limit=3 * 10**7)
        search = TreeSearch(problem, limits, without)
        assert search.kernel.lower <= best * (1 + 1e-11)
        assert search.kernel.upper >= best * (1 - 1e-11)
        if problem.is_classic:
            assert_tree_keeps_its_promise(search)
        kernel = search.kernel
        if not search.stopped and (not proves or kernel.proof(kernel.lower, 10**8) is not None):
            return search
        gigabytes *= 1.5
    raise AssertionError("no search finished")


def assert_tree_keeps_its_promise(search):
    # A state below may have found a better tree since the root last heard of it.
    cost = search.answer().procedure.expected_tests(search.problem.priors)
    assert search.bound(search.kernel.lower) <= cost <= search.cost(search.kernel.upper) + 1e-11


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("case", CLASSIC)
def test_forgetting_leads_to_the_same_tree(case, threads):
    problem = classic(*case)
    search = cramped(problem, threads)
    assert search.kernel.times_full
    assert search.kernel.tree() == TreeSearch(problem, Effort()).kernel.tree()


def test_forgetting_equals_the_dp():
    problem = classic("mid", 5, {})
    search = cramped(problem, without=RULES)
    assert search.kernel.times_full
    assert search.answer().procedure.expected_tests(problem.priors) == optimum(problem.priors)


def test_general_problems_keep_their_trees_and_certificates():
    forgetful = 0
    for seed in range(24):
        samples, arguments = drawn_arguments(Random(seed), 5)
        if callable(arguments.get("costs")):  # prices that are far apart make for long searches
            del arguments["costs"]
        try:
            best = pooltree.solve(samples, **arguments)
        except (InputError, InfeasibleError):
            continue
        search = cramped(best.problem, threads=1 + seed % 2)
        assert search.kernel.tree() == TreeSearch(best.problem, Effort()).kernel.tree()
        forgetful += search.kernel.times_full > 0
        if search.kernel.times_full:
            proven = pooltree.solve(samples, memory_limit=2e-4, certificate=True, **arguments)
            assert pooltree.verify(proven.certificate).reason is None
    assert forgetful >= 5


@pytest.mark.parametrize("is_general", [False, True])
@pytest.mark.parametrize("case", [CLASSIC[0], *CLASSIC[3:]])
def test_both_checkers_accept_a_proof_of_what_was_forgotten(case, is_general, monkeypatch):
    monkeypatch.setattr(writer, "_OLDER_VERSION_WORK", 1)  # or a roomy search would stand in
    family, size, limits = case
    priors = seeded_case(family, max(6, size - 1)).priors
    best = pooltree.solve(priors, **limits)
    without = writer._RULES_NOT_GENERAL if is_general else ()
    search = cramped(best.problem, without=without, proves=True)
    assert search.kernel.times_full
    cost = best.exact_expected_cost
    proof = writer.certificate(search, best.samples, best.tree, cost, is_general=is_general)
    assert cost - Fraction(proof["claims"]["lower_bound"]) < 1e-9
    for reference in (False, True):
        assert pooltree.verify(proof, reference=reference).reason is None


def test_a_stopped_search_goes_on_rising_and_is_repeatable():
    def stopped(work):
        effort = Effort(threads=1, memory_limit=0.003, work_limit=work)
        return TreeSearch(classic("mid", 10, {"max_pool": 3}), effort)

    short, again, long = map(stopped, (3 * 10**7, 3 * 10**7, 15 * 10**7))
    assert {short.stopped, again.stopped, long.stopped} == {"work limit"}
    assert 0 < short.kernel.times_full < long.kernel.times_full
    assert again.kernel.lower == short.kernel.lower < long.kernel.lower
    assert again.kernel.tree() == short.kernel.tree()
    assert_tree_keeps_its_promise(short)
    assert_tree_keeps_its_promise(long)


def test_first_pools_are_rated_and_listed_after_forgetting():
    problem, without = classic("mid", 6, {}), ("rename_ties", "orbits")
    roomy = TreeSearch(problem, Effort(rates_first_pools=True), without)
    effort = Effort(threads=1, memory_limit=2e-4, rates_first_pools=True)
    rated = TreeSearch(problem, effort, without)
    listed = TreeSearch(problem, Effort(threads=1, memory_limit=2e-4), without)
    costs = next(filter(None, (listed.options((), 9, 99) for _ in range(100))))[0]
    assert rated.kernel.times_full
    assert listed.kernel.times_full
    assert costs == pytest.approx(roomy.options((), 9, 99)[0])
    assert len(rated.answer().first_pools) == len(costs)
    for pool, lower, upper in rated.answer().first_pools:
        assert lower <= costs[pool] <= upper + 1e-11


def test_a_proof_that_cannot_be_found_again_is_cut_down_with_a_reason(monkeypatch):
    monkeypatch.setattr(writer, "_OLDER_VERSION_WORK", 1)
    monkeypatch.setattr(writer, "_STOPPED_WORK", 10**6)
    best = pooltree.solve(seeded_case("mid", 10).priors, max_pool=3, time_limit=0)
    search = TreeSearch(best.problem, Effort(threads=1, memory_limit=0.002, work_limit=10**8))
    with pytest.warns(pooltree.Notice, match="forgot to stay within its memory limit"):
        proof = writer.certificate(search, best.samples, best.tree, best.exact_expected_cost)
    assert pooltree.verify(proof).reason is None

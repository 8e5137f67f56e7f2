"""This engine is the plain recursion for tests that err, by which the search is checked.

A state is the results so far, in any order. It may stop and pay for its wrong verdicts, or test any
allowed pool. All of those are tried, in exact numbers and with no bound.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

from pooltree.core.errors import InputError
from pooltree.exact.effort import Effort
from pooltree.exact.engines.anytime import Anytime
from pooltree.exact.fallible import most_tests_in_tree
from pooltree.exact.problem import Answer, Problem
from pooltree_encodings.tree import NO_OUTCOME, Split, Tree


def solve(problem: Problem, effort: Effort) -> Answer:
    """Returns an optimal tree, with its cost as the bound. If stopped, it returns a simple one."""
    search = Anytime(problem, effort)
    with search:
        cost, tree = best_tree(problem, search.tick)
        _require_small(tree, most_tests_in_tree(problem.size))
        search.bound = float(cost)
        search.offer(tree)
    return search.answer()


def _require_small(tree: Tree, most_tests: int) -> None:
    """Refuses a tree with more tests than that. Its subtrees are shared, so it may be huge."""
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Split):
            most_tests -= 1
            waiting += (node.negative, node.positive)
        if most_tests < 0:
            raise InputError("the optimal tree is too large to write out; lower `max_tests`.")


def best_tree(problem: Problem, tick: Callable[[], None] = lambda: None) -> tuple[Fraction, Tree]:
    """Returns the least expected cost of tests and wrong verdicts, and a tree that has it.

    Ties go to stopping, and then to the smaller pool. `tick` is called for each state, and may
    raise to stop the work.
    """
    stakes, max_tests = problem.stakes, problem.limits.max_tests
    assert stakes and max_tests

    @cache
    def weights_after(results: tuple[tuple[int, bool], ...]) -> list[int]:
        """Returns the outcomes' weights after these results."""
        if not results:
            return list(problem.all_weights[0])
        return stakes.after(weights_after(results[:-1]), *results[-1])

    @cache
    def best(results: tuple[tuple[int, bool], ...]) -> tuple[Fraction, Tree]:
        """Returns the least sum of weight times cost after these results, and a tree with it."""
        tick()
        weights = weights_after(results)
        mass = sum(weights)
        if not mass:
            return Fraction(0), NO_OUTCOME
        verdicts = stakes.verdicts(weights)
        least: tuple[Fraction, Tree] = (stakes.price_of(verdicts, weights), verdicts)
        for pool, price in problem.allowed_pools.items() if len(results) < max_tests else ():
            if mass * price >= least[0]:
                continue
            negative, positive = (
                best(tuple(sorted([*results, (pool, is_positive)])))
                for is_positive in (False, True)
            )
            cost = mass * price + (negative[0] + positive[0]) / stakes.denominator
            if cost < least[0]:
                least = cost, Split(pool, negative[1], positive[1])
        return least

    cost, tree = best(())
    return cost / sum(problem.all_weights[0]), tree

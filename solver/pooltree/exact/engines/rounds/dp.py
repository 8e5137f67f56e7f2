"""This engine is the plain recursion for a limit on rounds, by which the search is checked.

It tries every set of pools as the next round, and goes on with the best tree for each class of
outcomes that the round's results leave. It knows no bound, and nothing special of the last round.
"""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cache, reduce
from itertools import combinations
from math import inf, lcm
from operator import and_, or_
from typing import NamedTuple

from pooltree.exact.effort import Effort
from pooltree.exact.engines.anytime import Anytime
from pooltree.exact.problem import Answer, Problem
from pooltree_encodings.tree import Tree, in_one_round


class _Spent(NamedTuple):
    """This is what the rounds of a path have used up, as far as any limit asks."""

    rounds: int
    tests: int
    uses: tuple[int, ...]  # of each sample
    alone: int  # the mask of the samples that have had a test of their own


def solve(problem: Problem, effort: Effort) -> Answer:
    """Returns an optimal tree, with its cost as the bound. If stopped, it returns a simple one."""
    search = Anytime(problem, effort)
    with search:
        cost, tree = best_tree(problem, search.check)
        search.bound = float(cost)
        if tree is not None:
            search.offer(tree)
    return search.answer()


def best_tree(
    problem: Problem, tick: Callable[[], None] = lambda: None
) -> tuple[Fraction | float, Tree | None]:
    """Returns the least expected cost within the rounds, and a tree that has it.

    They are infinity and None if there is no tree. `tick` is called for each round that is tried,
    and may raise to stop the work.
    """
    limits, weights = problem.limits, problem.all_weights[0]
    unit = lcm(*(price.denominator for price in problem.allowed_pools.values()))
    prices = {pool: int(price * unit) for pool, price in problem.allowed_pools.items()}

    def after(spent: _Spent, pools: tuple[int, ...]) -> _Spent | None:
        """Returns what is used up after a round of these pools, or None if that breaks a limit."""
        tests = spent.tests + len(pools) if limits.max_tests else 0
        uses = tuple(n + sum(pool >> i & 1 for pool in pools) for i, n in enumerate(spent.uses))
        if tests > (limits.max_tests or 0) or max(uses, default=0) > (limits.max_uses or 0):
            return None
        singles = (pool for pool in pools if limits.confirm_positives and pool.bit_count() == 1)
        return _Spent(spent.rounds + 1, tests, uses, reduce(or_, singles, spent.alone))

    @cache
    def best(outcomes: tuple[int, ...], spent: _Spent) -> tuple[float, Tree]:
        """Returns the least sum of weight times price over these outcomes, and a tree with it."""
        owed = reduce(and_, outcomes) & ~spent.alone if limits.confirm_positives else 0
        if len(outcomes) == 1 and not owed:
            return 0, outcomes[0]
        least: tuple[float, Tree] = (inf, 0)
        if spent.rounds == limits.max_rounds:
            return least
        mass = sum(weights[outcome] for outcome in outcomes)
        useful = [pool for pool in prices if _is_useful(problem, pool, outcomes, owed)]
        for count in range(1, len(useful) + 1):
            if mass * count * min(prices.values()) >= least[0]:
                break
            for pools in combinations(useful, count):
                tick()
                then_spent = after(spent, pools)
                if not then_spent:
                    continue
                subtrees = {part: best(part, then_spent) for part in _classes(outcomes, pools)}
                costs = [cost for cost, _ in subtrees.values()]
                if inf in costs:
                    continue
                cost = mass * sum(prices[pool] for pool in pools) + sum(costs)
                if cost < least[0]:
                    least = cost, _round(pools, outcomes, subtrees)
        return least

    uses = (0,) * problem.size if limits.max_uses else ()
    cost, tree = best(tuple(problem.outcomes), _Spent(0, 0, uses, problem.confirmed))
    return (inf, None) if cost == inf else (Fraction(int(cost), unit * sum(weights)), tree)


def _is_useful(problem: Problem, pool: int, outcomes: tuple[int, ...], owed: int) -> bool:
    """Says whether a pool confirms an `owed` positive, or can have either result."""
    if pool.bit_count() == 1 and pool & owed:
        return True
    suspects = reduce(or_, outcomes)
    is_padded_needlessly = pool & ~suspects and problem.price(pool & suspects)
    return len(_classes(outcomes, (pool,))) == 2 and not is_padded_needlessly


def _classes(outcomes: tuple[int, ...], pools: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Sorts outcomes into the classes that give the same results for these pools."""
    by_results = defaultdict(list)
    for outcome in outcomes:
        by_results[tuple(bool(outcome & pool) for pool in pools)].append(outcome)
    return list(map(tuple, by_results.values()))


def _round(
    pools: tuple[int, ...],
    outcomes: tuple[int, ...],
    subtrees: dict[tuple[int, ...], tuple[float, Tree]],
) -> Tree:
    """Returns the tree that tests these pools in one round, and then takes each class's subtree."""
    return in_one_round(pools, list(outcomes), lambda left: subtrees[tuple(left)][1])

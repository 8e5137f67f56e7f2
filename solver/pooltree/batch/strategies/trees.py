"""This module finds trees of tests for small groups of a batch's samples, by the exact search.

A tree is optimal wherever a fair share of the batch's work is enough to prove that. Such a group is
also called a *tuple*, and a request's `tuple_size` says how large it may be.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import comb, inf
from typing import NamedTuple, TypeAlias

from pooltree.batch.question.question import Question
from pooltree.batch.strategies.intervals import SortedBatch
from pooltree.batch.strategies.proposal import Request
from pooltree.core.costs import PRICES
from pooltree.core.errors import notify
from pooltree.core.population import Members
from pooltree.exact import bnb
from pooltree.exact.effort import Effort
from pooltree.exact.engines.anytime import huffman_bound
from pooltree.exact.limits import TreeLimits
from pooltree.exact.problem import Answer, Problem
from pooltree.exact.terms import Terms, read_costs
from pooltree_encodings.tree import Tree

Group: TypeAlias = tuple[Fraction, ...]  # the priors of some samples

# Work is in the kernel's units, so that a search is cut off at the same point on every machine.
_WORK_FOR_A_BATCH = 2 * 10**9  # some ten seconds
_LEAST_WORK = 2 * 10**6  # for one search
_ALWAYS_SOLVED = 5  # samples, up to which a search has no limit on its work
_ROUNDING = 1e-12  # a tree must win by more than this


class CostedTree(NamedTuple):
    """This is a tree of tests with its cost, which is its expected number of tests."""

    cost: float
    tree: Tree


class GroupTrees:
    """This finds and remembers the best trees of the groups of one batch.

    Attributes:
        limits: What the trees keep to. A tree makes one test in each round, so the limit on rounds
            is its limit on tests.
        best: Returns the best tree for a group's priors, which is searched for only once.
        bound: Returns a quick lower bound on the cost of a group's trees, from a Huffman code.
    """

    def __init__(self, request: Request, max_rounds: int | None) -> None:
        """Shares the batch's work out evenly among the searches that it may need."""
        batch, tuple_size = request.batch, request.tuple_size
        self.limits = TreeLimits(
            max_pool=batch.max_pool, max_tests=max_rounds, confirm_positives=batch.confirm
        )
        self.best = cache(self._best)
        self.bound = cache(lambda priors: huffman_bound(Problem(priors)))
        # Tuples of equal priors share a search, so a batch of few priors has few to pay for.
        distinct_priors = len({sample.prior for sample in batch.population.samples})
        distinct_tuples = comb(distinct_priors + tuple_size - 1, tuple_size)
        searches = min(batch.size // tuple_size + 1, distinct_tuples)
        self._work_per_search = max(_LEAST_WORK, _WORK_FOR_A_BATCH // searches)
        self._request = request

    def beating(self, priors: Group, cost: float) -> CostedTree | None:
        """Returns the best tree of a group if that is cheaper than `cost`, and otherwise None.

        The lower bound is asked first, which spares most searches.
        """
        goal = cost - _ROUNDING
        is_better = self.bound(priors) < goal and self.best(priors).cost < goal
        return self.best(priors) if is_better else None

    def _best(self, priors: Group, limits: TreeLimits | None = None) -> CostedTree:
        """Searches for a group's best tree, within these `limits` or else the batch's.

        If the search runs out of work, the best tree so far is taken, and the user is told once.
        """
        is_small = min(len(priors), self._request.tuple_size) <= _ALWAYS_SOLVED
        work_limit = None if is_small else self._work_per_search
        effort = Effort(time_limit=inf, threads=1, work_limit=work_limit)
        answer = solve_or_stop(Problem(priors, limits or self.limits), effort)
        if answer.stopped:
            self._request.shared(_note_unproven)
        return CostedTree(float(answer.procedure.expected_tests(priors)), answer.procedure.root)


def _note_unproven(request: Request) -> None:
    """Tells the user that some tuples got a tree that may not be optimal."""
    notify(
        f"some tuples of {request.tuple_size} samples were too hard to solve, and got the best "
        "tree that was found; a smaller `tuple_size` is quicker."
    )


def priors_of(batch: SortedBatch, samples: Sequence[int]) -> Group:
    """Returns the exact priors of the samples at these positions in the batch's population."""
    return tuple(batch.population.samples[sample].prior for sample in samples)


def problem_of(question: Question, samples: Members) -> Problem:
    """Returns the exact problem of just these samples, with the question's limits and prices."""
    population, limits = question.population, question.limits
    prices = {name: getattr(question.costs, name) for name in PRICES}
    chosen = [replace(population.samples[i], group=None) for i in samples]
    terms = Terms(within=population.within, costs=read_costs(prices))
    tree_limits = TreeLimits(
        max_pool=limits.max_pool,
        max_uses=limits.max_uses,
        confirm_positives=limits.confirm_positives,
        max_rounds=limits.max_rounds,
    )
    return terms.problem(chosen, tree_limits)


def largest_tuple(request: Request) -> int:
    """Returns the request's tuple size, cut down to what its limit on rounds has room for.

    A tuple of k that starts with one pool takes 2 k - 1 tests if all are positive, and each test
    takes a round.
    """
    max_rounds = request.limits.max_rounds
    return min(request.tuple_size, (max_rounds + 1) // 2) if max_rounds else request.tuple_size


def solve_or_stop(problem: Problem, effort: Effort) -> Answer:
    """Runs the exact search, and passes a Ctrl-C on, so that it ends all of the planning."""
    answer = bnb.solve(problem, effort)
    if answer.stopped == "interrupt":
        raise KeyboardInterrupt
    return answer

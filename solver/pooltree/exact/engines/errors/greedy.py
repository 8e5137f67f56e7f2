"""This engine follows two greedy rules for tests that err, and gives the better one's tree.

*Halving* tests the pool whose chance of holding no positive is nearest to a half. *Most
information* tests the pool whose result tells the most about the outcome, for its price. Each
stops at the best moment, which is found by looking ahead along the rule's own tree.
"""

from dataclasses import replace

from pooltree.exact.effort import Effort
from pooltree.exact.engines.errors._errors import GreedyRule
from pooltree.exact.engines.errors.bnb import search
from pooltree.exact.problem import Answer, Problem


def solve(problem: Problem, effort: Effort) -> Answer:
    """Returns the cheaper of the two rules' trees, with the bound that needs no search."""
    first = search(problem, effort, GreedyRule.most_information)
    if first.stopped:
        return first
    second = search(problem, effort, GreedyRule.halving)
    better = min(first, second, key=lambda answer: problem.cost_of(answer.procedure))
    return replace(better, states=first.states + second.states, stopped=second.stopped)

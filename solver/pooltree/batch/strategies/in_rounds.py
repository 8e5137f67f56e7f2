"""This strategy gives a small batch its best tree in three or more rounds, by the exact search.

A larger batch is cut into parts of like risk, which each get such a tree, side by side. Two rounds
are left to the strategy `searched`, which ends in the same search.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil, inf

from pooltree.batch.policy.policy import Starts, StepList
from pooltree.batch.strategies.proposal import Proposal, Request
from pooltree.batch.strategies.trees import problem_of
from pooltree.core.population import Members
from pooltree.exact.engines.anytime import huffman_bound
from pooltree.exact.engines.rounds.bnb import search
from pooltree.exact.problem import Answer, Problem

# Work is in the kernel's units, of which a core does some 300 million in a second.
_WORK = 10**8  # for all searches together, at the usual effort
_WORK_IF_WHOLE = 5 * 10**8  # for a batch that is not cut, unless the user has set a time
_LEAST_WORK = 10**6  # for one search; this proves five samples in three rounds
_MOST_WHOLE = 12  # samples
_PART_SIZE = 6
_MOST_SEARCHES = 32


def proposals(request: Request) -> Iterator[Proposal]:
    """Yields the plan of exact trees, if the batch has few enough kinds of part for that."""
    return contenders(request, to_beat=inf)


def contenders(request: Request, to_beat: float) -> Iterator[Proposal]:
    """Yields the plan of exact trees, unless it is too much work or is sure not to beat a cost.

    A search that runs out of work still gives a tree, and the same one on every machine.
    """
    budget, batch = request.budget, request.batch
    if (request.limits.max_rounds or 0) < 3:
        return
    is_whole = batch.size <= (_MOST_WHOLE if budget.effort else _PART_SIZE)
    if not (is_whole or budget.effort):
        return
    parts = [batch.order] if is_whole else _parts(batch.order)
    problems = _problems(request, parts)
    distinct = list(dict.fromkeys(problems))
    bounds = {problem: huffman_bound(problem) for problem in distinct}
    if not problems or sum(map(bounds.__getitem__, problems)) >= to_beat:
        return

    usual_work = _WORK_IF_WHOLE if is_whole and budget.deadline == inf else _WORK / len(distinct)
    work = budget.scaled(usual_work, least=_LEAST_WORK, power=1)

    def solved(problem: Problem) -> Answer:
        return search(problem, budget.exact_effort(work))

    # A search that is stopped ends at once with its best tree, so all are waited for.
    answers = budget.map(solved, distinct, least=len(distinct))
    trees = {problem: answer.procedure for problem, answer in zip(distinct, answers, strict=True)}
    costs = {problem: float(problem.cost_of(tree)) for problem, tree in trees.items()}

    def build(steps: StepList) -> Starts:
        """Adds the tree of each part, and returns the first round of each."""
        first_round: Starts = ()
        for part, problem in zip(parts, problems, strict=True):
            singles = [(sample,) for sample in part]
            first_round += steps.add_tree(trees[problem].root, singles, batch.confirm)
        return first_round

    bounds_tests = is_whole and request.question.costs.counts_tests_only
    yield Proposal(
        "rounds",
        sum(map(costs.__getitem__, problems)),
        build,
        most_rounds=request.limits.max_rounds or inf,
        lower_bound=answers[0].lower_bound if bounds_tests else 0.0,
    )


def _parts(order: Members) -> list[Members]:
    """Cuts samples that are in `order` of risk into runs, of sizes that differ by one at most."""
    count = ceil(len(order) / _PART_SIZE)
    ends = [len(order) * k // count for k in range(count + 1)]
    return [order[start:end] for start, end in pairwise(ends)]


def _problems(request: Request, parts: list[Members]) -> list[Problem]:
    """Returns the problem of each part, or none at all if too many of them differ."""
    problems = []
    distinct = set()
    for part in parts:
        problems.append(problem_of(request.question, part))
        distinct.add(problems[-1])
        if len(distinct) > _MOST_SEARCHES:
            return []
    return problems

"""The plain DP as an engine, with a time limit."""

from ..heuristics.baselines import huffman_bound, one_by_one
from ..model.problem import Answer, Effort, Problem
from ..model.procedure import Procedure
from .dp import find_optimal


def solve(problem: Problem, effort: Effort) -> Answer:
    states = 0

    def tick() -> None:
        nonlocal states
        states += 1
        if not effort.remaining:
            raise TimeoutError

    try:
        cost, tree = find_optimal(problem.priors, problem.max_pool, tick)
    except (TimeoutError, KeyboardInterrupt) as stop:
        return Answer(
            one_by_one(problem.size),
            huffman_bound(problem),
            states,
            "time limit" if isinstance(stop, TimeoutError) else "interrupt",
        )
    return Answer(Procedure(problem.size, tree), float(cost), states)

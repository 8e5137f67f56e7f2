"""This module draws problems for tests that err, and sets the search beside simpler trees."""

from random import Random

from pooltree.benchmark.measure import Record
from pooltree.exact.effort import Effort
from pooltree.exact.engines.errors._errors import GreedyRule
from pooltree.exact.engines.errors.bnb import search
from pooltree.exact.limits import TreeLimits
from pooltree.exact.posing import pose, samples_of
from pooltree.exact.solution import is_optimal
from pooltree.exact.solving import solve
from pooltree.exact.terms import read_terms

# Each assay has a sensitivity, a specificity, and the prices of a miss and of a false positive.
ERRING_ASSAYS = {"good": ("0.95", "0.99", 50, 20), "weak": ("0.9", "0.99", 100, 20)}
ERRING_SIZES = (3, 4, 6, 8)


def measure_errors(size: int, assay: str, time_limit: float, memory_limit: float) -> Record:
    """Solves a drawn case under one of the `ERRING_ASSAYS`, and returns what each tree costs.

    The priors are drawn evenly from 0.02 to 0.15. A path may have two tests for each sample, and
    at most six more than there are samples.
    """
    name = f"errors-{assay}-{size}"
    random = Random(name)
    priors = [f"{random.uniform(0.02, 0.15):.4f}" for _ in range(size)]
    sensitivity, specificity, miss, false_positive = ERRING_ASSAYS[assay]
    max_tests = min(2 * size, size + 6)
    samples = samples_of(priors, None)
    costs = {"miss": miss, "false_positive": false_positive}
    terms = read_terms(samples, costs=costs, sensitivity=sensitivity, specificity=specificity)
    problem = pose(samples, TreeLimits(max_tests=max_tests), terms)

    others = {rule.name: search(problem, Effort(), rule).procedure for rule in GreedyRule}
    others["perfect_test_tree"] = problem.procedure(solve(priors).procedure.root)
    effort = Effort(time_limit, memory_limit=memory_limit)
    answer = search(problem, effort)
    seconds = effort.elapsed
    cost = float(problem.cost_of(answer.procedure))
    return {
        "case": name,
        "max_tests": max_tests,
        "optimal": is_optimal(problem, cost, answer.lower_bound),
        "expected_tests": cost,  # as in the other suites, this is what was minimised
        "lower_bound": answer.lower_bound,
        "seconds": seconds,
        "states": answer.states,
        **{kind: float(problem.cost_of(procedure)) for kind, procedure in others.items()},
    }

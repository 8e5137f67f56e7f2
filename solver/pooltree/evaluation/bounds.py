"""A lower bound on every plan for a batch. docs/batches.md gives the argument."""

from fractions import Fraction
from math import log2

import numpy as np

from ..heuristics.baselines import huffman_bound
from ..model.problem import Problem
from ..model.question import Question
from .two_round_bound import two_round_bound

_SMALL = 12  # samples, up to which Huffman's bound is quick


def lower_bound(question: Question) -> float:
    """On the tests under an assay that dilutes, and otherwise on the tests if none errs."""
    return max(map(_of_one_disease, question.by_disease))  # a panel's plan serves each


def _of_one_disease(question: Question) -> float:
    population, limits, max_pool = question.population, question.limits, question.largest_pool
    size = len(population)
    if 1 in (limits.max_rounds, limits.max_uses, max_pool):
        return float(size)
    bounds: list[float] = [-(-size // max_pool)]
    if not population.is_independent:
        return float(bounds[0])
    # Whatever becomes of the weak positives, the strong ones have to be found.
    strong = question.assay.share_never_missed(max_pool) if question.assay.dilutes else 1.0
    priors = np.sort(population.priors) * strong
    risks = np.minimum(priors, 0.5)
    chances = np.concatenate([risks, 1 - risks])
    entropy = float(-(chances * np.log2(chances, where=chances > 0, out=0 * chances)).sum())
    bounds.append(_least_tests(entropy, (1 - risks).sum() / max_pool, risks.sum()))
    if limits.max_rounds == 2:
        bounds.append(two_round_bound(priors, max_pool, limits.confirm_positives))
    if size <= _SMALL:
        exact = tuple(sample.prior * Fraction(strong) for sample in population.samples)
        bounds.append(huffman_bound(Problem(exact)))
    return float(max(bounds))


def _least_tests(entropy: float, negatives: float, positives: float) -> float:
    """The fewest tests that carry the entropy, with at least so many results of each kind."""

    def information(tests: float) -> float:
        share = min(max(0.5, positives / tests), 1 - negatives / tests)
        return -tests * sum(s * log2(s) for s in (share, 1 - share) if s > 0)

    low = negatives + positives
    high = 2 * (low + entropy)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if information(middle) < entropy else (low, middle)
    return low * (1 - 1e-12)

"""A lower bound on every plan for a batch. docs/batches.md gives the argument."""

from collections.abc import Sequence
from math import log2

import numpy as np

from ..heuristics.baselines import huffman_bound
from ..model.problem import Problem
from ..model.samples import Sample, risks_of
from .two_round_bound import two_round_bound

_SMALL = 12


def lower_bound(
    samples: Sequence[Sample],
    max_pool: int | None,
    max_rounds: int | None,
    confirm_positives: bool = False,
) -> float:
    size = len(samples)
    max_pool = min(max_pool or size, size)
    if max_rounds == 1 or max_pool == 1:
        return float(size)
    risks = np.minimum(np.sort(risks_of(samples)), 0.5)
    chances = np.concatenate([risks, 1 - risks])
    entropy = float(-(chances * np.log2(chances, where=chances > 0, out=0 * chances)).sum())
    bounds = [
        -(-size // max_pool),
        _least_tests(entropy, (1 - risks).sum() / max_pool, risks.sum()),
    ]
    if max_rounds == 2:
        bounds.append(two_round_bound(np.sort(risks_of(samples)), max_pool, confirm_positives))
    if size <= _SMALL:
        bounds.append(huffman_bound(Problem(tuple(sample.prior for sample in samples))))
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

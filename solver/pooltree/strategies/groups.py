"""Optimal trees for small groups of a batch."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from pooltree_encodings.tree import Tree

from ..exact.bnb import subsearch
from ..heuristics.baselines import huffman_bound
from ..model.limits import Limits
from ..model.problem import Effort, Problem
from .intervals import Batch, Proposal

Group = tuple[Fraction, ...]
_MOST_SAMPLES = 12


class Trees:
    def __init__(self, batch: Batch, max_rounds: int | None) -> None:
        self.batch = batch
        self.limits = Limits(batch.max_pool, max_rounds, None, batch.confirm)
        self.best = cache(self._best)
        self.bound = cache(lambda priors: huffman_bound(Problem(priors)))

    def priors(self, samples: Sequence[int]) -> Group:
        return tuple(self.batch.samples[sample].prior for sample in samples)

    def beating(self, samples: Sequence[int], cost: float) -> tuple[float, Tree] | None:
        """The optimal tree of these samples, if it is cheaper. The bound spares most searches."""
        priors, goal = self.priors(samples), cost - 1e-12
        is_better = self.bound(priors) < goal and self.best(priors)[0] < goal
        return self.best(priors) if is_better else None

    def whole_batch(self) -> Proposal | None:
        """The optimum, if the search proves it quickly. An unproven tree would vary by run."""
        batch = self.batch
        if batch.size > min(_MOST_SAMPLES, self.limits.max_tests or batch.size):
            return None
        problem = Problem(self.priors(batch.order), self.limits)
        search = subsearch(problem, Effort(time_limit=20 if batch.size <= 9 else 4))
        if search.stopped:
            return None
        tree, units = search.answer().procedure.root, [(sample,) for sample in batch.order]
        return Proposal(
            "tree", search.kernel.upper, lambda s: s.add_tree(tree, units, batch.confirm)
        )

    def _best(self, priors: Group, limits: Limits | None = None) -> tuple[float, Tree]:
        procedure = subsearch(Problem(priors, limits or self.limits), Effort()).answer().procedure
        return float(procedure.expected_tests(priors)), procedure.root

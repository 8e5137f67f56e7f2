"""What is still open in a block of samples, in the terms of the compiled search."""

from collections.abc import Iterable, Sequence
from math import log2
from typing import NamedTuple, TypeAlias

from ..model.population import Members
from .evidence import Evidence
from .kernel import kernel

Pools: TypeAlias = tuple[Members, ...]

# A pool costs one test. It is added for a little less and dropped for a little more, so that the
# search keeps replacing the pools that only just pay.
_ADD_ABOVE, _DROP_BELOW = 0.95, 1.05


class Belief(NamedTuple):
    """Its samples are numbered from 0. Equal beliefs get equal pools, wherever they arise."""

    priors: tuple[float, ...]
    clauses: Pools  # each holds a positive
    uses: tuple[int, ...]  # the pools that each sample may still be in, before its single test
    max_pool: int
    infers: bool  # False if positives are confirmed

    def draw(self, chunks: int, seed: int, truth: Sequence[int] | None = None) -> kernel.Outcomes:
        """Outcomes that agree with the clauses. `truth` lists the true positives, if known."""
        return kernel.Outcomes(self.priors, self.clauses, chunks, seed % 2**64, truth)

    def task(self, sweeps: int, windows: tuple[int, int], seed: int) -> kernel.Task:
        """For the last round but one. Each sweep sees a window of chunks, and the windows grow."""
        task = kernel.Task()
        task.max_pool = self.max_pool
        task.uses = self.uses
        task.infers = self.infers
        task.sweeps = sweeps
        task.seed = seed % 2**64
        task.first_window, task.last_window = windows
        task.add_above = _ADD_ABOVE
        task.drop_below = _DROP_BELOW
        return task

    def given(self, evidence: Evidence, samples: Sequence[int]) -> tuple[list[int], "Belief"]:
        """The samples that the evidence leaves open, and the belief about them.

        `samples` says which of the evidence's samples each of this belief's is.
        """
        kept = [k for k, sample in enumerate(samples) if evidence.implied((sample,)) is None]
        places = {samples[k]: place for place, k in enumerate(kept)}
        return list(places), self._replace(
            priors=tuple(self.priors[k] for k in kept),
            clauses=renumbered(evidence.clauses_within(places.keys()), places),
            uses=tuple(max(0, self.uses[k] - evidence.times_positive(samples[k])) for k in kept),
        )


class Opening(NamedTuple):
    """A block with its first round."""

    belief: Belief
    pools: Pools


def renumbered(pools: Iterable[Iterable[int]], places: dict[int, int]) -> Pools:
    """In one order, and without the samples that have no place."""
    found = {tuple(sorted(places[i] for i in pool if i in places)) for pool in pools}
    return tuple(sorted(found - {()}))


def entropy(chances: Iterable[float]) -> float:
    """In bits, of independent samples. Rounded, as machines differ in a logarithm's last digit."""
    return round(-sum(p * log2(p) + (1 - p) * log2(1 - p) for p in chances if 0 < p < 1), 6)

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
_RARER_DISEASES = 0.3  # what they count for beside the commonest, whose tests they mostly share


class Plane(NamedTuple):
    """What is believed of one disease of a panel."""

    priors: tuple[float, ...]
    clauses: Pools = ()
    cleared: Members = ()  # they are open for other diseases only


class Belief(NamedTuple):
    """Its samples are numbered from 0. Equal beliefs get equal pools, wherever they arise."""

    priors: tuple[float, ...]
    clauses: Pools  # each holds a positive
    uses: tuple[int, ...]  # the pools that each sample may still be in, before its single test
    max_pool: int
    infers: bool  # False if positives are confirmed
    panel: tuple[Plane, ...] = ()  # if there is one, `priors` only shape the start of a search
    weight: float = 1.0  # the tests that an undecided sample in the mean outcome stands for

    def draw(self, chunks: int, seed: int, truth: Sequence[int] | None = None) -> kernel.Outcomes:
        """Outcomes that agree with the clauses. `truth` lists the true positives, if known."""
        if self.panel:
            return kernel.interleaved(self.planes(chunks, seed), [p.cleared for p in self.panel])
        return kernel.Outcomes(self.priors, self.clauses, chunks, seed % 2**64, truth)

    def planes(self, chunks: int, seed: int) -> list[kernel.Outcomes]:
        """The outcomes of each disease."""
        return [
            kernel.Outcomes(
                plane.priors, plane.clauses, chunks, (seed + (disease << 40)) % 2**64, None
            )
            for disease, plane in enumerate(self.panel or [Plane(self.priors, self.clauses)])
        ]

    def commonest(self) -> "Belief":
        """Before any test, as if each sample could have only its likeliest disease.

        It shapes an early round. A pool tells most when half of its results are positive, and a
        mean over the diseases would make it too large for the commonest.
        """
        if not self.panel:
            return self
        priors = tuple(map(max, zip(*(plane.priors for plane in self.panel), strict=True)))
        return self._replace(priors=priors, panel=(), weight=1.0)

    def task(self, sweeps: int, windows: tuple[int, int], seed: int) -> kernel.Task:
        """For the last round but one. Each sweep sees a window of chunks, and the windows grow."""
        task = kernel.Task()
        task.max_pool = self.max_pool
        task.uses = self.uses
        task.infers = self.infers
        task.sweeps = sweeps
        task.seed = seed % 2**64
        task.first_window, task.last_window = windows
        task.pool_cost = 1 / self.weight
        task.add_above = _ADD_ABOVE * task.pool_cost
        task.drop_below = _DROP_BELOW * task.pool_cost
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


def shared(needs: Sequence[float]) -> float:
    """About what a panel needs, from what each disease would need alone."""
    return max(needs) + _RARER_DISEASES * (sum(needs) - max(needs))

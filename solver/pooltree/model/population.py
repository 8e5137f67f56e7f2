"""How likely each outcome of a batch is. An outcome is the set of its positive cases.

A case is a sample with a disease. Its number is the sample's position, plus the size of the batch
for each disease before its own. With one disease, the cases are just the samples.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from math import log1p, prod
from random import Random
from typing import TYPE_CHECKING, ClassVar, Self, TypeAlias

from .samples import Sample, risks_of

if TYPE_CHECKING:
    from .arrays import Floats

Members: TypeAlias = tuple[int, ...]  # positions in a population's samples
Outcome: TypeAlias = set[int]

ALL_BUT_CERTAIN = 1 - 1e-16  # stands for a prior of 1 under a logarithm


def holds_any(positives: Outcome, pool: Members) -> bool:
    """What a perfect test of the pool reads."""
    return not positives.isdisjoint(pool)


@dataclass(frozen=True)
class Population:
    """Samples that are each positive by their own prior, independently.

    Another kind of population overrides `negative`, `draw` and `draw_given`, and clears
    `is_independent`. Every figure is then measured through those three.
    """

    samples: tuple[Sample, ...]

    is_independent: ClassVar[bool] = True

    def __len__(self) -> int:
        return len(self.samples)

    @cached_property
    def priors(self) -> list[float]:
        """Each sample's chance of being positive for any disease."""
        return risks_of(self.samples)

    @property
    def diseases(self) -> tuple[str, ...]:
        return self.samples[0].diseases

    @property
    def is_panel(self) -> bool:
        return len(self.diseases) > 1

    @cached_property
    def by_disease(self) -> list[Self]:
        """The same samples, as if each disease were the only one. Diseases are independent."""
        if not self.is_panel:
            return [self]
        return [
            self.of([Sample(sample.id, sample.panel[disease][1]) for sample in self.samples])
            for disease in range(len(self.diseases))
        ]

    @cached_property
    def case_priors(self) -> list[float]:
        return [prior for population in self.by_disease for prior in population.priors]

    def positives_by_disease(self, outcome: Outcome) -> list[set[int]]:
        """The samples that have each."""
        found: list[set[int]] = [set() for _ in self.diseases]
        for case in outcome:
            disease, sample = divmod(case, len(self))
            found[disease].add(sample)
        return found

    def of(self, samples: Sequence[Sample]) -> Self:
        """A population of the same kind, with other samples."""
        return replace(self, samples=tuple(samples))

    def negative(self, pool: Members, given: Members = ()) -> float:
        """The chance that the pool is negative, if its `given` members are known to be."""
        return prod(1 - self.priors[sample] for sample in pool if sample not in given)

    def draw(self, random: Random) -> Outcome:
        """Jumps from one positive to the next, so that its time does not grow with the batch."""
        hazards, outcome = self._hazards, set()
        case = bisect_right(hazards, random.expovariate(1))
        while case < len(hazards):
            outcome.add(case)
            case = bisect_right(hazards, hazards[case] + random.expovariate(1), case + 1)
        return outcome

    def draw_given(self, random: Random, case: int) -> Outcome:
        """An outcome in which this case is positive."""
        return self.draw(random) | {case}

    def order(self) -> Members:
        """The samples in an order in which neighbours make good pools."""
        return tuple(sorted(range(len(self)), key=self.priors.__getitem__))

    def negative_intervals(self, order: Members, longest: int) -> "Floats":
        """At [length, start], the chance that this interval of the order is negative."""
        import numpy as np

        clear = np.ones(len(order) + longest)
        clear[: len(order)] -= np.array(self.priors)[list(order)]
        chances = np.ones((longest + 1, len(order)))
        for length in range(1, longest + 1):
            chances[length] = chances[length - 1] * clear[length - 1 :][: len(order)]
        return chances

    @cached_property
    def _hazards(self) -> list[float]:
        """For each case, -ln of the chance that it and all before it are negative."""
        return list(accumulate(-log1p(-min(prior, ALL_BUT_CERTAIN)) for prior in self.case_priors))

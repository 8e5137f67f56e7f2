"""What a plan answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from .assay import PERFECT, Assay
from .costs import Costs
from .limits import Limits
from .population import Population
from .samples import Sample


@dataclass(frozen=True)
class Question:
    """Which pools classify this population at the least cost, with this assay, in these limits?"""

    population: Population
    assay: Assay = PERFECT
    limits: Limits = field(default_factory=Limits)
    costs: Costs = field(default_factory=Costs)

    @property
    def largest_pool(self) -> int:
        size = len(self.population)
        return min(self.limits.max_pool or size, size)

    def for_samples(self, samples: Sequence[Sample]) -> "Question":
        return replace(self, population=self.population.of(samples))

    def in_rounds(self, max_rounds: int | None) -> "Question":
        return replace(self, limits=replace(self.limits, max_rounds=max_rounds))

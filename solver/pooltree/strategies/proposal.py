"""What a strategy is asked, and what it answers."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, TypeVar, TypeVarTuple

from ..batch.steps import Starts, StepList, rounds_of
from .intervals import Batch
from .table import DEFAULT_TUPLE_SIZE

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


@dataclass(frozen=True, eq=False)
class Request:
    """A batch to plan. One request serves every strategy, and every limit on rounds."""

    batch: Batch
    tuple_size: int = DEFAULT_TUPLE_SIZE
    seed: int = 0
    tick: Callable[[], None] = lambda: None  # to be called after each long stage
    _made: dict[Hashable, Any] = field(default_factory=dict)

    def shared(self, make: Callable[["Request", *Arguments], T], *arguments: *Arguments) -> T:
        """`make(request, *arguments)`, worked out only once for all who ask."""
        if (make, arguments) not in self._made:
            self._made[make, arguments] = make(self, *arguments)
        made: T = self._made[make, arguments]
        return made


@dataclass
class Proposal:
    """An exact cost now, and the steps only if they are wanted."""

    strategy: str
    cost: float
    build: Callable[[StepList], Starts]
    most_rounds: float = inf  # where that is known without the steps
    lower_bound: float = 0.0  # on every plan within the limits, if the strategy has proven one

    @cached_property
    def built(self) -> tuple[StepList, Starts]:
        steps = StepList()
        return steps, self.build(steps)

    def fits(self, max_rounds: int | None) -> bool:
        if max_rounds is None or self.most_rounds <= max_rounds:
            return True
        return rounds_of(*self.built) <= max_rounds


def cheapest(
    proposals: Iterable[Proposal], max_rounds: int | None, to_beat: float = inf
) -> Proposal | None:
    """The cheapest that keeps to the rounds and beats the cost. Of equals, the first."""

    def rounded(cost: float) -> float:
        return round(cost, 11)

    better = (proposal for proposal in proposals if rounded(proposal.cost) < rounded(to_beat))
    ranked = sorted(better, key=lambda proposal: rounded(proposal.cost))
    return next((proposal for proposal in ranked if proposal.fits(max_rounds)), None)

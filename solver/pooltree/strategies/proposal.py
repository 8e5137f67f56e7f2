"""What a strategy is asked, and what it answers."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, TypeVar, TypeVarTuple

from ..batch.steps import Search, Starts, StepList, rounds_of
from .budget import Budget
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
    max_uses: int | None = None
    budget: Budget = field(default_factory=Budget)
    _made: dict[Hashable, Any] = field(default_factory=dict)

    def shared(self, make: Callable[["Request", *Arguments], T], *arguments: *Arguments) -> T:
        """`make(request, *arguments)`, worked out only once for all who ask."""
        if (make, arguments) not in self._made:
            self._made[make, arguments] = make(self, *arguments)
        made: T = self._made[make, arguments]
        return made


@dataclass
class Proposal:
    """A cost now, and the steps only if they are wanted."""

    strategy: str
    cost: float
    build: Callable[[StepList], Starts]
    most_rounds: float = inf  # where that is known without the steps
    lower_bound: float = 0.0  # on every plan within the limits, if the strategy has proven one
    standard_error: float = 0.0  # of the cost, if that is an estimate
    search: Search | None = None  # if the steps are only the first round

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
    """The cheapest that keeps to the rounds and beats the cost. Of equals, the first.

    An estimate has to beat it by more than its standard error.
    """

    def rounded(cost: float) -> float:
        return round(cost, 11)

    better = (p for p in proposals if rounded(p.cost + p.standard_error) < rounded(to_beat))
    ranked = sorted(better, key=lambda proposal: rounded(proposal.cost))
    return next((proposal for proposal in ranked if proposal.fits(max_rounds)), None)

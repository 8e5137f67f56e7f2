"""Split each positive pool into parts, and those again, in the rounds allowed."""

from collections.abc import Iterator

from ..proposal import Proposal, Request
from .first_round import best_first_round
from .splitting import MOST_ROUNDS, SplitCosts


def proposals(request: Request, max_rounds: int | None, to_beat: float) -> Iterator[Proposal]:
    costs = request.shared(SplitCosts, False)
    yield best_first_round("hierarchical", costs, max_rounds or MOST_ROUNDS)

"""Two rounds: overlapping pools where they beat Dorfman's, then each sample left open."""

from collections.abc import Iterator

from ..proposal import Proposal, Request
from .first_round import best_first_round
from .splitting import SplitCosts


def proposals(request: Request, max_rounds: int | None, to_beat: float) -> Iterator[Proposal]:
    yield request.shared(_array)


def _array(request: Request) -> Proposal:
    return best_first_round("array", request.shared(SplitCosts, False), rounds=2, with_arrays=True)

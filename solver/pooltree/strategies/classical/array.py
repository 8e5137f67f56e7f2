"""Two rounds: overlapping pools where they beat Dorfman's, then each sample left open."""

from collections.abc import Iterator

from ..proposal import Proposal, Request
from .first_round import Moves, best_first_round


def proposals(request: Request) -> Iterator[Proposal]:
    yield best_first_round("array", request, Moves(rounds=2, arrays=True))

"""Dorfman's plan: disjoint pools, and then each member of a positive pool alone."""

from collections.abc import Iterator

from ..proposal import Proposal, Request
from .first_round import best_first_round
from .splitting import SplitCosts


def proposals(request: Request, max_rounds: int | None, to_beat: float) -> Iterator[Proposal]:
    yield request.shared(dorfman)


def dorfman(request: Request) -> Proposal:
    return best_first_round("dorfman", request.shared(SplitCosts, False), rounds=2)

"""Three rounds or more, with every move of `splitting.py`, and with arrays in the first."""

from collections.abc import Iterator

from ..proposal import Proposal, Request
from .first_round import best_first_round
from .splitting import SplitCosts

_USUAL_ROUNDS = 5  # given more than this, a nested plan is better


def proposals(request: Request, max_rounds: int | None, to_beat: float) -> Iterator[Proposal]:
    if (rounds := max_rounds or _USUAL_ROUNDS) > 2:
        # Arrays are placed by an estimate, so the exact costs with and without them are compared.
        yield request.shared(_mixed, rounds, False)
        yield request.shared(_mixed, rounds, True)


def _mixed(request: Request, rounds: int, with_arrays: bool) -> Proposal:
    return best_first_round("mixed", request.shared(SplitCosts, True), rounds, with_arrays)

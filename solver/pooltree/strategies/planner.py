"""From the proposals of one strategy, or of all, to a plan."""

from math import inf

from ..batch.steps import Plan, rounds_of
from ..evaluation.bounds import lower_bound
from ..model.errors import InfeasibleError, checked_bound
from .dorfman import dorfman
from .proposal import Proposal, Request, cheapest
from .table import STRATEGIES

TABLE_ROUNDS = (1, 2, 3, 4, 5, None)


def make_plan(request: Request, strategy: str, max_rounds: int | None) -> Plan:
    batch = request.batch
    best, proven = request.shared(choose, strategy, max_rounds)
    steps, first = best.built
    request.tick()
    bound = max(proven, lower_bound(batch.samples, batch.max_pool, max_rounds))
    return Plan(
        tuple(batch.samples),
        tuple(steps),
        first,
        best.strategy,
        best.cost,
        checked_bound(bound, best.cost),
        batch.pool_limit,
        max_rounds,
        batch.confirm,
        {"individual": batch.size, "dorfman": request.shared(dorfman).cost},
    )


def tests_by_rounds(request: Request) -> dict[int | None, float]:
    return {rounds: request.shared(choose, "auto", rounds)[0].cost for rounds in TABLE_ROUNDS}


def choose(request: Request, strategy: str, max_rounds: int | None) -> tuple[Proposal, float]:
    """The best proposal, and the greatest lower bound that came with any of them."""
    if strategy != "auto":
        return _by_name(request, strategy, max_rounds), 0.0
    best = _by_name(request, "individual" if max_rounds == 1 else "dorfman", max_rounds)
    proven = 0.0
    for entry in STRATEGIES.values():
        if entry.in_auto and max_rounds != 1:
            proposals = entry.proposals(request, max_rounds, best.cost)
            proven = max([proven, *(proposal.lower_bound for proposal in proposals)])
            best = cheapest(proposals, max_rounds, best.cost) or best
    request.tick()
    return best, proven


def _by_name(request: Request, strategy: str, max_rounds: int | None) -> Proposal:
    proposals = STRATEGIES[strategy].proposals(request, max_rounds, inf)
    if best := cheapest(proposals, max_rounds):
        return best
    needed = min(rounds_of(*proposal.built) for proposal in proposals)
    raise InfeasibleError(
        f"the strategy {strategy} needs up to {needed} rounds for this batch, more than "
        f"`max_rounds={max_rounds}`; allow more, or use `strategy='auto'`."
    )

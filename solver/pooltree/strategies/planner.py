"""From the proposals of one strategy, or of all, to a plan."""

from math import inf

from ..batch.steps import Plan, rounds_of
from ..evaluation.bounds import lower_bound
from ..model.errors import InfeasibleError, checked_bound
from .classical.dorfman import dorfman
from .proposal import Proposal, Request, cheapest
from .table import STRATEGIES

TABLE_ROUNDS = (1, 2, 3, 4, 5, None)
_ERRORS = 5  # standard errors by which an estimate may fall short of a true bound


def make_plan(request: Request, strategy: str, max_rounds: int | None) -> Plan:
    batch = request.batch
    best, proven = request.shared(choose, strategy, max_rounds)
    steps, first = best.built
    request.tick()
    bound = max(proven, lower_bound(batch.samples, batch.max_pool, max_rounds, batch.confirm))
    return Plan(
        tuple(batch.samples),
        tuple(steps),
        first,
        best.strategy,
        best.cost,
        checked_bound(bound, best.cost + _ERRORS * best.standard_error),
        batch.pool_limit,
        max_rounds,
        batch.confirm,
        {"individual": batch.size, "dorfman": request.shared(dorfman).cost},
        max_uses=request.max_uses,
        standard_error=best.standard_error,
        search=best.search,
    )


def tests_by_rounds(request: Request) -> dict[int | None, float]:
    return {rounds: request.shared(choose, "auto", rounds)[0].cost for rounds in TABLE_ROUNDS}


def choose(request: Request, strategy: str, max_rounds: int | None) -> tuple[Proposal, float]:
    """The best proposal, and the greatest lower bound that came with any of them."""
    if strategy != "auto":
        best = _by_name(request, strategy, max_rounds)
        return best, best.lower_bound
    if 1 in (max_rounds, request.max_uses):
        return _by_name(request, "individual", max_rounds), request.batch.size
    best, proven = _by_name(request, "dorfman", max_rounds), 0.0
    for name, entry in STRATEGIES.items():
        rounds = entry.rounds_within(max_rounds, request.max_uses)
        # A limit on uses leaves the strategies that cover splitting too few rounds to do so.
        if (entry.in_auto or (request.max_uses and name == "hierarchical")) and rounds != 1:
            proposals = entry.proposals(request, rounds, best.cost)
            proven = max([proven, *(proposal.lower_bound for proposal in proposals)])
            best = cheapest(proposals, rounds, best.cost) or best
    request.tick()
    return best, proven


def _by_name(request: Request, strategy: str, max_rounds: int | None) -> Proposal:
    rounds = STRATEGIES[strategy].rounds_within(max_rounds, request.max_uses)
    proposals = STRATEGIES[strategy].proposals(request, rounds, inf)
    if best := cheapest(proposals, rounds):
        return best
    if rounds != max_rounds:
        raise InfeasibleError(
            f"the strategy {strategy} cannot be sure to keep to `max_uses={request.max_uses}`; "
            "allow more, or use `strategy='auto'`."
        )
    needed = min(rounds_of(*proposal.built) for proposal in proposals)
    raise InfeasibleError(
        f"the strategy {strategy} needs up to {needed} rounds for this batch, more than "
        f"`max_rounds={max_rounds}`; allow more, or use `strategy='auto'`."
    )

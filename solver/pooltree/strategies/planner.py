"""The one planner: the cheapest proposal of one strategy, or of all, as a plan with its figures."""

from dataclasses import replace
from importlib import import_module

from ..batch.figures import Figures
from ..batch.plan import Plan, plan_of
from ..batch.policy import Policy
from ..evaluation.bounds import lower_bound
from ..evaluation.imperfect import assess
from ..evaluation.workload import with_perfect_tests
from ..model.errors import InfeasibleError, checked_bound
from ..model.estimate import Estimate
from .proposal import Proposal, Request, cheapest
from .table import AUTO, STRATEGIES

_LEAST_EFFORT, _MOST_EFFORT = 0.25, 4  # for simulating an imperfect assay
_SHARE_TO_COMPARE = 0.25  # of the usual runs
_ERRORS = 5  # standard errors by which an estimate may fall short of a true bound


def choose(request: Request, strategy: str) -> Proposal:
    """Its lower bound is the greatest that came with any proposal."""
    if strategy != AUTO:
        return _by_name(request, strategy)
    if 1 in (request.limits.max_rounds, request.limits.max_uses):
        return _by_name(request, "individual")
    best, proven = _comparable(request, _by_name(request, "dorfman")), 0.0
    for name, entry in STRATEGIES.items():
        own = _within_uses(request, name)
        if not (entry.in_auto and _suits(own, name)) or own.limits.max_rounds == 1:
            continue
        proposals = [_comparable(own, p) for p in _ask(own, name, to_beat=best.cost)]
        proven = max([proven, *(proposal.lower_bound for proposal in proposals)])
        best = cheapest(proposals, own.limits.max_rounds, best.cost) or best
    request.tick()
    return replace(best, lower_bound=proven) if proven else best


def measured(request: Request, proposal: Proposal, share: float = 1.0) -> Plan:
    """With its figures, but for the lower bound. Simulations get this `share` of their runs."""
    question, policy = request.question, proposal.policy
    tests = cost = Estimate(proposal.cost, proposal.standard_error)
    if question.population.is_panel and not _holds_for_panel(proposal, request):
        tests, cost = with_perfect_tests(question, policy, request.seed + 1)  # afresh
    elif not question.costs.is_a_count:
        tests, _ = with_perfect_tests(question, policy, request.seed)
    accuracy = None
    if not question.assay.is_perfect:
        effort = share * min(max(request.budget.effort, _LEAST_EFFORT), _MOST_EFFORT)
        accuracy = assess(question, policy, tests, request.seed, effort=effort)
        if question.assay.dilutes:
            error = accuracy.standard_errors.get("expected_tests", 0.0)
            cost = Estimate(cost.value * accuracy.expected_tests / tests.value)
            tests = Estimate(accuracy.expected_tests, error)
    request.tick()
    # What a strategy has proven is for perfect tests.
    proven = 0.0 if question.assay.dilutes else proposal.lower_bound
    figures = Figures(proposal.strategy, tests, proven, cost.value, accuracy=accuracy)
    return plan_of(question, policy, figures)


def _holds_for_panel(proposal: Proposal, request: Request) -> bool:
    """Whether its cost was measured by whole runs, or its diseases can share no tests."""
    rounds = proposal.policy.most_rounds
    shares_none = rounds == 2 and request.limits.confirm_positives
    is_exact = shares_none and proposal.strategy in ("dorfman", "searched")
    return bool(proposal.search) or rounds == 1 or is_exact


def _comparable(request: Request, proposal: Proposal) -> Proposal:
    """A formula for "any disease" overstates a panel's cost, for some plans more than others."""
    question = request.question
    if not (question.population.is_panel and request.budget.effort) or question.costs.miss:
        return proposal
    if _holds_for_panel(proposal, request):
        return proposal
    _, cost = request.shared(_roughly_measured, proposal.policy)
    return replace(proposal, cost=cost.value)


def _roughly_measured(request: Request, policy: Policy) -> tuple[Estimate, Estimate]:
    """All policies meet the same outcomes, so most of the noise is the same for all."""
    return with_perfect_tests(request.question, policy, request.seed, _SHARE_TO_COMPARE)


def bound_of(plan: Plan, request: Request) -> float:
    bound = max(plan.lower_bound, lower_bound(request.question))
    return checked_bound(bound, plan.expected_tests + _ERRORS * plan.standard_error)


def _by_name(request: Request, strategy: str) -> Proposal:
    own, limits = _within_uses(request, strategy), request.limits
    if limits.max_uses and not _suits(own, strategy):
        raise InfeasibleError(
            f"for several diseases, the strategy {strategy} cannot be sure to keep to `max_uses`; "
            "use `strategy='auto'`."
        )
    proposals = _ask(own, strategy)
    if best := cheapest(proposals, own.limits.max_rounds):
        return best
    if own.limits != limits:
        raise InfeasibleError(
            f"the strategy {strategy} cannot be sure to keep to `max_uses={limits.max_uses}`; "
            "allow more, or use `strategy='auto'`."
        )
    needed = min(proposal.policy.most_rounds for proposal in proposals)
    raise InfeasibleError(
        f"the strategy {strategy} needs up to {needed} rounds for this batch, more than "
        f"`max_rounds={limits.max_rounds}`; allow more, or use `strategy='auto'`."
    )


def _within_uses(request: Request, strategy: str) -> Request:
    limits = request.limits
    rounds = STRATEGIES[strategy].rounds_within(limits.max_rounds, limits.max_uses)
    if strategy == "searched" and limits.max_uses and request.question.population.is_panel:
        rounds = min(rounds or 2, 2)  # in a later round, each disease would spend the uses again
    return request.within(max_rounds=rounds)


def _suits(request: Request, strategy: str) -> bool:
    return STRATEGIES[strategy].suits_panels or not request.question.population.is_panel


def _ask(request: Request, strategy: str, to_beat: float | None = None) -> list[Proposal]:
    """Its proposals; or with a cost to beat, its contenders. All get their cost in the question."""
    question, entry = request.question, STRATEGIES[strategy]
    module = import_module(f".{entry.module}", __package__)
    if to_beat is not None and hasattr(module, "contenders"):
        proposals: list[Proposal] = list(module.contenders(request, to_beat))
    else:
        proposals = list(module.proposals(request))
    if question.population.is_independent and (entry.heeds_costs or question.costs.is_a_count):
        return proposals
    return [
        _costed(request, p) for p in proposals if p.fits(request.limits.max_rounds) or not to_beat
    ]


def _costed(request: Request, proposal: Proposal) -> Proposal:
    """For a strategy that has answered a simpler question: independent samples, equal prices."""
    _, (cost, error) = with_perfect_tests(request.question, proposal.policy, request.seed)
    search = proposal.search and replace(proposal.search, trials=())
    return replace(proposal, cost=cost, standard_error=error, lower_bound=0.0, search=search)

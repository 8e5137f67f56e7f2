"""The whole answer to a question: its plan, within any floors, beside the plans to compare."""

from dataclasses import replace

from ..batch.plan import Plan, with_figures
from ..model.accuracy import Accuracy
from .budget import Budget
from .floors import SHORT, accuracy_of, at_price, roughly_within_floors, within_floors
from .planner import bound_of, choose, measured
from .proposal import Request
from .table import AUTO

TABLE_ROUNDS = (1, 2, 3, 4, 5, None)
_CURVE_PRICES = (0.25, *(2 * 1.6**k for k in range(14)))


def answer(request: Request, strategy: str) -> Plan:
    plan = _best(request, strategy)
    if plan.strategy == "dorfman":
        dorfman = plan.expected_tests
    elif request.limits.max_uses == 1:  # it could not retest
        dorfman = request.batch.size
    else:
        dorfman = _quick_tests(request.within(max_rounds=2), "dorfman")
    baselines = {"individual": request.batch.size, "dorfman": dorfman}
    return with_figures(plan, lower_bound=bound_of(plan, request), baselines=baselines)


def with_table(plan: Plan, request: Request, strategy: str, is_searched: bool) -> Plan:
    """With the tests of `auto` under each limit on rounds. Fewer rounds always stay allowed."""
    table: dict[int | None, float] = {}
    for rounds in TABLE_ROUNDS:
        other = request.within(max_rounds=rounds)
        if (strategy, request.limits.max_rounds) == (AUTO, rounds):
            table[rounds] = plan.expected_tests
            continue
        if is_searched:
            tests = _best(other, AUTO).expected_tests
        else:
            tests = _quick_tests(other, AUTO, is_rough=True)
        table[rounds] = min([tests, *table.values()])
    return with_figures(plan, tests_by_rounds=table)


def curves(request: Request) -> dict[str, list[Accuracy]]:
    """What sensitivity costs, for each kind of plan."""
    found = {"best Dorfman plans": _curve(request, "dorfman", 2)}
    return found | {f"{rounds} rounds": _curve(request, "priced", rounds) for rounds in (2, 3, 4)}


def _curve(request: Request, strategy: str, rounds: int) -> list[Accuracy]:
    """Plans at rising prices of a miss, from the cheapest to the most sensitive."""
    free = request.within(max_rounds=rounds, min_sensitivity=0, min_sample_sensitivity=0)
    proposals = (at_price(free, strategy, price) for price in _CURVE_PRICES)
    distinct = {proposal.policy: proposal for proposal in proposals}.values()
    return [accuracy_of(measured(free, proposal, SHORT)) for proposal in distinct]


def _best(request: Request, strategy: str) -> Plan:
    if request.limits.highest_floor:
        return within_floors(request, strategy)
    return measured(request, choose(request, strategy))


def _quick_tests(request: Request, strategy: str, is_rough: bool = False) -> float:
    """Without a search, and on the same terms as a plan's `expected_tests`."""
    request, question = replace(request, budget=Budget.quick()), request.question
    if question.limits.highest_floor:
        return roughly_within_floors(request, strategy).expected_tests
    proposal = choose(request, strategy)
    # Without confirmation a panel shares tests, which the formulas do not know.
    has_formula = is_rough or question.limits.confirm_positives or not question.population.is_panel
    if has_formula and question.costs.is_a_count and not question.assay.dilutes:
        return proposal.cost
    return measured(request, proposal, SHORT).expected_tests

"""The plan with the fewest tests whose sensitivity keeps to the floors.

Two kinds compete: `priced.py`, at the lowest price that is enough; and the usual strategies, under
the largest cap on pools that is enough. Each is found on quick simulations, and then has to pass
one that had no part in the choice.
"""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import cache

from ..batch.steps import Plan
from ..evaluation.diluted import largest_pools, under_dilution
from ..evaluation.imperfect import under_errors
from ..model.accuracy import Accuracy, Assay, Floors
from ..model.dilution import Dilution
from ..model.errors import InfeasibleError, notify
from .budget import Budget
from .classical.priced import Price, Priced
from .intervals import Batch
from .planner import TABLE_ROUNDS, make_plan
from .proposal import Request

_USUAL_ROUNDS = 5
_PRICES = [0.25 * 1.04**k for k in range(460)]
_MARGINS = (1.15, 1.05, 1.5)  # how far the two prices are from the one that is just enough
_THOROUGH, _QUICK = 2.5, 0.15  # the length of a simulation, as a multiple of the usual
_SEARCH_SAVES = 0.12  # at the very most, of a fixed plan's tests
_CURVE_PRICES = (0, *(2 * 1.4**k for k in range(20)))


def assessed(plan: Plan, assay: Assay | Dilution, seed: int, effort: float = 1.0) -> Plan:
    """The plan with its accuracy. Under dilution its figures become those under the assay."""
    if isinstance(assay, Assay):
        return replace(plan, accuracy=under_errors(plan, assay, seed))
    found = under_dilution(plan, assay, seed, effort)
    size = len(plan.samples)
    return replace(
        plan,
        expected_tests=found.expected_tests,
        standard_error=found.standard_errors.get("expected_tests", plan.standard_error),
        # A plan that may miss positives is bound only to put each sample into some test.
        lower_bound=float(-(-size // (plan.max_pool or size))),
        accuracy=found,
        assay=assay,
    )


def plan_for_assay(
    request: Request,
    assay: Assay | Dilution,
    floors: Floors,
    strategy: str,
    max_rounds: int | None,
    with_table: bool,
) -> Plan:
    """The plans that it is compared with are under the same assay, and keep to the same floors."""

    @cache
    def best(strategy: str, rounds: int | None, is_main: bool) -> Plan:
        if any(floors):
            found = [_within_floors(request, assay, floors, strategy, rounds, is_main)]
            if strategy == "auto" and rounds != 1:  # each stage can miss, so fewer may do better
                fewer = min(rounds or _USUAL_ROUNDS + 1, _USUAL_ROUNDS + 1) - 1
                found.append(
                    best("auto", fewer, False) if fewer > 1 else best("dorfman", None, False)
                )
            bound = min(plan.lower_bound for plan in found)  # one for fewer rounds may not hold
            return replace(min(found, key=tests_of), max_rounds=rounds, lower_bound=bound)
        plan = make_plan(request, strategy, rounds)
        return assessed(plan, assay, request.seed, 1 if is_main else _QUICK)

    plan = best(strategy, max_rounds, True)
    table: dict[int | None, float] = {}
    for rounds in TABLE_ROUNDS if with_table else ():
        is_main = (strategy, max_rounds) == ("auto", rounds)
        cost = best("auto", rounds, is_main).expected_tests
        table[rounds] = cost if is_main else min([cost, *table.values()])
    dorfman = best("dorfman", None, False).expected_tests if request.max_uses != 1 else None
    baselines = plan.baselines | {"dorfman": dorfman or request.batch.size}
    return replace(plan, baselines=baselines, tests_by_rounds=table)


def _within_floors(
    request: Request,
    assay: Assay | Dilution,
    floors: Floors,
    strategy: str,
    max_rounds: int | None,
    is_thorough: bool,
) -> Plan:
    if isinstance(assay, Assay) and max(floors) > assay.sensitivity:
        raise InfeasibleError(
            f"no plan reaches a sensitivity of {max(floors):g}. The best is {assay.sensitivity:g}, "
            "by testing each sample alone."
        )
    frame = make_plan(request, "individual", max_rounds)
    if strategy == "individual" or request.max_uses == 1:
        return assessed(frame, assay, request.seed)
    found = [assessed(frame, assay, request.seed)]
    if max_rounds != 1 and strategy in ("auto", "dorfman"):
        is_plain = strategy == "dorfman"
        rounds = 2 if is_plain else max_rounds or _USUAL_ROUNDS
        priced = Priced(request, assay, rounds, 1 - floors.sample, is_plain)
        found += _priced(priced, assay, floors, frame, is_thorough)
    if max_rounds != 1 and (is_thorough or max_rounds is None) and strategy != "dorfman":
        found += _capped(request, assay, floors, strategy, max_rounds, min(map(tests_of, found)))
    if len(found) == 1 and max_rounds != 1 and strategy not in ("auto", "dorfman"):
        notify(f"the strategy {strategy} cannot reach the floor, so each sample is tested alone.")
    return min(found, key=tests_of)


def curve(request: Request, assay: Assay | Dilution, rounds: int, is_plain: bool) -> list[Accuracy]:
    """Priced plans, from the cheapest to the most sensitive."""
    priced = Priced(request, assay, rounds, 1.0, is_plain)
    plans = {_key(plan): plan for plan in map(priced.plan, map(Price, _CURVE_PRICES))}.values()
    return [_accuracy(assessed(plan, assay, request.seed, _QUICK)) for plan in plans]


def tests_of(plan: Plan) -> float:
    return _accuracy(plan).expected_tests


def _accuracy(plan: Plan) -> Accuracy:
    assert plan.accuracy
    return plan.accuracy


def _key(plan: Plan) -> Hashable:
    return plan.steps, plan.twice


def _least(is_enough: Callable[[int], bool], high: int) -> int:
    """The least whole number from 0 on that is enough, or else `high`."""
    return bisect_left(range(high), True, key=is_enough)


def _priced(
    priced: Priced, assay: Assay | Dilution, floors: Floors, frame: Plan, is_thorough: bool
) -> Iterator[Plan]:
    """`frame` is a plan for the same request."""
    seed, size = priced.request.seed, len(frame.samples)
    effort = min(4, max(0.1, priced.request.budget.effort)) * (_THOROUGH if is_thorough else 0.5)
    glances: dict[Hashable, Accuracy] = {}

    def is_enough(price: Price) -> bool:
        plan = priced.plan(price)
        if (key := _key(plan)) not in glances:
            glances[key] = _accuracy(assessed(plan, assay, seed + 1, effort * _QUICK))
        # The last simulation is longer, and so will be allowed less for its error.
        error = glances[key].standard_errors.get("sensitivity", 0) * _QUICK**0.5
        return Floors(floors.batch).are_met(
            replace(glances[key], standard_errors={"sensitivity": error})
        )

    def around(middle: float, margin: float) -> Iterator[Price]:
        """Rising, from the first that seems to be enough."""
        low, high = middle / margin, middle * margin
        count = _least(lambda count: is_enough(Price(low, high, count)), size)
        count = max(0, count - size // 60 * is_thorough)  # as a glance may have been unlucky
        steps = sorted({0, *(round(1.5**k) for k in range(35))})
        yield from (Price(low, high, count + step) for step in steps if count + step < size)
        yield from (Price(high * 1.5**k) for k in range(16))

    middle = _PRICES[_least(lambda k: is_enough(Price(_PRICES[k])), len(_PRICES) - 1)]
    for margin in _MARGINS[: None if is_thorough else 1]:
        tried = set()
        for plan in map(priced.plan, around(middle, margin)):
            if _key(plan) in tried:
                continue
            tried.add(_key(plan))
            plan = replace(
                frame,
                **{
                    name: getattr(plan, name)
                    for name in ("steps", "first", "expected_tests", "twice", "strategy")
                },
                max_pool=max(largest_pools(plan)),  # which late samples then keep to as well
            )
            if floors.are_met(_accuracy(plan := assessed(plan, assay, seed, effort))):
                yield plan
                break
        priced.request.tick()
        if priced.request.budget.is_over():
            return


def _capped(
    request: Request,
    assay: Assay | Dilution,
    floors: Floors,
    strategy: str,
    max_rounds: int | None,
    to_beat: float,
) -> Iterator[Plan]:
    """The usual strategies under one cap on all pools, which falls until the floors are met."""
    batch, cap = request.batch, request.batch.max_pool

    def planned(budget: Budget) -> Plan:
        smaller = Batch(batch.samples, cap, batch.confirm)
        capped = Request(
            smaller, request.tuple_size, request.seed, request.tick, request.max_uses, budget
        )
        return assessed(make_plan(capped, strategy, max_rounds), assay, request.seed)

    if isinstance(assay, Dilution):  # companions save some of the positives that would be missed
        cap = assay.largest_pool(max(floors.sample, 1 - 1.3 * (1 - floors.batch)), cap)
    while cap > 1 and not request.budget.is_over():
        # A fixed plan is quick to make, and shows whether a search is worth its time.
        plan = planned(Budget(effort=0) if strategy == "auto" else request.budget)
        if tests_of(plan) * (1 - _SEARCH_SAVES) >= to_beat:
            return
        if strategy == "auto" and max_rounds and floors.are_met(_accuracy(plan)):
            yield plan
            plan, to_beat = planned(request.budget), min(to_beat, tests_of(plan))
        if floors.are_met(_accuracy(plan)):
            yield plan
            return
        # With independent errors the size of a pool makes no difference.
        cap = min(cap - 1, int(cap * 0.85)) if isinstance(assay, Dilution) else 0

"""This module finds the multipliers that give the best lower bound, by column generation.

Give each scenario a share, and put a price on running out of kits. A tree's worst cost is at least
its mean cost under those shares. If it keeps to the limit on kits, the price on its overruns less
that on the allowed ones adds nothing. So the least such cost of any tree is a lower bound, and the
branch and bound finds it. A small linear program over the trees that were found gives the next
multipliers, until no tree is left that would change it.

The search has one set of weights, so the scenarios' overruns count by the same shares as their
costs. That is sound, as a tree with kits enough in each scenario has enough in their mean.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import inf
from operator import mul
from typing import Any, NamedTuple

from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from pooltree.exact import bnb
from pooltree.exact.effort import Effort
from pooltree.exact.engines.anytime import Anytime
from pooltree.exact.problem import Multipliers, Problem, relaxed
from pooltree.exact.procedure import Procedure

_SHARE_OF_TIME = 0.5  # after which no further multipliers are tried
_PARTS_OF_A_SHARE = 10**12
_CONVERGED = 1e-11  # of the cost
_DEAREST_OVERRUN = 1e4  # times the cost; a dearer price would spoil the search's rounding
_TRIAL_PRICES = [2.0**power for power in range(-3, 13)]  # of an overrun, as multiples of the cost
# A search that is to list the pools of each state must not leave any out, or rename them.
_RULES_THAT_HIDE_POOLS = ("rename_ties", "orbits", "overdue")


class _TreeColumn(NamedTuple):
    """A column is what the linear program knows of one tree."""

    costs: tuple[float, ...]  # in each scenario, less its offset
    overruns: tuple[float, ...]  # its chances of running out of kits, less what is allowed


@dataclass(frozen=True)
class Relaxation:
    """A relaxation is the search of a problem at some multipliers, with the bound that it gives."""

    multipliers: Multipliers
    search: bnb.TreeSearch
    bound: float


def searched(search: Anytime, problem: Problem, without: Collection[str] = ()) -> bnb.TreeSearch:
    """Runs the branch and bound on a problem, as one step of a `search` whose limits it shares."""
    whole = search.effort
    effort = Effort(whole.remaining, whole.threads, whole.memory_limit)
    step = bnb.subsearch(problem, effort, (*_RULES_THAT_HIDE_POOLS, *without))
    search.states += step.kernel.opened
    return step


def best_relaxation(search: Anytime) -> Relaxation:
    """Returns the relaxation with the highest bound, and offers `search` each tree on the way."""
    problem = search.problem
    count = len(problem.all_priors)
    multipliers = Multipliers((Fraction(1, count),) * count, Fraction(0))
    columns: list[_TreeColumn] = []
    best = None
    while True:
        step = searched(search, relaxed(problem, multipliers))
        answer = step.answer()
        search.offer_procedure(answer.procedure)
        bound = answer.lower_bound - float(problem.rebate(multipliers, search.offsets))
        if not best or bound > best.bound:
            best = Relaxation(multipliers, step, bound)
            search.bound = max(search.bound, bound)
            search.multipliers = multipliers
        search.stop_if(answer.stopped)

        column = _column(search, answer.procedure)
        is_late = search.effort.elapsed > _SHARE_OF_TIME * search.effort.time_limit
        if column in columns or is_late:
            return best
        columns.append(column)
        value, multipliers = _solve_master(columns, scale=max(answer.lower_bound, 1e-9))
        if value - best.bound <= _CONVERGED * answer.lower_bound:
            return best


def offer_tree_with_kits_enough(search: Anytime, scale: float) -> None:
    """Raises the price of an overrun until the best tree has kits enough in every scenario.

    The best multipliers may give none, as they ask that only of the mean. `scale` is about the size
    of a tree's cost.
    """
    problem = search.problem
    count = len(problem.all_priors)
    for price in _TRIAL_PRICES:
        multipliers = Multipliers((Fraction(1, count),) * count, _rounded(price * scale))
        answer = searched(search, relaxed(problem, multipliers)).answer()
        search.offer_procedure(answer.procedure)
        search.stop_if(answer.stopped)
        if max(problem.excess_overruns(answer.procedure)) <= 0:
            return


def _column(search: Anytime, procedure: Procedure) -> _TreeColumn:
    """Returns the column of a tree."""
    costs = tuple(map(float, search.costs_of(procedure)))
    return _TreeColumn(costs, tuple(map(float, search.problem.excess_overruns(procedure))))


def _solve_master(columns: list[_TreeColumn], scale: float) -> tuple[float, Multipliers]:
    """Returns multipliers at which the cheapest of these columns is dear, and that cost.

    The shares are the best at any of a few prices, and the price is then the best for those shares.
    With just one of the two to choose, that is the optimum. `scale` is about a tree's cost.
    """
    columns = [column._replace(costs=tuple(c / scale for c in column.costs)) for column in columns]
    is_priced = any(max(column.overruns) > 0 for column in columns)
    has_choice = is_priced and len(columns[0].costs) > 1
    prices = [0.0, *_TRIAL_PRICES] if has_choice else [0.0]
    value, shares = max((_best_shares(columns, price) for price in prices), key=lambda p: p[0])
    price = 0.0
    if is_priced and shares:
        value, price = _best_price(columns, shares)
    parts = [max(0, round(share * _PARTS_OF_A_SHARE)) for share in shares]
    exact_shares = tuple(Fraction(part, sum(parts)) for part in parts)
    return value * scale, Multipliers(exact_shares, _rounded(price * scale))


def _best_shares(columns: list[_TreeColumn], price: float) -> tuple[float, list[float]]:
    """Returns the most that the cheapest column can cost at one price, and the shares for that."""
    solver = _linear_solver()
    shares = [solver.NumVar(0, 1, "") for _ in columns[0].costs]
    solver.Add(sum(shares) == 1)
    means = (
        sum(
            share * (cost + price * overrun)
            for share, cost, overrun in zip(shares, *column, strict=True)
        )
        for column in columns
    )
    value = _greatest_least(solver, list(means))
    return value, [share.solution_value() for share in shares] if value > -inf else []


def _best_price(columns: list[_TreeColumn], shares: list[float]) -> tuple[float, float]:
    """Returns the most that the cheapest column can cost at some shares, and the price for that."""
    solver = _linear_solver()
    price = solver.NumVar(0, _DEAREST_OVERRUN, "")
    means = [
        sum(map(mul, shares, costs)) + price * sum(map(mul, shares, overruns))
        for costs, overruns in columns
    ]
    value = _greatest_least(solver, means)
    return value, max(0.0, price.solution_value()) if value > -inf else 0.0


def _linear_solver() -> Any:
    """Returns an empty linear program, which is solved to the last digits."""
    solver = pywraplp.Solver.CreateSolver("GLOP")
    solver.SetSolverSpecificParametersAsString(
        "use_preprocessing:false primal_feasibility_tolerance:1e-13 "
        "dual_feasibility_tolerance:1e-13"
    )
    return solver


def _greatest_least(solver: Any, expressions: Sequence[Any]) -> float:
    """Maximises the least of some expressions, and returns it, or minus infinity on a failure.

    Any multipliers are sound, so after a failure the best ones so far will do.
    """
    least = solver.NumVar(-solver.infinity(), solver.infinity(), "")
    for expression in expressions:
        solver.Add(least <= expression)
    solver.Maximize(least)
    return float(least.solution_value()) if solver.Solve() == solver.OPTIMAL else -inf


def _rounded(price: float) -> Fraction:
    """Returns a price as a fraction of twelve digits."""
    return Fraction(f"{price:.12g}")

"""This module has CP-SAT close the gap that the multipliers leave, on ever wider cuts."""

from fractions import Fraction
from math import inf

from pooltree.core.errors import InputError
from pooltree.exact.bnb import TreeSearch
from pooltree.exact.effort import Effort
from pooltree.exact.engines.anytime import Anytime, huffman_bound
from pooltree.exact.engines.coupled.cutting import Allowance, Cutter
from pooltree.exact.engines.coupled.pricing import (
    best_relaxation,
    offer_tree_with_kits_enough,
    searched,
)
from pooltree.exact.engines.cpsat import best_in, model_of
from pooltree.exact.engines.graphs import unit_for
from pooltree.exact.problem import Answer, Multipliers, Problem, relaxed
from pooltree_encodings.cpsat import TreeModel

_FIRST_SLACK = 1e-7  # of the graph's unit, as are the next
_FIRST_DETOUR, _LAST_DETOUR = 1e-4, 3  # the slacks at which good trees are looked for
_FEW_OUTCOMES = 32  # with no more, even the whole graph is small enough
_SHARE_FOR_A_TRY = 0.05  # of the time that is left
_WIDENING = 3
_MOST_ARCS = 150_000  # in one model
_CLOSED = 3e-10  # of the graph's unit: a third of the gap that counts as optimal
_SHARE_OF_TIME = 0.5  # of what is left, for a cut whose optimum cannot end the search


def solve(problem: Problem, effort: Effort) -> Answer:
    """Returns the best tree that meets the problem's constraints, with a true lower bound."""
    search = Anytime(problem, effort)
    if problem.is_decided and problem.coupling.constrain:
        raise InputError("only one outcome is possible, so there is no tree to `constrain`.")
    if problem.is_decided:
        return search.answer()
    with search:
        scenarios = own_searches(search) if problem.coupling.regret else []
        relaxation = best_relaxation(search)
        least_cost = max(relaxation.bound + min(search.offsets), huffman_bound(problem))
        unit = unit_for(problem, Fraction(least_cost))
        if search.cost - search.bound > _CLOSED * unit:
            if problem.scenarios and problem.coupling.kits:
                offer_tree_with_kits_enough(search, scale=float(unit))
            scenarios = scenarios or (own_searches(search) if problem.scenarios else [])
            cutter = Cutter(search, relaxation.search, scenarios, unit)
            if len(problem.outcomes) > _FEW_OUTCOMES:
                _find_good_trees(search, cutter, relaxation.bound)
            _close(search, cutter, relaxation.bound)
    return search.answer()


def own_searches(search: Anytime) -> list[TreeSearch]:
    """Solves each scenario on its own. For a regret, their optima become the search's offsets."""
    problem = search.problem
    count = len(problem.all_priors)
    searches = []
    for scenario in range(count):
        shares = tuple(Fraction(other == scenario) for other in range(count))
        step = searched(search, relaxed(problem, Multipliers(shares, Fraction(0))))
        if step.stopped and problem.coupling.regret:
            raise InputError(
                f"`regret` needs each scenario's own optimum, and the {step.stopped} came first."
            )
        search.stop_if(step.stopped)
        searches.append(step)
    if problem.coupling.regret:
        procedures = [step.answer().procedure for step in searches]
        search.measure_regret_against(procedures)
    return searches


def _find_good_trees(search: Anytime, cutter: Cutter, relaxed_bound: float) -> None:
    """Looks for good trees in cuts that allow only a few detours, and none in unlikely states.

    Such a cut proves nothing, but stays small at a slack at which a full one would not.
    """
    unit = float(cutter.unit)
    for detours in (1, 2):
        slack = _FIRST_DETOUR * unit
        while slack < min(search.cost - relaxed_bound, _LAST_DETOUR * unit):
            model, _ = _model_for(search, cutter, Allowance(slack, detours), _MOST_ARCS // 10)
            if not model:
                break
            best_in(search, model, outside=-inf, seconds=_SHARE_FOR_A_TRY * search.effort.remaining)
            slack *= _WIDENING


def _close(search: Anytime, cutter: Cutter, relaxed_bound: float) -> None:
    """Widens the cut until it is sure to hold a best tree, or the search is stopped."""
    unit = float(cutter.unit)
    slack = _FIRST_SLACK * unit
    while search.cost - search.bound > _CLOSED * unit:
        gap = search.cost - relaxed_bound
        slack = min(slack, gap)
        model, is_whole = _model_for(search, cutter, Allowance(slack), _MOST_ARCS)
        search.stop_if(None if model else "memory limit")
        assert model
        is_last = is_whole or slack == gap
        # A tree outside the cut is above the relaxation's bound by more than the slack.
        outside = inf if is_whole else relaxed_bound + slack
        seconds = search.effort.remaining * (1 if is_last else _SHARE_OF_TIME)
        is_proven = best_in(search, model, outside, seconds)
        if is_last:
            search.stop_if(None if is_proven else "time limit")
            return
        slack *= _WIDENING


def _model_for(
    search: Anytime, cutter: Cutter, allowance: Allowance, most_arcs: int
) -> tuple[TreeModel | None, bool]:
    """Returns the model of a cut, or None if that is too large; and whether it lacks no tree.

    A user's constraints show what they look at only when they are added, so the cut may have to be
    made again for that.
    """
    while cut := cutter.cut(allowance, most_arcs):
        model = model_of(search, cut.graph)
        if model.interest | cutter.interest == cutter.interest:
            return model, cut.is_whole
        cutter.interest |= model.interest
    return None, False

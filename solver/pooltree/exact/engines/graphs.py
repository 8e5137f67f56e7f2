"""This module turns a problem into the graph of states and tests that an outside solver gets."""

from fractions import Fraction
from math import ceil, floor, log10

from pooltree.exact.engines.anytime import Anytime
from pooltree.exact.feasibility import no_tree
from pooltree.exact.problem import Problem
from pooltree_encodings.budgets import BudgetCuts
from pooltree_encodings.cuts import Cuts
from pooltree_encodings.graph import DEAREST_ARC, SCALE, Graph, build_graph, graph_of_forks
from pooltree_encodings.rules import Rules
from pooltree_encodings.situations import Move, Situation, start


def whole_graph(search: Anytime) -> Graph:
    """Returns the graph that holds every tree for the problem of `search`.

    The problem must have several outcomes. It is refused if it has no tree.
    """
    problem = search.problem
    rules = rules_of(search)
    if not rules.can_finish(rules.root):
        raise no_tree(problem, stopped=None)
    # With prices, the unit has to suit the least cost. That is all that this search is used for.
    cheapest = BudgetCuts(rules, problem.all_weights[0]).cheapest() if problem.prices else None
    unit = unit_for(problem, cheapest[0]) if cheapest else Fraction(1)
    return graph_of_forks(rules, problem.all_weights, rules.viable_forks, unit)


def cut_graph(search: Anytime) -> Graph:
    """Returns the part of a problem's graph that bounds cannot rule out. It holds a best tree.

    The problem is that of `search`, which is offered the trees and the bounds met on the way. It
    must have several outcomes and no coupling, and is refused if it has no tree.
    """
    return _cut_by_heuristic(search) if search.problem.is_classic else _cut_by_budget(search)


def _cut_by_heuristic(search: Anytime) -> Graph:
    """Returns the graph of the moves that may beat a heuristic tree, for a classic problem.

    First it offers `search` a quick tree, so that an early stop has something to show.
    """
    problem = search.problem
    root = start(problem.size, problem.limits)
    cuts = Cuts(problem.ratios, problem.limits, search.tick)

    def lowest_floor_only(situation: Situation) -> list[Move]:
        _, move = cuts.ranked(situation)[0]
        return [move]

    def promising(situation: Situation) -> list[Move]:
        """Returns the moves that survive the cuts, and counts their state."""
        search.tick()
        search.states += 1
        return cuts.promising(situation)

    quick = build_graph(root, problem.ratios, lowest_floor_only)
    search.offer(quick.tree(quick.reached(lambda state: quick.arcs[state][0])))
    return build_graph(root, problem.ratios, promising)


def _cut_by_budget(search: Anytime) -> Graph:
    """Returns the graph of the trees that cost no more than the cheapest one."""
    problem = search.problem
    rules = rules_of(search)
    cuts = BudgetCuts(rules, problem.all_weights[0])
    cheapest = cuts.cheapest()
    if not cheapest:
        raise no_tree(problem, stopped=None)
    least_cost, tree = cheapest
    search.offer(tree)
    search.bound = max(search.bound, float(least_cost))
    forks = cuts.forks_within(least_cost, settle_weightless=True)
    search.states = len(forks)
    unit = unit_for(problem, least_cost)
    return graph_of_forks(rules, problem.all_weights, forks.__getitem__, unit)


def rules_of(search: Anytime) -> Rules:
    """Returns the rules of the problem of `search`, which stop their work when that is stopped."""
    problem = search.problem
    return Rules(
        problem.size,
        problem.outcomes,
        problem.allowed_pools,
        problem.limits,
        problem.confirmed,
        search.tick,
        kits=problem.coupling.kits[0] if problem.coupling.kits else None,
    )


def unit_for(problem: Problem, least_cost: Fraction) -> Fraction:
    """Returns the unit of a graph's costs, in which rounding loses less than a proof may.

    That is one test. With prices, it is the power of ten next below `least_cost`, since the gap
    that counts as optimal is then a share of the cost. A user's constraint may look at any arc's
    cost, so the unit is then also large enough for none to be capped.
    """
    if not problem.prices:
        return Fraction(1)
    power = floor(log10(least_cost))
    if problem.coupling.constrain:
        dearest_arc = max(problem.allowed_pools.values()) * (problem.size + 1)  # with confirmations
        power = max(power, ceil(log10(dearest_arc * SCALE / DEAREST_ARC)))
    return Fraction(10) ** power

"""Cutting the graph for several scenarios.

The worst of a tree's costs is at least any weighted mean of them. So if every tree through an
arc has a mean above the worst cost of some known tree, the arc can go.
"""

from collections.abc import Callable
from math import exp, inf

import numpy as np
from numpy.typing import NDArray

from .graph import Arc, Graph, costs_of

_STEPS = 40
_ROUNDING = 1 + 1e-12


def cut_by_mixtures(
    graph: Graph, tick: Callable[[], None] = lambda: None
) -> tuple[Graph, dict[int, Arc], int]:
    """The smaller graph, the best tree that was met, and a bound on the worst cost."""
    costs = np.array([arc.costs for arcs in graph.arcs for arc in arcs], dtype=float)
    mixture = np.ones(costs.shape[1])
    best: dict[int, Arc] = {}
    worst_cost = inf
    tried = []
    for step in range(_STEPS):
        tick()
        mixture /= mixture.sum()
        below, through = _cheapest(graph, costs @ mixture)
        tried.append((below[graph.root], list(mixture)))
        chosen = _tree(graph, through)
        totals = costs_of(chosen.values())
        if max(totals) < worst_cost:
            best, worst_cost = chosen, max(totals)
        if tried[-1][0] * _ROUNDING >= worst_cost:
            break
        # Weight moves toward the scenarios in which this tree does badly.
        spread = max(totals) - min(totals) or 1
        mixture *= [exp(3 * 0.88**step * (total - max(totals)) / spread) for total in totals]

    kept = graph
    for _, weights in sorted(tried, reverse=True)[:8]:
        tick()
        costs = np.array([arc.costs for arcs in kept.arcs for arc in arcs], dtype=float)
        kept = _cut(kept, costs @ weights, worst_cost * _ROUNDING)
    return kept, best, int(max(tried)[0] / _ROUNDING)


def _cheapest(graph: Graph, means: NDArray[np.float64]) -> tuple[list[float], list[list[float]]]:
    """The least mean cost from each state on, and from each arc on."""
    mean = iter(means.tolist())
    below: list[float] = []
    through = []
    for arcs in graph.arcs:
        options = [
            next(mean) + (below[a] if a >= 0 else 0) + (below[b] if b >= 0 else 0)
            for _, a, b, _ in arcs
        ]
        through.append(options)
        below.append(min(options, default=inf))
    return below, through


def _tree(graph: Graph, through: list[list[float]]) -> dict[int, Arc]:
    return graph.reached(lambda s: graph.arcs[s][through[s].index(min(through[s]))])


def _cut(graph: Graph, means: NDArray[np.float64], ceiling: float) -> Graph:
    below, through = _cheapest(graph, means)
    least = [inf] * graph.root + [below[graph.root]]  # of a whole tree that holds the state
    kept: list[list[Arc]] = [[] for _ in graph.states]
    for state in reversed(range(len(kept))):
        for arc, cost in zip(graph.arcs[state], through[state], strict=True):
            total = least[state] + cost - below[state]
            if total <= ceiling:
                kept[state].append(arc)
                for child in (arc.negative, arc.positive):
                    if child >= 0:
                        least[child] = min(least[child], total)
    return Graph(graph.states, kept)

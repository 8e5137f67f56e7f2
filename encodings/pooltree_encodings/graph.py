"""The graph of states and pools, of which every procedure is a subtree."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from .cuts import Ratios
from .outcomes import outcome_weights
from .situations import Move, Situation
from .tree import Split, Tree

# Costs are whole multiples of 1 / SCALE tests, rounded down. So a bound on them is a bound on
# the true cost, and the two differ by less than 1 / SCALE for each test in a tree.
SCALE = 10**12


class Vertex(NamedTuple):
    """A situation with the positives found so far. It occurs at most once in a tree."""

    situation: Situation
    positives: int

    def after(self, move: Move) -> tuple["Vertex", "Vertex"]:
        """Where a negative result leads, and where a positive one does."""
        negative = Vertex(move.negative.situation, self.positives | move.negative.found)
        positive = Vertex(move.positive.situation, self.positives | move.positive.found)
        return negative, positive


State = Vertex  # its released name


class Arc(NamedTuple):
    pool: int
    negative: int  # a state's number, or the complement (~) of a leaf's outcome
    positive: int
    costs: tuple[int, ...]  # one for each scenario


@dataclass(frozen=True)
class Graph:
    states: list[Vertex]  # children before parents, so the root is last
    arcs: list[list[Arc]]  # out of each state

    @property
    def root(self) -> int:
        return len(self.states) - 1

    def tree(self, chosen: Mapping[int, Arc], state: int | None = None) -> Tree:
        state = self.root if state is None else state
        if state < 0:
            return ~state
        pool, negative, positive, _ = chosen[state]
        return Split(pool, self.tree(chosen, negative), self.tree(chosen, positive))

    def reached(self, choose: Callable[[int], Arc]) -> dict[int, Arc]:
        """The arcs of the tree that makes these choices."""
        chosen, waiting = {}, [self.root]
        while waiting:
            state = waiting.pop()
            if state >= 0:
                chosen[state] = arc = choose(state)
                waiting += (arc.negative, arc.positive)
        return chosen


def costs_of(arcs: Iterable[Arc]) -> list[int]:
    return [sum(column) for column in zip(*(arc.costs for arc in arcs), strict=True)]


def build_graph(
    root: Situation, scenarios: Sequence[Ratios], moves_of: Callable[[Situation], Iterable[Move]]
) -> Graph:
    weights = [outcome_weights(scenario) for scenario in scenarios]
    return weighted_graph(root, weights, lambda state: moves_of(state.situation))


def weighted_graph(
    root: Situation, weights: Sequence[Sequence[int]], moves_of: Callable[[Vertex], Iterable[Move]]
) -> Graph:
    """Each scenario has a weight for each outcome, so the samples need not be independent."""
    graph = Graph([], [])
    units = [Fraction(SCALE, sum(column)) for column in weights]

    @cache
    def masses(state: Vertex) -> list[int]:
        outcomes = [outcome | state.positives for outcome in state.situation.knowledge.outcomes()]
        sums = (sum(column[outcome] for outcome in outcomes) for column in weights)
        return [s * u.numerator // u.denominator for s, u in zip(sums, units, strict=True)]

    def arc(state: Vertex, move: Move) -> Arc:
        negative, positive = state.after(move)
        costs = masses(state)
        owed = move.confirmations
        if owed:
            costs = [a + owed * b for a, b in zip(costs, masses(negative), strict=True)]
        return Arc(move.pool, number(negative), number(positive), tuple(costs))

    @cache
    def number(state: Vertex) -> int:
        if not state.situation.knowledge.undecided:
            return ~state.positives
        graph.arcs.append([arc(state, move) for move in moves_of(state)])
        graph.states.append(state)
        return graph.root

    number(Vertex(root, 0))
    return graph

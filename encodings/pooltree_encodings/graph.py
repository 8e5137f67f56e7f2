"""This module builds the graph of states and tests, of which every procedure is a subtree.

A state is where a procedure stands after some tests. An arc is a pool that may be tested there, and
leads to two children, one for each result. It costs the probability of its state times the price of
its pool, plus the like for any confirmations. A tree takes one arc at each state that it reaches,
so the costs of its arcs add up to its expected cost.

`graph_of_forks` makes the graph of any problem, and `build_graph` that of a classic one.

A scenario is one set of probabilities for the samples. Each arc has a cost for each scenario.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from .cuts import Ratios
from .outcomes import mass_function, outcome_weights
from .rules import Fork, Position, Rules
from .situations import Move, Situation
from .tree import Split, Tree

# Costs are whole multiples of 1 / SCALE of a graph's unit, rounded down. So a bound on them is a
# bound on the true cost, and the two differ by less than 1 / SCALE units for each test in a tree.
SCALE = 10**12
# No arc is charged more than this, so that sums fit in 64 bits. Bounds stay true all the same.
DEAREST_ARC = 1000 * SCALE


class Vertex(NamedTuple):
    """A vertex is a state of a classic problem: a situation, with the positives found so far.

    Unlike a bare situation, it occurs at most once in a tree.
    """

    situation: Situation
    positives: int

    def after(self, move: Move) -> tuple["Vertex", "Vertex"]:
        """Returns where a move's negative result leads, and where its positive one does."""
        negative = Vertex(move.negative.situation, self.positives | move.negative.found)
        positive = Vertex(move.positive.situation, self.positives | move.positive.found)
        return negative, positive


State = Vertex  # its released name


class Arc(NamedTuple):
    """An arc is a test that may be made in some state.

    Attributes:
        pool: The mask of the samples that are tested.
        negative: Where a negative result leads. This is a state's number or, if it is below 0, the
            complement (~) of a leaf's outcome.
        positive: Where a positive result leads, in the same form.
        costs: What the test costs in each scenario, in 1 / SCALE of the graph's unit.
        overruns: The chance in each scenario that the kits run out here, in units of 1 / SCALE and
            rounded up. It is empty if they cannot.
    """

    pool: int
    negative: int
    positive: int
    costs: tuple[int, ...]
    overruns: tuple[int, ...] = ()


@dataclass(frozen=True)
class Graph:
    """A graph lists the states that need a test, and the arcs out of each.

    A state's number is its position in both lists. Children come before their parents.
    """

    states: list[Vertex | Position]
    arcs: list[list[Arc]]
    unit: Fraction = Fraction(1)  # the expected cost that SCALE stands for

    @property
    def legend(self) -> str:
        """Returns a sentence for a solver's file, which says how to read its objective."""
        return f"The least cost, divided by {SCALE / self.unit}, is the least expected cost."

    def expected_cost(self, scaled_cost: float) -> float:
        """Returns the expected cost that a sum of the arcs' costs stands for."""
        return float(Fraction(scaled_cost) * self.unit / SCALE)

    @property
    def root(self) -> int:
        """Returns the number of the state before any test, which is the last."""
        return len(self.states) - 1

    def tree(self, chosen: Mapping[int, Arc], state: int | None = None) -> Tree:
        """Returns the tree that takes the arc `chosen` for each state, from the root or `state`."""
        if state is None:
            state = self.root
        if state < 0:  # a leaf
            return ~state
        arc = chosen[state]
        return Split(arc.pool, self.tree(chosen, arc.negative), self.tree(chosen, arc.positive))

    def reached(self, choose: Callable[[int], Arc]) -> dict[int, Arc]:
        """Returns the arc of each state that is reached, if `choose` picks every state's arc."""
        chosen = {}
        waiting = [self.root]
        while waiting:
            state = waiting.pop()
            if state >= 0:  # not a leaf
                arc = choose(state)
                chosen[state] = arc
                waiting += (arc.negative, arc.positive)
        return chosen


def costs_of(arcs: Iterable[Arc]) -> list[int]:
    """Returns what these arcs cost together, in each scenario."""
    by_scenario = zip(*(arc.costs for arc in arcs), strict=True)
    return [sum(costs) for costs in by_scenario]


def graph_of_forks(
    rules: Rules,
    weights: Sequence[Sequence[int]],
    forks_of: Callable[[Position], Iterable[Fork]],
    unit: Fraction = Fraction(1),
) -> Graph:
    """Returns the graph of all that some forks reach from the root.

    Args:
        rules: The rules of the problem.
        weights: For each scenario, the weight of each outcome, listed by its mask.
        forks_of: Gives the forks that a position keeps. `rules.viable_forks` keeps every tree.
        unit: The expected cost that SCALE is to stand for. It should be near the least cost.
    """
    graph = Graph(states=[], arcs=[], unit=unit)
    masses = [mass_function(scenario) for scenario in weights]
    rates = [SCALE * rules.price_unit / (unit * mass(rules.root.outcomes)) for mass in masses]

    def arc_of(fork: Fork) -> Arc:
        """Returns the arc of a fork, after adding its children to the graph."""
        costs = tuple(
            min(fork.cost(mass) * rate.numerator // rate.denominator, DEAREST_ARC)
            for mass, rate in zip(masses, rates, strict=True)
        )
        negative = number_of(fork.negative.position)
        positive = number_of(fork.positive.position)
        late = sum(
            side.position.outcomes for side in (fork.negative, fork.positive) if side.overruns
        )
        overruns = tuple(
            -(-SCALE * mass(late) // mass(rules.root.outcomes)) for mass in masses if late
        )
        return Arc(fork.pool, negative, positive, costs, overruns)

    @cache
    def number_of(position: Position) -> int:
        """Returns a state's number, adding it and all below it if it is new, or a leaf's code."""
        if position.leaf is not None:
            return ~position.leaf
        rules.tick()
        arcs = [arc_of(fork) for fork in forks_of(position)]
        graph.arcs.append(arcs)
        graph.states.append(position)
        return len(graph.states) - 1

    number_of(rules.root)
    return graph


def build_graph(
    root: Situation, scenarios: Sequence[Ratios], moves_of: Callable[[Situation], Iterable[Move]]
) -> Graph:
    """Returns the graph of all that the moves of `moves_of` reach, for a classic problem.

    Each scenario has a prior for each sample, as a numerator and a denominator.
    """
    weights = [outcome_weights(priors) for priors in scenarios]
    graph = Graph(states=[], arcs=[])
    units = [Fraction(SCALE, sum(scenario)) for scenario in weights]  # what a weight of 1 is worth

    @cache
    def masses(vertex: Vertex) -> list[int]:
        """Returns the probability of a vertex in each scenario, times SCALE and rounded down."""
        outcomes = [outcome | vertex.positives for outcome in vertex.situation.knowledge.outcomes()]
        totals = (sum(scenario[outcome] for outcome in outcomes) for scenario in weights)
        return [
            total * unit.numerator // unit.denominator
            for total, unit in zip(totals, units, strict=True)
        ]

    def arc_of(vertex: Vertex, move: Move) -> Arc:
        """Returns the arc of a move, after adding its children to the graph."""
        negative, positive = vertex.after(move)
        costs = masses(vertex)
        if move.confirmations:
            costs = [
                cost + move.confirmations * negative_mass
                for cost, negative_mass in zip(costs, masses(negative), strict=True)
            ]
        return Arc(move.pool, number_of(negative), number_of(positive), tuple(costs))

    @cache
    def number_of(vertex: Vertex) -> int:
        """Returns a vertex's number, adding it and all below it if it is new, or a leaf's code."""
        if not vertex.situation.knowledge.undecided:
            return ~vertex.positives
        arcs = [arc_of(vertex, move) for move in moves_of(vertex.situation)]
        graph.arcs.append(arcs)
        graph.states.append(vertex)
        return len(graph.states) - 1

    number_of(Vertex(root, positives=0))
    return graph

"""This module states the search for the best tree as a model for CP-SAT.

The model has three parts, and `TreeModel` builds them in this order:

- Variables. Each arc of a graph has a Boolean, which says that the tree takes it.
- Constraints. The root takes one arc, and any other state as many as lead into it. So the arcs that
  are taken form a tree.
- Objective. This is the sum of the arcs' costs, or the worst such sum over several scenarios.

Whatever else one may ask of a tree is linear in the same variables.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import floor

from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr

from .graph import SCALE, Arc, Graph, Vertex
from .outcomes import mask_of, members
from .rules import Position


@dataclass(frozen=True)
class Cast:
    """A cast names a model's samples, and says which of them have to be confirmed if positive."""

    ids: Sequence[str] = ()
    to_confirm: int = 0  # a mask


@dataclass(frozen=True)
class Interest:
    """An interest says what some constraints look at, so that a cut need only keep that open."""

    outcomes: int = 0  # the set of those whose tests are counted, with bit o for the outcome o
    pools: frozenset[int] = frozenset()  # whose places are counted
    is_in_everything: bool = False

    def __or__(self, other: "Interest") -> "Interest":
        is_in_everything = self.is_in_everything or other.is_in_everything
        return Interest(self.outcomes | other.outcomes, self.pools | other.pools, is_in_everything)


class TreeModel:
    """This is a CP-SAT model whose solutions are the trees in a graph of states and tests.

    Args:
        graph: The states, and the arcs that may be taken in each.
        tick: Is called for each state, and may raise to stop the work.
        cast: The samples' identifiers, for `tests_if` and `tested`.
        offsets: What to take off each scenario's cost before the worst is found, as for a regret.

    Attributes:
        cp: OR-Tools' `CpModel`, to which any variable or constraint may be added.
        interest: What the expressions that were asked for so far look at.
    """

    def __init__(
        self,
        graph: Graph,
        tick: Callable[[], None] = lambda: None,
        cast: Cast | None = None,
        offsets: Sequence[int] = (),
    ) -> None:
        self.graph = graph
        self.cast = cast or Cast()
        self.cp = CpModel()
        self.cp.name = graph.legend
        self._choices = self._add_variables(tick)
        self._add_flow_constraints()
        self._objective = self._worst_cost(offsets)
        self.cp.minimize(self._objective)
        self.interest = Interest()

    @property
    def model(self) -> CpModel:
        """Returns the `CpModel`, under the name that it was first released with."""
        return self.cp

    # The three parts of the model

    def _add_variables(self, tick: Callable[[], None]) -> list[tuple[int, Arc, IntVar]]:
        """Adds a Boolean for each arc, which is named after its state and the mask of its pool."""
        choices = []
        for state, arcs in enumerate(self.graph.arcs):
            tick()
            for arc in arcs:
                choices.append((state, arc, self.cp.new_bool_var(f"state{state}_pool{arc.pool}")))
        return choices

    def _add_flow_constraints(self) -> None:
        """Makes the root take one arc, and any other state as many as lead into it."""
        leaving: dict[int, list[IntVar]] = defaultdict(list)
        entering: dict[int, list[IntVar]] = defaultdict(list)
        for state, arc, is_taken in self._choices:
            leaving[state].append(is_taken)
            entering[arc.negative].append(is_taken)
            entering[arc.positive].append(is_taken)
        self.cp.add(LinearExpr.sum(leaving[self.graph.root]) == 1)
        for state in range(self.graph.root):
            if leaving[state] or entering[state]:
                self.cp.add(LinearExpr.sum(leaving[state]) == LinearExpr.sum(entering[state]))

    def _worst_cost(self, offsets: Sequence[int]) -> LinearExpr:
        """Returns the expected cost, or a variable that is at least that in every scenario."""
        scenarios = range(len(self._choices[0][1].costs))
        offsets = offsets or [0] * len(scenarios)
        costs = [self._cost(scenario) - offsets[scenario] for scenario in scenarios]
        if len(costs) == 1:
            return costs[0]
        dearest_arcs = (max(max(arc.costs) for arc in arcs) for arcs in self.graph.arcs if arcs)
        worst = self.cp.new_int_var(-max(offsets), sum(dearest_arcs), "worst")
        for cost in costs:
            self.cp.add(cost <= worst)
        return worst

    def _cost(self, scenario: int) -> LinearExpr:
        """Returns the sum of the arcs' costs in a scenario."""
        return self._sum(lambda _, arc: arc.costs[scenario])

    # Expressions for further constraints

    @property
    def choices(self) -> list[tuple[int, Arc, IntVar]]:
        """Returns each arc's Boolean, as (the number of its state, the arc, the variable)."""
        self.interest |= Interest(is_in_everything=True)
        return self._choices

    @property
    def objective(self) -> LinearExpr:
        """Returns what is minimised, in the units of the arcs' costs."""
        self.interest |= Interest(is_in_everything=True)
        return self._objective

    def cost(self, scenario: int = 0) -> LinearExpr:
        """Returns the expected cost in a `scenario`, counted from 0, in the graph's whole units."""
        count = len(self._choices[0][1].costs)
        if scenario not in range(count):
            raise ValueError(f"the scenarios are counted from 0 to {count - 1}, not {scenario}")
        self.interest |= Interest(is_in_everything=True)
        return self._cost(scenario)

    @property
    def rounding(self) -> int:
        """Returns the most by which `cost()` can be too low, which is a unit for each test."""
        return self._outcomes(self.graph.root).bit_count()

    def scaled(self, cost: float) -> int:
        """Returns an expected `cost` in the graph's whole units, to compare `cost()` with."""
        return floor(Fraction(str(cost)) * SCALE / self.graph.unit)

    def overrun(self, scenario: int = 0) -> LinearExpr:
        """Returns the chance in a `scenario` that the graph's kits run out, times `SCALE`."""
        return self._sum(lambda _, arc: arc.overruns[scenario] if arc.overruns else 0)

    def tests_if(self, positives: Iterable[str]) -> LinearExpr:
        """Returns the number of tests that are made when exactly these `positives` are positive."""
        outcome = self._mask(positives)
        if not self._outcomes(self.graph.root) >> outcome & 1:
            raise ValueError(f"it is impossible that just {self._names(outcome)} are positive")
        self.interest |= Interest(outcomes=1 << outcome)
        owed = outcome & self.cast.to_confirm

        def tests(state: int, arc: Arc) -> int:
            """Counts a test on the outcome's way, unless it is the same as a confirmation."""
            is_confirmation = arc.pool.bit_count() == 1 and arc.pool & owed
            return 0 if is_confirmation else self._outcomes(state) >> outcome & 1

        return self._sum(tests) + owed.bit_count()

    def tested(self, pool: Iterable[str]) -> LinearExpr:
        """Returns the number of places in the tree that test this `pool`.

        A confirmation at the end of a path is such a place too.
        """
        mask = self._mask(pool)
        self.interest |= Interest(pools=frozenset([mask]))
        places = self._sum(lambda _, arc: arc.pool == mask)
        if mask.bit_count() != 1 or not mask & self.cast.to_confirm:
            return places

        def positives_in(state: int) -> int:
            return sum(1 for outcome in members(self._outcomes(state)) if outcome & mask)

        seen_alone = self._sum(lambda state, arc: positives_in(state) if arc.pool == mask else 0)
        return places + positives_in(self.graph.root) - seen_alone

    def _sum(self, factor_of: Callable[[int, Arc], int]) -> LinearExpr:
        """Returns the sum, over the arcs that are taken, of a factor of each arc and its state."""
        terms = [(is_taken, int(factor_of(state, arc))) for state, arc, is_taken in self._choices]
        variables = [is_taken for is_taken, factor in terms if factor]
        return LinearExpr.weighted_sum(variables, [factor for _, factor in terms if factor])

    def _outcomes(self, state: int) -> int:
        """Returns the set of a state's outcomes, in which bit o stands for the outcome o."""
        known: Vertex | Position = self.graph.states[state]
        if isinstance(known, Position):
            return known.outcomes
        return mask_of(o | known.positives for o in known.situation.knowledge.outcomes())

    def _mask(self, names: Iterable[str]) -> int:
        """Returns the mask of one identifier or several, and refuses any that is unknown."""
        texts = [names] if isinstance(names, str) else list(map(str, names))
        for name in texts:
            if name not in self.cast.ids:
                raise ValueError(f"{name[:40]!r} is not one of the samples")
        return mask_of(map(self.cast.ids.index, texts))

    def _names(self, mask: int) -> list[str]:
        """Returns the identifiers of the samples in a mask."""
        return [self.cast.ids[i] for i in members(mask)]

    def restore_objective(self, at_most: int | None = None) -> None:
        """Makes the model minimise its own objective, and keeps that to any `at_most`."""
        self.cp.minimize(self._objective)
        if at_most is not None:
            self.cp.add(self._objective <= at_most)

    def forbid_overruns(self, chosen: Mapping[int, Arc]) -> None:
        """Forbids every tree that runs out of kits in all the places where the `chosen` arcs do."""
        late = [
            is_taken
            for state, arc, is_taken in self._choices
            if arc.overruns and chosen.get(state) == arc
        ]
        self.cp.add(LinearExpr.sum(late) < len(late))

    def decode(self, solver: CpSolver) -> dict[int, Arc]:
        """Returns the arc that the solver's tree takes in each state that it reaches."""
        return {state: arc for state, arc, is_taken in self._choices if solver.value(is_taken)}

"""The search as a CP-SAT model: one Boolean for each arc of the graph."""

from collections import defaultdict
from collections.abc import Callable

from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr

from .graph import SCALE, Arc, Graph


class TreeModel:
    """`tick` is called for each state, and may raise to stop the work."""

    def __init__(self, graph: Graph, tick: Callable[[], None] = lambda: None) -> None:
        self.model = model = CpModel()

        # Variables: does the tree test this pool in this state?
        self.choices: list[tuple[int, Arc, IntVar]] = []
        leaving: dict[int, list[IntVar]] = defaultdict(list)
        entering: dict[int, list[IntVar]] = defaultdict(list)
        for state, arcs in enumerate(graph.arcs):
            tick()
            for arc in arcs:
                chosen = model.new_bool_var(f"state{state}_pool{arc.pool}")
                self.choices.append((state, arc, chosen))
                leaving[state].append(chosen)
                entering[arc.negative].append(chosen)
                entering[arc.positive].append(chosen)

        # Constraints: the root makes one test, and any other state as many as lead to it.
        model.add(LinearExpr.sum(leaving[graph.root]) == 1)
        for state in range(graph.root):
            if leaving[state] or entering[state]:
                model.add(LinearExpr.sum(leaving[state]) == LinearExpr.sum(entering[state]))

        # Objective: the expected tests, or the worst of them over the scenarios.
        variables = [chosen for _, _, chosen in self.choices]
        columns = zip(*(arc.costs for _, arc, _ in self.choices), strict=True)
        expectations = [LinearExpr.weighted_sum(variables, costs) for costs in columns]
        if len(expectations) == 1:
            model.minimize(expectations[0])
        else:
            samples = graph.states[graph.root].situation.knowledge.samples
            worst = model.new_int_var(0, samples * SCALE, "worst")  # one by one costs this much
            for expectation in expectations:
                model.add(expectation <= worst)
            model.minimize(worst)

    def decode(self, solver: CpSolver) -> dict[int, Arc]:
        return {state: arc for state, arc, chosen in self.choices if solver.value(chosen)}

"""The search as a weighted MaxSAT formula. It counts nothing, and cuts nothing."""

from collections.abc import Iterable

from pysat.formula import WCNF

from .graph import SCALE, Arc, Graph
from .outcomes import members


class TreeFormula:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.wcnf = wcnf = WCNF()

        # Variables: s + 1 says that the tree reaches state s; the rest, that it takes an arc.
        pairs = [(state, arc) for state, arcs in enumerate(graph.arcs) for arc in arcs]
        self.takes = {pair: len(graph.states) + 1 + i for i, pair in enumerate(pairs)}

        # Hard clauses: the root is reached; a reached state takes an arc; an arc reaches its ends.
        wcnf.append([graph.root + 1])
        for state, arcs in enumerate(graph.arcs):
            wcnf.append([-(state + 1), *(self.takes[state, arc] for arc in arcs)])
        for (_, arc), takes in self.takes.items():
            for child in (arc.negative, arc.positive):
                if child >= 0:
                    wcnf.append([-takes, child + 1])

        # Soft clauses: reaching a state costs its test, and an arc what it adds in confirmations.
        for state, arcs in enumerate(graph.arcs):
            least = min(arc.costs[0] for arc in arcs)
            extras = [(self.takes[state, arc], arc.costs[0] - least) for arc in arcs]
            for variable, weight in [(state + 1, least), *extras]:
                if weight:
                    wcnf.append([-variable], weight=weight)

    def decode(self, model: Iterable[int]) -> dict[int, Arc]:
        true = set(model)
        return self.graph.reached(
            lambda state: next(a for a in self.graph.arcs[state] if self.takes[state, a] in true)
        )

    def dimacs(self) -> str:
        wcnf = self.wcnf
        top = sum(wcnf.wght) + 1
        weighted = [*zip(wcnf.wght, wcnf.soft, strict=True), *((top, c) for c in wcnf.hard)]
        lines = [
            f"c The least cost, divided by {SCALE}, is the least expected number of tests.",
            f"c Variable s says that the tree reaches state s; the root is {self.graph.root + 1}.",
            *(
                f"c {variable}: state {state + 1} tests {[i + 1 for i in members(arc.pool)]}"
                for (state, arc), variable in self.takes.items()
            ),
            f"p wcnf {wcnf.nv} {len(weighted)} {top}",
            *(" ".join(map(str, (weight, *clause, 0))) for weight, clause in weighted),
        ]
        return "\n".join(lines) + "\n"

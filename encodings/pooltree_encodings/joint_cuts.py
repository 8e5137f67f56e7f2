"""Cuts that hold for any weights of the outcomes, and so for samples that are not independent.

What is left to do then depends on which samples were found positive, so each vertex is worked out
on its own and nothing is renamed. The only floor is Huffman's.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial

from .clauses import Knowledge
from .graph import Vertex
from .outcomes import huffman_cost
from .situations import LabLimits, Move, moves

_LOOKAHEAD = 3  # moves; with fewer, likely positives leave CP-SAT nearly the whole graph


class JointCuts:
    """`weights` has one for each outcome, by its mask. `tick` may raise to stop the work."""

    def __init__(
        self, weights: Sequence[int], limits: LabLimits, tick: Callable[[], None] = lambda: None
    ) -> None:
        self.weights, self.limits, self.tick = weights, limits, tick
        self.measure = cache(self._measure)
        self.ranked = cache(self._ranked)
        self.best = cache(self._best)
        self.heuristic = cache(self._heuristic)

    def promising(self, vertex: Vertex) -> list[Move]:
        """The heuristic's move, and those that may beat its tree."""
        first = self.best(vertex, _LOOKAHEAD)[1]
        cost = self.heuristic(vertex)
        return [first] + [
            move
            for floor, move in self.ranked(vertex)
            if move != first and floor < cost and self._sharpened(vertex, move, _LOOKAHEAD) < cost
        ]

    def _ranked(self, vertex: Vertex) -> list[tuple[int, Move]]:
        """Every move with its floor, the most promising first."""
        self.tick()
        allowed = moves(vertex.situation, self.limits)
        options = [(self._total(vertex, move, self._floor), move) for move in allowed]
        return sorted(options, key=lambda option: (option[0], option[1].pool.bit_count()))

    def _heuristic(self, vertex: Vertex) -> int:
        """The cost of always making the move with the least bound."""
        if not vertex.situation.knowledge.undecided:
            return 0
        return self._total(vertex, self.best(vertex, _LOOKAHEAD)[1], self.heuristic)

    def _best(self, vertex: Vertex, depth: int) -> tuple[int, Move]:
        """The least bound of any move, and that move."""
        (_, best), *others = self.ranked(vertex)
        least = self._sharpened(vertex, best, depth)
        for floor, move in others:
            if floor < least and (bound := self._sharpened(vertex, move, depth)) < least:
                least, best = bound, move
        return least, best

    def _sharpened(self, vertex: Vertex, move: Move, depth: int) -> int:
        """A move's bound, from the floors that lie `depth` moves beyond it."""
        return self._total(vertex, move, partial(self._bound, depth=depth))

    def _bound(self, vertex: Vertex, depth: int) -> int:
        if depth and vertex.situation.knowledge.undecided:
            return self.best(vertex, depth - 1)[0]
        return self._floor(vertex)

    def _total(self, vertex: Vertex, move: Move, cost_of: Callable[[Vertex], int]) -> int:
        negative, positive = vertex.after(move)
        own = self._mass(vertex) + move.confirmations * self._mass(negative)
        return own + cost_of(negative) + cost_of(positive)

    def _mass(self, vertex: Vertex) -> int:
        return self.measure(vertex.situation.knowledge, vertex.positives)[0]

    def _floor(self, vertex: Vertex) -> int:
        return self.measure(vertex.situation.knowledge, vertex.positives)[1]

    def _measure(self, knowledge: Knowledge, positives: int) -> tuple[int, int]:
        leaves = [self.weights[outcome | positives] for outcome in knowledge.outcomes()]
        return sum(leaves), huffman_cost(leaves)

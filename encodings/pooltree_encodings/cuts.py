"""Leaving out the moves that cannot beat a heuristic tree.

A bound looks a few moves ahead and then takes a floor. The heuristic always makes the move with
the best bound. A move is cut when, in every scenario, even its bound is no better than what the
heuristic's tree costs from there on. Situations that differ by a renaming of ties are worked out
once.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from math import prod
from operator import lt, truediv

from .clauses import Knowledge
from .floors import floor_of
from .outcomes import members, outcome_weights, renamed
from .situations import LabLimits, Move, Side, Situation, allowed_pools, move_of
from .ties import representative, twins

Ratios = Sequence[tuple[int, int]]  # each prior as a numerator and a denominator
Scenario = Ratios  # its released name
Costs = tuple[int, ...]  # one for each scenario, weighted by the undecided samples' chances


class Cuts:
    """`tick` is called for each situation opened, and may raise to stop the work."""

    def __init__(
        self,
        scenarios: Sequence[Ratios],
        limits: LabLimits,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.scenarios, self.limits, self.tick = scenarios, limits, tick
        # As little as leaves a graph that CP-SAT can take. With several scenarios few moves are
        # worse in all of them, so looking ahead does not pay.
        self.lookahead = 0 if len(scenarios) > 1 or len(scenarios[0]) <= 5 else 5
        priors = list(zip(*scenarios, strict=True))
        self.kinds = [priors.index(prior) for prior in priors]
        self.representative = cache(self._representative)
        self.chances = cache(self._chances)
        self.weights = cache(self._weights)
        self.measure = cache(self._measure)
        self.ranked = cache(self._ranked)
        self.distinct = cache(self._distinct)
        self.heuristic = cache(self._heuristic)
        self.best = cache(self._best)
        self.bound = cache(self._bound)
        self.promising = cache(self._promising)

    def total(self, situation: Situation, move: Move, negative: Costs, positive: Costs) -> Costs:
        """What a move costs, given what its two sides do."""
        owed = move.confirmations
        if owed:
            masses = self.measure(move.negative.situation.knowledge)[0]
            negative = tuple(
                cost + owed * mass for cost, mass in zip(negative, masses, strict=True)
            )
        undecided = situation.knowledge.undecided
        left, right = (
            self.chances(undecided & side.situation.knowledge.negatives, side.found)
            for side in (move.negative, move.positive)
        )
        terms = zip(
            self.measure(situation.knowledge)[0], left, negative, right, positive, strict=True
        )
        return tuple([mass + a * x + b * y for mass, a, x, b, y in terms])

    def _promising(self, situation: Situation) -> list[Move]:
        """The heuristic's move first."""
        twin, origins = self.representative(situation)
        if twin != situation:
            pools = (renamed(move.pool, origins) for move in self.promising(twin))
            return [move_of(situation, pool, self.limits) for pool in pools]
        costs, first = self.heuristic(situation)
        return [first] + [
            move
            for quick, move in self.distinct(situation)
            if move != first
            and any(map(lt, quick, costs))
            and any(map(lt, self._sharpened(situation, move, self.lookahead, costs), costs))
        ]

    def _heuristic(self, situation: Situation) -> tuple[Costs, Move]:
        def cost(side: Side) -> Costs:
            is_leaf = not side.situation.knowledge.undecided
            return (
                self.measure(side.situation.knowledge)[1]
                if is_leaf
                else self.heuristic(self.representative(side.situation)[0])[0]
            )

        move = self.best(situation, self.lookahead)[1]
        return self.total(situation, move, cost(move.negative), cost(move.positive)), move

    def _bound(self, situation: Situation, depth: int) -> Costs:
        twin = self.representative(situation)[0]
        if depth and situation.knowledge.undecided:
            return self.best(twin, depth - 1)[0]
        return self.measure(twin.knowledge)[1]

    def _best(self, situation: Situation, depth: int) -> tuple[Costs, Move]:
        """The least bound of any move in each scenario, and a move that does well in all."""
        (_, best), *others = self.distinct(situation)
        least = self._sharpened(situation, best, depth)
        for quick, move in others:
            if any(map(lt, quick, least)):
                bounds = self._sharpened(situation, move, depth, least)
                best = move if all(map(lt, bounds, least)) else best
                least = tuple(map(min, least, bounds))
        return least, best

    def _sharpened(self, situation: Situation, move: Move, depth: int, enough: Costs = ()) -> Costs:
        """A move's bound. It looks no further ahead than it takes to exceed `enough`."""
        negative = self.bound(move.negative.situation, depth)
        for ahead in range(depth + 1):
            bounds = self.total(
                situation, move, negative, self.bound(move.positive.situation, ahead)
            )
            if enough and all(map(lt, enough, bounds)):
                break
        return bounds

    def _ranked(self, situation: Situation) -> list[tuple[Costs, Move]]:
        """Every move with its floor, the most promising first."""
        return self._in_order(situation, allowed_pools(situation, self.limits))

    def _distinct(self, situation: Situation) -> list[tuple[Costs, Move]]:
        """The same, but only one of the moves that differ by swapping twins."""
        pairs = list(twins(situation, self.kinds))
        if not pairs:
            return self.ranked(situation)
        pools = (
            pool
            for pool in allowed_pools(situation, self.limits)
            if not any(pool & later and not pool & earlier for earlier, later in pairs)
        )
        return self._in_order(situation, pools)

    def _in_order(self, situation: Situation, pools: Iterable[int]) -> list[tuple[Costs, Move]]:
        self.tick()
        units = [mass or 1 for mass in self.measure(situation.knowledge)[0]]
        moves = (move_of(situation, pool, self.limits) for pool in pools)
        options = [(self._sharpened(situation, move, 0), move) for move in moves]
        return sorted(options, key=lambda o: (sum(map(truediv, o[0], units)), o[1].pool))

    def _representative(self, situation: Situation) -> tuple[Situation, Sequence[int]]:
        return representative(situation, self.kinds)

    def _measure(self, knowledge: Knowledge) -> tuple[Costs, Costs]:
        """The mass of the outcomes, and their floor."""
        outcomes = knowledge.outcomes()
        leaves = [[weights[o] for o in outcomes] for weights in self.weights(knowledge.undecided)]
        floors = (
            floor_of(knowledge, outcomes, weights, priors, self.limits)
            for weights, priors in zip(leaves, self.scenarios, strict=True)
        )
        return tuple(map(sum, leaves)), tuple(floors)

    def _chances(self, samples: int, positives: int) -> Costs:
        return tuple(
            prod(s[i][0] if positives >> i & 1 else s[i][1] - s[i][0] for i in members(samples))
            for s in self.scenarios
        )

    def _weights(self, samples: int) -> list[list[int]]:
        return [
            outcome_weights(prior if samples >> i & 1 else (0, 1) for i, prior in enumerate(s))
            for s in self.scenarios
        ]

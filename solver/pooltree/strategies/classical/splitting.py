"""What it costs to finish a positive pool in few rounds: a DP with one level for each round.

Pools are intervals of the batch in order of risk, as in the informative hierarchical plans of the
literature. That keeps the DP small, and loses little, as good pools hold samples of like risk. The
level for r rounds follows from that for r - 1, by the best of these moves:

- Split: cut the pool into parts, and test them side by side. This alone gives Dorfman's plan and
  the classical split-and-retest plans.
- Head: test only the first part. If that is negative, the tail is positive without a test. If it
  is positive, nothing is known of the tail.
- Triangle: lay the pool out as an array, and then retest what is left open. It takes two rounds.

A cost is stored times the chance that its pool is positive. A part is then positive just as often
inside a positive pool as anywhere, so the costs of the parts simply add up. Each table holds at
[length, start] the value of that interval, and every step below works on whole tables at once.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model.arrays import Floats
from ..proposal import Request
from .designs import triangle

MOST_ROUNDS = 12  # further rounds gain next to nothing in these plans
_LARGEST_INNER_TRIANGLE = 66
_PIECE = 1024  # intervals at a time, to stay in the cache


class Level(NamedTuple):
    """The expected tests to finish each interval, in some number of rounds."""

    positive: Floats  # once it is known to be positive; times the chance of that
    untested: Floats  # when nothing is known of it


class SplitCosts:
    """`levels[r]` is for r rounds. Only if `mixed` are heads and triangles tried."""

    def __init__(self, request: Request, mixed: bool) -> None:
        self.batch, self.tick, self.mixed = request.batch, request.tick, mixed
        no_rounds = self.batch.table(np.inf)
        no_rounds[1] = 0  # a sample that was tested alone needs nothing more
        self.levels = [Level(no_rounds, no_rounds)]

    def fill(self, rounds: int) -> int:
        """Adds levels up to `rounds`, or until one gains nothing. Gives the last that counts."""
        while len(self.levels) <= rounds and self._is_still_gaining():
            self.levels.append(self._next_level())
            self.tick()
        return min(rounds, len(self.levels) - 1)

    def by_head(self, rounds: int, head: int, start: int, length: int) -> float:
        """One entry of what `_try_heads` works out for all intervals."""
        batch, after = self.batch, self.levels[rounds - 1]
        tail, head_is_negative = (length - head, start + head), batch.negative[head, start]
        is_confirmed = batch.confirm and length - head == 1
        positive_tail = batch.risks[start + head] if is_confirmed else after.positive[tail]
        cost = 1 - batch.negative[length, start] + after.positive[head, start]
        cost += head_is_negative * positive_tail
        return float(cost + (1 - head_is_negative) * after.untested[tail])

    @cached_property
    def by_triangle(self) -> Floats:
        batch, costs = self.batch, self.batch.table(np.inf)
        for length in range(3, min(batch.largest, _LARGEST_INNER_TRIANGLE) + 1):
            design = triangle(length)
            intervals = sliding_window_view(batch.logs, length)[: batch.size]
            pieces = np.array_split(intervals, 1 + batch.size // (2 * _PIECE))
            retests = np.concatenate([design.retests(piece, batch.confirm) for piece in pieces])
            is_positive = 1 - batch.negative[length, : batch.size]
            costs[length, : batch.size] = design.pools * is_positive + retests
        return costs

    def _is_still_gaining(self) -> bool:
        if len(self.levels) < 3:
            return True
        return bool((self.levels[-1].positive < self.levels[-2].positive - 1e-12).any())

    def _next_level(self) -> Level:
        batch, after = self.batch, self.levels[-1]
        is_positive = 1 - batch.negative
        lengths = np.arange(batch.largest + 1.0)[:, None]
        level = Level(is_positive * lengths, batch.table() + lengths)  # each sample alone
        if len(self.levels) > 1:  # with a single round, there is no other way
            np.minimum(level.untested, 1 + after.positive, out=level.untested)  # as one pool
            for begin in range(0, batch.size, _PIECE):
                piece = np.s_[:, begin : min(begin + _PIECE, batch.size) + batch.largest]
                window = Level(level.positive[piece], level.untested[piece])
                _try_splits(window, after.positive[piece], is_positive[piece])
            if self.mixed:
                np.minimum(level.positive, self.by_triangle, out=level.positive)
                self._try_heads(level, after, is_positive)
        level.positive[1] = 0
        return level

    def _try_heads(self, level: Level, after: Level, is_positive: Floats) -> None:
        batch, n = self.batch, self.batch.size
        for head in range(1, batch.largest):
            # Row k of both is for a tail of k + 1 samples.
            wholes = np.s_[head + 1 :, :n]
            tails = np.s_[1 : batch.largest - head + 1, head : head + n]
            head_is_positive, head_is_negative = is_positive[head, :n], batch.negative[head, :n]
            cost = is_positive[wholes] + after.positive[head, :n]  # the head's test, and its finish
            cost += head_is_positive * after.untested[tails]
            cost += head_is_negative * after.positive[tails]
            if batch.confirm:  # a tail of one is then inferred, and must still be seen alone
                cost[0] += head_is_negative * batch.risks[head : head + n]
            np.minimum(level.positive[wholes], cost, out=level.positive[wholes])


def _try_splits(level: Level, finish_part: Floats, is_positive: Floats) -> None:
    """Lowers a level to the best split into 2, 3, ... parts.

    The tests of the parts cost less when weighted by a pool's chance than when certain, so each
    number of parts is solved apart and priced for both tables.
    """
    largest, width = len(finish_part) - 1, finish_part.shape[1]
    finish_parts = finish_part  # the least cost of finishing so many parts that make an interval
    for parts in range(2, largest):
        one_more = np.full_like(finish_part, np.inf)
        for first in range(1, largest - parts + 2):  # the length of the first part
            wholes = one_more[first + parts - 1 :, : width - first]
            others = finish_parts[parts - 1 : largest - first + 1, first:]
            np.minimum(wholes, finish_part[first, : width - first] + others, out=wholes)
        finish_parts = one_more
        own = np.s_[parts:, : width - largest]  # the last columns belong to the next piece
        positive, untested = level.positive[own], level.untested[own]
        np.minimum(positive, parts * is_positive[own] + finish_parts[own], out=positive)
        np.minimum(untested, parts + finish_parts[own], out=untested)

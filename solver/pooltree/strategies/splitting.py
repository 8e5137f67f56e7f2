"""The best plans in few rounds: a DP over intervals, with one level for each round.

A positive pool is split into parts that are tested side by side. That alone gives the Dorfman and
the classical split-and-retest plans. The mixed DP has two more moves: test only the head of a
positive pool, so that a negative head implies a positive tail; or lay the pool out as a triangle.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..batch.steps import Starts, StepList
from ..model.arrays import Floats
from .designs import Design, designs_for, estimates, triangle
from .intervals import Batch, Proposal, cheapest_cover

MOST_ROUNDS = 12  # further rounds gain next to nothing in these plans
_LARGEST_INNER_TRIANGLE = 66


class Splitting:
    """`resolving[r]` is what a positive interval costs in r rounds, times the chance that it is
    positive. `fresh[r]` is what an interval costs in r rounds when nothing is known of it."""

    def __init__(self, batch: Batch, mixed: bool, tick: Callable[[], object]) -> None:
        self.batch, self.mixed, self.tick = batch, mixed, tick
        nothing = batch.table(np.inf)
        nothing[1] = 0  # a sample that was tested alone needs nothing more
        self.resolving, self.fresh = [nothing], [nothing]

    def propose(self, strategy: str, rounds: int, with_arrays: bool = False) -> Proposal:
        batch = self.batch
        left = self._grow(min(rounds, MOST_ROUNDS) - 1)
        designs = designs_for(batch) if with_arrays and rounds > 1 else []

        def costs(begin: int, end: int) -> Floats:
            pools = 1 + self.resolving[left][1:, begin:end].T
            return np.hstack([pools, estimates(batch, designs, begin, end)])

        lengths = [*range(1, batch.largest + 1), *(design.size for design in designs)]
        cost = 0.0
        pools: list[tuple[int, int]] = []
        arrays: dict[Design, list[int]] = {}
        for start, choice in cheapest_cover(batch.size, lengths, costs):
            if choice < batch.largest:
                pools.append((start, choice + 1))
                cost += 1 + self.resolving[left][choice + 1, start]
            else:
                arrays.setdefault(designs[choice - batch.largest], []).append(start)
        for design, starts in arrays.items():
            logs = sliding_window_view(batch.logs, design.size)[starts]
            cost += (design.pools + design.retests(logs, batch.confirm)).sum()
        self.tick()

        def build(steps: StepList) -> Starts:
            first = [design.add_steps(steps, batch, s) for design in arrays for s in arrays[design]]
            first += [self._test(steps, start, length, left) for start, length in pools]
            return tuple(step for starts in first for step in starts)

        return Proposal(strategy, float(cost), build)

    def _grow(self, rounds: int) -> int:
        """Fills the levels up to `rounds`, or until one gains nothing. Gives the last one."""
        levels = self.resolving
        while len(levels) <= rounds and (
            len(levels) < 3 or (levels[-1] < levels[-2] - 1e-12).any()
        ):
            self._add_level()
            self.tick()
        return min(rounds, len(levels) - 1)

    def _add_level(self) -> None:
        batch, below = self.batch, self.resolving[-1]
        n, largest, positive = batch.size, batch.largest, 1 - batch.negative
        lengths = np.arange(largest + 1.0)[:, None]
        resolving, fresh = positive * lengths, batch.table() + lengths  # all one by one
        if len(self.resolving) > 1:
            np.minimum(fresh, 1 + below, out=fresh)
            for begin in range(0, n, 1024):  # a piece at a time, to stay in the cache
                span = slice(begin, min(begin + 1024, n) + largest)
                _split(below[:, span], positive[:, span], resolving[:, span], fresh[:, span])
        if len(self.resolving) > 1 and self.mixed:
            np.minimum(resolving, self._triangles, out=resolving)
            for head in range(1, largest):
                whole, tail = np.s_[head + 1 :, :n], np.s_[1 : largest - head + 1, head : head + n]
                cost = positive[whole] + below[head, :n] + positive[head, :n] * self.fresh[-1][tail]
                cost += batch.negative[head, :n] * below[tail]
                if batch.confirm:  # for a tail of one, which is inferred
                    cost[0] += batch.negative[head, :n] * batch.risks[head : head + n]
                np.minimum(resolving[whole], cost, out=resolving[whole])
        resolving[1] = 0
        self.resolving.append(resolving)
        self.fresh.append(fresh)

    @cached_property
    def _triangles(self) -> Floats:
        batch, costs = self.batch, self.batch.table(np.inf)
        for length in range(3, min(batch.largest, _LARGEST_INNER_TRIANGLE) + 1):
            design = triangle(length)
            windows = sliding_window_view(batch.logs, length)[: batch.size]
            parts = np.array_split(windows, 1 + batch.size // 2048)
            retests = np.concatenate([design.retests(part, batch.confirm) for part in parts])
            costs[length, : batch.size] = (
                design.pools * (1 - batch.negative[length, : batch.size]) + retests
            )
        return costs

    def _test(self, steps: StepList, start: int, length: int, left: int) -> Starts:
        then = self._resolve(steps, start, length, left) if length > 1 else ()
        return steps.add(self.batch.pool(start, length), (), then)

    def _resolve(self, steps: StepList, start: int, length: int, rounds: int) -> Starts:
        """Finds the move again that gave `resolving` its value."""
        batch = self.batch
        if length == 1:
            return steps.add(batch.pool(start, 1), confirms=True) if batch.confirm else ()
        chance = 1 - batch.negative[length, start]
        cost, parts = self._parts(start, length, rounds - 1, chance, longest=length - 1)
        if self.mixed and rounds > 1:
            by_head, head = min(
                (self._by_head(start, length, h, rounds), h) for h in range(1, length)
            )
            if self._triangles[length, start] < min(cost, by_head):
                return triangle(length).add_steps(steps, batch, start)
            if by_head < cost:
                tail = start + head, length - head, rounds - 1
                _, parts = self._parts(*tail[:2], rounds - 2, toll=1, longest=length)
                positive = self._resolve(steps, start, head, rounds - 1) if head > 1 else ()
                positive += tuple(self._test(steps, *part, rounds - 2)[0] for part in parts)
                return steps.add(batch.pool(start, head), self._resolve(steps, *tail), positive)
        return tuple(self._test(steps, *part, rounds - 1)[0] for part in parts)

    def _by_head(self, start: int, length: int, head: int, rounds: int) -> float:
        batch, below, tail = self.batch, self.resolving[rounds - 1], (length - head, start + head)
        clear = batch.negative[head, start]
        inferred = (
            batch.risks[start + head] if batch.confirm and length - head == 1 else below[tail]
        )
        cost = 1 - batch.negative[length, start] + below[head, start] + clear * inferred
        return float(cost + (1 - clear) * self.fresh[rounds - 1][tail])

    def _parts(
        self, start: int, length: int, left: int, toll: float, longest: int
    ) -> tuple[float, list[tuple[int, int]]]:
        """The best cut of an interval into parts, each costing the toll and `left` rounds."""
        if left == 0:
            return toll * length, [(start + i, 1) for i in range(length)]
        costs = self.resolving[left][: length + 1, start : start + length].T.tolist()
        rest, choices = [0.0] * (length + 1), [0] * length
        for at in reversed(range(length)):
            sizes = range(1, min(longest, length - at) + 1)
            rest[at], choices[at] = min([(toll + costs[at][k] + rest[at + k], k) for k in sizes])
        parts, at = [], 0
        while at < length:
            parts.append((start + at, choices[at]))
            at += choices[at]
        return rest[0], parts


def _split(below: Floats, positive: Floats, resolving: Floats, fresh: Floats) -> None:
    """Lowers both tables to the best split into each number of parts."""
    largest = len(below) - 1
    width = below.shape[1]
    done = width - largest
    parts = below
    for count in range(2, largest):
        more = np.full_like(below, np.inf)
        for head in range(1, largest - count + 2):
            whole = more[head + count - 1 :, : width - head]
            tail = parts[count - 1 : largest - head + 1, head:]
            np.minimum(whole, below[head, : width - head] + tail, out=whole)
        parts, rows = more, np.s_[count:, :done]
        np.minimum(resolving[rows], count * positive[rows] + parts[rows], out=resolving[rows])
        np.minimum(fresh[rows], count + parts[rows], out=fresh[rows])

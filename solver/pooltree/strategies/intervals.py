"""A batch in order of rising risk, so that samples of like risk form an interval."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ..batch.steps import Members
from ..model.arrays import Floats
from ..model.errors import notify
from ..model.samples import Sample, risks_of

_MOST_WORK = 4e9  # samples times the cube of the largest pool, which the tables cost
_HOPELESS = 0.01  # no pool is tried that is less likely than this to be negative


class Batch:
    """A table holds at [length, start] a value for that interval of the sorted samples.

    Tables run `largest` columns past the end, so that a shifted slice always has full width.
    """

    def __init__(self, samples: Sequence[Sample], max_pool: int | None, confirm: bool) -> None:
        risks = np.array(risks_of(samples))
        self.samples, self.size, self.confirm = samples, len(samples), confirm
        self.order: Members = tuple(np.argsort(risks, kind="stable").tolist())
        self.pool_limit = max_pool and int(max_pool)  # as it was given
        self.max_pool = min(self.pool_limit or self.size, self.size)
        risks.sort()
        useful = max(2, int((np.cumprod(1 - risks) >= _HOPELESS).sum()))
        affordable = max(64, int((_MOST_WORK / self.size) ** (1 / 3)))
        self.largest = min(self.max_pool, useful, affordable)
        if self.largest < min(self.max_pool, useful):
            notify(f"for a batch of this size, pools of up to {self.largest} samples are tried.")
        self.risks: Floats = np.concatenate([risks, np.zeros(self.largest)])
        self.logs: Floats = np.log1p(-self.risks.clip(0, 1 - 1e-16))  # of being negative

    def table(self, value: float = 0.0) -> Floats:
        return np.full((self.largest + 1, len(self.risks)), value)

    @cached_property
    def negative(self) -> Floats:
        """The chance that an interval is negative."""
        chances, n = self.table(1.0), self.size
        for length in range(1, self.largest + 1):
            chances[length, :n] = chances[length - 1, :n] * (1 - self.risks[length - 1 :][:n])
        return chances

    def pool(self, start: int, length: int) -> Members:
        return self.order[start : start + length]


def cheapest_cover(
    size: int, lengths: Sequence[int], costs: Callable[[int, int], Floats]
) -> list[tuple[int, int]]:
    """Cuts the batch into blocks. Gives each block's start, and which of the `lengths` it has.

    `costs(a, b)` has a row for each start from a to b, and a column for each length.
    """
    jumps = np.array(lengths)
    rest = np.full(size + 1 + max(lengths), np.inf)
    rest[size] = 0
    choices = [0] * size
    for end in range(size, 0, -1024):
        begin = max(0, end - 1024)
        rows = costs(begin, end)
        for start in range(end - 1, begin - 1, -1):
            totals = rows[start - begin] + rest[start:][jumps]
            choices[start] = choice = int(totals.argmin())
            rest[start] = totals[choice]
    blocks, start = [], 0
    while start < size:
        blocks.append((start, choices[start]))
        start += lengths[choices[start]]
    return blocks

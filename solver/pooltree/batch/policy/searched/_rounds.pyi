"""This module is the compiled search for a round's pools, whose source is in native/rounds.

A pool or a clause is a rising list of samples. A clause is known to hold a positive.
"""

from collections.abc import Sequence
from typing import TypeAlias

_Pools: TypeAlias = Sequence[Sequence[int]]

HAS_AVX2: bool  # whether `_rounds_avx2`, which is otherwise the same, can be loaded
CHUNK: int  # the number of outcomes in a chunk
TRANSFER_COST: float  # in tests: what the search charges for putting a sample into a pool

class Cluster:
    """A cluster's members can be positive only if it is exposed, as it is by chance `exposure`."""

    def __init__(self, members: Sequence[int], exposure: float, /) -> None: ...

class Outcomes:
    """These are equally likely outcomes, each of which says which samples are positive."""

    def __init__(
        self,
        priors: Sequence[float],
        clauses: _Pools,
        chunks: int,
        seed: int,
        truth: Sequence[int] | None,
        clusters: Sequence[Cluster] = (),
        /,
    ) -> None:
        """Draws so many chunks of outcomes from the priors, given that each clause has a positive.

        `truth` may list the true positives. If they were themselves so drawn, means over the
        outcomes have no bias, unless there are both clauses and clusters.
        """
    def merged(self, units: _Pools, /) -> Outcomes:
        """Returns the outcomes with each unit as one sample, which is positive if any member is.

        A unit takes as much room in a pool, and costs as many retests, as its members together.
        """
    def marginals(self) -> list[float]:
        """Returns, for each sample, the share of the outcomes in which it is positive."""

class CostToGo:
    """This is a guess at what an undecided sample will cost in later rounds.

    If the sample is then positive with chance m, it costs min(1, flat + per_bit h(m) + per_positive
    m), where h is the binary entropy. Each bit of a pool's own result saves `per_result` besides.
    native/rounds/worth.hpp defines it.
    """

    def __init__(
        self, flat: float, per_bit: float, per_positive: float, per_result: float, /
    ) -> None: ...

class Task:
    """A task holds the limits and the effort of one search by native/rounds/designer.hpp.

    Its costs and savings are counted in single tests of an undecided sample.
    """

    max_pool: int
    uses: Sequence[int]  # how many more pools each sample may be in
    kept: _Pools  # these are tested whatever else is
    infers: bool  # whether a positive may be inferred, without a test of its own
    cost_to_go: CostToGo
    add_above: float  # a pool is added if it saves more than this
    pool_cost: float
    transfer_cost: float
    drop_below: float  # a pool is dropped if it saves less than this
    most_pools: int
    sweeps: int  # how often the search goes over all the pools
    exchanges: bool  # whether pools also trade samples, which about doubles the work of a sweep
    first_window: int  # the chunks of outcomes that the windows of the sweeps grow from
    last_window: int  # and those that the last sweep sees
    seed: int

def design(outcomes: Outcomes, task: Task, start: _Pools, /) -> list[list[int]]:
    """Improves the pools of `start` by local search, or builds some if there are none."""

def interleaved(planes: Sequence[Outcomes], cleared: _Pools, /) -> Outcomes:
    """Returns the outcomes of a panel's diseases as one set, in which the diseases take turns.

    For each disease, `planes` has its outcomes and `cleared` the samples that it is done with.
    """

def undecided(planes: Sequence[Outcomes], pools: _Pools, infers: bool, /) -> list[float]:
    """Returns, for each chunk, the mean number of samples that the pools leave undecided.

    `planes` has the outcomes of each disease, and a sample counts if it is undecided for any.
    """

def spread(
    degrees: Sequence[int], risks: Sequence[float], count: int, seed: int, /
) -> list[list[int]]:
    """Returns `count` pools that share few samples, with sample i in `degrees[i]` of them.

    The samples' `risks` are spread evenly over the pools.
    """

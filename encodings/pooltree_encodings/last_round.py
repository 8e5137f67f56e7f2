"""This module finishes a first round of pools with the one last round that can follow it.

It needs every outcome to be possible. All the undecided samples may then be positive together, and
only a sample's own test tells that outcome from the one in which just this sample is negative.
"""

from collections.abc import Sequence
from functools import reduce
from operator import and_, or_

from .outcomes import members
from .tree import Tree, in_one_round


def tree_of_two_rounds(size: int, first_pools: Sequence[int], confirms: bool) -> Tree:
    """Returns the tree that tests some pools in one round, and then each undecided sample alone.

    Args:
        size: The number of samples.
        first_pools: The masks of the pools of the first round. With none, there is just one round.
        confirms: Whether the last round also tests each positive that has had no test of its own.
    """
    seen_alone = sum(pool for pool in first_pools if pool.bit_count() == 1)

    def last_round(outcomes: list[int]) -> Tree:
        settled = seen_alone if confirms else reduce(and_, outcomes)
        singles = [1 << i for i in members(reduce(or_, outcomes) & ~settled)]
        return in_one_round(singles, outcomes, lambda left: left[0])

    return in_one_round(first_pools, list(range(1 << size)), last_round)

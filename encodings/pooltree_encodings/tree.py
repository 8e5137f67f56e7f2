"""This module holds a testing procedure as a binary tree.

A tree is a `Split`, which is a test, or else a leaf. A leaf is a plain integer: the mask of the
samples that it reports as positive.

A *round* is some tests that are made at the same time. A tree lists them one below the other, and
marks all but the first as `SameRound`. They are the same pools on every path through the round.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias


class Split(NamedTuple):
    """A split tests a pool, which is a mask of samples, and has a tree to follow each result."""

    pool: int
    negative: "Tree"
    positive: "Tree"


class SameRound(Split):
    """This test is made in the same round as the one above it, before that one's result is in."""

    __slots__ = ()


Tree: TypeAlias = Split | int
NO_OUTCOME = -1  # the leaf after results that cannot occur together


def map_tree(tree: Tree, change: Callable[[int], int]) -> Tree:
    """Returns the tree with a change applied to the mask of every pool and every leaf."""
    if isinstance(tree, int):
        return tree if tree == NO_OUTCOME else change(tree)
    return type(tree)(
        change(tree.pool), map_tree(tree.negative, change), map_tree(tree.positive, change)
    )


def round_at(test: Split) -> list[int]:
    """Returns the pools of the round that starts with this test."""
    later = [side for side in (test.negative, test.positive) if isinstance(side, SameRound)]
    return [test.pool, *round_at(later[0])] if later else [test.pool]


def in_one_round(
    pools: Sequence[int], outcomes: list[int], then: Callable[[list[int]], Tree]
) -> Tree:
    """Returns a tree that tests these `pools` in one round, to tell some `outcomes` apart.

    `then` is given the outcomes that fit the round's results, and returns the tree that follows.
    """

    def subtree(position: int, left: list[int]) -> Tree:
        if not left:
            return NO_OUTCOME
        if position == len(pools):
            return then(left)
        pool = pools[position]
        negative = subtree(position + 1, [outcome for outcome in left if not outcome & pool])
        positive = subtree(position + 1, [outcome for outcome in left if outcome & pool])
        return (SameRound if position else Split)(pool, negative, positive)

    return subtree(0, outcomes)


def most_rounds(tree: Tree) -> int:
    """Returns the most rounds on any path of a tree."""
    if isinstance(tree, int):
        return 0
    own = 0 if isinstance(tree, SameRound) else 1
    return own + max(most_rounds(tree.negative), most_rounds(tree.positive))


def paths(tree: Tree, samples: int) -> Iterator[tuple[tuple[int, ...], int, list[int]]]:
    """Yields, for each leaf, the pools tested on the way, the leaf, and the outcomes that reach it.

    `samples` is the number of samples. Negative sides come first.
    """
    all_outcomes = list(range(1 << samples))
    stack: list[tuple[tuple[int, ...], Tree, list[int]]] = [((), tree, all_outcomes)]
    while stack:
        pools, node, outcomes = stack.pop()
        if isinstance(node, int):
            yield pools, node, outcomes
            continue
        pool = node.pool
        pools += (pool,)
        if_positive = [outcome for outcome in outcomes if outcome & pool]
        if_negative = [outcome for outcome in outcomes if not outcome & pool]
        stack.append((pools, node.positive, if_positive))
        stack.append((pools, node.negative, if_negative))

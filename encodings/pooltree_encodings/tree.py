"""A procedure as a binary tree. A leaf is the outcome that it reports."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias


class Split(NamedTuple):
    pool: int
    negative: "Tree"
    positive: "Tree"


Tree: TypeAlias = Split | int


def map_tree(tree: Tree, change: Callable[[int], int]) -> Tree:
    """Applies a change to every pool and every leaf."""
    if isinstance(tree, int):
        return change(tree)
    return Split(
        change(tree.pool), map_tree(tree.negative, change), map_tree(tree.positive, change)
    )


def paths(tree: Tree, samples: int) -> Iterator[tuple[tuple[int, ...], int, list[int]]]:
    """For each leaf: the pools tested on the way, the leaf, and the outcomes that reach it."""
    stack: list[tuple[tuple[int, ...], Tree, list[int]]] = [((), tree, list(range(1 << samples)))]
    while stack:
        pools, node, outcomes = stack.pop()
        if isinstance(node, int):
            yield pools, node, outcomes
            continue
        pool = node.pool
        pools += (pool,)
        stack.append((pools, node.positive, [o for o in outcomes if o & pool]))
        stack.append((pools, node.negative, [o for o in outcomes if not o & pool]))

"""A tree with the chance of each result, folded to its likeliest part."""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

from pooltree_encodings.tree import Tree

from ..model.procedure import weights_of
from ..model.samples import Sample


@dataclass
class Branch:
    tree: Tree
    chance: float = 1.0  # of the result that leads here, given those before it
    sides: tuple["Branch", ...] = ()  # negative, then positive; none at a leaf or a fold


def fold(tree: Tree, samples: Sequence[Sample], most_tests: int) -> Branch:
    weights = weights_of([sample.prior for sample in samples])
    root = Branch(tree)
    ties = count()
    waiting = [(-sum(weights), next(ties), root, list(range(len(weights))))]
    while waiting and most_tests:
        weight, _, branch, outcomes = heappop(waiting)
        if isinstance(branch.tree, int):
            continue
        most_tests -= 1
        for result, subtree in enumerate((branch.tree.negative, branch.tree.positive)):
            kept = [o for o in outcomes if bool(o & branch.tree.pool) == result]
            mass = sum(weights[o] for o in kept)
            branch.sides += (Branch(subtree, mass / -weight if weight else 0.0),)
            heappush(waiting, (-mass, next(ties), branch.sides[-1], kept))
    return root

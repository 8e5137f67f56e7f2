"""This module holds a procedure for tests that err, and works out what it costs.

Any outcome may reach any leaf of such a tree. So its figures are sums over the leaves, of the
weights that the results on the way have left.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, cast

from pooltree.core.accuracy import Accuracy, Rates
from pooltree.exact.procedure import NamedLeaf, NamedTree, Procedure
from pooltree.exact.stakes import Stakes, positive_weights
from pooltree_encodings.tree import NO_OUTCOME, Tree


def most_tests_in_tree(size: int) -> int:
    """Returns the most tests that a tree for so many samples may have, to be costed in seconds."""
    return min(20_000, 10_000_000 >> size)


class Ending(NamedTuple):
    """An ending is one path of a tree, from the root to a leaf.

    Its weights are on the scale of those at the root, times `Stakes.denominator` for each test.
    """

    pools: tuple[int, ...]
    verdicts: int  # the mask of the samples that are called positive
    mass: int
    positives: list[int]  # for each sample, the weight of its being positive

    @property
    def chances_wrong(self) -> list[float]:
        """Returns the chance that each sample's verdict is wrong, once this ending is reached."""
        return [
            (self.mass - positive if self.verdicts >> sample & 1 else positive) / self.mass
            for sample, positive in enumerate(self.positives)
        ]


class WeightTally(NamedTuple):
    """A tally holds a tree's weights, summed over its endings and all on one scale."""

    mass: int
    by_length: dict[int, int]
    by_pool: dict[int, int]  # a pool that is tested twice on a path counts twice
    positives: list[int]  # by sample, as are the next two
    misses: list[int]
    false_positives: list[int]


@dataclass(frozen=True)
class FallibleProcedure(Procedure):
    """This is a tree for tests that err. It may repeat a pool, and a verdict may be wrong.

    Attributes:
        stakes: The error rates, and the prices of wrong verdicts.
        weights: The outcomes' weights that the tree was made for.
    """

    stakes: Stakes = field(kw_only=True, repr=False)
    weights: tuple[int, ...] = field(kw_only=True, repr=False)

    def walks(self) -> Iterator[tuple[tuple[int, ...], int]]:
        """Refuses to list each outcome's path, since an outcome has many."""
        raise ValueError("when tests err, an outcome has no one path through the tree")

    def endings(self, weights: Sequence[int]) -> Iterator[Ending]:
        """Yields every ending, at these `weights` of the outcomes. Negative sides come first."""
        waiting: list[tuple[Tree, tuple[int, ...], Sequence[int]]] = [(self.root, (), weights)]
        while waiting:
            node, pools, left = waiting.pop()
            if isinstance(node, int):
                yield Ending(pools, node, sum(left), positive_weights(left))
                continue
            for side, is_positive in ((node.positive, True), (node.negative, False)):
                after = self.stakes.after(left, node.pool, is_positive)
                waiting.append((side, (*pools, node.pool), after))

    @cached_property
    def own_endings(self) -> list[Ending]:
        """Returns the endings at the weights that the tree was made for."""
        return list(self.endings(self.weights))

    @cached_property
    def worst_case_tests(self) -> int:
        """Returns the most tests on any path."""
        return max(len(ending.pools) for ending in self.own_endings)

    def tally(self, weights: Sequence[int]) -> WeightTally:
        """Returns the sums from which every figure follows, at these `weights` of the outcomes."""
        if tuple(weights) == self.weights:
            return self._own_tally
        return self._tally(list(self.endings(weights)))

    @cached_property
    def _own_tally(self) -> WeightTally:
        """Returns the tally at the weights that the tree was made for."""
        return self._tally(self.own_endings)

    def _tally(self, endings: Sequence[Ending]) -> WeightTally:
        """Adds up endings, after scaling each as if it were as long as the longest."""
        by_length: dict[int, int] = defaultdict(int)
        by_pool: dict[int, int] = defaultdict(int)
        positives, misses, false_positives = ([0] * self.size for _ in range(3))
        for pools, verdicts, mass, positive_by_sample in endings:
            if not mass:
                continue
            if verdicts == NO_OUTCOME:
                raise ValueError("the tree has no verdicts for results that can occur")
            scale = self.stakes.denominator ** (self.worst_case_tests - len(pools))
            by_length[len(pools)] += mass * scale
            for pool in pools:
                by_pool[pool] += mass * scale
            for sample, positive in enumerate(positive_by_sample):
                positives[sample] += positive * scale
                if verdicts >> sample & 1:
                    false_positives[sample] += (mass - positive) * scale
                else:
                    misses[sample] += positive * scale
        total = sum(by_length.values())
        return WeightTally(total, by_length, by_pool, positives, misses, false_positives)

    def mean_tests(self, weights: Sequence[int]) -> Fraction:
        """Returns the exact expected number of tests, given the outcomes' `weights` by mask."""
        tally = self.tally(weights)
        return Fraction(sum(tally.by_pool.values()), tally.mass)

    def chances_of_lengths(self, weights: Sequence[int]) -> dict[int, Fraction]:
        """Returns the probability of each number of tests, given the outcomes' `weights`."""
        mass, by_length, *_ = self.tally(weights)
        return {length: Fraction(by_length[length], mass) for length in sorted(by_length)}

    def mean_cost(self, weights: Sequence[int], prices: dict[int, Fraction]) -> Fraction:
        """Returns the exact expected price of the tests and of the wrong verdicts.

        `weights` are those of the outcomes, and `prices` those of the pools, both by mask.
        """
        tally = self.tally(weights)
        cost = self.stakes.miss * sum(tally.misses)
        cost += self.stakes.false_positive * sum(tally.false_positives)
        cost += sum(prices[pool] * weight for pool, weight in tally.by_pool.items())
        return cost / tally.mass

    def accuracy(self, ids: Sequence[str]) -> Accuracy:
        """Returns how often the verdicts are right, for samples with these `ids`."""
        mass, _, _, *by_sample = self._own_tally
        return Accuracy(
            assay=self.stakes.assay,
            expected_tests=float(self.mean_tests(self.weights)),
            batch=_rates(mass * self.size, *map(sum, by_sample)),
            samples={
                name: _rates(mass, *sums) for name, *sums in zip(ids, *by_sample, strict=True)
            },
            runs=0,
            standard_errors={},
            sample_errors={},
        )

    def to_tree(self, ids: Sequence[str] | None = None) -> NamedTree:
        """Returns the tree as plain data, in which each leaf also has its `chance_wrong` by id.

        The `ids` are "1", "2" and so on unless they are given.
        """
        names = ids or [str(i + 1) for i in range(self.size)]
        tree = super().to_tree(names)
        for leaf, ending in zip(_leaves(tree), self.own_endings, strict=True):
            if leaf and ending.mass:
                leaf["chance_wrong"] = dict(zip(names, ending.chances_wrong, strict=True))
        return tree


def _leaves(tree: NamedTree | None) -> Iterator[NamedLeaf | None]:
    """Yields the leaves of a tree that is plain data. Negative sides come first."""
    if tree is None or "positives" in tree:
        yield cast(NamedLeaf | None, tree)
    else:
        yield from _leaves(tree["negative"])
        yield from _leaves(tree["positive"])


def _rates(mass: int, positive: int, missed: int, false_positive: int) -> Rates:
    """Returns the rates of verdicts, from the weight of all of them and of three kinds."""

    def share(right: int, wrong: int) -> float | None:
        return right / (right + wrong) if right + wrong else None

    found = positive - missed
    cleared = mass - positive - false_positive
    return Rates(
        sensitivity=share(found, missed),
        specificity=share(cleared, false_positive),
        ppv=share(found, false_positive),
        npv=share(cleared, missed),
    )

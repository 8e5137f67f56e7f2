"""This module holds a testing procedure, which is a tree of tests, and works out what it costs.

An outcome is the mask of the samples that are positive. Its weight is an integer in proportion to
its probability, and a list of weights has one for each outcome, at the index of its mask.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import filterfalse
from operator import mul
from typing import NotRequired, TypeAlias, TypedDict, cast

from pooltree.core.clusters import population_of
from pooltree.core.errors import InputError
from pooltree.core.samples import Priors, Probability, one_disease
from pooltree.exact.limits import TreeLimits
from pooltree_encodings.outcomes import members, outcome_weights, renamed
from pooltree_encodings.tree import NO_OUTCOME, SameRound, Split, Tree, map_tree, most_rounds, paths

MAX_SAMPLES = 16  # a tree has a leaf for each of the 2^n outcomes


class NamedLeaf(TypedDict):
    """This is a leaf as JSON. It lists the identifiers of the samples that are positive."""

    positives: list[str]
    chance_wrong: NotRequired[dict[str, float]]  # of each sample's verdict, if tests err


class NamedSplit(TypedDict):
    """This is a test as JSON. It has the identifiers in its pool, and a tree for each result.

    Under a limit on rounds, and if tests err, a result that cannot occur has None for its tree.
    """

    pool: list[str]
    negative: "NamedTree"
    positive: "NamedTree"
    round: NotRequired[int]  # counted from 1, under a limit on rounds


NamedTree: TypeAlias = NamedSplit | NamedLeaf  # a tree as JSON, with identifiers in place of masks


def require_tree_size(size: int) -> None:
    """Refuses a number of samples that is too large for one tree."""
    if size > MAX_SAMPLES:
        raise InputError(
            f"a tree takes at most {MAX_SAMPLES} samples, not {size}; use `pooltree plan` for a "
            "batch."
        )


def require_renaming(names: Sequence[int], size: int) -> None:
    """Refuses new numbers for `size` samples, unless they hold each of 0 to size - 1 once."""
    if sorted(names) != list(range(size)):
        raise InputError(f"a renaming is a permutation of 0 to {size - 1}, not {list(names)}.")


def weights_of(priors: Sequence[Fraction]) -> list[int]:
    """Returns each outcome's weight, by its mask, for independent samples with these priors."""
    return outcome_weights(prior.as_integer_ratio() for prior in priors)


@dataclass(frozen=True)
class Procedure:
    """A procedure is a tree of tests. Pools and outcomes are bit masks: bit i is sample i + 1.

    Attributes:
        size: The number of samples.
        root: The tree. Each test is a `Split(pool, negative, positive)`, and each leaf is the
            outcome that it reports.
        ruled_out: The outcomes that are taken to be impossible, and so may get any verdict.
        is_in_rounds: Whether it was made for a limit on rounds, so that a round may hold several
            tests.

    Examples:
        >>> procedure = pooltree.solve([0.1, 0.2]).procedure
        >>> procedure.lengths, procedure.expected_tests([0.5, 0.5])
        ((1, 3, 2, 3), Fraction(9, 4))
    """

    size: int
    root: Tree
    ruled_out: frozenset[int] = field(default=frozenset(), repr=False)
    is_in_rounds: bool = field(default=False, repr=False)

    def walks(self) -> Iterator[tuple[tuple[int, ...], int]]:
        """Yields, for each possible outcome, the pools that are tested on its way, and itself.

        It raises `ValueError` if the tree gives any of them a wrong verdict.
        """
        for pools, leaf, outcomes in paths(self.root, self.size):
            for outcome in filterfalse(self.ruled_out.__contains__, outcomes):
                if outcome != leaf:
                    raise ValueError(f"the tree reports {leaf:b} for the outcome {outcome:b}")
                yield pools, outcome

    @cached_property
    def lengths(self) -> tuple[int, ...]:
        """Returns the number of tests for each outcome, listed by the mask of its positives.

        An impossible outcome has 0. It raises `ValueError` if any other gets a wrong verdict.
        """
        lengths = [0] * (1 << self.size)
        for pools, outcome in self.walks():
            lengths[outcome] = len(pools)
        return tuple(lengths)

    @property
    def worst_case_tests(self) -> int:
        """Returns the most tests that any outcome takes."""
        return max(self.lengths)

    @property
    def worst_case_rounds(self) -> int:
        """Returns the most rounds that any outcome takes."""
        return most_rounds(self.root) if self.is_in_rounds else self.worst_case_tests

    def expected_tests(self, priors: Priors, *, within: Probability | None = None) -> Fraction:
        """Returns the exact mean number of tests, for samples with these `priors`.

        If they have clusters, `within` is the chance that another member of a positive's cluster
        is positive too.
        """
        return self.mean_tests(self._outcome_weights(priors, within))

    def distribution(
        self, priors: Priors, *, within: Probability | None = None
    ) -> dict[int, Fraction]:
        """Returns the probability of each number of tests, for samples with these `priors`.

        If they have clusters, `within` is the chance that another member of a positive's cluster
        is positive too.
        """
        return self.chances_of_lengths(self._outcome_weights(priors, within))

    def mean_tests(self, weights: Sequence[int]) -> Fraction:
        """Returns the exact expected number of tests, given the outcomes' `weights` by mask."""
        return Fraction(sum(map(mul, weights, self.lengths)), sum(weights))

    def chances_of_lengths(self, weights: Sequence[int]) -> dict[int, Fraction]:
        """Returns the probability of each number of tests, given the outcomes' `weights`."""
        by_length: dict[int, int] = defaultdict(int)
        for outcome, length in enumerate(self.lengths):
            if outcome not in self.ruled_out:
                by_length[length] += weights[outcome]
        total = sum(weights)
        return {length: Fraction(by_length[length], total) for length in sorted(by_length)}

    def weight_by_pool(self, weights: Sequence[int]) -> dict[int, int]:
        """Returns, for each pool, the sum of the `weights` of the outcomes that test it."""
        by_pool: dict[int, int] = defaultdict(int)
        for pools, outcome in self.walks():
            for pool in pools:
                by_pool[pool] += weights[outcome]
        return by_pool

    def with_confirmations(self, confirmed: int = 0) -> "Procedure":
        """Returns the procedure that also tests each positive alone, but for those `confirmed`."""
        return replace(self, root=with_confirmations(self.root, confirmed))

    def renamed(self, names: Sequence[int]) -> "Procedure":
        """Returns the procedure in which sample `names[i]` plays the part of sample i.

        Samples are counted from 0 here.
        """
        require_renaming(names, self.size)
        root = map_tree(self.root, lambda mask: renamed(mask, names))
        ruled_out = frozenset(renamed(outcome, names) for outcome in self.ruled_out)
        return Procedure(self.size, root, ruled_out, self.is_in_rounds)

    def to_tree(self, ids: Sequence[str] | None = None) -> NamedTree:
        """Returns the tree as plain data, with the `ids` (or "1", "2", ...) in place of masks."""
        names_in: list[list[str]] = [[]]  # the identifiers in each mask
        for name in ids or [str(i + 1) for i in range(self.size)]:
            names_in += [[*earlier, name] for earlier in names_in]

        def convert(tree: Tree, rounds_before: int) -> NamedTree:
            """Returns a part of the tree as plain data, in which no two nodes share a list."""
            if tree == NO_OUTCOME:
                return cast(NamedTree, None)  # no walk gets here, so its type is not widened
            if isinstance(tree, int):
                return {"positives": names_in[tree].copy()}
            own_round = rounds_before if isinstance(tree, SameRound) else rounds_before + 1
            test: NamedSplit = {
                "pool": names_in[tree.pool].copy(),
                "negative": convert(tree.negative, own_round),
                "positive": convert(tree.positive, own_round),
            }
            if self.is_in_rounds:
                test["round"] = own_round
            return test

        return convert(self.root, rounds_before=0)

    def _outcome_weights(self, priors: Priors, within: Probability | None) -> list[int]:
        """Returns each outcome's weight by its mask, and refuses priors for too many or too few."""
        samples = one_disease(priors)
        if len(samples) != self.size:
            raise InputError(f"the procedure is for {self.size} samples, not {len(samples)}")
        weights = population_of(samples, within).weights()
        for outcome in self.ruled_out:
            weights[outcome] = 0
        if not any(weights):
            raise InputError("at these priors, none of the possible outcomes has any chance.")
        return weights


def keeps_counts(procedure: Procedure, limits: TreeLimits) -> bool:
    """Says whether every path of a procedure keeps to the limits on tests, uses and rounds."""
    if limits.max_rounds and procedure.worst_case_rounds > limits.max_rounds:
        return False
    if limits.max_tests and procedure.worst_case_tests > limits.max_tests:
        return False
    # No sample can be in more tests than there are, which often saves the walk.
    if not limits.max_uses or procedure.worst_case_tests <= limits.max_uses:
        return True
    for pools, _ in procedure.walks():
        for sample in range(procedure.size):
            uses = sum(pool >> sample & 1 for pool in pools)
            if uses > limits.max_uses:
                return False
    return True


def with_confirmations(tree: Tree, tested_alone: int = 0) -> Tree:
    """Returns the tree with each path ending in a test of every positive not yet tested alone.

    `tested_alone` is the mask of the samples that had such a test on the way to this tree. With
    perfect tests a confirmation is always positive. Should one be negative, so is its sample.
    """
    if isinstance(tree, int):
        unconfirmed = members(tree & ~tested_alone)
        if not unconfirmed:
            return tree
        pool = 1 << unconfirmed[0]  # the calls below add the tests of the others
        tree = Split(pool, negative=tree & ~pool, positive=tree)
    if tree.pool.bit_count() == 1:
        tested_alone |= tree.pool
    negative = with_confirmations(tree.negative, tested_alone)
    positive = with_confirmations(tree.positive, tested_alone)
    return Split(tree.pool, negative, positive)

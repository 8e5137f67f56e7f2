"""This module follows a tree for tests that err, and weighs its verdicts from the results.

No result is certain, so none is implied by others, and a pool that is tested again counts again.
The tree only chooses the tests. The verdicts come from all the results that there are, which at a
leaf gives just that leaf's verdicts.
"""

from collections.abc import Set
from fractions import Fraction
from typing import NamedTuple

from pooltree.batch.policy.evidence import Evidence
from pooltree.batch.policy.policy import Policy
from pooltree.batch.question.question import Question
from pooltree.core.population import Members
from pooltree.exact.stakes import positive_weights
from pooltree_encodings.outcomes import mask_of

MOST_SINGLES = 3  # tests of one sample alone, beyond those of the tree


class _Outlook(NamedTuple):
    """An outlook is what the results so far lead to."""

    due: list[Members]
    verdicts: dict[int, bool]  # by sample; there are none while any pool is due


class Weighing(Evidence):
    """This evidence weighs each outcome by the chance of the results, at the question's stakes.

    If those make the results impossible, it falls back on believing every result.

    Attributes:
        weights: The weight of each outcome, by the mask of its positives.
        tested: The mask of the samples that have been in a test, be it one that was given.
    """

    def __init__(
        self,
        question: Question,
        policy: Policy,
        withdrawn: Set[int] = frozenset(),
        hopeless: Set[Members] = frozenset(),
    ) -> None:
        """Starts at the root of the tree. Its `hopeless` pools have used up their repeats."""
        super().__init__()
        assert question.problem and question.stakes
        self._problem = question.problem
        self._stakes = question.stakes
        self._policy = policy
        self._withdrawn = withdrawn
        self._hopeless = hopeless
        self._history: list[tuple[Members, bool]] = []
        self._known_outlook: _Outlook | None = None
        self.weights = list(self._problem.all_weights[0])
        self.tested = 0
        for pool, _ in self._problem.seen:
            self.tested |= pool

    def add(self, pool: Members, positive: bool) -> None:
        """Records a pool's result, beside any that it had before."""
        super().add(pool, positive)
        self._history.append((pool, positive))
        self._known_outlook = None
        self.weights = self._stakes.after(self.weights, mask_of(pool), positive)
        self.tested |= mask_of(pool)

    @property
    def explains_results(self) -> bool:
        """Says whether the results can occur at all, at the stated error rates."""
        return any(self.weights)

    def due(self) -> list[Members]:
        """Returns the tree's next pool, or else any single tests that are to close the run."""
        return self._outlook().due

    def verdict(self, sample: int, confirm_positives: bool) -> bool | None:
        """Returns whether the sample is called positive, or None while any test is due."""
        if not self.explains_results:
            return super().verdict(sample, confirm_positives)
        return self._outlook().verdicts.get(sample)

    def chance_wrong(self, sample: int, is_called_positive: bool) -> float:
        """Returns the chance that this verdict on a sample is wrong."""
        mass = sum(self.weights)
        positive = positive_weights(self.weights)[sample]
        return (mass - positive if is_called_positive else positive) / mass

    def _outlook(self) -> _Outlook:
        """Returns what the results lead to, which is worked out once for each new result."""
        self._known_outlook = self._known_outlook or self._walk()
        return self._known_outlook

    def _walk(self) -> _Outlook:
        """Walks the tree from its root, and gives each step the first unused result of its pool.

        A pool is tested without its withdrawn samples, and one that has no others is passed as if
        negative. That only steers the walk, and adds nothing to the weights.
        """
        unused = self._history.copy()
        lacks_a_test = False
        starts = self._policy.first
        while starts:
            step = self._policy.steps[starts[0]]
            pool = self._at_hand(step.pool)
            result = next((result for result in unused if self._at_hand(result[0]) == pool), None)
            lacks_a_test |= not result or result[0] != step.pool
            if result:
                unused.remove(result)
            elif pool in self._hopeless or (pool and not self._problem.price(mask_of(pool))):
                break
            elif pool:
                return _Outlook([pool], {})
            starts = step.positive if result and result[1] else step.negative
        return self._closing(unused, lacks_a_test)

    def _closing(self, unused: list[tuple[Members, bool]], lacks_a_test: bool) -> _Outlook:
        """Returns the verdicts at the end of the walk, or the single tests that must come first.

        There are such tests only off the tree, which is if it left some results `unused` or
        `lacks_a_test`. A sample that the lack has left out of every test is tested at any price.
        """
        called_positive = self._stakes.verdicts(self.weights)
        samples = self._at_hand(tuple(range(self._problem.size)))
        verdicts = {sample: bool(called_positive >> sample & 1) for sample in samples}
        if not (unused or lacks_a_test):
            return _Outlook([], verdicts)
        mass = sum(self.weights)
        positives = positive_weights(self.weights)
        singles: list[Members] = []
        for sample in samples:
            price = self._problem.price(1 << sample)
            tests_left = MOST_SINGLES - sum(pool == (sample,) for pool, _ in unused)
            weights = [mass - positives[sample], positives[sample]]
            if lacks_a_test and not self.tested >> sample & 1:
                del verdicts[sample]
            elif not price or self._cost(weights, price, tests_left) == self._cost(weights, price):
                continue
            if price:
                singles.append((sample,))
        return _Outlook(singles, {} if singles else verdicts)

    def _cost(self, weights: list[int], price: Fraction, tests_left: int = 0) -> Fraction:
        """Returns the least cost of one sample's verdict, with up to so many tests of it alone.

        The cost is scaled by the `weights` of its being negative and positive.
        """
        stakes = self._stakes
        of_stopping = stakes.price_of(stakes.verdicts(weights), weights)
        if tests_left <= 0:
            return of_stopping
        sides = (stakes.after(weights, 1, is_positive) for is_positive in (False, True))
        later = sum((self._cost(side, price, tests_left - 1) for side in sides), Fraction())
        return min(of_stopping, sum(weights) * price + later / stakes.denominator)

    def _at_hand(self, pool: Members) -> Members:
        """Returns those of a pool's samples that are not withdrawn."""
        return tuple(sample for sample in pool if sample not in self._withdrawn)

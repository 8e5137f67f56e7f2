"""This module puts a problem into the form that the kernel takes.

The kernel wants its samples in order of rising risk, its weights and prices as floats of a moderate
size, and what is known at the start as clauses wherever that is possible.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, reduce
from math import inf
from operator import and_, or_
from types import ModuleType
from typing import TYPE_CHECKING

from pooltree.exact import _kernel
from pooltree.exact.limits import without_counts_above
from pooltree.exact.problem import Part, Problem
from pooltree.exact.rules import Need, knowledge_at_start, needs_met, unsound_rules
from pooltree_encodings.outcomes import members, subsets

if TYPE_CHECKING:
    from pooltree.exact.tariffs import Tariff

# A chance of 0 is raised to this, so that a branch that never happens is solved as the limit of an
# unlikely one. That shifts a cost by far less than the allowance for rounding.
_LEAST_CHANCE = Fraction(1, 10**18)
_RARE = 10**4  # the shift grows too large if the possible outcomes are rarer than one in so many


class Translation:
    """A translation holds one problem in the kernel's terms.

    Attributes:
        problem: The problem, with its samples in one part if their chances could not be kept apart.
        order: For each of the kernel's samples, its number in the problem.
        masks: For each of the kernel's masks, the problem's mask of the same samples.
        start: The clauses that leave just the possible outcomes, or None if none do.
        met: What the problem offers the rules of the search.
    """

    def __init__(self, problem: Problem) -> None:
        if problem.prices and not problem.allowed_pools:  # then nothing is left to test
            problem = replace(problem, prices=())
        self.problem = _with_safe_parts(problem)
        self.order = sorted(range(problem.size), key=problem.priors.__getitem__)
        self.masks = [0]
        for sample in self.order:
            self.masks += [mask | 1 << sample for mask in self.masks]
        self.start = knowledge_at_start(problem)
        self.met = needs_met(self.problem, self.start)

    def for_kernel(self, mask: int) -> int:
        """Returns the kernel's mask of the samples in one of the problem's masks."""
        return self._kernel_masks[mask]

    @cached_property
    def _kernel_masks(self) -> dict[int, int]:
        """Returns the kernel's mask for each of the problem's."""
        return {mask: kernel_mask for kernel_mask, mask in enumerate(self.masks)}

    @cached_property
    def unit(self) -> Fraction:
        """Returns the price that the kernel counts as 1: the least at which all can be tested."""
        untested = self.masks[-1]
        unit = Fraction(1)
        by_price = (
            sorted(self.problem.allowed_pools, key=self._rough_price) if self.problem.prices else ()
        )
        for pool in by_price:
            if pool & untested:
                unit = self.problem.allowed_pools[pool]
                untested &= ~pool
        return unit

    def _rough_price(self, pool: int) -> float:
        """Returns an allowed pool's price as a float, which is quicker to sort by."""
        return float(self.problem.allowed_pools[pool])

    @cached_property
    def known_positives(self) -> int:
        """Returns the problem's mask of the samples that are positive in every possible outcome."""
        return reduce(and_, self.problem.outcomes) if self.problem.ruled_out else 0

    @property
    def owed(self) -> int:
        """Returns the problem's mask of the known positives that have yet to be confirmed."""
        if not self.problem.limits.confirm_positives:
            return 0
        return self.known_positives & ~self.problem.confirmed

    @property
    def sets_aside(self) -> bool:
        """Says whether every undecided sample may need a test of its own, and may have one."""
        return Need.EVERY_OUTCOME | Need.NO_PADDING in self.met

    @cached_property
    def suspects(self) -> int:
        """Returns the problem's mask of the samples that are positive in some possible outcome."""
        return reduce(or_, self.problem.outcomes) if self.problem.ruled_out else self.masks[-1]

    @property
    def spare_tests(self) -> int | None:
        """Returns the tests that the kernel may count, or None. Below 0, no tree exists."""
        max_tests = self.problem.limits.max_tests
        undecided = self.suspects & ~self.known_positives
        set_aside = undecided.bit_count() if self.sets_aside else 0
        return max_tests - set_aside - self.owed.bit_count() if max_tests else None

    def instance(self, build: ModuleType, without: Collection[str]) -> _kernel.Instance:
        """Returns the instance for one build of the kernel, with the rules in `without` off."""
        problem, limits = self.problem, self.problem.limits
        if limits != without_counts_above(limits, _kernel.MAX_COUNT):
            raise ValueError(f"the kernel cannot count as far as {limits}")
        instance: _kernel.Instance = build.Instance()
        priors = [problem.priors[i] for i in self.order]
        instance.odds = [_odds(prior) for prior in priors]
        instance.kinds = [priors.index(prior) for prior in priors]
        instance.weights = self._weights
        instance.parts = [self.for_kernel(part.samples) for part in problem.parts]

        instance.cleared = self.for_kernel(self.masks[-1] & ~self.suspects)
        instance.found = self.for_kernel(self.known_positives)
        if self.start:
            clauses = (clause for clause in self.start.clauses if clause.bit_count() > 1)
            instance.clauses = list(map(self.for_kernel, clauses))
        else:
            instance.possible = [mask not in problem.ruled_out for mask in self.masks]

        instance.max_pool = problem.max_pool
        if problem.prices:
            instance.max_pool = max(map(int.bit_count, problem.allowed_pools))
            instance.prices = self._prices
            instance.pads = problem.needs_padding
            instance.tariffs = [build.Tariff(*tariff) for tariff in self.tariffs]

        instance.sets_aside = self.sets_aside
        instance.confirm_positives = limits.confirm_positives
        if self.spare_tests is not None:
            instance.spare_tests = self.spare_tests
        if limits.max_uses:
            instance.pooled_uses = limits.max_uses - 1 if self.sets_aside else limits.max_uses
        if problem.overrun:
            kits, price = problem.overrun
            instance.kits = min(max(0, kits - self.owed.bit_count()), _kernel.MAX_COUNT)
            instance.overrun_price = float(price / self.unit)
        for rule in (unsound_rules(self.met) | set(without)) - {"vectors"}:
            setattr(instance.rules, rule, False)
        return instance

    @cached_property
    def _prices(self) -> list[float]:
        """Returns each pool's price in the kernel's units and order, or infinity if it has none."""
        prices = map(self.problem.price, self.masks)
        unit = float(self.unit)
        return [float(price) / unit if price else inf for price in prices]

    @cached_property
    def _factors(self) -> list[tuple[int, dict[int, float]]]:
        """Returns every part's mask, lone samples too, with the weight of each of its subsets."""
        problem = self.problem
        factors = [(part.samples, _moderate_weights(part)) for part in problem.parts]
        for i in members(self.masks[-1] & ~sum(part.samples for part in problem.parts)):
            factors.append((1 << i, {0: 1.0, 1 << i: _odds(problem.priors[i])}))
        return factors

    @property
    def _weights(self) -> list[float]:
        """Returns each outcome's weight in the kernel's order, or nothing if the odds will do."""
        if not self.problem.parts:
            return []
        weights = [1.0] * len(self.masks)
        for samples, factor in self._factors:
            weights = [
                w * factor[mask & samples] for mask, w in zip(self.masks, weights, strict=True)
            ]
        return weights

    @cached_property
    def tariffs(self) -> list["Tariff"]:
        """Returns the tariffs in the kernel's units and order. Equal prices need none."""
        if not self.problem.prices:
            return []
        from pooltree.exact.tariffs import tariffs_for

        least_odds = [self._least_odds(i) for i in self.order] if self.start else None
        priors = [float(self.problem.priors[i]) for i in self.order]
        return tariffs_for(self._prices, priors, least_odds)

    def _least_odds(self, sample: int) -> float:
        """Returns at most the least factor by which a sample's being positive changes a weight.

        It is 0 if any weight of the sample's part had to be raised.
        """
        bit = 1 << sample
        samples, factor = next(pair for pair in self._factors if pair[0] & bit)
        if min(factor.values()) < 1e-15 * max(factor.values()):
            return 0.0
        odds = (factor[others | bit] / factor[others] for others in subsets(samples & ~bit))
        return min(odds) * (1 - 1e-9)


def _with_safe_parts(problem: Problem) -> Problem:
    """Returns the problem, with all its samples in one part if its outcomes are rare ones.

    Raising a chance of 0 could then change which of the possible outcomes are the likely ones. In
    one part, the weights are raised in proportion to the heaviest outcome that is possible.
    """
    is_extreme = any(min(prior, 1 - prior) < _LEAST_CHANCE for prior in problem.priors)
    is_extreme |= any(
        min(part.weights) < _LEAST_CHANCE * max(part.weights) for part in problem.parts
    )
    if not (problem.ruled_out and is_extreme):
        return problem
    weights = problem.all_weights[0]
    if _RARE * sum(weights) >= sum(replace(problem, ruled_out=frozenset()).all_weights[0]):
        return problem
    return replace(problem, parts=(Part((1 << problem.size) - 1, tuple(weights)),))


def _moderate_weights(part: Part) -> dict[int, float]:
    """Returns a part's weights by mask: none vanishingly small, and 1 for having no positive."""
    heaviest = max(part.weights)
    shares: Sequence[float] = [max(w / heaviest, float(_LEAST_CHANCE)) for w in part.weights]
    return {mask: s / shares[0] for mask, s in zip(subsets(part.samples), shares, strict=True)}


def _odds(prior: Fraction) -> float:
    """Returns p / (1 - p) for a prior p, which is first moved a little way in from 0 and 1."""
    chance = min(max(prior, _LEAST_CHANCE), 1 - _LEAST_CHANCE)
    return chance.numerator / (chance.denominator - chance.numerator)

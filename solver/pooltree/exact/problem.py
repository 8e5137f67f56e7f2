"""This module holds what an engine is asked, and what it answers.

Every question is one problem, which has three parts. *Weights* say how likely each outcome is, and
which are impossible. *Prices* say what each pool costs, and which are not allowed. *Limits* hold
along each path of the tree.

A test must be able to have either result, unless it confirms a positive. Its pool holds undecided
samples. It may hold known negatives too, but only if the undecided ones would not be allowed by
themselves. In a round of several tests, all that is judged by what was known before the round.

With *stakes*, tests err. Any allowed pool may then be tested, again too, and the tree may stop at
any point and pay for the verdicts that it gets wrong.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import lcm
from operator import mul
from typing import Any, NamedTuple

from pooltree.exact.effort import Stop
from pooltree.exact.fallible import FallibleProcedure
from pooltree.exact.limits import TreeLimits
from pooltree.exact.procedure import Procedure, weights_of
from pooltree.exact.stakes import Stakes
from pooltree_encodings.outcomes import members, subsets
from pooltree_encodings.tree import Tree

_ONE = Fraction(1)


class Part(NamedTuple):
    """A part is some samples that depend on each other, and on no others, as a household does."""

    samples: int  # their mask
    weights: tuple[int, ...]  # for each subset of them being positive, in rising order of mask


@dataclass(frozen=True)
class Coupling:
    """A coupling holds, beside any scenarios, what ties the branches of a tree together.

    Attributes:
        regret: Whether a scenario counts by how far the tree is above that scenario's own optimum.
        kits: A number of tests, and the chance with which they must be enough in every scenario.
        constrain: A user's function, which adds constraints to the model that it is given.
        ids: The identifiers by which that function knows the samples.
    """

    regret: bool = False
    kits: tuple[int, Fraction] | None = None
    constrain: Callable[[Any], object] | None = None
    ids: tuple[str, ...] = ()


class Multipliers(NamedTuple):
    """Multipliers move a problem's coupling into its objective."""

    shares: tuple[Fraction, ...]  # of each scenario; they add up to 1
    overrun_price: Fraction  # for running out of kits


@dataclass(frozen=True)
class Problem:
    """A problem asks for the tree with the least expected cost, within some limits.

    Attributes:
        priors: Each sample's chance of being positive, before any outcome is ruled out.
        limits: What the tree must keep to.
        scenarios: Further priors for the same samples. The tree is then judged by its worst
            expectation, over these and `priors`.
        parts: The samples that depend on each other. Any other sample is independent.
        ruled_out: The outcomes that are impossible. Unlike one of weight 0, they need no leaf.
        prices: The price of each pool by its mask, or None for one that is not allowed. If this is
            empty, every pool costs 1. Either way, `limits` may forbid large pools.
        confirmed: The mask of the positives that have had a test of their own already.
        coupling: What else ties the branches together. Only CP-SAT can honour it.
        overrun: A number of kits, and a price that is paid once by a path with more tests. This is
            how the branch and bound gets a limit on kits.
        stakes: The error rates and the prices of wrong verdicts, if the tree is for tests that err.
        seen: With `stakes`, each pool that was tested already, and whether it read positive.
    """

    priors: tuple[Fraction, ...]
    limits: TreeLimits = field(default_factory=TreeLimits)
    scenarios: tuple[tuple[Fraction, ...], ...] = ()
    parts: tuple[Part, ...] = ()
    ruled_out: frozenset[int] = frozenset()
    prices: tuple[Fraction | None, ...] = ()
    confirmed: int = 0
    coupling: Coupling = Coupling()
    overrun: tuple[int, Fraction] | None = None
    stakes: Stakes | None = None
    seen: tuple[tuple[int, bool], ...] = ()

    @property
    def is_coupled(self) -> bool:
        """Says whether anything ties the branches of the tree together."""
        return bool(self.scenarios or self.coupling.kits or self.coupling.constrain)

    def uncoupled(self) -> "Problem":
        """Returns the problem under its first priors alone, with nothing that ties its branches."""
        return replace(self, scenarios=(), coupling=Coupling())

    def excess_overruns(self, procedure: Procedure) -> list[Fraction]:
        """Returns by how much a procedure's chance of running out of kits is above what is allowed.

        There is a figure for each scenario. None is above 0 if the procedure keeps to the limit.
        """
        if not self.coupling.kits:
            return [Fraction(0)] * len(self.all_priors)
        kits, chance = self.coupling.kits
        in_time = [outcome for outcome in self.outcomes if procedure.lengths[outcome] <= kits]
        masses = ((sum(weights[o] for o in in_time), sum(weights)) for weights in self.all_weights)
        return [chance - Fraction(*pair) for pair in masses]

    def rebate(self, multipliers: Multipliers, offsets: Sequence[Fraction]) -> Fraction:
        """Returns what comes off the least cost at some multipliers, to make it a lower bound.

        That is the mean of the scenarios' `offsets`, and the price of the allowed overruns.
        """
        allowed = 1 - self.coupling.kits[1] if self.coupling.kits else 0
        mean_offset = sum(map(mul, multipliers.shares, offsets))
        return Fraction(mean_offset + multipliers.overrun_price * allowed)

    @property
    def size(self) -> int:
        """Returns the number of samples."""
        return len(self.priors)

    @property
    def max_pool(self) -> int:
        """Returns the size that no pool may exceed, with or without a limit on it."""
        return min(self.limits.max_pool or self.size, self.size)

    @property
    def all_priors(self) -> tuple[tuple[Fraction, ...], ...]:
        """Returns every set of priors that counts: `priors` first, and then each scenario."""
        return (self.priors, *self.scenarios)

    @property
    def ratios(self) -> list[list[tuple[int, int]]]:
        """Returns every set of priors with each as (numerator, denominator), for the encodings.

        These describe the problem only if it `is_classic`.
        """
        return [[prior.as_integer_ratio() for prior in priors] for priors in self.all_priors]

    @property
    def counts_tests_only(self) -> bool:
        """Says whether a tree's cost is just its number of tests."""
        return not (self.prices or self.stakes)

    @property
    def is_classic(self) -> bool:
        """Says whether this is the paper's problem, with or without limits and scenarios.

        Its samples are independent, nothing is known yet, and any pool costs 1.
        """
        return not (self.parts or self.ruled_out or self.prices or self.overrun or self.stakes)

    @cached_property
    def outcomes(self) -> list[int]:
        """Returns the possible outcomes, in rising order of mask."""
        return [outcome for outcome in range(1 << self.size) if outcome not in self.ruled_out]

    @property
    def is_decided(self) -> bool:
        """Says whether only one outcome is possible, so that there is no test to choose."""
        return len(self.ruled_out) == (1 << self.size) - 1

    @cached_property
    def all_weights(self) -> list[Sequence[int]]:
        """Returns, for each set of priors, weights in proportion to the outcomes' probabilities.

        Each list goes by the mask of an outcome's positives. An impossible outcome weighs 0.
        """
        return [self._weights_under(priors) for priors in self.all_priors]

    def _weights_under(self, priors: Sequence[Fraction]) -> list[int]:
        """Returns each outcome's weight, with these priors for the samples that are in no part."""
        dependent = sum(part.samples for part in self.parts)
        neutral = [Fraction(1, 2) if dependent >> i & 1 else p for i, p in enumerate(priors)]
        weights = weights_of(neutral)
        for part in self.parts:
            factor = dict(zip(subsets(part.samples), part.weights, strict=True))
            weights = [w * factor[outcome & part.samples] for outcome, w in enumerate(weights)]
        for outcome in self.ruled_out:
            weights[outcome] = 0
        if self.stakes:
            for pool, is_positive in self.seen:
                weights = self.stakes.after(weights, pool, is_positive)
        return weights

    def price(self, pool: int) -> Fraction | None:
        """Returns what a test of this pool costs, or None if the pool is not allowed."""
        if not 0 < pool.bit_count() <= self.max_pool:
            return None
        return self.prices[pool] if self.prices else _ONE

    @cached_property
    def allowed_pools(self) -> dict[int, Fraction]:
        """Returns the price of each allowed pool. Smaller pools come first."""
        pools = sorted(range(1, 1 << self.size), key=int.bit_count)
        return {pool: price for pool in pools if (price := self.price(pool))}

    @cached_property
    def needs_padding(self) -> bool:
        """Says whether some sample alone, or some part of an allowed pool, is not allowed."""
        if not self.prices:
            return False
        allowed = self.allowed_pools
        if any(1 << i not in allowed for i in range(self.size)):
            return True
        smaller = (pool ^ 1 << i for pool in allowed for i in members(pool))
        return any(pool and pool not in allowed for pool in smaller)

    def cost_of(self, procedure: Procedure, weights: Sequence[int] | None = None) -> Fraction:
        """Returns a procedure's exact expected cost, under these weights or else the first ones."""
        weights = weights or self.all_weights[0]
        if isinstance(procedure, FallibleProcedure):
            return procedure.mean_cost(weights, self.allowed_pools)
        if not self.prices:
            return procedure.mean_tests(weights)
        weight_by_pool = procedure.weight_by_pool(weights)
        prices = {pool: self.allowed_pools[pool] for pool in weight_by_pool}
        unit = lcm(*(price.denominator for price in prices.values()))  # keeps the sum in integers
        total = sum(int(prices[pool] * unit) * weight for pool, weight in weight_by_pool.items())
        return Fraction(total, unit * sum(weights))

    def procedure(self, tree: Tree) -> Procedure:
        """Returns the procedure that follows a tree, and confirms its positives if that is asked.

        The tree comes without confirmations, as the engines find it. Only a tree in rounds has
        them already, since they count against its rounds.
        """
        if self.stakes:
            weights = tuple(self.all_weights[0])
            return FallibleProcedure(
                self.size, tree, self.ruled_out, stakes=self.stakes, weights=weights
            )
        if self.limits.max_rounds:
            return Procedure(self.size, tree, self.ruled_out, is_in_rounds=True)
        procedure = Procedure(self.size, tree, self.ruled_out)
        if self.limits.confirm_positives:
            return procedure.with_confirmations(self.confirmed)
        return procedure

    @property
    def demands(self) -> list[str]:
        """Returns the names of what an engine has to honour beyond the paper's own problem."""
        features = {
            "scenarios": self.scenarios,
            "kits": self.coupling.kits,
            "constrain": self.coupling.constrain,
            "dependent samples": self.parts,
            "impossible outcomes": self.ruled_out,
            "prices or forbidden pools": self.prices,
            "tests that err": self.stakes,
        }
        return [*self.limits.in_force, *(name for name, value in features.items() if value)]


def relaxed(problem: Problem, multipliers: Multipliers) -> Problem:
    """Returns the problem for the branch and bound that is left at these multipliers."""
    shares, overrun_price = multipliers
    overrun = (problem.coupling.kits[0], overrun_price) if problem.coupling.kits else None
    plain = replace(problem.uncoupled(), overrun=overrun if overrun_price else None)
    if 1 in shares:
        return replace(plain, priors=problem.all_priors[shares.index(1)])
    factors = [s / sum(weights) for s, weights in zip(shares, problem.all_weights, strict=True)]
    unit = lcm(*(factor.denominator for factor in factors))
    whole_factors = [int(factor * unit) for factor in factors]
    mixture = tuple(
        sum(factor * weight for factor, weight in zip(whole_factors, weights, strict=True))
        for weights in zip(*problem.all_weights, strict=True)
    )
    return replace(plain, parts=(Part((1 << problem.size) - 1, mixture),))


def without_rounds(problem: Problem) -> Problem:
    """Returns a problem with one test to a round, whose optimum no tree in rounds can beat.

    The other limits stay, since they count the same tests along a path. But a pool may hold
    negatives that only its own round shows, and be cheaper for it. So each pool gets the price of
    the cheapest one that holds it.
    """
    problem = replace(problem, limits=replace(problem.limits, max_rounds=None))
    if not problem.prices:
        return problem
    cheapest = dict(problem.allowed_pools)
    for pool in reversed(range(1 << problem.size)):  # a pool comes before its parts
        for part in (pool ^ 1 << i for i in members(pool) if pool in cheapest):
            cheapest[part] = min(cheapest[pool], cheapest.get(part, cheapest[pool]))
    prices = (cheapest[pool] if problem.price(pool) else None for pool in range(1 << problem.size))
    return replace(problem, prices=tuple(prices))


class RatedPool(NamedTuple):
    """A rated pool is a candidate for the first test, with what the best tree after it costs."""

    pool: int
    lower_bound: float
    cost: float  # of the best such tree that was found; infinite if there is none


@dataclass(frozen=True)
class Answer:
    """An answer is the best tree that an engine found, and how far that can be from the optimum."""

    procedure: Procedure
    lower_bound: float  # on the expected cost of every tree within the limits
    states: int = 0  # how many the engine opened
    stopped: Stop | None = None  # why the search ended early, or None if it finished
    first_pools: tuple[RatedPool, ...] = ()  # if they were asked for, and the engine rates them

    own_optima: tuple[Procedure, ...] = ()  # for a regret, the best tree of each scenario
    multipliers: Multipliers | None = None  # for a coupled problem, those with the best bound
    branches: int = 0  # that CP-SAT made
    conflicts: int = 0  # that CP-SAT met

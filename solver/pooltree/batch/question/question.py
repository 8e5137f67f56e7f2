"""This module defines the question that a plan answers."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from pooltree.batch.question.limits import PlanLimits
from pooltree.batch.question.outcomes import all_but
from pooltree.core.assay import PERFECT, Assay
from pooltree.core.costs import Costs
from pooltree.core.population import Members, Population
from pooltree.core.samples import Sample
from pooltree.core.tabulated import Tabulated
from pooltree.exact.limits import TreeLimits
from pooltree.exact.problem import Problem
from pooltree.exact.stakes import Stakes
from pooltree.exact.terms import Terms
from pooltree_encodings.outcomes import mask_of


@dataclass(frozen=True)
class Question:
    """A question asks which pools classify a population of samples at the least cost.

    The tests are made with its assay, must keep to its limits, and are priced by its costs. A
    solved tree has `terms` too, if it was asked something that no plan for a batch can be asked.
    """

    population: Population
    assay: Assay = PERFECT
    limits: PlanLimits = field(default_factory=PlanLimits)
    costs: Costs = field(default_factory=Costs)
    terms: Terms | None = None

    def on_terms(self, terms: Terms) -> "Question":
        """Returns the same question on the terms of a solved tree, with the chances they give."""
        question = replace(
            self, terms=terms, assay=terms.stakes.assay if terms.stakes else self.assay
        )
        problem = question.problem
        if not problem or not (problem.ruled_out or problem.seen or terms.joint):
            return question
        weights = tuple(problem.all_weights[0])
        if not any(weights):
            raise ValueError("its terms leave no outcome")
        return replace(question, population=Tabulated(self.population.samples, weights))

    @property
    def stakes(self) -> Stakes | None:
        """Returns the error rates and the verdicts' prices, if it is a tree for tests that err."""
        return self.terms.stakes if self.terms else None

    @cached_property
    def problem(self) -> Problem | None:
        """Returns the impossible outcomes and the allowed pools of the terms, if there are any."""
        limits = TreeLimits(max_pool=self.limits.max_pool)
        return self.terms.problem(self.population.samples, limits) if self.terms else None

    @cached_property
    def assumed_outcomes(self) -> int | None:
        """Returns the set of the possible outcomes as bits, or None if all are possible."""
        if not self.problem or not self.problem.ruled_out:
            return None
        return all_but(self.problem.ruled_out, self.problem.size)

    def allows(self, pool: Members) -> bool:
        """Says whether the terms, if there are any, allow a test of this pool."""
        return not self.problem or self.problem.price(mask_of(pool)) is not None

    def price_of(self, pool: Members) -> float:
        """Returns the price of one test of an allowed pool."""
        if self.problem:
            return float(self.problem.allowed_pools[mask_of(pool)])
        return self.costs.of_test(len(pool))

    @property
    def largest_pool(self) -> int:
        """Returns the most samples that a pool can hold: the limit, or else the whole batch."""
        size = len(self.population)
        return min(self.limits.max_pool or size, size)

    @cached_property
    def by_disease(self) -> list["Question"]:
        """Returns the question for each disease, as if that disease were the only one."""
        if not self.population.is_panel:
            return [self]
        return [
            replace(self, population=population, assay=self.assay.of_disease(disease))
            for disease, population in enumerate(self.population.by_disease)
        ]

    @cached_property
    def groups(self) -> list[Members]:
        """Returns the sets of samples that may share pools, as positions in the batch.

        Each pool that the lab has made is a set, and so is each other sample that goes alone. The
        rest are one set, unless groups must never mix. Each named group is then a set, and so is
        each sample that has no group.
        """
        if not (self.limits.never_mix or self.population.has_first_tests):
            return [tuple(range(len(self.population)))]
        members_by_key: dict[Hashable, list[int]] = defaultdict(list)
        for position in range(len(self.population)):
            members_by_key[self._mixing_key(position)].append(position)
        return [tuple(members) for members in members_by_key.values()]

    @property
    def is_divided(self) -> bool:
        """Says whether the batch has to be planned as its `groups`, each by itself."""
        return self.limits.never_mix or (self.population.has_first_tests and len(self.groups) > 1)

    @property
    def is_one_pool(self) -> bool:
        """Says whether the batch is one pool of several samples, which the lab has made."""
        population = self.population
        return population.has_first_pools and len(population) > 1 and len(self.groups) == 1

    @property
    def kind(self) -> Hashable:
        """Returns a key that two of a batch's groups share if one plan will do for both."""
        goes_alone = tuple(sample.alone for sample in self.population.samples)
        return self.population.kind, self.is_one_pool, goes_alone

    def may_mix(self, first: int, second: int) -> bool:
        """Says whether the samples at these two positions may be in one pool."""
        return self._mixing_key(first) == self._mixing_key(second)

    def _mixing_key(self, position: int) -> Hashable:
        """Returns a key that the sample at this position shares with those that it may mix with."""
        sample = self.population.samples[position]
        if sample.first_pool:
            return "pool", sample.first_pool
        if sample.alone:
            return position
        return (sample.group or position) if self.limits.never_mix else None

    def of_group(self, group: Members) -> "Question":
        """Returns the question for just the samples at these positions, which may all be mixed."""
        question = self.for_samples([self.population.samples[i] for i in group])
        return replace(question, limits=replace(self.limits, never_mix=False))

    def for_samples(self, samples: Sequence[Sample]) -> "Question":
        """Returns the same question for these samples in place of its own."""
        return replace(self, population=self.population.of(samples))

    def in_rounds(self, max_rounds: int | None) -> "Question":
        """Returns the same question with another limit on rounds, where None is no limit."""
        return replace(self, limits=replace(self.limits, max_rounds=max_rounds))

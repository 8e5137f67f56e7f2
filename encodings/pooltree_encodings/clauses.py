"""The clause view: some samples are negative, and each positive pool holds a positive."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

from .outcomes import mask_of, members, subsets


class Knowledge(NamedTuple):
    """What the results so far say. Results that allow the same outcomes give equal values."""

    samples: int
    negatives: int = 0
    clauses: tuple[int, ...] = ()  # sorted; none holds a negative or the whole of another

    @classmethod
    def of(cls, samples: int, negatives: int, positive_pools: Iterable[int]) -> Self:
        clauses: list[int] = []
        for clause in sorted({pool & ~negatives for pool in positive_pools}):
            for kept in clauses:
                if not kept & ~clause:
                    break
            else:
                clauses.append(clause)
        return cls(samples, negatives, tuple(clauses))

    @classmethod
    def from_outcomes(cls, samples: int, outcomes: Iterable[int]) -> Self:
        possible = set(outcomes)
        top = mask_of(i for outcome in possible for i in members(outcome))
        pools = (top & ~outcome for outcome in subsets(top) if outcome not in possible)
        knowledge = cls.of(samples, (1 << samples) - 1 & ~top, pools)
        if set(knowledge.outcomes()) != possible:
            raise ValueError("no test results leave exactly these outcomes")
        return knowledge

    @classmethod
    def from_cnf(cls, samples: int, cnf: Iterable[list[int]]) -> Self:
        negatives, pools = 0, []
        for clause in cnf:
            if len(clause) == 1 and clause[0] < 0:
                negatives |= 1 << -clause[0] - 1
            elif all(literal > 0 for literal in clause):
                pools.append(mask_of(literal - 1 for literal in clause))
            else:
                raise ValueError(f"no test result gives the clause {clause}")
        return cls.of(samples, negatives, pools)

    def cnf(self) -> list[list[int]]:
        """DIMACS clauses, in which variable i + 1 says that sample i is positive."""
        cleared = [[-i - 1] for i in members(self.negatives)]
        return cleared + [[i + 1 for i in members(clause)] for clause in self.clauses]

    def outcomes(self) -> list[int]:
        outcomes = list(subsets((1 << self.samples) - 1 & ~self.negatives))
        for clause in self.clauses:
            outcomes = [outcome for outcome in outcomes if outcome & clause]
        return outcomes

    def after(self, pool: int, positive: bool) -> Self:
        if positive:
            return self.of(self.samples, self.negatives, (*self.clauses, pool))
        return self.of(self.samples, self.negatives | pool, self.clauses)

    @property
    def positives(self) -> int:
        return sum([clause for clause in self.clauses if not clause & clause - 1])

    @property
    def undecided(self) -> int:
        return (1 << self.samples) - 1 & ~self.negatives & ~self.positives

    def pools(self) -> Iterator[int]:
        """One pool for each way in which a test can split the outcomes."""
        for pool in subsets(self.undecided):
            if pool and all(clause & ~pool for clause in self.clauses):
                yield pool

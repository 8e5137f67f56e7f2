"""This module states the search for the best tree of two rounds as a compact model for CP-SAT.

Every outcome must be possible, so that the second round tests each undecided sample alone. Only the
first round is then left to choose. `TwoRoundModel` builds its three parts in this order:

- Variables. A Boolean for each pool says that the first round tests it. A Boolean for each outcome
  and sample says that the sample is then left to be tested alone.
- Constraints. A sample is left to be tested alone unless the first round settles it.
- Objective. This is the price of the first round, plus the expected price of the second.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import floor

from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr

from .graph import SCALE
from .outcomes import members
from .situations import LabLimits

_DEAREST_POOL = Fraction(2000)  # in units; no pool is charged more, so that the sums fit 64 bits


class TwoRoundModel:
    """This is a CP-SAT model whose solutions are the first rounds, each with what it leaves to do.

    Args:
        weights: Each outcome's weight, listed by its mask.
        prices: The price of each allowed pool, by its mask. Each sample must be allowed alone.
        limits: The limits on tests and uses, and whether positives must be confirmed.
        unit: The expected cost that `SCALE` stands for in the objective, which is rounded down.

    Attributes:
        cp: OR-Tools' `CpModel`, to which any variable or constraint may be added.
        is_first: For each pool, whether the first round tests it.
        is_left: For each outcome and the number of each sample, whether the second round tests it.
    """

    def __init__(
        self,
        weights: Sequence[int],
        prices: Mapping[int, Fraction],
        limits: LabLimits,
        unit: Fraction,
    ) -> None:
        self.unit = unit
        self.outcomes = range(len(weights))
        self.samples = range(len(weights).bit_length() - 1)
        self.cp = CpModel()
        self.cp.name = f"The objective is the expected cost times {float(SCALE / unit):g}."
        self.is_first, self.is_left = self._add_variables(prices)
        self._add_negatives()
        if limits.confirm_positives:
            self._add_confirmed_positives()
        else:
            self._add_inferred_positives()
        self._add_limits(limits)
        self.cp.minimize(self._cost(weights, prices))

    # Variables

    def _add_variables(
        self, prices: Mapping[int, Fraction]
    ) -> tuple[dict[int, IntVar], dict[tuple[int, int], IntVar]]:
        """Adds the Booleans of both rounds. Their names have the masks of pools and outcomes."""
        is_first = {pool: self.cp.new_bool_var(f"first_pool{pool}") for pool in prices}
        is_left = {
            (outcome, i): self.cp.new_bool_var(f"outcome{outcome}_pool{1 << i}")
            for outcome, i in product(self.outcomes, self.samples)
        }
        return is_first, is_left

    # Constraints

    def _add_negatives(self) -> None:
        """Leaves a negative sample to be tested, unless it is in a negative pool."""
        for (outcome, i), is_left in self.is_left.items():
            if not outcome >> i & 1:
                self.cp.add_bool_or(is_left, *self._pools_with(i, without=outcome))

    def _add_confirmed_positives(self) -> None:
        """Leaves a positive sample to be tested, unless the first round tests it alone."""
        for outcome, i in self._positives():
            self.cp.add_bool_or(self.is_left[outcome, i], self.is_first[1 << i])

    def _add_inferred_positives(self) -> None:
        """Leaves a positive sample to be tested, unless all others in some pool of it are cleared.

        It needs a pool with no other positive. And if a negative sample j is not cleared, the
        results are the same as if j were positive, so the same samples are left.
        """
        for outcome, i in self._positives():
            is_left = self.is_left[outcome, i]
            self.cp.add_bool_or(is_left, *self._pools_with(i, without=outcome ^ 1 << i))
            for j in self.samples:
                if not outcome >> j & 1:
                    is_left_with_j = self.is_left[outcome | 1 << j, i]
                    self.cp.add_bool_or(is_left, ~self.is_left[outcome, j], ~is_left_with_j)

    def _add_limits(self, limits: LabLimits) -> None:
        """Keeps the tests, and each sample's uses, within any limits under every outcome."""
        if limits.max_tests:
            first_round = LinearExpr.sum(list(self.is_first.values()))
            for outcome in self.outcomes:
                second_round = LinearExpr.sum([self.is_left[outcome, i] for i in self.samples])
                self.cp.add(first_round + second_round <= limits.max_tests)
        if limits.max_uses:
            for (_, i), is_left in self.is_left.items():
                self.cp.add(LinearExpr.sum(self._pools_with(i)) + is_left <= limits.max_uses)

    def _positives(self) -> Iterator[tuple[int, int]]:
        """Yields each outcome with the number of each of its positives."""
        return ((outcome, i) for outcome in self.outcomes for i in members(outcome))

    def _pools_with(self, sample: int, without: int = 0) -> list[IntVar]:
        """Returns the Booleans of the pools that hold a sample, and none of the mask `without`."""
        pools = (pool for pool in self.is_first if pool >> sample & 1 and not pool & without)
        return [self.is_first[pool] for pool in pools]

    # Objective

    def _cost(self, weights: Sequence[int], prices: Mapping[int, Fraction]) -> LinearExpr:
        """Returns the expected cost, in which a test of the second round counts by its chance."""
        mass = sum(weights)
        costs = [prices[pool] for pool in self.is_first]
        costs += [prices[1 << i] * weights[outcome] / mass for outcome, i in self.is_left]
        factors = [floor(SCALE * min(cost / self.unit, _DEAREST_POOL)) for cost in costs]
        return LinearExpr.weighted_sum([*self.is_first.values(), *self.is_left.values()], factors)

    def decode(self, solver: CpSolver) -> list[int]:
        """Returns the pools of the solver's first round."""
        return [pool for pool, is_first in self.is_first.items() if solver.value(is_first)]

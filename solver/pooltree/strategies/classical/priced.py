"""Plans in which a missed positive has a price, in tests, so that pools are sized by their risk.

The batch is cut into first-round pools and arrays, as in `first_round.py`. But each choice now
also costs the positives that it is likely to miss. That figure only guides the choice: what the
plan really finds is measured afterwards.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...batch.steps import Plan, Starts, StepList
from ...model.accuracy import Assay
from ...model.arrays import Floats
from ...model.dilution import Dilution
from ..intervals import cheapest_cover
from ..proposal import Request
from .designs import Design, designs_for, estimates
from .split_steps import Interval, SplitSteps
from .splitting import SplitCosts

_SAVED = 0.8  # of the weak positives whose pool has another positive


class Price(NamedTuple):
    """At one price, all samples of one prior change their pools at once, and overshoot a floor. So
    the riskiest may be given a higher price than the rest, and their number be what is tuned."""

    usual: float
    raised: float = 0.0
    raised_for: int = 0  # samples


class _Choice(NamedTuple):
    """How to begin with a stretch of the batch."""

    length: int
    missed: float  # the chance, for a lone positive
    rounds_after: int = 0
    copies: int = 1
    design: Design | None = None

    @property
    def pool_size(self) -> float:
        return self.design.ways * self.length / self.design.pools if self.design else self.length


class Priced:
    def __init__(
        self,
        request: Request,
        assay: Assay | Dilution,
        rounds: int,
        most_missed: float,
        is_plain: bool,
    ) -> None:
        """No sample is missed more often than `most_missed`. A plain plan only splits its pools."""
        self.request, self.batch, self.assay = request, request.batch, assay
        self.name = "dorfman" if is_plain else "priced"
        self.is_diluting = isinstance(assay, Dilution)
        uses = request.max_uses or rounds + 2
        # With independent errors the stages are what counts, and only splitting keeps count.
        self.costs = request.shared(SplitCosts, self.is_diluting and not is_plain and uses > rounds)
        self.deepest = self.costs.fill(min(rounds, uses) - 1)
        choices = self._pools(may_repeat=uses > 2 and not is_plain)
        if rounds > 1 and not is_plain:
            choices += [self._array(d) for d in designs_for(self.batch) if d.ways < uses]
        self.choices = [c for c in choices if c.missed <= most_missed + 1e-12 or c.length == 1]

    def plan(self, price: Price) -> Plan:
        """Its figures are for perfect tests."""
        batch, steps = self.batch, StepList()
        lengths = [choice.length for choice in self.choices]
        first: Starts = ()
        twice: list[int] = []
        cost = 0.0
        for start, k in cheapest_cover(batch.size, lengths, lambda a, b: self._costs(price, a, b)):
            length, _, rounds_after, copies, design = self.choices[k]
            if design:
                logs = sliding_window_view(batch.logs, length)[[start]]
                cost += design.pools + design.retests(logs, batch.confirm)[0]
                first += design.add_steps(steps, batch, start)
            else:
                cost += copies + self.costs.levels[rounds_after].positive[length, start]
                first += SplitSteps(self.costs, steps).test([Interval(start, length)], rounds_after)
                twice += batch.pool(start, length) * (copies - 1)
        samples = tuple(batch.samples)
        return Plan(
            samples, tuple(steps), first, self.name, float(cost), 1.0, batch.pool_limit,
            confirm_positives=batch.confirm, twice=frozenset(twice),
        )  # fmt: skip

    def _pools(self, may_repeat: bool) -> list[_Choice]:
        assay, deepest = self.assay, self.deepest
        sizes = range(2, self.batch.largest + 1) if deepest else ()
        if isinstance(assay, Dilution):
            return [_Choice(1, 0.0), *(_Choice(k, assay.missed([k]), deepest) for k in sizes)]
        found = assay.sensitivity
        choices = [_Choice(1, 1 - found)]
        for size in sizes:
            choices += (_Choice(size, 1 - found ** (r + 1), r) for r in range(1, deepest + 1))
            choices += [_Choice(size, 1 - found**2 * (2 - found), 1, copies=2)] * may_repeat
        return choices

    def _array(self, design: Design) -> _Choice:
        if isinstance(self.assay, Dilution):
            missed = self.assay.missed([-(-design.ways * design.size // design.pools)])
        else:
            missed = 1 - self.assay.sensitivity ** (design.ways + 1)
        return _Choice(design.size, missed, design=design)

    def _costs(self, price: Price, begin: int, end: int) -> Floats:
        """A row for each start, and a column for each choice."""
        batch, pools = self.batch, [choice for choice in self.choices if not choice.design]
        designs = [choice.design for choice in self.choices if choice.design]
        opening = [c.copies for c in pools] + [design.pools for design in designs]
        finishes = [self.costs.levels[c.rounds_after].positive[c.length, begin:end] for c in pools]
        arrays = estimates(batch, designs, begin, end) - opening[len(pools) :]
        later = np.hstack([np.array(finishes).T, arrays])

        lengths, missed, sizes = np.array(
            [(c.length, c.missed, c.pool_size) for c in self.choices]
        ).T
        starts, sums = np.arange(begin, end)[:, None], np.append(0, batch.risks.cumsum())
        ends = np.minimum(starts + lengths.astype(int), batch.size)
        positives = sums[ends] - sums[starts]
        if self.is_diluting:
            has_company = -np.expm1(-positives / lengths * (sizes - 1))
            ways = np.array([c.design.ways if c.design else 1 for c in self.choices])
            missed = missed * (1 - _SAVED * has_company**ways)
            later = later * (1 - missed)  # a pool that is missed is not followed up
        prices = np.where(np.arange(len(batch.risks)) < batch.size - price.raised_for, *price[:2])
        stakes = np.append(0, (prices * batch.risks).cumsum())
        return np.asarray(opening + later + (stakes[ends] - stakes[starts]) * missed)

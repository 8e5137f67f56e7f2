"""The best cut of a batch into first-round pools and arrays, given what each costs to finish."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...batch.steps import Starts, StepList
from ...model.arrays import Floats
from ..intervals import cheapest_cover
from ..proposal import Proposal
from .designs import Design, designs_for, estimates
from .split_steps import Interval, SplitSteps
from .splitting import MOST_ROUNDS, SplitCosts


def best_first_round(
    strategy: str, costs: SplitCosts, rounds: int, with_arrays: bool = False
) -> Proposal:
    batch = costs.batch
    rounds_after = costs.fill(min(rounds, MOST_ROUNDS) - 1)
    finish = costs.levels[rounds_after].positive
    designs = designs_for(batch) if with_arrays else []

    def block_costs(begin: int, end: int) -> Floats:
        return np.hstack([1 + finish[1:, begin:end].T, estimates(batch, designs, begin, end)])

    # A block is a pool of any length, or else one of the designs.
    lengths = [*range(1, batch.largest + 1), *(design.size for design in designs)]
    pools: list[Interval] = []
    arrays: dict[Design, list[int]] = {}  # the starts of each
    for start, choice in cheapest_cover(batch.size, lengths, block_costs):
        if choice < batch.largest:
            pools.append(Interval(start, lengths[choice]))
        else:
            arrays.setdefault(designs[choice - batch.largest], []).append(start)

    cost = sum(1 + finish[length, start] for start, length in pools)
    for design, starts in arrays.items():  # placed by an estimate, and now costed exactly
        logs = sliding_window_view(batch.logs, design.size)[starts]
        cost += (design.pools + design.retests(logs, batch.confirm)).sum()
    costs.tick()

    def build(steps: StepList) -> Starts:
        first = [design.add_steps(steps, batch, s) for design in arrays for s in arrays[design]]
        first.append(SplitSteps(costs, steps).test(pools, rounds_after))
        return tuple(step for starts in first for step in starts)

    return Proposal(strategy, float(cost), build, most_rounds=rounds)

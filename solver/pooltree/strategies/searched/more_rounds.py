"""The first round of three or more. No formula ranks them well, so they race in whole runs."""

from collections.abc import Callable
from typing import TypeAlias

from ...batch.belief import Belief, Pools, entropy
from ...batch.design import informative
from ...evaluation.rollouts import FEWEST_RUNS
from ..budget import Budget
from .regular import ALONE, Shape, regular

_POOLS_PER_BIT = {3: 0.79, 4: 0.66, 5: 0.57, 6: 0.5}  # by the rounds
_OTHER_SHARES = (1, 0.84, 1.15, 0.68)
_LOAD = 0.66
_MOST_BITS_TO_RACE = 40
_RACE_EFFORT = 0.16  # of the later rounds, which only have to rank the first
_BITS_TO_RACE = 3200  # a run's work is about its block's entropy

# From a first round, the effort of the later ones and a number of runs, to the expected tests.
# None if the search was stopped before they were known.
Rehearsal: TypeAlias = Callable[[Pools, float, int], float | None]


def search(belief: Belief, rounds: int, budget: Budget, seed: int, rehearse: Rehearsal) -> Pools:
    bits, share = entropy(belief.priors), _POOLS_PER_BIT[rounds]
    if not belief.infers and bits:  # each positive's own test will tell something too
        share *= max(0.5, 1 - 1.2 * sum(belief.priors) / bits)
    # A sample that is to be in a later pool too must keep a use for it.
    opening = belief._replace(uses=tuple(max(min(uses, 1), uses - 1) for uses in belief.uses))
    sweeps = budget.scaled(min(40, max(12, 1000 / (bits + 1))), 2)

    def improved(pools: Pools) -> Pools:
        task, outcomes = opening.task(sweeps, (4, 16), seed), opening.draw(64, seed)
        # The riskiest stay alone: later rounds would pay as much for them, which the search misses.
        task.kept = alone = [pool for pool in pools if belief.priors[pool[0]] >= ALONE]
        task.uses = (0,) * len(alone) + opening.uses[len(alone) :]
        return informative(task, outcomes, len(pools), pools[len(alone) :])

    # In a large block they differ by less than a race of the usual length could tell.
    is_race = budget.effort >= (0.1 if bits < _MOST_BITS_TO_RACE else 2)
    shapes = [Shape(_LOAD, share * factor) for factor in _OTHER_SHARES[: None if is_race else 1]]
    starts = budget.map(lambda shape: regular(opening, shape, seed), shapes, least=1)
    racers = budget.map(improved, {len(pools): pools for pools in starts}.values(), least=1)
    runs = _runs(_BITS_TO_RACE, bits, budget, most=min(240, 3 * len(belief.priors)))
    costs = []
    for pools in racers if len(racers) > 1 else ():
        cost = rehearse(pools, _RACE_EFFORT, runs)
        if cost is not None:
            costs.append((cost, sum(map(len, pools)), pools))
    return min(costs)[-1] if costs else racers[0]


def _runs(work: float, bits: float, budget: Budget, most: int) -> int:
    return budget.scaled(min(most, max(32, work / (bits + 1))), FEWEST_RUNS, power=0.75)

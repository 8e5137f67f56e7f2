"""The pools of a later round, designed for a belief about the samples that are still open.

The last round has no freedom: it tests each undecided sample alone. So the round before it
minimises its pools plus the samples that they will leave undecided. An earlier round takes a share
of a pool for each bit that is unknown, and shapes those pools by a guess at what will be left.
"""

from collections.abc import Sequence
from functools import lru_cache

from .belief import Belief, Pools, entropy
from .kernel import kernel

_NO_LIMIT = 99  # on a sample's uses
# These were tuned on drawn batches, by the tests that whole runs then took.
_OUTLOOK = kernel.CostToGo(0.6, 0.55, 0.45, 1.2)
_POOLS_PER_BIT = {3: 0.56, 4: 0.46}  # by the rounds left
_FEWEST_PER_BIT = 0.4
_SWEEPS = 100


def prior_belief(
    priors: Sequence[float], max_pool: int | None, max_uses: int | None, confirm_positives: bool
) -> Belief:
    uses = (min(max_uses or _NO_LIMIT, _NO_LIMIT) - 1,) * len(priors)
    largest = min(max_pool or len(priors), len(priors))
    return Belief(tuple(priors), (), uses, largest, not confirm_positives)


def informative(
    task: kernel.Task, outcomes: kernel.Outcomes, count: int, start: Pools = ()
) -> Pools:
    """So many pools, for a round that at least two more will follow."""
    task.cost_to_go, task.most_pools, task.add_above, task.drop_below = _OUTLOOK, count, 0.01, 0
    return tuple(map(tuple, kernel.design(outcomes, task, start)))


@lru_cache(maxsize=4096)
def design(belief: Belief, rounds_left: int, effort: float, kept: Pools = ()) -> Pools:
    """This round's pools, the `kept` ones among them."""
    singles = tuple((sample,) for sample in range(len(belief.priors)))
    if rounds_left <= 1 or len(singles) <= 1:
        return singles
    outcomes = belief.draw(16 if effort >= 0.5 else 6, seed=0)
    sweeps = max(2, round(_SWEEPS * effort))
    if rounds_left > 2 and max(belief.uses) > 1:
        task = belief.task(max(1, sweeps // 8), (1, 3), seed=0)
        task.kept = kept
        share = _POOLS_PER_BIT.get(rounds_left, _FEWEST_PER_BIT)
        chances = outcomes.marginals()
        # A positive's own test will tell something too, if it has to have one.
        count = max(1, round(share * (entropy(chances) - 2 * sum(chances) * (not belief.infers))))
        pools = informative(task, outcomes, count)
    else:
        task = belief.task(sweeps, (1, 4), seed=0)
        task.kept = kept
        pools = tuple(map(tuple, kernel.design(outcomes, task, [])))
    return tuple(dict.fromkeys(pools)) or singles

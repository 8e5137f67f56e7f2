"""What a searched plan of three or more rounds costs."""

from collections.abc import Sequence

from ...batch.belief import Belief, Opening, entropy
from ...evaluation import rollouts
from ...evaluation.rollouts import FEWEST_RUNS, Rollout
from ...model.estimate import Estimate
from ..budget import Budget
from .more_rounds import _runs

_MOST_TO_ENUMERATE = 10
_BITS_TO_ESTIMATE = 6000


def runs_to_estimate(belief: Belief, rounds: int, budget: Budget) -> int:
    return _runs(
        _BITS_TO_ESTIMATE * 2 / (rounds - 1),
        entropy(belief.priors),
        budget,
        most=min(400, 4 * len(belief.priors)),
    )


def cost_of(
    openings: Sequence[Opening],
    rounds: int,
    effort: float,
    budget: Budget,
    seed: int,
    runs: int,
    is_needed: bool = False,
) -> tuple[Estimate, list[Rollout]] | None:
    """The cost of all the blocks, and the runs behind it. None if it was stopped too soon."""
    blocks = len(openings)
    if blocks == 1 and len(openings[0].belief.priors) <= _MOST_TO_ENUMERATE:
        every = rollouts.every_outcome(openings[0], rounds, effort)
        return rollouts.estimate(every, []), every
    # The blocks are dealt alike from the sorted batch, so evenly spaced ones stand for all.
    chosen = [openings[(2 * run + 1) * blocks // (2 * runs)] for run in range(runs)]
    drawn = budget.map(
        lambda run: rollouts.drawn(chosen[run], rounds, effort, seed * 1_000_003 + run),
        range(runs),
        least=FEWEST_RUNS * is_needed,
    )
    if len(drawn) < FEWEST_RUNS:
        return None
    none = rollouts.all_negative(openings[blocks // 2], rounds, effort)
    cost, error = rollouts.estimate([none], drawn)
    shares = [run._replace(weight=(1 - none.weight) / len(drawn)) for run in drawn]
    return Estimate(blocks * cost, blocks * error), [none, *shares]

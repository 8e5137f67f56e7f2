"""The later rounds of a searched plan, each designed from the results so far."""

from collections.abc import Sequence, Set
from concurrent.futures import ThreadPoolExecutor

from ..model.problem import cores
from .belief import renumbered
from .design import design, prior_belief
from .evidence import Evidence
from .steps import Members, Plan


def next_pools(
    plan: Plan, evidence: Evidence, round: int, withdrawn: Set[int], kept: Sequence[Members]
) -> list[Members]:
    """For a round after the first. The `kept` pools stay in it, unless it is the last."""
    assert plan.search
    rounds_left, effort = plan.search.rounds - round + 1, plan.search.effort

    def for_block(block: Members) -> list[Members]:
        samples = [i for i in block if i not in evidence.cleared and i not in withdrawn]
        priors = [float(plan.samples[i].prior) for i in samples]
        start = prior_belief(priors, plan.max_pool, plan.max_uses, plan.confirm_positives)
        unsettled, belief = start.given(evidence, samples)
        own = renumbered(kept, {sample: k for k, sample in enumerate(unsettled)})
        pools = design(belief, rounds_left, effort, own)
        found = [tuple(unsettled[k] for k in pool) for pool in pools]
        return found + owed(evidence, samples, plan.confirm_positives)

    blocks = plan.search.blocks
    if len(blocks) == 1:
        return for_block(blocks[0])
    with ThreadPoolExecutor(cores()) as executor:
        return [pool for pools in executor.map(for_block, blocks) for pool in pools]


def owed(evidence: Evidence, samples: Sequence[int], confirm_positives: bool) -> list[Members]:
    """The single tests of positives that have only been inferred."""
    alone = ((sample,) for sample in samples if confirm_positives)
    return [pool for pool in alone if pool not in evidence.results and evidence.implied(pool)]

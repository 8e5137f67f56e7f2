"""The later rounds of a searched plan, each designed from the results so far."""

from collections.abc import Sequence, Set
from concurrent.futures import ThreadPoolExecutor

from ..model.population import Members
from ..model.problem import cores
from ..model.question import Question
from .belief import Belief, renumbered
from .design import design, prior_belief
from .evidence import Evidence
from .policy import Search


def belief_before(question: Question, samples: Sequence[int]) -> Belief:
    """About these samples, before any result."""
    limits, priors = question.limits, question.population.priors
    own = [priors[sample] for sample in samples]
    return prior_belief(own, limits.max_pool, limits.max_uses, limits.confirm_positives)


def belief_after(
    question: Question, evidence: Evidence, samples: Sequence[int]
) -> tuple[list[int], Belief]:
    """Those of the samples that the evidence leaves open, and the belief about them."""
    uncleared = [sample for sample in samples if sample not in evidence.cleared]
    return belief_before(question, uncleared).given(evidence, uncleared)


def next_pools(
    question: Question,
    search: Search,
    evidence: Evidence,
    round: int,
    withdrawn: Set[int],
    kept: Sequence[Members],
) -> list[Members]:
    """For a round after the first. The `kept` pools stay in it, unless it is the last."""
    rounds_left = search.rounds - round + 1

    def for_block(block: Members) -> list[Members]:
        samples = [i for i in block if i not in evidence.cleared and i not in withdrawn]
        unsettled, belief = belief_after(question, evidence, samples)
        own = renumbered(kept, {sample: k for k, sample in enumerate(unsettled)})
        pools = design(belief, rounds_left, search.effort, own)
        found = [tuple(unsettled[k] for k in pool) for pool in pools]
        if question.limits.confirm_positives:
            found += _confirmations(evidence, samples)
        return found

    if len(search.blocks) == 1:
        return for_block(search.blocks[0])
    with ThreadPoolExecutor(cores()) as executor:
        return [pool for pools in executor.map(for_block, search.blocks) for pool in pools]


def _confirmations(evidence: Evidence, samples: Sequence[int]) -> list[Members]:
    """The single tests of positives that have only been inferred."""
    alone = ((sample,) for sample in samples)
    return [pool for pool in alone if pool not in evidence.results and evidence.implied(pool)]

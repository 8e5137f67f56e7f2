"""The later rounds of a searched plan, each designed from the results so far."""

from collections.abc import Sequence, Set
from concurrent.futures import ThreadPoolExecutor

from ..model.population import Members
from ..model.problem import cores
from ..model.question import Question
from .belief import Belief, Plane, renumbered, shared
from .design import design, prior_belief
from .evidence import Evidence
from .policy import Search


def belief_before(question: Question, samples: Sequence[int]) -> Belief:
    """About these samples, before any result."""
    limits, priors = question.limits, question.population.priors
    own = [priors[sample] for sample in samples]
    belief = prior_belief(own, limits.max_pool, limits.max_uses, limits.confirm_positives)
    if not question.population.is_panel:
        return belief
    panel = tuple(tuple(each.priors[i] for i in samples) for each in question.population.by_disease)
    positives = list(map(sum, panel))
    unshared = shared(positives) / sum(positives) if belief.infers and any(own) else 1.0
    shaping = tuple(min(of_any, shared(each)) for of_any, *each in zip(own, *panel, strict=True))
    return belief._replace(
        priors=shaping, panel=tuple(map(Plane, panel)), weight=len(panel) * unshared
    )


def belief_after(
    question: Question, evidence: Evidence, samples: Sequence[int]
) -> tuple[list[int], Belief]:
    """Those of the samples that the evidence leaves open, and the belief about them."""
    uncleared = [sample for sample in samples if sample not in evidence.cleared]
    return belief_before(question, uncleared).given(evidence, uncleared)


def _panel_belief_after(
    question: Question, evidences: Sequence[Evidence], samples: Sequence[int], alone: Set[int]
) -> tuple[list[int], Belief]:
    """As `belief_after`, of the samples that are open for any disease. Some are tested `alone`."""
    pairs = zip(question.by_disease, evidences, strict=True)
    each = [belief_after(own, evidence, samples) for own, evidence in pairs]
    unsettled = sorted({sample for own, _ in each for sample in own})
    places = {sample: place for place, sample in enumerate(unsettled)}
    planes = []
    for own, belief in each:
        priors = dict(zip(own, belief.priors, strict=True))
        clauses = renumbered(belief.clauses, {k: places[sample] for k, sample in enumerate(own)})
        cleared = tuple(places[sample] for sample in unsettled if sample not in priors)
        planes.append(Plane(tuple(priors.get(i, 0.0) for i in unsettled), clauses, cleared))
    whole = belief_before(question, unsettled)
    uses = tuple(0 if i in alone else most for i, most in zip(unsettled, whole.uses, strict=True))
    return unsettled, whole._replace(uses=uses, panel=tuple(planes))


def next_pools(
    question: Question,
    search: Search,
    evidences: Sequence[Evidence],
    round: int,
    withdrawn: Set[int],
    kept: Sequence[Members],
) -> list[Members]:
    """For a round after the first. The `kept` pools stay in it, unless it is the last.

    There is evidence for each of the question's diseases.
    """
    rounds_left = search.rounds - round + 1

    def for_block(block: Members) -> list[Members]:
        uncleared = set().union(*(set(block) - evidence.cleared for evidence in evidences))
        samples = [i for i in block if i in uncleared and i not in withdrawn]
        owed = []
        if question.limits.confirm_positives:
            owed = [pool for evidence in evidences for pool in _confirmations(evidence, samples)]
        if question.population.is_panel:
            alone = {sample for (sample,) in owed}
            unsettled, belief = _panel_belief_after(question, evidences, samples, alone)
        else:
            unsettled, belief = belief_after(question, evidences[0], samples)
        own = renumbered(kept, {sample: k for k, sample in enumerate(unsettled)})
        pools = design(belief, rounds_left, search.effort, own)
        return list(dict.fromkeys([*(tuple(unsettled[k] for k in pool) for pool in pools), *owed]))

    if len(search.blocks) == 1:
        return for_block(search.blocks[0])
    with ThreadPoolExecutor(cores()) as executor:
        return [pool for pools in executor.map(for_block, search.blocks) for pool in pools]


def _confirmations(evidence: Evidence, samples: Sequence[int]) -> list[Members]:
    """The single tests of positives that have only been inferred."""
    alone = ((sample,) for sample in samples)
    return [pool for pool in alone if pool not in evidence.results and evidence.implied(pool)]

"""Pools that are searched for, for each sample's own prior, in two to six rounds."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from ...batch.belief import Belief, Opening, Pools, renumbered
from ...batch.design import prior_belief
from ...batch.steps import Members, Search, Starts, StepList
from ..classical.individual import one_by_one
from ..proposal import Proposal, Request
from . import estimate, more_rounds, two_rounds

_BLOCK = 512  # samples; a larger one saves little more, and its search is much slower
_USUAL_ROUNDS, _MOST_ROUNDS = 4, 6
_FEWEST_FOR_MORE_ROUNDS = 13  # samples; for fewer, fixed plans do as well
_FEWEST_POSITIVES = 0.05  # expected in a block; with fewer, a few large pools are all but the best
_MOST_EFFORT = 2  # for each later round, so that `next` stays quick


def proposals(request: Request, max_rounds: int | None, to_beat: float) -> Iterator[Proposal]:
    batch, is_asked = request.batch, to_beat == inf
    if 1 in (max_rounds, request.max_uses, batch.max_pool):
        yield one_by_one(request, "searched")
        return
    if not (is_asked or max_rounds or request.max_uses):
        return  # one pool at a time is better still
    most = min(max_rounds or _USUAL_ROUNDS, _MOST_ROUNDS, request.max_uses or _MOST_ROUNDS)
    is_promising = sum(request.shared(_beliefs)[0].priors) >= _FEWEST_POSITIVES
    if not is_asked and (batch.size < _FEWEST_FOR_MORE_ROUNDS or not is_promising):
        most = 2
    # Fewer rounds are tried too, so that to allow more never costs more.
    for rounds in [most] if is_asked else range(most, 1, -1):
        is_needed = is_asked or (rounds == 2 and batch.size <= 6)
        if is_needed or request.budget.effort:
            found = request.shared(_in_two if rounds == 2 else _in_more, rounds, is_needed)
            if found:
                yield found if max_rounds == 2 else replace(found, lower_bound=0.0)


def _blocks(request: Request) -> tuple[Members, ...]:
    """The samples are dealt out, riskiest first, so that all blocks can share one first round."""
    order, count = request.batch.order[::-1], -(-request.batch.size // _BLOCK)
    return tuple(order[k::count] for k in range(count))


def _beliefs(request: Request) -> list[Belief]:
    batch = request.batch
    priors = ([float(batch.samples[i].prior) for i in block] for block in request.shared(_blocks))
    return [prior_belief(each, batch.max_pool, request.max_uses, batch.confirm) for each in priors]


def _typical(request: Request) -> Belief:
    """The middle one of the longest blocks."""
    beliefs = request.shared(_beliefs)
    longest = [belief for belief in beliefs if len(belief.priors) == len(beliefs[0].priors)]
    return longest[len(longest) // 2]


def _openings(request: Request, pools: Pools) -> list[Opening]:
    beliefs = request.shared(_beliefs)
    sizes = {len(belief.priors) for belief in beliefs}
    fitted = {size: renumbered(pools, {k: k for k in range(size)}) for size in sizes}
    return [Opening(belief, fitted[len(belief.priors)]) for belief in beliefs]


def _in_two(request: Request, rounds: int, is_needed: bool) -> Proposal | None:
    if request.budget.stopped and not is_needed:
        return None
    pools, is_optimal = two_rounds.search(_typical(request), request.budget, request.seed)
    left_out = set(range(len(_typical(request).priors))).difference(*pools)
    openings = _openings(request, pools + tuple((k,) for k in left_out))  # at the same cost
    cost, error = two_rounds.cost_of(openings, request.budget, request.seed)
    request.tick()

    def build(steps: StepList) -> Starts:
        first: list[int] = []
        for block, opening in zip(request.shared(_blocks), openings, strict=True):
            alone = [steps.add([sample], confirms=request.batch.confirm)[0] for sample in block]
            for pool in opening.pools:
                retests = tuple(alone[k] for k in pool) if len(pool) > 1 else ()
                first += steps.add([block[k] for k in pool], (), retests)
        return tuple(first)

    return Proposal("searched", cost, build, rounds, cost if is_optimal else 0.0, error)


def _in_more(request: Request, rounds: int, is_needed: bool) -> Proposal | None:
    budget, typical, blocks = request.budget, _typical(request), request.shared(_blocks)
    if budget.stopped and not is_needed:
        return None

    def rehearse(pools: Pools, effort: float, runs: int) -> float | None:
        opening = Opening(typical, pools)
        found = estimate.cost_of([opening], rounds, effort, budget, request.seed + 1, runs)
        return found[0].value if found else None

    pools = more_rounds.search(typical, rounds, budget, request.seed, rehearse)
    openings = _openings(request, pools)
    request.tick()
    effort = round(min(budget.effort**0.25, _MOST_EFFORT), 2)
    runs = estimate.runs_to_estimate(typical, rounds, budget)
    found = estimate.cost_of(openings, rounds, effort, budget, request.seed + 2, runs, is_needed)
    request.tick()
    if not found:
        return None
    (cost, error), rollouts = found

    def build(steps: StepList) -> Starts:
        return tuple(
            steps.add([block[k] for k in pool])[0]
            for block, opening in zip(blocks, openings, strict=True)
            for pool in opening.pools
        )

    trials = tuple((run.weight, run.tests, run.rounds) for run in rollouts)
    search = Search(blocks, rounds, effort, trials)
    return Proposal("searched", cost, build, rounds, standard_error=error, search=search)

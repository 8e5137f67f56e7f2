"""Pools that are searched for, for each sample's own prior, in two to six rounds."""

from collections.abc import Iterator
from dataclasses import replace
from math import hypot

from ...batch.belief import Belief, Opening, Pools, renumbered
from ...batch.policy import Search, Starts, StepList
from ...batch.search import belief_before
from ...evaluation.bounds import lower_bound
from ...evaluation.rollouts import FEWEST_RUNS
from ...model.population import Members
from ..classical.individual import one_by_one
from ..proposal import Proposal, Request
from . import more_rounds, two_rounds
from .estimate import rolled_out, usual_runs

_BLOCK = 512  # samples; a larger one saves little more, and its search is much slower
_USUAL_ROUNDS, _MOST_ROUNDS = 4, 6
_MOST_BLOCKS_TO_RUN = 4
_ALWAYS_PROVEN = 6  # samples, in two rounds
_FEWEST_FOR_MORE_ROUNDS = 13  # samples; for fewer, fixed plans do as well
_FEWEST_POSITIVES = 0.05  # expected in a block; with fewer, a few large pools are all but the best
_MOST_EFFORT = 2  # for each later round, so that `next` stays quick
_LEAST_GAIN = 0.02  # a search that beats the fixed plans by less may lose to one of fewer rounds


def proposals(request: Request) -> Iterator[Proposal]:
    rounds = _most_rounds(request)
    found = _in_rounds(request, rounds, is_needed=True) if rounds > 1 else None
    yield found or one_by_one(request, "searched")


def contenders(request: Request, to_beat: float) -> Iterator[Proposal]:
    """Fewer rounds are tried too where they may win, so that to allow more never costs more."""
    batch, limits, most = request.batch, request.limits, _most_rounds(request)
    if not (limits.max_rounds or limits.max_uses or batch.population.is_panel):
        return  # one pool at a time is better still
    is_promising = sum(request.shared(_beliefs)[0].priors) >= _FEWEST_POSITIVES
    if batch.size < _FEWEST_FOR_MORE_ROUNDS or not is_promising:
        most = min(most, 2)
    for rounds in range(most, 1, -1):
        is_needed = rounds == 2 and batch.size <= _ALWAYS_PROVEN
        if not (is_needed or request.budget.effort):
            continue
        if rounds < most and to_beat < lower_bound(request.question.in_rounds(rounds)):
            return
        found = _in_rounds(request, rounds, is_needed)
        if found:
            yield found
            if found.cost < (1 - _LEAST_GAIN) * to_beat and _has_room(request):
                return
            to_beat = min(to_beat, found.cost)


def _has_room(request: Request) -> bool:
    """Whether a further round is sure to be of use, as there is much left to find after one."""
    return not request.limits.max_uses and sum(request.shared(_beliefs)[0].priors) >= 1


def _most_rounds(request: Request) -> int:
    limits = request.limits
    if request.batch.max_pool == 1:
        return 1
    return min(limits.max_rounds or _USUAL_ROUNDS, _MOST_ROUNDS, limits.max_uses or _MOST_ROUNDS)


def _in_rounds(request: Request, rounds: int, is_needed: bool) -> Proposal | None:
    if request.budget.stopped and not is_needed:
        return None
    search = _in_two if rounds == 2 else _in_more
    found = request.shared(search, rounds, is_needed, request.budget.effort)
    is_bound_valid = request.limits.max_rounds == 2
    return found and (found if is_bound_valid else replace(found, lower_bound=0.0))


def _blocks(request: Request) -> tuple[Members, ...]:
    """The samples are dealt out, riskiest first, so that all blocks can share one first round."""
    order, count = request.batch.order[::-1], -(-request.batch.size // _BLOCK)
    return tuple(order[k::count] for k in range(count))


def _beliefs(request: Request) -> list[Belief]:
    return [belief_before(request.question, block) for block in request.shared(_blocks)]


def _typical(request: Request) -> int:
    """The middle one of the longest blocks."""
    blocks = request.shared(_blocks)
    return sum(len(block) == len(blocks[0]) for block in blocks) // 2


def _openings(request: Request, pools: Pools) -> list[Opening]:
    beliefs = request.shared(_beliefs)
    sizes = {len(belief.priors) for belief in beliefs}
    fitted = {size: renumbered(pools, {k: k for k in range(size)}) for size in sizes}
    return [Opening(belief, fitted[len(belief.priors)]) for belief in beliefs]


def _in_two(request: Request, rounds: int, is_needed: bool, effort: float) -> Proposal | None:
    typical = request.shared(_beliefs)[_typical(request)]
    pools, is_optimal = two_rounds.search(typical, request.budget, request.seed)
    left_out = set(range(len(typical.priors))).difference(*pools)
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


def _in_more(request: Request, rounds: int, is_needed: bool, effort: float) -> Proposal | None:
    blocks, seed = request.shared(_blocks), request.seed
    belief, samples = request.shared(_beliefs)[_typical(request)], request.batch.population.samples
    typical = [samples[i] for i in blocks[_typical(request)]]

    def later_rounds(size: int, effort: float) -> Search:
        return Search((tuple(range(size)),), rounds, effort)

    def rehearse(pools: Pools, effort: float, runs: int) -> float | None:
        search = later_rounds(len(typical), effort)
        found = rolled_out(request, typical, pools, search, seed + 1, runs)
        return found[0].value if found else None

    openings = _openings(
        request, more_rounds.search(belief, rounds, request.budget, seed, rehearse)
    )
    request.tick()
    effort = round(min(effort**0.25, _MOST_EFFORT), 2)
    # The blocks are dealt alike from the sorted batch, so a few stand for all.
    chosen = _representatives(len(blocks))
    runs = max(FEWEST_RUNS, usual_runs(request, belief.priors, rounds) // len(chosen))
    costs, trials = [], []
    for k in chosen:
        own, search = [samples[i] for i in blocks[k]], later_rounds(len(blocks[k]), effort)
        found = rolled_out(request, own, openings[k].pools, search, seed + 2 + k, runs, is_needed)
        if not found:
            return None
        costs.append(found[0])
        trials += [(run.weight / len(chosen), run.tests, run.rounds) for run in found[1]]
    request.tick()

    def build(steps: StepList) -> Starts:
        return tuple(
            steps.add([block[k] for k in pool])[0]
            for block, opening in zip(blocks, openings, strict=True)
            for pool in opening.pools
        )

    scale = len(blocks) / len(chosen)
    cost, error = scale * sum(c.value for c in costs), scale * hypot(*(c.error for c in costs))
    search = Search(blocks, rounds, effort, tuple(trials))
    return Proposal("searched", cost, build, rounds, standard_error=error, search=search)


def _representatives(blocks: int) -> list[int]:
    """Evenly spaced."""
    count = min(blocks, _MOST_BLOCKS_TO_RUN)
    return [(2 * k + 1) * blocks // (2 * count) for k in range(count)]

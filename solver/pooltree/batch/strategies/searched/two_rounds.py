"""This module searches for the best first round of two, for one block of samples.

The second round tests alone each sample that the first leaves undecided. So the best first round,
or *design*, has the fewest pools plus undecided samples. A *belief* holds the block's priors, its
limits and its prices, and draws the outcomes on which designs are judged. Outcomes come in *chunks*
of a fixed number. The local search passes over the pools in *sweeps*, and each sweep sees a
*window* of some chunks. The noise of a small window does what heat does in annealing.

The local search changes a design's details well and its overall shape hardly at all. So many
regular designs are ranked first. The best are annealed on small windows of outcomes, and the best
of those are refined on large ones. Each stage keeps its starts among its results, as a regular
design may be better than any near it. The winner is chosen on outcomes that no search has seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import hypot, inf
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from pooltree.batch.policy.figures import Estimate
from pooltree.batch.policy.searched.belief import Belief, Opening, Pools, renumbered
from pooltree.batch.policy.searched.design import local_search
from pooltree.batch.policy.searched.kernel import kernel
from pooltree.batch.strategies.budget import Budget
from pooltree.batch.strategies.searched.regular import RoundShape, regular, unit_sizes, units_of
from pooltree.core.costs import PRICES
from pooltree.core.population import Members
from pooltree.core.samples import Sample
from pooltree.exact.effort import Effort
from pooltree.exact.engines.rounds import bnb
from pooltree.exact.limits import TreeLimits
from pooltree.exact.problem import Answer, Problem
from pooltree.exact.terms import Terms, read_costs
from pooltree_encodings.outcomes import mask_of, members
from pooltree_encodings.tree import Split, round_at

# These are the shapes of the regular designs. To put every sample into equally many pools suits
# equal priors, and to go by each sample's entropy suits the others.
_LOADS = (0.2, 0.3, 0.4, 0.48, 0.54, 0.6, 0.66, 0.74)
_SHAPES = [
    *(RoundShape(load, degree=degree) for degree, load in product((1, 2, 3, 4), _LOADS)),
    *(
        RoundShape(load, per_bit=per_bit)
        for per_bit, load in product((0.7, 0.8, 0.9, 1.0, 1.15), (0.45, 0.55, 0.65))
    ),
]
_WIDEST_STRIDE = 8  # through the shapes, when no effort is allowed
_SHAPES_TO_VARY = 3
_LOAD_FACTORS = (0.96, 1, 1.04)  # about one pool more or fewer
_MOST_PARTS, _SAMPLES_PER_PART = 4, 48  # smaller parts have too few pools to be regular
_SHORTLIST = 8  # designs that a rough ranking passes on to a precise one


class _Stage(NamedTuple):
    """A stage is one set of local searches, with the sizes that it has at the usual effort."""

    designs: int  # how many are improved; even, to keep two cores busy
    sweeps: int
    first_window: int  # in chunks of outcomes, for a full block
    last_window: int


_ANNEALING = _Stage(designs=4, sweeps=24, first_window=1, last_window=8)
_REFINING = _Stage(designs=2, sweeps=12, first_window=8, last_window=48)
# In a small block one pool more or less matters, and its searches are cheap. So it gets more.
_SMALL_BLOCK, _SMALL_BLOCK_BREADTH = 48, 2
# A search that starts from no pools adds one that saves this share of its cost. At the usual
# threshold it would stop at Dorfman's pools.
_ADD_ABOVE_FROM_NOTHING = 0.8

# These count chunks of outcomes, for a full block. Smaller blocks get a multiple: `_chunk_scale`.
_ROUGH_CHUNKS, _SEARCH_CHUNKS, _FINAL_CHUNKS = 24, 192, 384
_FEWEST_CHUNKS = 16
_FULL_BLOCK, _TINY_BLOCK = 384, 24  # samples
_MOST_SCALE = 2.0

# The estimate's chunks grow with the block, until chunks x samples reaches the work allowed.
_ESTIMATE_CHUNKS_PER_SAMPLE, _ESTIMATE_WORK = 40, 800_000
_FEWEST_ESTIMATE_CHUNKS = 8  # for each block, to tell the error by
_ESTIMATE_SEED_OFFSET = 1000  # past the seeds of the search

_MOST_TO_ENUMERATE = 16  # samples
ALWAYS_PROVEN = 6  # samples, up to which a proof has no limit on its work
_MOST_TO_PROVE = 12  # samples
_PROOF_WORK = 10**8  # in the kernel's units; a third of a second
_ROUNDING = 1e-12  # a design must win by more than this


class BestDesign(NamedTuple):
    """This is the best first round that a search found."""

    pools: Pools
    is_optimal: bool = False  # whether it is proven that no first round is better


def search(belief: Belief, budget: Budget, seed: int) -> BestDesign:
    """Returns the best first round that is found for a block whose priors are in falling order.

    For a small block of independent samples, with one disease, it then tries to prove that
    the round is optimal.
    """
    size = len(belief.priors)
    scale = _chunk_scale(size)

    def draw(full_chunks: int, seed: int) -> kernel.Outcomes:
        """Draws so many chunks of outcomes, scaled to this block's size and to the effort."""
        usual_chunks = full_chunks * scale * min(1, size / _TINY_BLOCK)
        return belief.draw(budget.scaled(usual_chunks, least=_FEWEST_CHUNKS, power=0.25), seed)

    outcomes = draw(_SEARCH_CHUNKS, seed)
    searcher = _Search(belief=belief, budget=budget, seed=seed, scale=scale, outcomes=outcomes)
    best_regular, *runners_up = searcher.ranked(searcher.regular_designs(), outcomes)
    # One search starts from no pools, in case no regular design suits these priors.
    annealed = searcher.run_stage(_ANNEALING, [best_regular, (), *runners_up])
    finalists = searcher.ranked([*annealed, best_regular], outcomes)
    refined = searcher.run_stage(_REFINING, finalists)
    candidates = [*refined, *finalists[: _REFINING.designs]]
    unseen_outcomes = draw(_FINAL_CHUNKS, seed + 2)
    best = searcher.ranked(candidates, unseen_outcomes)[0]
    may_prove = size <= _MOST_TO_PROVE and not (belief.panel or belief.clusters)
    return _try_to_prove(belief, best, budget) if may_prove else BestDesign(best)


def _chunk_scale(size: int) -> float:
    """Returns how many times as many outcomes a block of this size gets as a full block.

    A small block affords more outcomes, but a tiny one has too few designs to need them.
    """
    return max(1.0, min(_FULL_BLOCK / size, size / _TINY_BLOCK, _MOST_SCALE))


@dataclass
class _Search:
    """This holds what the stages of the search for one block share."""

    belief: Belief
    budget: Budget
    seed: int
    scale: float  # multiplies each number of chunks that is stated for a full block
    outcomes: kernel.Outcomes  # on which the local searches work

    def regular_designs(self) -> list[Pools]:
        """Returns a shortlist of regular designs, the cheapest first by a rough ranking.

        A grid of shapes is tried first, and then the shapes near the best few of those. With little
        effort, the grid is thinned out.
        """
        stride = self.budget.scaled(1, power=-0.5) if self.budget.effort else _WIDEST_STRIDE
        rough_outcomes = self.belief.draw(round(_ROUGH_CHUNKS * self.scale), self.seed + 1)
        grid: list[RoundShape] = []
        for unit_size in unit_sizes(self.belief):
            grid += [shape._replace(unit=unit_size) for shape in _SHAPES]
        shape_of = self.laid_out(grid[::stride])
        best = self.ranked(list(shape_of), rough_outcomes)[:_SHAPES_TO_VARY]

        nearby_shapes: list[RoundShape] = []
        for pools in best:
            nearby_shapes += _shapes_near(shape_of[pools], len(self.belief.priors))
        nearby = self.laid_out(nearby_shapes)
        return self.ranked([*best, *nearby], rough_outcomes)[:_SHORTLIST]

    def laid_out(self, shapes: Sequence[RoundShape]) -> dict[Pools, RoundShape]:
        """Returns the regular design of each shape, mapped to that shape.

        If the budget is stopped, only the first shapes are laid out, but at least one.
        """
        designs = self.budget.map(
            lambda shape: regular(self.belief, shape, self.seed), shapes, least=1
        )
        return dict(zip(designs, shapes, strict=False))

    def ranked(self, designs: Sequence[Pools], outcomes: kernel.Outcomes) -> list[Pools]:
        """Returns the distinct designs, the cheapest first on these outcomes.

        If the budget is stopped, the later designs may be left out.
        """
        belief = self.belief

        def cost(pools: Pools) -> float:
            """Returns the cost of the pools and retests, and a trifle for each pipetted sample."""
            undecided = fmean(kernel.undecided([outcomes], pools, belief.infers))
            transfers = sum(map(len, pools))
            tie_break = kernel.TRANSFER_COST * belief.costs.of_test(1) * transfers
            return belief.cost_of(pools, belief.weight * undecided) + tie_break

        distinct = list(dict.fromkeys(designs))
        costs = self.budget.map(cost, distinct, least=min(len(distinct), _SHORTLIST))
        return [pools for _, pools in sorted(zip(costs, distinct, strict=False))]

    def run_stage(self, stage: _Stage, starts: Sequence[Pools]) -> list[Pools]:
        """Returns the designs that the local search makes of the first few `starts`.

        A start that keeps pieces of clusters whole is improved a second time, with those pieces
        moving as units. More effort goes mostly into longer searches, and less into more starts.
        """
        breadth = _SMALL_BLOCK_BREADTH if len(self.belief.priors) <= _SMALL_BLOCK else 1
        count = min(len(starts), self.budget.scaled(breadth * stage.designs, least=2, power=0.25))
        sweeps = self.budget.scaled(breadth * stage.sweeps, power=0.75)
        windows = (round(stage.first_window * self.scale), round(stage.last_window * self.scale))

        def improve(job: tuple[int, list[Members] | None]) -> Pools:
            """Improves the start at a job's position, moving the job's units if it has any."""
            position, units = job
            start = starts[position]
            task = self.belief.task(sweeps, windows, self.seed + position)
            task.exchanges = True
            if not start:
                task.add_above = _ADD_ABOVE_FROM_NOTHING * task.pool_cost
            if units:
                return _improved_as_units(self.outcomes, task, start, units)
            return local_search(self.outcomes, task, start)

        jobs: list[tuple[int, list[Members] | None]] = [(k, None) for k in range(count)]
        for k in range(count):
            units = self.units_kept_whole(starts[k])
            if units:
                jobs.append((k, units))
        return self.budget.map(improve, jobs)

    def units_kept_whole(self, pools: Pools) -> list[Members] | None:
        """Returns the block cut into the largest pieces of clusters that no pool parts.

        A sample that is in no such piece is a unit by itself. The result is None if the block has
        no clusters, or if the pools part them.
        """
        pool_sets = [set(pool) for pool in pools]

        def is_kept_whole(unit: Members) -> bool:
            return all(pool.isdisjoint(unit) or pool.issuperset(unit) for pool in pool_sets)

        for size in unit_sizes(self.belief)[:-1]:  # the last size is 1
            units = units_of(self.belief, size)
            if all(map(is_kept_whole, units)):
                return units
        return None


def _improved_as_units(
    outcomes: kernel.Outcomes, task: kernel.Task, start: Pools, units: Sequence[Members]
) -> Pools:
    """Runs the local search with each unit of samples moving as one, and returns the new pools.

    A cluster could hardly move one member at a time, as the first brings most of its risk. The
    `start` must keep the units whole. The `task` is changed to suit them.
    """
    task.uses = [task.uses[0]] * len(units)
    task.infers = False
    unit_by_first_member = {unit[0]: k for k, unit in enumerate(units)}
    pools_of_units = local_search(
        outcomes.merged(units), task, renumbered(start, unit_by_first_member)
    )
    pools = []
    for pool in pools_of_units:
        samples = [sample for k in pool for sample in units[k]]
        pools.append(tuple(sorted(samples)))
    return tuple(pools)


def _shapes_near(shape: RoundShape, size: int) -> list[RoundShape]:
    """Returns variants of a shape, for a block of `size` samples.

    Their pools carry a little more or less risk, and they cut the block into up to a few parts.
    """
    most_parts = min(_MOST_PARTS, 1 + size // _SAMPLES_PER_PART)
    return [
        shape._replace(load=shape.load * factor, parts=parts)
        for factor, parts in product(_LOAD_FACTORS, range(1, most_parts + 1))
    ]


def cost_of(openings: Sequence[Opening], budget: Budget, seed: int) -> Estimate:
    """Returns the expected cost of both rounds, given each block's belief and first round.

    It is exact for small blocks of independent samples with one disease and no prices. Otherwise it
    comes from outcomes that the search never saw. Where one test reads several diseases, this count
    can be a little off. The planner knows that, and simulates such a plan before it states a cost.
    """
    if all(belief.is_plain and len(belief.priors) <= _MOST_TO_ENUMERATE for belief, _ in openings):
        return Estimate(sum(map(_exact_cost, openings)), 0.0)
    size = len(openings[0].belief.priors)
    total_chunks = min(_ESTIMATE_CHUNKS_PER_SAMPLE * size, _ESTIMATE_WORK // size)
    chunks = max(_FEWEST_ESTIMATE_CHUNKS, total_chunks // len(openings))

    def cost_of_block(block: int) -> Estimate:
        return _drawn_cost(openings[block], chunks, seed + _ESTIMATE_SEED_OFFSET + block)

    estimates = budget.map(cost_of_block, range(len(openings)), least=len(openings))
    costs, errors = zip(*estimates, strict=True)
    return Estimate(sum(costs), hypot(*errors))


def _drawn_cost(opening: Opening, chunks: int, seed: int) -> Estimate:
    """Returns the cost of one block's pools and retests, from so many chunks of drawn outcomes."""
    belief, pools = opening
    if belief.panel and belief.infers:
        # The diseases take turns in these outcomes, and the weight allows for tests they share.
        outcomes = belief.draw(chunks, seed)
        undecided = kernel.undecided([outcomes], pools, belief.infers)
        retests_by_chunk = [belief.weight * count for count in undecided]
    else:
        outcomes_by_disease = belief.planes(chunks, seed)
        retests_by_chunk = kernel.undecided(outcomes_by_disease, pools, belief.infers)
    # A cost that was never met may still have a chance of one in all the draws.
    error = max(stdev(retests_by_chunk) / chunks**0.5, 1 / (kernel.CHUNK * chunks))
    cost = belief.cost_of(pools, fmean(retests_by_chunk))
    return Estimate(cost, error * belief.costs.of_test(1))


def _exact_cost(opening: Opening) -> float:
    """Returns the expected tests of a small block of independent samples, over all its outcomes.

    An outcome is the bit mask of its positives, and is also its position in each array. A sample is
    decided if a negative pool clears it, or if it is the only suspect in a pool. The suspects are
    the members that are not cleared, or all the members if positives may not be inferred.
    """
    belief = opening.belief
    size = len(belief.priors)
    chances = np.ones(1)
    for prior in belief.priors:
        chances = np.concatenate([chances * (1 - prior), chances * prior])
    outcomes = np.arange(len(chances))
    pools = list(map(mask_of, opening.pools))

    everyone = (1 << size) - 1
    uncleared = np.full(len(outcomes), everyone)
    for pool in pools:
        is_negative = (outcomes & pool) == 0
        uncleared[is_negative] &= ~pool
    undecided = uncleared.copy()
    for pool in pools:
        suspects = uncleared & pool if belief.infers else np.full(len(outcomes), pool)
        has_at_most_one = (suspects & (suspects - 1)) == 0
        undecided[has_at_most_one] &= ~pool
    retests = sum(float(chances @ ((undecided >> i) & 1)) for i in range(size))
    return len(pools) + retests


def _try_to_prove(belief: Belief, pools: Pools, budget: Budget) -> BestDesign:
    """Tries to prove a first round optimal by the exact search, which may also find a better one.

    The smallest blocks are always seen through. For the others, the budget may cut the proof short.
    """
    is_small = len(belief.priors) <= ALWAYS_PROVEN
    work = None if is_small else budget.scaled(_PROOF_WORK, power=1)
    problem = _problem_of(belief)

    def prove(work_limit: int | None) -> Answer:
        return bnb.search(problem, budget.exact_effort(work_limit) if work_limit else Effort(inf))

    # Going through the budget lets it heed a deadline or a Ctrl-C.
    answers = budget.map(prove, [work], least=1 if is_small else 0)
    if not answers:
        return BestDesign(pools)
    root = answers[0].procedure.root
    assert isinstance(root, Split)
    rival = tuple(sorted(tuple(members(mask)) for mask in round_at(root)))
    is_optimal = not answers[0].stopped
    if not belief.costs.counts_tests_only:  # a proof of the least cost is none of the fewest tests
        return BestDesign(rival if is_optimal else pools)
    gain = _exact_cost(Opening(belief, pools)) - _exact_cost(Opening(belief, rival))
    return BestDesign(rival if gain > _ROUNDING else pools, is_optimal)


def _problem_of(belief: Belief) -> Problem:
    """Returns the exact problem of two rounds for a block of independent samples."""
    samples = [Sample(str(k), Fraction(prior)) for k, prior in enumerate(belief.priors)]
    prices = {name: getattr(belief.costs, name) for name in PRICES}
    limits = TreeLimits(
        max_pool=belief.max_pool,
        max_uses=belief.uses[0] + 1,  # the belief has set one aside for the single test
        confirm_positives=not belief.infers,
        max_rounds=2,
    )
    return Terms(costs=read_costs(prices)).problem(samples, limits)

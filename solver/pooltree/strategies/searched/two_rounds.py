"""The search for the best first round of two: the fewest pools plus undecided samples."""

from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from pooltree_encodings.outcomes import mask_of, members

from ...batch.belief import Belief, Opening, Pools
from ...batch.kernel import kernel
from ...model.estimate import Estimate
from ..budget import Budget
from .regular import Shape, regular

_MOST_TO_ENUMERATE = 16
_ALWAYS_PROVEN, _MOST_TO_PROVE = 6, 12
_PROOF_WORK = 50_000_000  # in outcomes looked at
_TRANSFER = 2e-4  # tests that one more transfer is worth avoiding, as in the kernel
_LOADS = (0.2, 0.3, 0.4, 0.48, 0.54, 0.6, 0.66, 0.74)
_SHAPES = [
    *(Shape(load, degree=degree) for degree in (1, 2, 3, 4) for load in _LOADS),
    *(
        Shape(load, per_bit)
        for per_bit in (0.7, 0.8, 0.9, 1.0, 1.15)
        for load in (0.45, 0.55, 0.65)
    ),
]


class Found(NamedTuple):
    pools: Pools
    is_optimal: bool = False


def search(belief: Belief, budget: Budget, seed: int) -> Found:
    """Of many regular starts the best are annealed, and the best of those are refined."""
    size = len(belief.priors)
    small = max(1.0, min(384 / size, 2.0, size / 24))  # a small batch affords more of everything
    outcomes = belief.draw(budget.scaled(256 * min(small, size / 24), 16, 0.25), seed)

    def ranked(designs: Sequence[Pools], judge: kernel.Outcomes, keep: int) -> list[Pools]:
        def cost(pools: Pools) -> float:
            left = fmean(kernel.undecided(judge, pools, belief.infers))
            return len(pools) + left + _TRANSFER * sum(map(len, pools))

        designs = list(dict.fromkeys(designs))
        costs = budget.map(cost, designs, least=min(len(designs), 8))
        return [pools for _, pools in sorted(zip(costs, designs, strict=False))[:keep]]

    def laid_out(shapes: Sequence[Shape]) -> dict[Pools, Shape]:
        designs = budget.map(lambda shape: regular(belief, shape, seed), shapes, least=1)
        return dict(zip(designs, shapes, strict=False))

    def improved(starts: Sequence[Pools], sweeps: int, windows: tuple[int, int]) -> list[Pools]:
        def improve(k: int) -> Pools:
            task = belief.task(sweeps, windows, seed + k)
            task.add_above = task.add_above if starts[k] else 0.8  # or it stops at Dorfman's pools
            return tuple(map(tuple, kernel.design(outcomes, task, starts[k])))

        return budget.map(improve, range(len(starts)))

    shapes = _SHAPES[:: budget.scaled(1, power=-0.5) if budget.effort else 8]
    glance = belief.draw(round(40 * small), seed + 1)
    shape_of = laid_out(shapes)
    starts = ranked(list(shape_of), glance, keep=3)
    near = laid_out([other for pools in starts for other in _near(shape_of[pools], size)])
    starts = ranked([*starts, *near], glance, keep=8)
    starts = ranked(starts, outcomes, keep=budget.scaled(3, power=0.25))
    racers = [*starts, ()]
    annealed = improved(racers, budget.scaled(24, 2, 0.75), (2, round(12 * small)))
    finalists = ranked([*annealed, *starts], outcomes, keep=budget.scaled(2, power=0.25))
    refined = improved(
        finalists, budget.scaled(8, 1, 0.75), (round(24 * small), round(128 * small))
    )
    judge = belief.draw(budget.scaled(512 * small**2 * min(1, size / 96), 16, 0.25), seed + 2)
    (best,) = ranked([*refined, *finalists], judge, keep=1)
    return _proven(belief, best, budget) if size <= _MOST_TO_PROVE else Found(best)


def _near(shape: Shape, size: int) -> list[Shape]:
    return [
        shape._replace(load=shape.load * factor, parts=parts)
        for factor in (0.96, 1, 1.04)
        for parts in range(1, min(4, 1 + size // 48) + 1)
    ]


def cost_of(openings: Sequence[Opening], budget: Budget, seed: int) -> Estimate:
    """Exact for a small batch, and otherwise from outcomes that the search never saw."""
    if len(openings[0].belief.priors) <= _MOST_TO_ENUMERATE:
        return Estimate(sum(map(_exact_cost, openings)), 0.0)
    size = len(openings[0].belief.priors)
    chunks = max(8, min(4096, 40 * size, 800_000 // size) // len(openings))

    def of_block(k: int) -> Estimate:
        belief, pools = openings[k]
        left = kernel.undecided(belief.draw(chunks, seed + 1000 + k), pools, belief.infers)
        # A cost that was never met may still have a chance of one in all the draws.
        return Estimate(len(pools) + fmean(left), max(stdev(left) / chunks**0.5, 1 / 512 / chunks))

    costs, errors = np.array(budget.map(of_block, range(len(openings)), least=len(openings))).T
    return Estimate(float(costs.sum()), float(errors @ errors) ** 0.5)


def _exact_cost(opening: Opening) -> float:
    belief, chances = opening.belief, np.ones(1)
    for prior in belief.priors:
        chances = np.concatenate([chances * (1 - prior), chances * prior])
    outcomes, masks = np.arange(len(chances)), list(map(mask_of, opening.pools))
    uncleared = np.full(len(chances), len(chances) - 1)
    for pool in masks:
        uncleared[outcomes & pool == 0] &= ~pool
    undecided = uncleared.copy()
    for pool in masks:
        suspects = uncleared & pool if belief.infers else np.full(len(chances), pool)
        undecided[suspects & (suspects - 1) == 0] &= ~pool
    return len(masks) + sum(
        float(chances @ (undecided >> i & 1)) for i in range(len(belief.priors))
    )


def _proven(belief: Belief, pools: Pools, budget: Budget) -> Found:
    """By branch and bound, which may also find better pools."""
    to_beat = _exact_cost(Opening(belief, pools)) - 1e-12
    is_small = len(belief.priors) <= _ALWAYS_PROVEN
    work = 2**62 if is_small else budget.scaled(_PROOF_WORK, power=1)

    def prove(work: int) -> kernel.Optimum:
        return kernel.Optimum(
            belief.priors, belief.max_pool, belief.uses[0], belief.infers, to_beat, work
        )

    for optimum in budget.map(prove, [work], least=is_small):
        better = tuple(sorted(tuple(members(mask)) for mask in optimum.pools))
        return Found(better or pools, optimum.is_proven)
    return Found(pools)

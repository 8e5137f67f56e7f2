"""What a searched plan costs, from runs on outcomes that no search has seen.

Runs are dear, so their noise is cut in three ways. The last round is counted by its mean, given the
results before it. The outcome with no positives is run once, and weighed by its chance. And what
can be told from quantities whose means are known (control variates) is taken out by regression:
how surprising the outcome is, and how many samples each round leaves undecided.
"""

from collections.abc import Sequence
from math import log2, prod
from random import Random
from statistics import fmean
from typing import NamedTuple

import numpy as np

from pooltree_encodings.outcomes import members

from ..batch.belief import Belief, Opening
from ..batch.design import design
from ..batch.evidence import Evidence
from ..batch.kernel import kernel
from ..batch.search import owed
from ..batch.steps import Members
from ..model.estimate import Estimate

FEWEST_RUNS = 16
_LEAST_CHANCE = 1e-12


class Rollout(NamedTuple):
    weight: float  # the chance of all the outcomes that it stands for
    tests: int
    rounds: int
    cost: float  # the tests, with the last round at its mean
    controls: tuple[float, ...] = ()  # each has a mean of 0


def every_outcome(opening: Opening, rounds: int, effort: float) -> list[Rollout]:
    """For a small block, whose cost is then exact."""
    priors, found = opening.belief.priors, []
    for outcome in range(1 << len(priors)):
        truth = set(members(outcome))
        chance = prod(p if i in truth else 1 - p for i, p in enumerate(priors))
        found.append(_run(opening, truth, rounds, effort)._replace(weight=chance))
    return found


def all_negative(opening: Opening, rounds: int, effort: float) -> Rollout:
    chance = prod(1 - prior for prior in opening.belief.priors)
    return _run(opening, set(), rounds, effort)._replace(weight=chance)


def drawn(opening: Opening, rounds: int, effort: float, seed: int) -> Rollout:
    """On an outcome with a positive."""
    belief, random = opening.belief, Random(seed)
    # The chance of a positive among each sample and those after it.
    later = np.expm1(np.log1p(-np.minimum(belief.priors, 1 - 1e-16))[::-1].cumsum())[::-1] * -1
    truth: set[int] = set()
    for sample, prior in enumerate(belief.priors):
        if random.random() * (1 if truth else later[sample]) < prior:
            truth.add(sample)
    if not truth:
        return Rollout(0.0, len(opening.pools), 1, len(opening.pools), (0.0,) * 4)
    return _run(opening, truth, rounds, effort, seed)._replace(weight=float(later[0]))


def estimate(certain: Sequence[Rollout], rollouts: Sequence[Rollout]) -> Estimate:
    """The `certain` runs are summed, and the mean of the drawn ones is added."""
    known = sum(run.weight * run.cost for run in certain)
    if not rollouts:
        return Estimate(known, 0.0)
    costs = np.array([run.weight * run.cost for run in rollouts])
    controls = np.array([[run.weight * x for x in run.controls] for run in rollouts])
    controls = controls[:, controls.std(axis=0) > 1e-9]
    terms = np.column_stack([np.ones(len(costs)), controls])
    inverse = np.linalg.pinv(terms)
    fitted = inverse @ costs
    # With few runs a regression is too sure of itself, so each run is left out in turn.
    leverage = np.minimum(np.einsum("ij,ji->i", terms, inverse), 0.99)
    shifts = inverse[0] * (costs - terms @ fitted) / (1 - leverage)
    others = len(costs) - 1
    cost = known + fitted[0]
    return Estimate(round(float(cost), 9), round(float(shifts.std() * others**0.5), 9))


def _run(
    opening: Opening, truth: set[int], rounds: int, effort: float, seed: int | None = None
) -> Rollout:
    """As the interpreter would. With a `seed`, the truth was drawn on condition of a positive."""
    start, evidence = opening.belief, Evidence()
    everyone = list(range(len(start.priors)))
    unsettled, belief, pools = everyone, start, opening.pools
    tests = used = 0
    to_confirm: list[Members] = []
    excess = [0.0, 0.0]  # of undecided samples over their mean: after the first round, and later
    surprise = saved = 0.0
    while pools or to_confirm:
        due = [tuple(unsettled[k] for k in pool) for pool in pools] + to_confirm
        tests, used = tests + len(due), used + 1
        expected = None
        if seed is not None and pools and used < rounds:
            own = [k for k, sample in enumerate(unsettled) if sample in truth]
            some = belief._replace(clauses=(tuple(everyone),)) if used == 1 else belief
            outcomes = some.draw(4, seed * 16 + used, own)
            expected = fmean(kernel.undecided(outcomes, pools, start.infers))
            if used == rounds - 1:  # the last round's mean knows nothing of the true outcome
                surprise += _surprise(belief, outcomes.marginals()) - _surprise(
                    belief, [k in own for k in range(len(unsettled))]
                )
        for pool in due:
            evidence.add(pool, not truth.isdisjoint(pool))
        unsettled, belief = start.given(evidence, everyone)
        to_confirm = owed(evidence, everyone, not start.infers)
        pools = design(belief, rounds - used, effort)
        if expected is not None:
            left = len(unsettled) + len(to_confirm)
            if used == rounds - 1:
                saved = left - expected
            else:
                excess[used > 1] += left - expected
    if seed is None:
        return Rollout(1.0, tests, used, tests)
    chance = _any_positive(start.priors, everyone)
    surprise += _surprise(start, [(i in truth) - p / chance for i, p in enumerate(start.priors)])
    positive_pools = sum(
        (not truth.isdisjoint(pool)) - _any_positive(start.priors, pool) / chance
        for pool in opening.pools
    )
    return Rollout(1.0, tests, used, tests - saved, (surprise, positive_pools, *excess))


def _any_positive(priors: Sequence[float], pool: Sequence[int]) -> float:
    return float(-np.expm1(np.log1p([-min(priors[i], 1 - 1e-16) for i in pool]).sum()))


def _surprise(belief: Belief, positives: Sequence[float]) -> float:
    """But for a constant, the bits of an outcome with these shares of its samples positive."""
    return sum(
        share * log2(max(1 - prior, _LEAST_CHANCE) / max(prior, _LEAST_CHANCE))
        for prior, share in zip(belief.priors, positives, strict=True)
    )

"""A plan's tests and sensitivity when pools dilute.

A run differs from one with perfect tests only if it meets a weak positive, which its largest pool
might miss. So only such runs are simulated (importance sampling): one sample is made a weak
positive, the others of its part are drawn as usual, and the part is run with and without dilution.
"""

from collections import Counter, defaultdict
from functools import cache
from math import hypot, log2

import numpy as np

from ..batch.blocks import blocks, restricted
from ..batch.interpreter import Interpreter
from ..batch.steps import Plan
from ..model.accuracy import Accuracy, Rates
from ..model.arrays import Floats
from ..model.dilution import Dilution, above
from .simulation import diluting

_SAMPLE_RUNS = 150_000
_SEARCHED_SAMPLE_RUNS = 16_000  # each run designs its rounds
_FEWEST_RUNS, _MOST_RUNS = 32, 8000
_WIDER = 1.5  # than the noise, so that no miss is left too unlikely to be drawn


def largest_pools(plan: Plan) -> list[int]:
    """For each sample, the largest pool that it may be in."""
    later = min(plan.max_pool or len(plan.samples), len(plan.samples))
    sizes = [later if plan.search else 1] * len(plan.samples)
    for step in plan.steps:
        for sample in step.pool:
            sizes[sample] = max(sizes[sample], len(step.pool))
    return sizes


def under_dilution(plan: Plan, assay: Dilution, seed: int, effort: float = 1.0) -> Accuracy:
    """For a plan that confirms its positives, and whose figures are for perfect tests."""
    random, cts = np.random.default_rng(seed), np.array(assay.cts)
    priors, sizes = np.array([float(s.prior) for s in plan.samples]), largest_pools(plan)

    @cache
    def weakness(size: int) -> Floats:
        """For each Ct, about the chance that a pool of this size misses it."""
        excess = (cts + assay.slope * log2(size) - assay.ct_cutoff).tolist()
        return np.array([above(x, _WIDER * assay.noise) * (size > 1) for x in excess])

    mean_weakness = {size: weakness(size).mean() for size in set(sizes)}
    weak = np.array([mean_weakness[size] for size in sizes])
    groups = list(blocks(plan))
    parts, part_of = restricted(plan, groups), {i: k for k, g in enumerate(groups) for i in g}
    # Samples in like pools, among like risks, are as often saved by a stronger companion.
    risks = [round(log2(priors[group].mean() + 1e-4)) for group in groups]
    # With noise each pool is another chance to be missed, so their number counts too.
    pools = Counter(sample for step in plan.steps if assay.noise for sample in step.pool)
    kinds = [(size, risks[part_of[i]], pools[i]) for i, size in enumerate(sizes)]
    total = float(priors @ weak)
    typical = (priors * weak) @ [len(groups[part_of[i]]) + 15 for i in range(len(sizes))]
    work = effort * (_SEARCHED_SAMPLE_RUNS if plan.search else _SAMPLE_RUNS)
    runs = (
        int(np.clip(work * total / typical, _FEWEST_RUNS, _MOST_RUNS * effort + _FEWEST_RUNS))
        if total
        else 0
    )

    extra = np.zeros(max(runs, 1))
    # By kind and run: the positives missed, and their weakness; each times the run's weight.
    met: dict[tuple[int, int, int], Floats] = defaultdict(lambda: np.zeros((2, runs)))
    chosen = random.choice(len(priors), runs, p=priors * weak / total).tolist() if runs else []
    for run, sample in enumerate(chosen):
        group, part = groups[part_of[sample]], parts[part_of[sample]]
        positives = np.flatnonzero(random.random(len(group)) < priors[group]).tolist()
        loads = {k: int(random.integers(len(cts))) for k in positives}
        tilted = weakness(sizes[sample]).cumsum()
        loads[group.index(sample)] = int(
            np.searchsorted(tilted, random.random() * tilted[-1], "right")
        )
        tests, missed = _compared(part, assay, {k: cts[c] for k, c in loads.items()}, random)
        own = {k: weakness(sizes[group[k]])[c] for k, c in loads.items()}
        weight = total / sum(own.values())
        extra[run] = weight * tests
        for k in loads:
            met[kinds[group[k]]][:, run] += weight * (k in missed), weight * own[k]

    # A kind that no run met is given the worst case, in which every weak positive is missed.
    shares, doubts, residuals = dict.fromkeys(kinds, 1.0), dict.fromkeys(kinds, 0.0), 0 * extra
    for kind, (lost, exposed) in met.items():
        if exposed.any():
            shares[kind] = lost.sum() / exposed.sum()
            residuals += (residual := lost - shares[kind] * exposed)
            doubts[kind] = float(np.linalg.norm(residual) / exposed.sum())
    misses = np.minimum(weak * [shares[kind] for kind in kinds], 1)
    overall = float(priors @ misses / priors.sum()) if priors.any() else None
    errors = {
        "sensitivity": float(residuals.std() / runs**0.5 / priors.sum()) if runs else 0.0,
        "expected_tests": hypot(plan.standard_error, extra.std() / len(extra) ** 0.5),
    }
    return Accuracy(
        assay,
        plan.expected_tests + float(extra.mean()),
        _rates(float(priors.mean()), overall),
        {s.id: _rates(float(priors[i]), float(misses[i])) for i, s in enumerate(plan.samples)},
        runs,
        errors if runs else {},
        {
            s.id: Rates(float(weak[i] * doubts[kinds[i]]), 0.0, 0.0, None)
            for i, s in enumerate(plan.samples)
            if weak[i]
        },
    )


def _compared(
    plan: Plan, assay: Dilution, cts: dict[int, float], random: np.random.Generator
) -> tuple[int, set[int]]:
    """The change that dilution makes to the tests, and the positives that it hides."""
    diluted = Interpreter(plan)
    tests, _ = diluted.run(diluting(assay, cts, random))
    perfect, _ = Interpreter(plan).run(lambda pool: not cts.keys().isdisjoint(pool))
    return tests - perfect, cts.keys() - diluted.positives()


def _rates(prior: float, missed: float | None) -> Rates:
    """Each positive is confirmed alone, so none is false."""
    negative = 1 - prior + prior * (missed or 0)
    npv = (1 - prior) / negative if negative else None
    return Rates(None if missed is None else 1 - missed, 1.0, 1.0 if prior else None, npv)

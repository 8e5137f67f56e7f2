"""Exact figures under imperfect tests, for the parts of a plan that allow them."""

from collections.abc import Callable
from math import prod
from typing import NamedTuple

import numpy as np

from pooltree_encodings.outcomes import members

from ..batch.interpreter import unfold
from ..batch.steps import Plan
from ..model.accuracy import Assay
from ..model.arrays import Floats

MOST_TO_ENUMERATE = 12


class Figures(NamedTuple):
    tests: float
    hits: list[float]  # for each sample, the chance of a positive verdict if it is positive
    false_alarms: list[float]  # and if it is negative


def by_splitting(plan: Plan, assay: Assay) -> Figures | None:
    """For a plan that only ever splits a positive pool into parts; None for any other."""
    clear = [1 - float(sample.prior) for sample in plan.samples]
    hit, false_alarm = assay.sensitivity, 1 - assay.specificity
    tests, hits, false_alarms = 0.0, [0.0] * len(clear), [0.0] * len(clear)
    tested = sorted(i for step in plan.first for i in plan.steps[step].pool)
    if plan.search or tested != list(range(len(clear))):
        return None
    # Each step with the chance that it is reached if its pool is positive, and if it is negative.
    waiting = [(plan.steps[step], 1.0, 1.0) for step in plan.first]
    while waiting:
        (pool, negative, positive, _), if_positive, if_negative = waiting.pop()
        parts = [plan.steps[step] for step in positive]
        covered = sorted(i for part in parts for i in part.pool)
        if negative or len(parts) == 1 or covered != (sorted(pool) if len(pool) > 1 else []):
            return None
        chance = prod(clear[i] for i in pool)
        tests += (copies := plan.copies(pool)) * ((1 - chance) * if_positive + chance * if_negative)
        if_positive *= hit if copies == 1 else hit * (2 - hit)
        if_negative *= false_alarm if copies == 1 else false_alarm * (2 - false_alarm)
        if not parts:
            hits[pool[0]], false_alarms[pool[0]] = if_positive, if_negative
        for part in parts:
            others = prod(clear[i] for i in pool if i not in part.pool)
            waiting.append((part, if_positive, (1 - others) * if_positive + others * if_negative))
    return Figures(tests, hits, false_alarms)


def by_enumeration(plan: Plan, assay: Assay, tick: Callable[[], None]) -> Figures:
    """Sums over every sequence of results and every outcome."""
    size = len(plan.samples)
    outcomes = np.arange(1 << size)
    tests, reported = np.zeros(1 << size), np.zeros((size, 1 << size))
    waiting = [(unfold(plan, tick), np.ones(1 << size))]
    while waiting:
        node, chances = waiting.pop()
        if isinstance(node, int):
            reported[list(members(node))] += chances
            continue
        tests += chances
        positive = chances * np.where(
            outcomes & node.pool, assay.sensitivity, 1 - assay.specificity
        )
        waiting += [(node.negative, chances - positive), (node.positive, positive)]

    priors = [float(sample.prior) for sample in plan.samples]

    def mean(values: Floats, sample: int = -1, is_positive: bool = False) -> float:
        for i, prior in enumerate(priors):
            chance = float(is_positive) if i == sample else prior
            values = values[::2] * (1 - chance) + values[1::2] * chance
        return float(values[0])

    hits, false_alarms = (
        [mean(reported[i], i, truth) for i in range(size)] for truth in (True, False)
    )
    return Figures(mean(tests), hits, false_alarms)

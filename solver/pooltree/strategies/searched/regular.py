"""Regular first rounds to start a search from, with each sample in pools according to its risk.

A sample's load is -ln of its chance of being negative, so the loads in a pool add up. A shape says
what load a pool should have and how many pools each sample is in, its degree. The number of pools
follows, and the kernel deals the samples to them.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from ...batch.belief import Belief, Pools
from ...batch.kernel import kernel
from ...model.arrays import Floats

ALONE = 0.31  # above this prior, no group of like samples beats their single tests
_ROOM = 0.65  # of a place in a full pool that a safe sample takes, as risky ones leave some free
_LEAST_CHANCE = 1e-9  # keeps the logarithms finite


class Shape(NamedTuple):
    """Either each sample is in `degree` pools, or there are about `per_bit` pools for each bit."""

    load: float  # of a pool, which is negative with a chance of exp(-load)
    per_bit: float = 0
    degree: int = 0
    parts: int = 1  # that share no pool. In a small part a positive is more often inferred.


def regular(belief: Belief, shape: Shape, seed: int) -> Pools:
    """For priors in falling order."""
    priors = np.clip(belief.priors, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
    alone = int((priors >= ALONE).sum())
    pools = [(sample,) for sample in range(alone)]
    for part in np.array_split(np.arange(alone, len(priors)), shape.parts):
        if len(part):
            spread = _spread(priors[part], belief, shape, seed)
            pools += (tuple(part[pool].tolist()) for pool in spread)
    return tuple(sorted(set(pools)))


def _spread(priors: Floats, belief: Belief, shape: Shape, seed: int) -> list[list[int]]:
    loads = _alike_everywhere(-np.log1p(-priors))
    wanted = np.full(len(priors), float(shape.degree))
    if not shape.degree:
        bits = _alike_everywhere(-priors * np.log2(priors) - (1 - priors) * np.log2(1 - priors))
        # A sample is due `per_bit * bits` pools in all, and takes up this share of each of its own.
        share = np.maximum(loads / shape.load, _ROOM / belief.max_pool)
        wanted = shape.per_bit * bits / share
    wanted = np.minimum(np.maximum(wanted, 1), belief.uses[0])
    # Rounding the running sum keeps the mean degree.
    degrees = np.diff(np.floor(wanted.cumsum() + 0.5), prepend=0).astype(int)
    total_load = float((degrees * loads).cumsum()[-1])  # `sum` adds in an order that may vary
    fewest_that_fit = ceil(int(degrees.sum()) / belief.max_pool)
    count = max(round(total_load / shape.load), fewest_that_fit, int(degrees.max()), 1)
    return kernel.spread(degrees.tolist(), loads.tolist(), count, seed % 2**64)


def _alike_everywhere(values: Floats) -> Floats:
    """Machines differ in a logarithm's last digits."""
    return values.astype(np.float32).astype(float)

"""Regular first rounds to start a search from, with each sample in pools according to its risk."""

from typing import NamedTuple

import numpy as np

from ...batch.belief import Belief, Pools
from ...batch.kernel import kernel
from ...model.arrays import Floats

ALONE = 0.31  # a riskier sample gains nothing from a pool
_ROOM = 0.65  # of a place in a full pool that a safe sample takes, as risky ones leave some free


class Shape(NamedTuple):
    """Either each sample is in `degree` pools, or there are about `per_bit` pools for each bit."""

    load: float  # of a pool, which is negative with a chance of exp(-load)
    per_bit: float = 0
    degree: int = 0
    parts: int = 1  # that share no pool. In a small part a positive is more often inferred.


def regular(belief: Belief, shape: Shape, seed: int) -> Pools:
    """For priors in falling order."""
    priors = np.clip(belief.priors, 1e-9, 1 - 1e-9)
    alone = int((priors >= ALONE).sum())
    pools = [(sample,) for sample in range(alone)]
    for part in np.array_split(np.arange(alone, len(priors)), shape.parts):
        spread = _spread(priors[part], belief, shape, seed) if len(part) else []
        pools += (tuple(part[pool].tolist()) for pool in spread)
    return tuple(sorted(set(pools)))


def _spread(priors: Floats, belief: Belief, shape: Shape, seed: int) -> list[list[int]]:
    weights = _alike_everywhere(-np.log1p(-priors))
    wanted = np.full(len(priors), float(shape.degree))
    if not shape.degree:
        bits = _alike_everywhere(-priors * np.log2(priors) - (1 - priors) * np.log2(1 - priors))
        wanted = shape.per_bit * bits / np.maximum(weights / shape.load, _ROOM / belief.max_pool)
    wanted = np.minimum(np.maximum(wanted, 1), belief.uses[0])
    degrees = np.diff(np.floor(wanted.cumsum() + 0.5), prepend=0).astype(int)
    count = max(
        round(float((degrees * weights).cumsum()[-1]) / shape.load),
        -(-int(degrees.sum()) // belief.max_pool),
        int(degrees.max()),
        1,
    )
    return kernel.spread(degrees.tolist(), weights.tolist(), count, seed % 2**64)


def _alike_everywhere(values: Floats) -> Floats:
    """Machines differ in a logarithm's last digits."""
    return values.astype(np.float32).astype(float)

"""Strategies and oracles that many tests share."""

import ctypes
import sys
from fractions import Fraction
from functools import cache, partial
from itertools import product
from math import prod
from pathlib import Path
from random import Random

from hypothesis import strategies as st

from pooltree import checker
from pooltree.exact.engines.catalogue import ENGINES
from pooltree.exact.engines.dp import find_optimal
from pooltree.exact.procedure import weights_of

ROOT = Path(__file__).parent.parent
IS_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")
PAPER = ("0.01", "0.17", "0.51")

AWKWARD = [Fraction(text) for text in ("0", "1", "1e-12", "0.5", "0.01", "0.1", "0.99")]
prior = st.one_of(
    st.sampled_from(AWKWARD),
    st.integers(1, 60).map(lambda k: Fraction(k, 1000)),
    st.integers(1, 500).map(lambda k: Fraction(k, 1000)),
)
any_prior = st.one_of(
    prior, st.integers(1, 99).map(lambda k: Fraction(k, 100)), st.just(Fraction("0.9999"))
)

# highspy and OR-Tools each bring a HiGHS of their own, and cannot share a process.
HIGHS = """
import sys, highspy
for path in sys.argv[1:]:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(path)
    highs.run()
    highs.writeSolution(path + ".sol", 0)
    print(highs.getObjectiveValue())
"""

# Small changes to a file, for fuzzing.
PIECES = [*b"\t \n \r , ; | \" ' % = ( ) [ . - / 0 e999 \0 \xff \xff\xfe".split(b" "), b" ", b""]
PIECES += [b"sep=", b"9" * 5000, "\u00b2".encode(), "\u0663".encode(), b"nan", b"inf", b"P0", b"A0"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(PIECES) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)


def edited(data, edits):
    for place, length, piece in edits:
        at = int(place * len(data))
        data = data[:at] + piece + data[at + length :]
    return data


@st.composite
def priors(draw, most=4, least=1, prior=prior):
    """Priors with ties, zeros and ones."""
    size = draw(st.sampled_from(range(most, least - 1, -1)))
    values = draw(st.lists(prior, min_size=size, max_size=size))
    return tuple(values[draw(st.sampled_from([i, i, 0, i // 2]))] for i in range(size))


any_priors = partial(priors, prior=any_prior)  # with many likely positives too


@cache
def optimum(values, max_pool=None):
    return find_optimal([Fraction(value) for value in values], max_pool)[0]


def reference_bound(problem, proof):
    return checker.derive(problem, checker.read_proof(problem, proof)[0])


def walk(tree, positives):
    """The pools that a TREE tests when these samples are positive, and its verdict."""
    pools = []
    while "pool" in tree:
        pools.append(tree["pool"])
        tree = tree["positive" if set(tree["pool"]) & set(positives) else "negative"]
    return pools, tree["positives"]


def outcomes(samples):
    """Each set of positive identifiers, with its probability."""
    result = [([], Fraction(1))]
    for sample in samples:
        result = [(found, p * (1 - sample.prior)) for found, p in result] + [
            ([*found, sample.id], p * sample.prior) for found, p in result
        ]
    return result


def walked_cost(tree, samples):
    """Walks every outcome, checks its verdict, and gives the exact expected tests."""
    cost = 0
    for positives, chance in outcomes(samples):
        pools, verdict = walk(tree, positives)
        assert verdict == positives
        cost += chance * len(pools)
    return cost


def drawn_with_counts(size, count):
    """Yields seeded priors, each with a tight limit on tests or uses, and sometimes with others."""
    random = Random(size)
    low, edges = ["0.01", "0.03", "0.05", "0.1", "0.1", "0.2"], ["0", "1", "0.5", "0.4", "0.8"]
    for _ in range(count):
        values = random.choices(low + edges * (random.random() < 0.4), k=size)
        tests, uses = size + random.randrange(3), random.choice([2, 2, 3])
        tests, uses = random.choice([(tests, None), (None, uses), (None, uses), (tests, uses)])
        limits = {"max_tests": tests, "max_uses": uses, "max_pool": random.choice([None, None, 3])}
        yield list(map(Fraction, values)), limits | {"confirm_positives": random.random() < 0.3}


def brute_force(values, max_pool=None, max_tests=None, max_uses=None, confirm_positives=False):
    """The plain DP with counters, which knows none of the engines' reasoning about limits."""
    weights, size = weights_of(values), len(values)

    @cache
    def best(possible, tests, uses, alone):
        if tests > (max_tests or 99) or max(uses) > (max_uses or 99):
            return None
        if len(possible) == 1 and not (confirm_positives and possible[0] & ~alone):
            return 0
        costs = []
        for pool in range(1, 1 << size):
            single = pool if pool.bit_count() == 1 and confirm_positives else 0
            sides = [tuple(o for o in possible if bool(o & pool) == r) for r in (False, True)]
            is_useful = all(sides) or (sides[1] and single & ~alone)
            if is_useful and pool.bit_count() <= (max_pool or size):
                used = tuple(u + (pool >> i & 1) for i, u in enumerate(uses)) if max_uses else uses
                rest = [best(s, tests + bool(max_tests), used, alone | single) for s in sides if s]
                if None not in rest:
                    costs.append(sum(weights[o] for o in possible) + sum(rest))
        return min(costs, default=None)

    return Fraction(best(tuple(range(1 << size)), 0, (0,) * size, 0), sum(weights))


def two_round_cost(priors, pools, confirm, price=lambda size: 1):
    """Returns the expected cost of these pools, and then of each undecided sample alone.

    Pools hold positions in `priors`, and `price` gives the cost of a test from its size.
    """
    total, everyone = sum(price(len(pool)) for pool in pools), set(range(len(priors)))
    for truth in product((False, True), repeat=len(priors)):
        left = everyone.difference(*(pool for pool in pools if not any(truth[i] for i in pool)))
        alone = (set(pool) if confirm else left.intersection(pool) for pool in pools)
        left = left.difference(*[pool for pool in alone if len(pool) == 1])
        chance = prod(p if x else 1 - p for p, x in zip(priors, truth, strict=True))
        total += chance * len(left) * price(1)
    return total


def installed(methods):
    return [method for method in methods if ENGINES[method].is_installed]

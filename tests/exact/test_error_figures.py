"""These tests run trees for tests that err on drawn outcomes and errors, and check each figure."""

from collections import defaultdict
from math import sqrt
from random import Random
from statistics import fmean, stdev
from typing import Any

import pytest

import pooltree

RUNS = 30_000
PRIORS = {"A": 0.1, "B": 0.25, "C": 0.4}
SENSITIVITIES = [0.9, 0.8, 0.75]  # by pool size
SPECIFICITY = 0.92
COSTS = {"single": 1, "pool": 1.25, "miss": 25, "false_positive": 12}


def reads_positive(pool: list[str], positives: set[str], random: Random) -> bool:
    """Draws the result of one test."""
    chance = SENSITIVITIES[len(pool) - 1] if positives & set(pool) else 1 - SPECIFICITY
    return random.random() < chance


def assert_chance(stated: float, events: list[bool]) -> None:
    """Checks a stated chance against draws, to four and a half standard errors and one draw."""
    assert abs(sum(events) - stated * len(events)) <= 1 + 4.5 * sqrt(
        len(events) * stated * (1 - stated)
    )


def assert_mean(stated: float, values: list[float]) -> None:
    """Checks a stated mean against draws, to four standard errors."""
    assert abs(fmean(values) - stated) <= 4 * stdev(values) / sqrt(len(values))


@pytest.mark.parametrize(("method", "seen"), [("bnb", None), ("greedy", None), ("bnb", ["B", "C"])])
def test_every_stated_figure_is_true_of_drawn_runs(method: str, seen: list[str] | None) -> None:
    best = pooltree.solve(
        PRIORS,
        method=method,
        max_tests=6,
        sensitivity=list(SENSITIVITIES),
        specificity=SPECIFICITY,
        costs=COSTS,
        given={tuple(seen): "positive"} if seen else {},
    )
    random, tree = Random(1), best.tree
    lengths: list[float] = []
    costs: list[float] = []
    calls: dict[str, list[tuple[bool, bool]]] = defaultdict(list)  # the truth, and the verdict
    leaves: dict[int, Any] = {}
    wrong_at_leaf: dict[tuple[int, str], list[bool]] = defaultdict(list)
    while len(costs) < RUNS:
        positives = {name for name, prior in PRIORS.items() if random.random() < prior}
        if seen and not reads_positive(seen, positives, random):
            continue
        node: Any = tree
        prices = []
        while "pool" in node:
            prices.append(COSTS["pool" if len(node["pool"]) > 1 else "single"])
            node = node[
                "positive" if reads_positive(node["pool"], positives, random) else "negative"
            ]
        called = set(node["positives"])
        lengths.append(len(prices))
        prices += [COSTS["miss"]] * len(positives - called)
        costs.append(sum(prices) + COSTS["false_positive"] * len(called - positives))
        leaves[id(node)] = node
        for name in PRIORS:
            calls[name].append((name in positives, name in called))
            wrong_at_leaf[id(node), name].append((name in positives) != (name in called))

    assert_mean(best.expected_tests, lengths)
    assert_mean(best.expected_cost, costs)
    assert set(lengths) == set(best.distribution)
    assert max(lengths) == best.worst_case_tests
    for length, chance in best.distribution.items():
        assert_chance(float(chance), [drawn == length for drawn in lengths])
    assert best.accuracy
    for name, pairs in calls.items():
        rates: Any = best.accuracy.samples[name]
        assert_chance(rates.sensitivity, [verdict for truth, verdict in pairs if truth])
        assert_chance(rates.specificity, [not verdict for truth, verdict in pairs if not truth])
        assert_chance(rates.ppv, [truth for truth, verdict in pairs if verdict])
        assert_chance(rates.npv, [not truth for truth, verdict in pairs if not verdict])
    assert len(leaves) > 10
    for (leaf, name), events in wrong_at_leaf.items():
        assert_chance(leaves[leaf]["chance_wrong"][name], events)

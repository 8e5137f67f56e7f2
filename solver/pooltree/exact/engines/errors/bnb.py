"""This engine is the search for tests that err, which is the default for them.

The search itself is the C++ in solver/native/errors, and docs/errors.md explains it. This module
puts a problem in the kernel's terms, runs the kernel within the limits, and reads its tree.
"""

from collections.abc import Collection, Iterator
from fractions import Fraction

from pooltree.core.errors import notify
from pooltree.exact.effort import Effort, Stop
from pooltree.exact.engines.errors import _errors
from pooltree.exact.fallible import most_tests_in_tree
from pooltree.exact.problem import Answer, Problem
from pooltree_encodings.tree import NO_OUTCOME, Split, Tree

RULES = ("confirming", "information", "code", "next_test", "twins", "improve")  # each saves time
_ROUNDING = 1e-11  # the share by which the kernel's bound is lowered, as it works in floating point
_UNLIMITED_WORK = 1 << 62
_NOTABLE_LOSS = 1e-3  # of the cost


def solve(problem: Problem, effort: Effort) -> Answer:
    """Returns the best tree that the search finds, with a lower bound on every tree."""
    return search(problem, effort)


def search(
    problem: Problem,
    effort: Effort,
    rule: _errors.GreedyRule | None = None,
    without: Collection[str] = (),
) -> Answer:
    """Runs the kernel until it ends or is stopped, and returns its tree and its bound.

    Args:
        problem: What to solve. It must have stakes.
        effort: What the search may spend. It uses one thread.
        rule: A greedy rule, whose tree is then built in the place of a search.
        without: The names of the `RULES` to switch off, for tests.
    """
    stakes, weights = problem.stakes, problem.all_weights[0]
    assert stakes
    verdicts = stakes.verdicts(weights)
    cost_of_stopping = stakes.price_of(verdicts, weights) / sum(weights)
    pools = _telling_pools(problem)
    if all(price >= cost_of_stopping for price in pools.values()):
        return Answer(problem.procedure(verdicts), float(cost_of_stopping))

    instance = _instance(problem, pools)
    instance.rules.next_test = rule is None  # it would pick the last test in the place of the rule
    for name in without:
        setattr(instance.rules, name, False)
    memory_bytes = int(min(effort.memory_limit, 1e9) * 1e9)  # capped to fit 64 bits
    kernel = _errors.ErrorSearch(instance, rule, memory_bytes, effort.work_limit or _UNLIMITED_WORK)
    stopped = _wait(kernel, effort)
    most_tests = most_tests_in_tree(problem.size)
    procedure = problem.procedure(_unflatten(iter(kernel.tree(most_tests))))
    cost = float(problem.cost_of(procedure))
    if cost > kernel.upper * (1 + _NOTABLE_LOSS):
        notify(
            f"the tree was cut to {most_tests:,} tests in all, which raised its cost from "
            f"{kernel.upper:.6g} to {cost:.6g}. A lower `max_tests` may give a better one."
        )
    return Answer(procedure, kernel.lower * (1 - _ROUNDING), kernel.states, stopped)


def _telling_pools(problem: Problem) -> dict[int, Fraction]:
    """Returns the price of each allowed pool whose result depends at all on what it holds."""
    stakes = problem.stakes
    assert stakes
    return {
        pool: price
        for pool, price in problem.allowed_pools.items()
        if stakes.sensitivities[pool.bit_count() - 1] != 1 - stakes.specificity
    }


def _instance(problem: Problem, pools: dict[int, Fraction]) -> _errors.ErrorInstance:
    """Returns the problem in the kernel's terms, with these pools and their prices."""
    stakes, weights, max_tests = problem.stakes, problem.all_weights[0], problem.limits.max_tests
    assert stakes and max_tests
    sensitivity_of = {pool: stakes.sensitivities[pool.bit_count() - 1] for pool in pools}
    sensitivities = sorted(set(sensitivity_of.values()))
    mass = sum(weights)

    instance = _errors.ErrorInstance()
    instance.weights = [_chance(Fraction(weight, mass)) for weight in weights]
    if_clear = [_chance(stakes.specificity), _chance(1 - stakes.specificity)]
    instance.channels = [
        _errors.ErrorChannel(if_clear, [_chance(1 - rate), _chance(rate)]) for rate in sensitivities
    ]
    instance.pools = [
        _errors.ErrorPool(pool, float(price), sensitivities.index(sensitivity_of[pool]))
        for pool, price in pools.items()
    ]
    instance.miss, instance.false_positive = float(stakes.miss), float(stakes.false_positive)
    instance.max_tests = min(max_tests, _errors.ENDLESS)
    return instance


def _chance(exact: Fraction) -> float:
    """Returns a chance as a float, which is 0 only if the chance is."""
    return max(float(exact), _errors.LEAST_WEIGHT) if exact else 0.0


def _wait(kernel: _errors.ErrorSearch, effort: Effort) -> Stop | None:
    """Lets the kernel run until it ends or must stop, and returns why if it did not finish.

    Ctrl-C is reported even if the kernel finished just then, so that a larger job ends too.
    """
    try:
        stopped = effort.wait(is_done=kernel.wait, bounds=lambda: (kernel.upper, kernel.lower))
    finally:
        kernel.stop()
    if kernel.is_finished and stopped != "interrupt":
        return None
    return stopped or ("work limit" if kernel.is_out_of_work else "memory limit")


def _unflatten(codes: Iterator[int]) -> Tree:
    """Reads one tree from the kernel's flat list."""
    code = next(codes)
    if code <= 0:
        return ~code if code else NO_OUTCOME
    return Split(code, _unflatten(codes), _unflatten(codes))

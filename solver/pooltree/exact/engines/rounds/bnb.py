"""This engine is the branch and bound for a limit on rounds, which docs/rounds.md explains.

The search itself is in the C++ of solver/native/in_rounds. If a short run of it is not enough,
this module first asks the usual search for one pool at a time. That optimum is a lower bound, and
is the answer if it fits into the rounds.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from pooltree.core.errors import InputError
from pooltree.exact import _kernel, bnb
from pooltree.exact.effort import Effort, Stop
from pooltree.exact.engines.rounds import _in_rounds
from pooltree.exact.feasibility import no_tree, simple_procedure
from pooltree.exact.limits import without_counts_above
from pooltree.exact.problem import Answer, Problem, without_rounds
from pooltree.exact.procedure import Procedure, keeps_counts
from pooltree.exact.rules import knowledge_at_start
from pooltree.exact.solution import is_optimal
from pooltree_encodings.tree import Tree, in_one_round

RULES = ("huffman", "confirmations", "designs", "beam", "neighbours")  # see `_in_rounds.Rules`
_UNLIMITED_WORK = 1 << 62
_QUICK_WORK = 10**8  # a third of a second, so that an early Ctrl-C finds a fair tree
# These are the shares of the time for the search for one pool at a time.
_SHARE_FOR_A_BOUND = 0.1
_SHARE_IF_IT_MAY_FIT = 0.5


class _Result(NamedTuple):
    """This is what one search has reached. Unlike an answer, it may have no tree."""

    procedure: Procedure | None
    lower_bound: float
    states: int
    stopped: Stop | None


def solve(problem: Problem, effort: Effort) -> Answer:
    """Returns the best tree within the rounds that is found, with a lower bound on every tree."""
    results = [_in_the_kernel(problem, replace(effort, work_limit=_QUICK_WORK))]
    if results[-1].stopped not in (None, "interrupt"):
        results.append(_one_pool_at_a_time(problem, effort))
    if results[-1].stopped not in (None, "interrupt"):
        results.append(_in_the_kernel(problem, effort, least_cost=results[-1].lower_bound))
    return _best_of(problem, results)


def search(problem: Problem, effort: Effort, without: Collection[str] = ()) -> Answer:
    """Runs the search in rounds alone, on one thread.

    Args:
        problem: What to solve. It must have a limit on rounds.
        effort: What the search may spend.
        without: The names of the `RULES` to switch off, for tests and benchmarks.
    """
    return _best_of(problem, [_in_the_kernel(problem, effort, without=without)])


def _best_of(problem: Problem, results: Sequence[_Result]) -> Answer:
    """Returns the best tree and the best bound of some searches, or raises if there is no tree."""
    stopped = results[-1].stopped
    procedures = [result.procedure for result in reversed(results) if result.procedure]
    if stopped and not procedures and (simple := simple_procedure(problem)):
        procedures = [simple]
    if not procedures:
        raise no_tree(problem, stopped)
    best = min(procedures, key=problem.cost_of)
    if not keeps_counts(best, problem.limits):
        raise InputError(f"the search in rounds counts only up to {_in_rounds.UNCOUNTED - 1}.")
    lower_bound = max(result.lower_bound for result in results)
    return Answer(best, lower_bound, sum(result.states for result in results), stopped)


def _one_pool_at_a_time(problem: Problem, effort: Effort) -> _Result:
    """Runs the usual search for a share of the time, and returns its tree if that fits the rounds.

    It counts as stopped unless that tree is proven to be the best in rounds too.
    """
    may_fit = (problem.limits.max_rounds or 0) >= problem.size
    seconds = effort.remaining * (_SHARE_IF_IT_MAY_FIT if may_fit else _SHARE_FOR_A_BOUND)
    looser = without_rounds(problem)
    looser = replace(looser, limits=without_counts_above(looser.limits, _kernel.MAX_COUNT))
    usual = bnb.TreeSearch(looser, Effort(seconds, effort.threads, effort.memory_limit))
    stopped = usual.stopped or "work limit"
    try:
        answer = usual.answer()
    except InputError:  # it was stopped before it had any tree
        return _Result(None, 0.0, 0, stopped)
    procedure = problem.procedure(answer.procedure.root)
    if not keeps_counts(procedure, problem.limits):
        return _Result(None, answer.lower_bound, answer.states, stopped)
    is_best = is_optimal(problem, float(problem.cost_of(procedure)), answer.lower_bound)
    return _Result(
        procedure, answer.lower_bound, answer.states, usual.stopped if is_best else stopped
    )


def _in_the_kernel(
    problem: Problem, effort: Effort, least_cost: float = 0.0, without: Collection[str] = ()
) -> _Result:
    """Runs the kernel, which ends early at a tree that reaches the lower bound `least_cost`."""
    unit = float(min(problem.allowed_pools.values(), default=1))
    memory_bytes = int(min(effort.memory_limit, 1e9) * 1e9)  # capped to fit 64 bits
    work_limit = effort.work_limit or _UNLIMITED_WORK
    instance = _instance(problem, unit, without)
    kernel = _in_rounds.Search(instance, least_cost / unit, memory_bytes, work_limit)
    stopped = _wait(kernel, effort, unit)
    rounds = kernel.rounds()
    procedure = problem.procedure(_tree(iter(rounds), problem.outcomes)) if rounds else None
    return _Result(procedure, unit * kernel.lower * (1 - bnb.ROUNDING), kernel.states, stopped)


def _instance(problem: Problem, unit: float, without: Collection[str]) -> _in_rounds.Instance:
    """Returns the problem in the kernel's terms, with `unit` as the price of 1."""
    uncounted = _in_rounds.UNCOUNTED
    limits = without_counts_above(problem.limits, uncounted - 1)
    weights = problem.all_weights[0]
    mass = sum(weights)
    masks = range(1 << problem.size)
    instance = _in_rounds.Instance()
    instance.weights = [weight / mass for weight in weights]
    instance.possible = [mask not in problem.ruled_out for mask in masks]
    instance.prices = [float(problem.price(mask) or inf) / unit for mask in masks]
    instance.has_clauses = knowledge_at_start(problem) is not None
    instance.pads = problem.needs_padding
    instance.confirm_positives = limits.confirm_positives
    instance.confirmed = problem.confirmed
    instance.rounds = min(limits.max_rounds or uncounted, uncounted)
    instance.tests = limits.max_tests or uncounted
    instance.uses = limits.max_uses or uncounted
    for rule in without:
        setattr(instance.rules, rule, False)
    return instance


def _wait(kernel: _in_rounds.Search, effort: Effort, unit: float) -> Stop | None:
    """Lets the kernel run until it ends or must stop, and returns why if it did not finish."""
    try:
        stopped = effort.wait(kernel.wait, lambda: (unit * kernel.upper, unit * kernel.lower))
    finally:
        kernel.stop()
    if kernel.is_finished and stopped != "interrupt":
        return None
    return stopped or ("work limit" if kernel.is_out_of_work else "memory limit")


def _tree(rounds: Iterator[list[int]], outcomes: list[int]) -> Tree:
    """Reads the tree for these outcomes from the kernel's list of rounds."""
    pools = next(rounds)
    if not pools:
        return outcomes[0]
    return in_one_round(pools, outcomes, lambda left: _tree(rounds, left))

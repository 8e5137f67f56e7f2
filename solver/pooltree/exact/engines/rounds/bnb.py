"""This engine is the branch and bound for a limit on rounds, which docs/rounds.md explains.

The search itself is in the C++ of solver/native/in_rounds. This module first asks the search for
one pool at a time, whose optimum is a lower bound, and is the answer if it fits into the rounds.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from math import inf

from pooltree.core.errors import InputError
from pooltree.exact import bnb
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
# These are the shares of the time for the search for one pool at a time.
_SHARE_FOR_A_BOUND = 0.1
_SHARE_IF_IT_MAY_FIT = 0.5


def solve(problem: Problem, effort: Effort) -> Answer:
    """Returns the best tree within the rounds that is found, with a lower bound on every tree."""
    rounds = problem.limits.max_rounds or 0
    if rounds == 1:
        return search(problem, effort)
    share = _SHARE_IF_IT_MAY_FIT if rounds >= problem.size else _SHARE_FOR_A_BOUND
    part_of_effort = Effort(share * effort.remaining, effort.threads, effort.memory_limit)
    try:
        unlimited = bnb.solve(without_rounds(problem), part_of_effort)
    except InputError:  # it was stopped before it had any tree
        return search(problem, effort)
    procedure = problem.procedure(unlimited.procedure.root)
    fits = procedure.worst_case_rounds <= rounds
    cost = problem.cost_of(procedure)
    if fits and not unlimited.stopped and is_optimal(problem, float(cost), unlimited.lower_bound):
        return Answer(procedure, unlimited.lower_bound, unlimited.states)
    is_interrupted = unlimited.stopped == "interrupt"
    answer = search(problem, Effort(0) if is_interrupted else effort, unlimited.lower_bound)
    if fits and cost < problem.cost_of(answer.procedure):
        answer = replace(answer, procedure=procedure)
    return replace(answer, stopped="interrupt") if is_interrupted else answer


def search(
    problem: Problem, effort: Effort, least_cost: float = 0.0, without: Collection[str] = ()
) -> Answer:
    """Runs the search in rounds alone, on one thread.

    Args:
        problem: What to solve. It must have a limit on rounds.
        effort: What the search may spend.
        least_cost: A lower bound that is known already.
        without: The names of the `RULES` to switch off, for tests and benchmarks.
    """
    unit = float(min(problem.allowed_pools.values(), default=1))
    memory_bytes = int(min(effort.memory_limit, 1e9) * 1e9)  # capped to fit 64 bits
    work_limit = effort.work_limit or _UNLIMITED_WORK
    instance = _instance(problem, unit, without)
    kernel = _in_rounds.Search(instance, least_cost / unit, memory_bytes, work_limit)
    stopped = _wait(kernel, effort, unit)
    rounds = kernel.rounds()
    if rounds:
        procedure: Procedure | None = problem.procedure(_tree(iter(rounds), problem.outcomes))
    else:
        procedure = simple_procedure(problem) if stopped else None
    if not procedure:
        raise no_tree(problem, stopped)
    if not keeps_counts(procedure, problem.limits):
        raise InputError(f"the search in rounds counts only up to {_in_rounds.UNCOUNTED - 1}.")
    lower_bound = max(least_cost, unit * kernel.lower * (1 - bnb.ROUNDING))
    return Answer(procedure, lower_bound, kernel.states, stopped)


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

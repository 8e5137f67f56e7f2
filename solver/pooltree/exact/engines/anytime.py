"""This module lets the engines written in Python stop early, and still give a tree and a bound."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from math import inf
from types import TracebackType
from typing import Self, TypeVar

from pooltree.exact.effort import Effort, Progress, Stop
from pooltree.exact.feasibility import no_tree, simple_procedure
from pooltree.exact.problem import Answer, Multipliers, Problem
from pooltree.exact.procedure import Procedure
from pooltree_encodings.outcomes import huffman_cost
from pooltree_encodings.tree import Tree

T = TypeVar("T")
_BYTES_PER_TICK = 8000  # measured on graphs for CP-SAT, which take the most
_SECONDS_BETWEEN_REPORTS = 0.1


class _StoppedError(Exception):
    """`Anytime.tick` raises this to leave an engine's work, and the `with` block swallows it."""


class Anytime:
    """This holds the best tree and the best lower bound so far, so that a search can stop any time.

    It starts with a simple tree, and with Huffman's bound. An engine does its work in a `with`
    block, where it calls `tick` often and `offer`s its trees. A limit or Ctrl-C ends that block
    without an error, and `answer` then gives what was reached.

    Attributes:
        procedure: The best tree so far, or None while no tree keeps to the limits.
        cost: Its expected cost, in the worst scenario if there are several.
        bound: A lower bound on the cost of every tree. The engine raises it.
        own_optima: For a regret, the best tree of each scenario.
        offsets: What those cost, which is taken off each scenario's cost. Otherwise they are 0.
        multipliers: Those that gave the best bound, if the engine has any.
        branches: How many branches CP-SAT has made. It counts its `conflicts` too.
        states: How many states the engine has opened. The engine counts them.
        stopped: Why the search ended early, or None.
    """

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem = problem
        self.effort = effort
        self.procedure: Procedure | None = None
        self.cost = inf
        self.bound = huffman_bound(problem)
        self.own_optima: tuple[Procedure, ...] = ()
        self.offsets = [Fraction(0)] * len(problem.all_priors)
        self.multipliers: Multipliers | None = None
        self.branches = self.conflicts = 0
        if simple := simple_procedure(problem):
            self.offer_procedure(simple)
        self.states = 0
        self.stopped: Stop | None = None
        self._ticks = 0
        self._last_report = 0.0  # in seconds since the start

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> bool:
        """Swallows a stop at a limit or by Ctrl-C, and lets any other error through."""
        if kind is KeyboardInterrupt:
            self.stopped = "interrupt"
        return kind in (KeyboardInterrupt, _StoppedError)

    @property
    def bytes_left(self) -> float:
        """Returns an estimate of the memory that the engine may still use, going by its ticks."""
        return self.effort.memory_limit * 1e9 - self._ticks * _BYTES_PER_TICK

    def tick(self) -> None:
        """Counts one step of work, leaves the `with` block at a limit, and reports progress."""
        self._ticks += 1
        self.stop_if("memory limit" if self.bytes_left < 0 else None)
        self.check()

    def stop_if(self, reason: Stop | None) -> None:
        """Leaves the `with` block if there is a reason to, or the search has been stopped."""
        self.stopped = self.stopped or reason
        if self.stopped:
            raise _StoppedError

    def check(self) -> None:
        """Leaves the `with` block at the time limit, and reports progress. It counts no memory."""
        self.stop_if(None if self.effort.remaining else "time limit")
        if self.effort.progress:
            now = self.effort.elapsed
            if now > self._last_report + _SECONDS_BETWEEN_REPORTS:
                self._last_report = now
                self.effort.progress(Progress(now, self.cost, self.bound))

    def offer(self, tree: Tree, *, even_if_worse: bool = False) -> None:
        """Keeps a tree if it is no worse than the best so far, or in any case if `even_if_worse`.

        The tree comes without confirmations, which are added here if the problem asks for them.
        """
        self._keep(self.problem.procedure(tree), even_if_worse)

    def offer_procedure(self, procedure: Procedure) -> None:
        """Keeps a procedure that was found without regard to any coupling, if it is sure to fit.

        Only a solver can tell whether a user's own constraints hold.
        """
        if not self.problem.coupling.constrain:
            self._keep(procedure, even_if_worse=False)

    def _keep(self, procedure: Procedure, even_if_worse: bool) -> None:
        """Keeps a procedure that has kits enough, if it is no worse or `even_if_worse` is set."""
        cost = float(max(self.costs_of(procedure)))
        is_wanted = cost <= self.cost or even_if_worse
        if is_wanted and max(self.problem.excess_overruns(procedure)) <= 0:
            self.procedure = procedure
            self.cost = cost

    def costs_of(self, procedure: Procedure) -> list[Fraction]:
        """Returns a procedure's expected cost in each scenario, less that scenario's offset."""
        costs = (self.problem.cost_of(procedure, weights) for weights in self.problem.all_weights)
        return [cost - offset for cost, offset in zip(costs, self.offsets, strict=True)]

    def measure_regret_against(self, own_optima: Sequence[Procedure]) -> None:
        """Makes the search count each scenario's cost from that of its own best tree."""
        self.own_optima = tuple(own_optima)
        self.offsets = list(map(self.problem.cost_of, own_optima, self.problem.all_weights))
        self.bound = 0.0
        self.cost = float(max(self.costs_of(self.procedure))) if self.procedure else inf
        for procedure in own_optima:
            self.offer_procedure(procedure)

    def in_background(self, task: Callable[[], T], cancel: Callable[[], None]) -> T:
        """Runs an outside solver's `task` on another thread, and returns its result.

        At a limit or on Ctrl-C it sets `stopped`, and calls `cancel` until the task returns. The
        solver must release the interpreter while it works, so that this thread can watch it.
        """
        from psutil import Process

        # The solvers do not heed a limit on memory themselves, so the process is watched.
        process = Process()
        most_bytes = process.memory_info().rss + self.bytes_left
        with ThreadPoolExecutor(1) as executor:
            future = executor.submit(task)
            try:
                self.stopped = self.effort.wait(
                    is_done=lambda seconds: bool(wait([future], timeout=seconds).done),
                    bounds=lambda: (self.cost, self.bound),
                    is_full=lambda: process.memory_info().rss > most_bytes,
                )
            finally:
                while not future.done():  # a solver that is still starting may miss the first call
                    cancel()
                    wait([future], timeout=0.02)
            return future.result()

    def answer(self) -> Answer:
        """Returns the best tree and the best bound so far, or raises an error if there is none."""
        if not self.procedure:
            raise no_tree(self.problem, self.stopped)
        return Answer(
            self.procedure,
            self.cost if self.problem.is_decided else self.bound,  # there is then just one tree
            states=self.states,
            stopped=self.stopped,
            own_optima=self.own_optima,
            multipliers=self.multipliers,
            branches=self.branches,
            conflicts=self.conflicts,
        )


def huffman_bound(problem: Problem) -> float:
    """Returns the cost of the best prefix code for the outcomes, if each test had the least price.

    No tree can beat that. With several scenarios it is the greatest of their bounds, as a tree is
    judged by its worst. It is 0 if tests err, as a tree then need not tell the outcomes apart.
    """
    if problem.stakes:
        return 0.0
    least_price = min(problem.allowed_pools.values(), default=0) if problem.prices else 1
    tests = (
        huffman_cost(weights[outcome] for outcome in problem.outcomes) / sum(weights)
        for weights in problem.all_weights
    )
    return float(least_price) * max(tests)

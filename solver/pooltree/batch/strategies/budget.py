"""This module says how much a search may do, and does that on every core until it has to stop."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import inf
from time import monotonic
from typing import TypeVar

from pooltree.exact.effort import Effort, Stop, cores

T = TypeVar("T")
Item = TypeVar("Item")

USUAL_EFFORT = 1.0
_MOST_EFFORT = 1000
_POLL_SECONDS = 0.05  # between two looks at the deadline


@dataclass
class Budget:
    """A budget says how much work the searches for a plan may do, and whether they were stopped.

    Work is counted and not timed, so a seed always gives the same plan. Only the deadline looks at
    a clock.

    Attributes:
        effort: The work, as a multiple of the usual. With 0 there is no search.
        deadline: When to stop, on the clock of `time.monotonic`.
        stopped: Why the searches were stopped, or None if they were not.
        largest_tree: The most samples in a batch whose optimal tree is looked for.
    """

    effort: float = field(default_factory=lambda: USUAL_EFFORT)
    deadline: float = inf
    stopped: Stop | None = None
    largest_tree: int = 12

    @classmethod
    def of(cls, time_limit: float | None, samples: int) -> "Budget":
        """Returns a budget that about fills `time_limit` seconds for a batch of so many samples.

        With no time limit, it has the usual effort and no deadline.
        """
        if time_limit is None:
            return cls()
        effort = min(time_limit / _usual_seconds(samples), _MOST_EFFORT)
        return cls(effort=effort, deadline=monotonic() + time_limit)

    @classmethod
    def quick(cls) -> "Budget":
        """Returns a budget that allows no search for pools.

        It is for plans that are only shown for comparison, or that people at the bench wait for.
        """
        return cls(effort=0, largest_tree=8)

    def scaled(self, usual: float, least: int = 1, power: float = 0.5) -> int:
        """Returns the `usual` count times the effort to this `power`, but no less than `least`.

        Most work is a product of two counts, so by default each grows as the effort's square root.
        """
        return max(least, round(usual * float(self.effort**power)))

    @contextmanager
    def shared_out(self, share: float) -> Iterator["Budget"]:
        """Yields a budget with this share of the effort, for each of several searches in a row.

        If that budget is stopped then so is this one, so a stop of one search stops them all.
        """
        part = replace(self, effort=self.effort * share)
        yield part
        self.stopped = part.stopped or self.stopped

    def is_over(self) -> bool:
        """Returns whether the searches have to stop, and records it if the deadline has passed."""
        if not self.stopped and monotonic() >= self.deadline:
            self.stopped = "time limit"
        return bool(self.stopped)

    def exact_effort(self, work_limit: int | None) -> Effort:
        """Returns the effort for an exact search of so much work, which stops with this budget."""
        return Effort(
            inf, work_limit=work_limit, outer_stop=lambda: self.stopped if self.is_over() else None
        )

    def map(self, work: Callable[[Item], T], items: Iterable[Item], least: int = 0) -> list[T]:
        """Applies `work` to the items on every core, and returns the results in order.

        If the budget is stopped, only the first results are returned. The first `least` of them are
        waited for in any case.
        """
        results: list[T] = []
        executor = ThreadPoolExecutor(cores())
        try:
            if self.stopped:
                items = list(items)[:least]
            futures = [executor.submit(work, item) for item in items]
            for future in futures:
                if not self._wait_for(future, is_needed=len(results) < least):
                    break
                results.append(future.result())
        finally:
            executor.shutdown(cancel_futures=True)
        return results

    def _wait_for(self, future: Future[T], is_needed: bool) -> bool:
        """Waits for a piece of work, and returns whether it is done.

        Unless the work `is_needed`, the wait ends when the budget is over. A first Ctrl-C only
        stops the budget, so that the best plan so far is kept. A second one ends the planning.
        """
        while not future.done():
            if self.is_over() and not is_needed:
                return False
            try:
                wait([future], timeout=_POLL_SECONDS)
            except KeyboardInterrupt:
                if self.stopped == "interrupt":
                    raise
                self.stopped = "interrupt"
        return True


def _usual_seconds(samples: int) -> float:
    """Returns about how long the usual effort takes for so many samples, on two slow cores.

    The time levels off, because a large batch is cut into blocks.
    """
    return float(0.7 + 10 * min(samples / 400, 1.3) ** 1.3)

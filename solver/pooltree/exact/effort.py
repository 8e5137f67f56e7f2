"""This module says how much time, memory and how many threads a search may spend."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from time import monotonic
from typing import Literal, TypeAlias

from pooltree.core.errors import InputError, require_whole

DEFAULT_TIME_LIMIT = 60.0  # seconds
DEFAULT_MEMORY_LIMIT = 3.5  # gigabytes
MAX_THREADS = 256
# These are the reasons for which a search can end before it is finished.
Stop: TypeAlias = Literal["time limit", "memory limit", "work limit", "interrupt"]


@dataclass(frozen=True)
class Progress:
    """This is what a running search reports now and then."""

    seconds: float  # since it began
    expected_tests: float  # of the best tree so far; with prices, its expected cost
    lower_bound: float  # on that figure, for every tree


@dataclass(frozen=True)
class Effort:
    """An effort is what an engine may spend on a search. The clock starts when this is made.

    Attributes:
        time_limit: The seconds after which the search stops.
        threads: How many threads search. None leaves that to the engine.
        memory_limit: The gigabytes that the search may hold. The default search then forgets
            what is cheapest to find again and goes on, while the others stop.
        progress: Is called now and then with the state of the search.
        work_limit: The work at which the branch and bound stops, or None for no limit. It is in
            the units of the C++ kernel, which unlike seconds are alike on every machine.
        rates_first_pools: Whether the branch and bound goes on after its proof, for about half as
            long again, to cost the other candidates for the first pool.
        outer_stop: Says why a larger job, of which this search is a part, has stopped, if it has.
        started: The time at which the clock started.
    """

    time_limit: float = DEFAULT_TIME_LIMIT
    threads: int | None = None
    memory_limit: float = DEFAULT_MEMORY_LIMIT
    progress: Callable[[Progress], None] | None = None
    work_limit: int | None = None
    rates_first_pools: bool = False
    outer_stop: Callable[[], Stop | None] = lambda: None
    started: float = field(default_factory=monotonic)

    def __post_init__(self) -> None:
        """Refuses a number of threads, a time or an amount of memory that cannot be used."""
        require_whole("`threads`", self.threads)
        if self.threads is not None and self.threads > MAX_THREADS:
            raise InputError(f"`threads` is at most {MAX_THREADS}, not {self.threads}.")
        if not (isinstance(self.time_limit, Real) and self.time_limit >= 0):
            raise InputError(f"`time_limit` must be 0 or more seconds, not {self.time_limit}.")
        if not (isinstance(self.memory_limit, Real) and 0 < self.memory_limit < math.inf):
            raise InputError(f"`memory_limit` must be above 0 gigabytes, not {self.memory_limit}.")

    @property
    def elapsed(self) -> float:
        """Returns the seconds since the clock started."""
        return monotonic() - self.started

    @property
    def remaining(self) -> float:
        """Returns the seconds that are left, which are 0 once the time limit has passed."""
        return max(0.0, self.time_limit - self.elapsed)

    def wait(
        self,
        is_done: Callable[[float], bool],
        bounds: Callable[[], tuple[float, float]],
        is_full: Callable[[], bool] = lambda: False,
    ) -> Stop | None:
        """Waits for work in the background, and reports its progress meanwhile.

        Args:
            is_done: Blocks for at most the given seconds, and says whether the work has ended.
            bounds: Returns the cost of the best tree so far, and the lower bound.
            is_full: Says whether the work has passed the memory limit.

        Returns:
            None if the work ended by itself, or else the reason why the caller has to stop it.
        """
        try:
            while not is_done(min(0.1, self.remaining)):
                if not self.remaining:
                    return "time limit"
                if reason := self.outer_stop():
                    return reason
                if is_full():
                    return "memory limit"
                if self.progress:
                    self.progress(Progress(self.elapsed, *bounds()))
        except KeyboardInterrupt:
            return "interrupt"
        return None


def cores() -> int:
    """Returns the number of processor cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

"""This is the search for tests that err, which is the C++ in solver/native/errors."""

from collections.abc import Sequence
from enum import Enum

ENDLESS: int  # the highest limit on tests that it takes, and which it treats as none
LEAST_WEIGHT: float  # a possible outcome is taken to have at least this chance

class GreedyRule(Enum):
    """A greedy rule picks each pool by one figure, without looking ahead."""

    halving = 0
    most_information = 1

class ErrorRules:
    """These switch the bounds and shortcuts, and are all on at first."""

    confirming: bool
    information: bool
    code: bool
    next_test: bool
    twins: bool
    improve: bool

class ErrorChannel:
    """A channel has the chances of the two results, for a pool without a positive and with one."""

    def __init__(self, if_clear: Sequence[float], if_hit: Sequence[float], /) -> None: ...

class ErrorPool:
    """This is an allowed pool, with its price and the index of its channel."""

    def __init__(self, mask: int, price: float, channel: int, /) -> None: ...

class ErrorInstance:
    """This is a problem in the kernel's terms."""

    weights: Sequence[float]  # the chance of each outcome, which is 0 only if it is impossible
    channels: Sequence[ErrorChannel]
    pools: Sequence[ErrorPool]  # ties go to the earlier one
    miss: float
    false_positive: float
    max_tests: int
    rules: ErrorRules

class ErrorSearch:
    """Making this starts a search in the background, or the building of a greedy rule's tree."""

    def __init__(
        self, instance: ErrorInstance, rule: GreedyRule | None, memory_bytes: int, work_limit: int
    ) -> None: ...
    def wait(self, seconds: float, /) -> bool:
        """Blocks for at most so many seconds, and says whether the search has ended."""

    def stop(self) -> None:
        """Ends the search, and waits until it has ended."""

    def tree(self, most_tests: int, /) -> list[int]:
        """Stops the search, and returns its best tree, cut to so many tests in all.

        A test is listed as its pool, then its negative side, then its positive side. A leaf is the
        complement (~) of its positives, and a result that cannot occur is 0.
        """

    @property
    def lower(self) -> float:
        """Returns the lower bound so far, with no allowance for rounding."""

    @property
    def upper(self) -> float:
        """Returns the cost of the best tree so far, before it is cut."""

    @property
    def states(self) -> int:
        """Stops the search, and returns how many states it has met."""

    @property
    def is_out_of_work(self) -> bool:
        """Stops the search, and says whether it had reached its limit on work."""

    @property
    def is_finished(self) -> bool:
        """Says whether the search ended with nothing left to do."""

"""This is the kernel: the branch and bound in the C++ of solver/native/search.

Its samples are numbered in order of rising risk, and bit i of a mask stands for sample i.
"""

HAS_AVX2: bool  # whether `_kernel_avx2`, which is otherwise the same, can be loaded
MAX_CLAUSES: int  # in one state
MAX_TARIFFS: int
MAX_COUNT: int  # the most spare tests, and the most pooled uses, that the kernel can count

class Rules:
    """These switches are all on at first. Each rule only saves time, as docs/search.md explains."""

    huffman: bool  # bound a state by the best prefix code for its outcomes
    entropy: bool  # bound both sides of every pool in one pass
    minimal: bool  # bound by the outcomes with no positive to spare, which cannot be sibling leaves
    depth: bool  # bound by the tests that each outcome needs
    tilt: bool  # bound by the tests that likely samples, and those short of uses, need
    alone: bool  # bound by testing first a sample that nearly always needs its own test
    overdue: bool  # with confirmations, never pool a sample that is more likely positive than not
    ranks: bool  # bound by how few short paths have enough negative results
    budget: bool  # search a state only until it is shown to cost too much
    drop_decided: bool  # let states meet that differ only in their decided samples
    rename_ties: bool  # let states meet that differ by a renaming of samples of equal prior
    orbits: bool  # try just one of the pools that differ by swapping two such samples
    dive: bool  # spend some of the work on finding good trees early
    tariffs: bool  # with unequal prices, bound by what a tree has still to earn under a tariff
    length: bool  # under a limit on tests, bound by the best code that has no longer word
    waste: bool  # rule out pools by how little the tests of samples with no use left can tell
    spent_twins: bool  # of two such samples in the same clauses, test the safer one first

class Tariff:
    """A tariff has the fields that `tariffs.py` explains."""

    def __init__(
        self, test: float, bit: float, negative: list[float], positive: list[float], /
    ) -> None: ...

class Instance:
    """An instance is a problem in the form that the kernel takes. A limit left unset is none.

    A table goes by mask, and is left empty where it would only say what is usual.
    """

    odds: list[float]  # p / (1 - p) for each prior p, in rising order
    kinds: list[int]  # for each sample, the first one with exactly the same prior
    weights: list[float]  # of the outcomes, if not the product of the odds; all above 0
    parts: list[int]  # the samples that depend on each other; each part weighs 1 if all negative
    cleared: int  # the samples that are known to be negative at the start
    found: int  # and those known to be positive
    clauses: list[int]  # the sets of other samples that are known to hold a positive
    possible: list[bool]  # for each outcome, if those three do not say it all
    max_pool: int
    prices: list[float]  # of the pools, if not all 1; infinite for one that is not allowed
    pads: bool  # whether a pool may need known negatives to be allowed
    tariffs: list[Tariff]
    # If all undecided samples can be positive, each may need a test of its own. With `sets_aside`,
    # one test and one use are set aside for each, and the next two count only what is left.
    sets_aside: bool
    spare_tests: int
    pooled_uses: int
    kits: int  # a path with more tests than these pays the next price, once
    overrun_price: float
    rates_first_pools: bool  # whether to go on after the proof, and cost the other first pools
    confirm_positives: bool
    rules: Rules

class Search:
    """This is one search, which starts at once in the background. Its bounds are expected costs."""

    def __init__(
        self, instance: Instance, threads: int, memory_limit: int, work_limit: int, /
    ) -> None:
        """Starts the search. Memory is in bytes, and work in units that all machines share."""

    def wait(self, seconds: float, /) -> bool:
        """Blocks for at most so long, and says whether the search has ended."""

    def stop(self) -> None:
        """Stops the search, and waits until its threads have ended."""

    def tree(self) -> list[int]:
        """Stops the search, and returns its best tree as a flat list, without confirmations.

        A test is its pool, then its negative side, then its positive side. A leaf is the complement
        (~) of its positives. The list is empty if no tree was found, or none exists.
        """

    def ratings(self) -> list[tuple[int, float, float]]:
        """Stops the search, and returns first pools, each with a bound and the cost of a tree."""

    def options(
        self, path: list[tuple[int, bool]], slack: float, ceiling: float, /
    ) -> tuple[list[tuple[int, float]], bool] | None:
        """Returns the pools after some results, each with its least cost, the cheapest first.

        It lists those within the slack of the best that cost at most the ceiling, and says whether
        any other could lead to a tree. It returns None if it has to be called again to finish.
        """

    def proof(
        self, bound: float, allowance: int, /
    ) -> list[tuple[int, list[int], list[int], list[int], int]] | None:
        """Stops the search, and returns the states that a checker must open to derive this bound.

        Each is (undecided samples, clauses, counts, renaming, the positives that it remembers).
        The counts and the renaming may be empty.
        Children come before their parents. It returns None if the proof would take more work to
        check than the allowance, or would be too large a file.
        """

    @property
    def floor(self) -> float:
        """Returns the lower bound that was known before any search."""

    @property
    def lower(self) -> float:
        """Returns the best lower bound so far."""

    @property
    def upper(self) -> float:
        """Returns the cost of the best tree so far."""

    @property
    def opened(self) -> int:
        """Stops the search, and returns how many states it opened."""

    @property
    def is_out_of_work(self) -> bool:
        """Says whether the search has passed its limit on work."""

    @property
    def is_out_of_memory(self) -> bool:
        """Says whether the search gave up because forgetting states left it no room."""

    @property
    def times_full(self) -> int:
        """Returns how often the search has forgotten states to stay within its memory."""

    @property
    def is_finished(self) -> bool:
        """Says whether the search has proven a tree optimal, or that there is none."""

"""This is the search in rounds, in the C++ of solver/native/in_rounds."""

from collections.abc import Sequence

UNCOUNTED: int  # stands for a count that has no limit; any real limit is below it

class Rules:
    """Each rule only saves time, and is on unless it is switched off."""

    huffman: bool  # a class costs at least its Huffman code
    confirmations: bool  # it also costs its confirmations, and a test to clear the others
    designs: bool  # the last round is single tests, and the one before is built sample by sample
    beam: bool  # narrow passes look for good trees first
    neighbours: bool  # a state costs no less than it does with more rounds

class Instance:
    """An instance is a problem in the kernel's terms. Its lists go by mask."""

    weights: Sequence[float]  # each outcome's chance
    possible: Sequence[bool]
    prices: Sequence[float]  # of each pool: 1 or more, and infinite if it is not allowed
    has_clauses: bool  # a possible outcome stays so when another suspect is positive
    pads: bool  # some part of an allowed pool, or a lone sample, is not allowed
    confirm_positives: bool
    confirmed: int
    rounds: int
    tests: int
    uses: int
    rules: Rules

class Search:
    """A search runs on a thread of its own, from the moment that it is made."""

    def __init__(
        self, instance: Instance, least_cost: float, memory_bytes: int, work_limit: int, /
    ) -> None:
        """Starts the search, which ends early at a tree that reaches the known `least_cost`."""
    def wait(self, seconds: float, /) -> bool:
        """Waits for at most so long, and says whether the search has ended."""
    def stop(self) -> None:
        """Ends the search, and keeps what it has found."""
    def rounds(self) -> list[list[int]]:
        """Returns the pools of each round of the best tree, or nothing if there is no tree.

        A round is followed by the trees of its classes, negative results first. A leaf is a round
        with no pools.
        """
    @property
    def lower(self) -> float:
        """Returns a lower bound on every tree."""
    @property
    def upper(self) -> float:
        """Returns what the best tree of the passes so far costs."""
    @property
    def states(self) -> int:
        """Returns how many sets of outcomes the search has met."""
    @property
    def is_out_of_work(self) -> bool:
        """Says whether the search has passed its limit on work."""
    @property
    def is_finished(self) -> bool:
        """Says whether the best tree is proven optimal, or it is proven that there is none."""

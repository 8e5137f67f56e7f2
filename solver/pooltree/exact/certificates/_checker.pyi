"""This is the compiled checker of certificates, in the C++ of solver/native/checker."""

from collections.abc import Sequence

ONE: int  # the integer that stands for a probability of 1, and for one expected test

class Proof:
    """This holds a proof's entries, and derives a lower bound from them on one or more threads."""

    def __init__(
        self,
        yes: Sequence[int],
        no: Sequence[int],
        kinds: Sequence[int],
        risky: int,
        likely: int,
        max_pool: int,
        confirms: bool,
        version: int,
        counts: Sequence[int],
        entries: list[object],
    ) -> None:
        """Reads a proof, and raises `ValueError` unless each entry is as the format says.

        Args:
            yes: Each sample's chance of being positive, times ONE and rounded down.
            no: Its chance of being negative, in the same way.
            kinds: For each sample, the number of samples with a lower prior.
            risky: The mask of the samples whose priors are above 2/5.
            likely: The mask of those whose priors are above 1/2.
            max_pool: The most samples in one pool.
            confirms: Whether every positive must be seen in a test of its own.
            version: The version of the format, which says what rules may be used.
            counts: The spare tests, and then each sample's spare uses, before any test. It is
                empty if neither is limited.
            entries: The certificate's "proof", as JSON.
        """

    def size(self) -> int:
        """Returns the work to do: the subsets of undecided samples, over the states to work out."""

    def work(self) -> None:
        """Works out entries until none is left or `stop` is called. Each thread calls it once."""

    def stop(self) -> None:
        """Tells all threads to stop working."""

    def taken(self) -> float:
        """Returns the share of the entries that the threads have taken on so far."""

    def root(self) -> int:
        """Returns the lower bound on the whole problem, times ONE, once the work is done."""

class GeneralProof:
    """This is the same for the general form. All prices are multiples of the least one."""

    def __init__(
        self,
        size: int,
        parts: Sequence[tuple[int, Sequence[float]]],
        possible: Sequence[bool],
        prices: Sequence[float],
        tariffs: Sequence[Sequence[float]],
        every_outcome: bool,
        pads: bool,
        confirms: bool,
        spare_tests: Sequence[int],
        spare_uses: Sequence[int],
        entries: list[object],
    ) -> None:
        """Reads a proof, and raises `ValueError` unless each entry is as the format says.

        Args:
            size: The number of samples.
            parts: Each part's mask, with the chance of each set of its positives by mask.
            possible: Whether each outcome is possible.
            prices: Each pool's price, which is infinite if it is not allowed.
            tariffs: Sound tariffs, each as its rates for a test, a bit, each negative and each
                positive.
            every_outcome: Whether any further suspect can always be positive.
            pads: Whether a pool may need known negatives to be allowed.
            confirms: Whether every positive must be seen in a test of its own.
            spare_tests: The spare tests at the start, or nothing if they are not counted.
            spare_uses: Each sample's spare uses at the start, or nothing likewise.
            entries: The certificate's "proof", as JSON.
        """

    def size(self) -> int:
        """Returns the work to do: the subsets of undecided samples, over the states to open."""

    def work(self) -> None:
        """Works out entries until none is left or `stop` is called. Each thread calls it once."""

    def stop(self) -> None:
        """Tells all threads to stop working."""

    def taken(self) -> float:
        """Returns the share of the entries that the threads have taken on so far."""

    def root(self) -> float:
        """Returns the lower bound on the first state's expected cost, once the work is done."""

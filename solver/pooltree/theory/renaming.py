"""Length vectors under renaming of the samples. A vector is bytes, one for each outcome."""

from functools import cache
from itertools import permutations

from pooltree_encodings.outcomes import renamed


@cache
def _shuffles(size: int) -> dict[tuple[int, ...], bytes]:
    return {
        names: bytes(sorted(range(1 << size), key=lambda outcome: renamed(outcome, names)))
        for names in permutations(range(size))
    }


def renamings(lengths: bytes) -> dict[bytes, tuple[int, ...]]:
    """Each vector of the class, with a renaming that gives it."""
    table = lengths.ljust(256)
    shuffles = _shuffles(len(lengths).bit_length() - 1)
    return {shuffle.translate(table): names for names, shuffle in reversed(shuffles.items())}

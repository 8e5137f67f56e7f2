"""This module holds the limits that a lab can put on a tree of tests."""

from dataclasses import dataclass, fields, replace

from pooltree.core.errors import require_whole


@dataclass(frozen=True)
class TreeLimits:
    """These are the limits that mean something for one tree. None means no limit.

    They are arguments of `solve`, by the same names.
    """

    max_pool: int | None = None  # samples in one pool
    max_tests: int | None = None  # tests in the worst case
    max_uses: int | None = None  # tests that one sample takes part in
    confirm_positives: bool = False  # every positive is seen in a test of its own
    max_rounds: int | None = None  # rounds of tests; with this, a round may hold several

    def __post_init__(self) -> None:
        """Refuses a `max_` limit that is not a whole number of at least 1, also in a subclass."""
        for name in (field.name for field in fields(self) if field.name.startswith("max_")):
            limit = getattr(self, name)
            require_whole(f"`{name}`", limit)
            if limit is not None:
                # It is kept as a plain int, since NumPy's small integers would wrap in later sums.
                object.__setattr__(self, name, int(limit))
        object.__setattr__(self, "confirm_positives", bool(self.confirm_positives))

    @property
    def in_force(self) -> list[str]:
        """Returns the names of the limits that are set."""
        return [field.name for field in fields(self) if getattr(self, field.name)]


def without_counts_above(limits: TreeLimits, most: int) -> TreeLimits:
    """Returns the limits, less any limit on tests or on uses that is above `most`.

    `most` is either a count that no path can exceed, so that the limit cannot bind, or the highest
    that the search can count to. In the second case the caller checks its tree against the limit.
    """

    def unless_above(limit: int | None) -> int | None:
        return limit if limit and limit <= most else None

    return replace(
        limits, max_tests=unless_above(limits.max_tests), max_uses=unless_above(limits.max_uses)
    )


def with_counts_cut_to(limits: TreeLimits, most: int) -> TreeLimits:
    """Returns the limits, with any limit on tests or on uses that is above `most` lowered to it."""

    def cut(limit: int | None) -> int | None:
        return None if limit is None else min(limit, most)

    return replace(limits, max_tests=cut(limits.max_tests), max_uses=cut(limits.max_uses))

"""The clause view under a lab's limits: what is known, and what may still be done."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from .clauses import Knowledge


class LabLimits(Protocol):
    @property
    def max_pool(self) -> int | None: ...
    @property
    def max_tests(self) -> int | None: ...
    @property
    def max_uses(self) -> int | None: ...
    @property
    def confirm_positives(self) -> bool: ...


class Situation(NamedTuple):
    """Decided samples count as negatives here, so that situations with the same future meet.

    Were all undecided samples positive, each would need a test of its own. So one test and one
    use are set aside for each, and the limits count only what is left for larger pools. Every
    situation that these rules allow can therefore be finished.
    """

    knowledge: Knowledge
    spare_tests: int | None
    pooled_uses: tuple[int, ...] | None


class Side(NamedTuple):
    situation: Situation
    found: int  # the samples that this result shows to be positive


class Move(NamedTuple):
    pool: int
    negative: Side
    positive: Side
    confirmations: int  # tests owed for the positives that a negative result infers


def start(samples: int, limits: LabLimits) -> Situation:
    return Situation(
        Knowledge(samples),
        limits.max_tests - samples if limits.max_tests else None,
        (limits.max_uses - 1,) * samples if limits.max_uses else None,
    )


def moves(situation: Situation, limits: LabLimits) -> Iterator[Move]:
    return (move_of(situation, pool, limits) for pool in allowed_pools(situation, limits))


def allowed_pools(situation: Situation, limits: LabLimits) -> Iterator[int]:
    knowledge, spare_tests, uses = situation
    largest = 1 if spare_tests == 0 else limits.max_pool or knowledge.samples
    spent = sum(1 << i for i, left in enumerate(uses or ()) if not left)
    for pool in knowledge.pools():
        if pool.bit_count() <= (1 if pool & spent else largest):
            yield pool


def move_of(situation: Situation, pool: int, limits: LabLimits) -> Move:
    negative = _side(situation, pool, False, limits)
    owed = negative.found.bit_count() * limits.confirm_positives
    return Move(pool, negative, _side(situation, pool, True, limits), owed)


def _side(situation: Situation, pool: int, positive: bool, limits: LabLimits) -> Side:
    before, spare_tests, uses = situation
    after = before.after(pool, positive)
    found = after.positives
    if found:
        clauses = tuple(clause for clause in after.clauses if not clause & found)
        after = Knowledge(after.samples, after.negatives | found, clauses)
    if spare_tests is not None:
        decided = after.negatives & ~before.negatives
        owed = found & ~pool if limits.confirm_positives else 0
        spare_tests += (decided & ~owed).bit_count() - 1
    if uses is not None:
        uses = tuple(
            0 if after.negatives >> i & 1 else left - (pool >> i & 1) for i, left in enumerate(uses)
        )
    return Side(Situation(after, spare_tests, uses), found)

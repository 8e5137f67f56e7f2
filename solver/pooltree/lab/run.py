"""A plan in progress."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Literal, NamedTuple, TypeAlias

from ..batch.interpreter import Interpreter
from ..batch.steps import Members, Plan, as_plan
from ..model.errors import InputError
from ..model.solution import Solution
from .plates import SHAPES, place

Result: TypeAlias = Literal["positive", "negative", "invalid"]
SampleVerdict: TypeAlias = Literal["positive", "negative", "pending"]
Verdict = SampleVerdict  # its released name; `pooltree.Verdict` is about certificates
RESULTS: dict[bool | None, Result] = {True: "positive", False: "negative", None: "invalid"}


@dataclass(frozen=True)
class Pool:
    id: str
    samples: tuple[str, ...]
    round: int
    plate: int
    well: str
    members: Members = field(repr=False)


class Entry(NamedTuple):
    pool: str
    result: Result
    corrects: Result | None
    time: str
    source: str


class Run:
    """A plan in progress. Replaying its log gives the same pools, identifiers and wells.

    Args:
        plan: What `plan` or `solve` gave.
        plate: The wells on a plate, 96 or 384.

    Example:
        >>> [pool.samples for pool in pooltree.Run(pooltree.solve([0.1, 0.2])).pending()]
        [('1', '2')]
    """

    def __init__(self, plan: Plan | Solution, *, plate: int = 96) -> None:
        self.plan, self.plate, self.round = as_plan(plan), 96, 0
        self.pools: dict[str, Pool] = {}  # all that were ever issued
        self.results: dict[str, Result] = {}
        self.log: list[Entry] = []
        self._interpreter = Interpreter(self.plan)
        self._pending: dict[str, Pool] = {}
        self._issued_this_round = 0
        self._next_round()
        self.use_plate(plate)

    def pending(self) -> list[Pool]:
        """The pools of this round that have no result yet. None are left when the run is done."""
        return list(self._pending.values())

    def verdicts(self) -> dict[str, SampleVerdict]:
        """What the results say of each sample."""
        words: dict[bool | None, SampleVerdict] = {
            True: "positive",
            False: "negative",
            None: "pending",
        }
        samples = enumerate(self.plan.samples)
        return {sample.id: words[self._interpreter.verdict(i)] for i, sample in samples}

    def record(self, pool: str, positive: bool | None, *, correct: bool = False) -> None:
        """Records whether a `pool` is `positive`; None is invalid. A change takes `correct`."""
        if positive not in RESULTS:
            raise InputError(f"positive must be True, False or None, not {positive!r}.")
        self.record_all({pool: RESULTS[positive]}, correct=correct)

    def record_all(
        self, results: Mapping[str, Result], *, correct: bool = False, source: str = ""
    ) -> None:
        """Records all `results`, or none, from a `source`. A change takes `correct`."""
        for pool, result in results.items():
            if pool not in self.pools:
                raise InputError(
                    f"no pool {pool!r} has been issued; `pooltree next` lists those due."
                )
            if result not in RESULTS.values():
                raise InputError(f"{result!r} is not positive, negative or invalid.")
            if self.results.get(pool, result) != result and not correct:
                raise InputError(
                    f"{pool} is recorded as {self.results[pool]}, not {result}; to change it, give "
                    "`correct=True`. Nothing was recorded."
                )
        time = datetime.now(UTC).isoformat(timespec="seconds")
        # Corrections first, so that the end of the round is worked out from them.
        for pool in sorted(results, key=lambda pool: pool not in self.results):
            if (old := self.results.get(pool)) != results[pool]:
                self.replay(Entry(pool, results[pool], old, time, source))

    def replay(self, entry: Entry) -> None:
        """Adds an `entry` to the log, unchecked."""
        self.log.append(entry)
        self.results[entry.pool] = entry.result
        if (pool := self._pending.pop(entry.pool, None)) is None:
            self._reconsider()
        elif entry.result != "invalid":
            self._interpreter.evidence.add(pool.members, entry.result == "positive")
        if not self._pending:
            self._next_round()

    def use_plate(self, wells: int) -> None:
        """Lays the run out on plates of so many `wells`; safe only before any result."""
        if wells not in SHAPES:
            raise InputError(f"a plate has 96 or 384 wells, not {wells}.")
        if wells != self.plate and self.log:
            raise InputError(
                f"this run has results from {self.plate}-well plates; it must keep to them."
            )
        if wells != self.plate:
            self.plate = wells
            for position, (name, pool) in enumerate(self.pools.items()):
                plate, well = place(position, wells)
                self.pools[name] = self._pending[name] = replace(pool, plate=plate, well=well)

    def _next_round(self) -> None:
        if due := self._interpreter.due():
            self.round += 1
            self._issued_this_round = 0
            self._issue(due)

    def _issue(self, due: list[Members]) -> None:
        for members in due:
            name = f"P{len(self.pools) + 1}"
            samples = tuple(self.plan.samples[i].id for i in members)
            plate, well = place(self._issued_this_round, self.plate)
            self.pools[name] = self._pending[name] = Pool(
                name, samples, self.round, plate, well, members
            )
            self._issued_this_round += 1

    def _reconsider(self) -> None:
        """Walks the plan again. Tests that were done stay as evidence, wherever it now leads."""
        earlier: list[tuple[Members, bool]] = []
        current: list[tuple[Members, bool]] = []
        for name, pool in self.pools.items():
            if (result := self.results.get(name, "invalid")) != "invalid":
                (earlier if pool.round < self.round else current).append(
                    (pool.members, result == "positive")
                )
        self._interpreter = Interpreter(self.plan, earlier)
        if self._pending:
            due = dict.fromkeys(self._interpreter.due())
            self._pending = {
                name: pool for name, pool in self._pending.items() if pool.members in due
            }
            taken = {pool.members for pool in self._pending.values()} | {
                pool for pool, _ in current
            }
            self._issue([members for members in due if members not in taken])
        for members, positive in current:
            self._interpreter.evidence.add(members, positive)

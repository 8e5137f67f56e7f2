from collections.abc import Sequence
from typing import TypeAlias

_State: TypeAlias = tuple[int, Sequence[int], Sequence[int]]  # undecided, clauses, counts

ONE: int  # a weight of 1

class Proof:
    def __init__(
        self,
        yes: Sequence[int],
        no: Sequence[int],
        kinds: Sequence[int],
        max_pool: int,
        confirms: bool,
        risky: int,
        entries: Sequence[tuple[_State, _State | None]],
        /,
    ) -> None: ...
    def work(self) -> None: ...
    def stop(self) -> None: ...
    def taken(self) -> int: ...
    def root(self, counts: Sequence[int], /) -> int: ...

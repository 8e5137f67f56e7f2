from collections.abc import Sequence

from ..checker import Entry

ONE: int  # a weight of 1

class Proof:
    def __init__(
        self,
        yes: Sequence[int],
        no: Sequence[int],
        kinds: Sequence[int],
        max_pool: int,
        risky: int,
        entries: Sequence[Entry],
        /,
    ) -> None: ...
    def work(self) -> None: ...
    def stop(self) -> None: ...
    def taken(self) -> int: ...
    def root(self) -> int: ...

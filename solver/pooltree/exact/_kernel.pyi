HAS_AVX2: bool  # whether `_kernel_avx2`, which is otherwise the same, can be loaded
MAX_COUNT: int  # of spare tests, and of pooled uses

class Rules:
    huffman: bool
    entropy: bool
    minimal: bool
    depth: bool
    tilt: bool
    alone: bool
    overdue: bool
    ranks: bool
    budget: bool
    drop_decided: bool
    rename_ties: bool
    orbits: bool
    dive: bool

class Instance:
    odds: list[float]
    kinds: list[int]
    max_pool: int
    spare_tests: int
    pooled_uses: int
    confirm_positives: bool
    rules: Rules

class Search:
    """Starts at once, in the background. Bounds are in expected tests."""

    def __init__(
        self, instance: Instance, threads: int, memory_limit: int, work_limit: int, /
    ) -> None: ...
    def wait(self, seconds: float, /) -> bool: ...
    def stop(self) -> None: ...
    def tree(self) -> list[int]: ...
    def proof(
        self, bound: float, allowance: int, /
    ) -> list[tuple[int, list[int], list[int], list[int]]] | None: ...
    @property
    def floor(self) -> float: ...
    @property
    def lower(self) -> float: ...
    @property
    def upper(self) -> float: ...
    @property
    def opened(self) -> int: ...
    @property
    def is_out_of_work(self) -> bool: ...
    @property
    def is_finished(self) -> bool: ...

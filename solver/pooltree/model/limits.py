"""What a lab allows a procedure to do."""

from dataclasses import dataclass, fields

from .errors import require_whole


@dataclass(frozen=True)
class Limits:
    max_pool: int | None = None  # samples in one pool
    max_tests: int | None = None  # tests in the worst case
    max_uses: int | None = None  # tests that one sample takes part in
    confirm_positives: bool = False  # every positive is seen in a test of its own

    def __post_init__(self) -> None:
        for name in ("max_pool", "max_tests", "max_uses"):
            require_whole(flag(name), getattr(self, name))

    @property
    def in_force(self) -> list[str]:
        return [field.name for field in fields(self) if getattr(self, field.name)]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")

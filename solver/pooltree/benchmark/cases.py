"""The instances: seeded families of priors, or a file of cases with known optima."""

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from random import Random

from ..files.disk import PathLike, read_bytes
from ..model.errors import InputError

FAMILIES: dict[str, Callable[[Random, int], list[float]]] = {
    "low": lambda r, n: [r.uniform(0.002, 0.03) for _ in range(n)],
    "mid": lambda r, n: [r.uniform(0.02, 0.2) for _ in range(n)],
    "high": lambda r, n: [r.uniform(0.15, 0.45) for _ in range(n)],
    "skewed": lambda r, n: [0.001 * math.pow(500, r.random()) for _ in range(n)],
    "classes": lambda r, n: r.choices([0.01, 0.05, 0.2], [5, 3, 1], k=n),
    "equal": lambda r, n: [r.uniform(0.05, 0.2)] * n,
    "screening": lambda r, n: r.choices([0.01, 0.03, 0.06, 0.14, 0.75], [78, 6, 7, 5, 4], k=n),
}


@dataclass(frozen=True)
class Case:
    name: str
    priors: tuple[str, ...]
    max_pool: int | None = None
    optimum: float | None = None

    @property
    def size(self) -> int:
        return len(self.priors)

    @property
    def family(self) -> str:
        return self.name.split("-")[0]


def seeded_case(family: str, size: int) -> Case:
    if family not in FAMILIES:
        raise InputError(f"there is no family {family!r}; choose from {', '.join(FAMILIES)}.")
    name = f"{family}-{size}"
    return Case(name, tuple(f"{prior:.4f}" for prior in FAMILIES[family](Random(name), size)))


@dataclass(frozen=True)
class Selection:
    families: tuple[str, ...] = tuple(FAMILIES)
    sizes: tuple[int, ...] = ()  # none leaves the choice to the suite
    file: PathLike | None = None

    def cases(self, usual_sizes: Iterable[int]) -> list[Case]:
        sizes = self.sizes or tuple(usual_sizes)
        if self.file is None:
            return [seeded_case(family, size) for size in sizes for family in self.families]
        return [case for case in _read_cases(self.file) if case.size in sizes]


def _read_cases(path: PathLike) -> list[Case]:
    data = read_bytes(path)
    try:
        return [
            Case(
                str(case["name"]),
                tuple(map(str, case["priors"])),
                case.get("max_pool"),
                None if case.get("optimum") is None else float(case["optimum"]),
            )
            for case in json.loads(data)
        ]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{path} is not a JSON list of cases with a name and priors.") from None

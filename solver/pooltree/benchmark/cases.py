"""This module makes the benchmark's cases, from seeded families of priors or from a user's file.

A family is a way of drawing priors. A case is one draw of some size, and is named for it: "mid-9"
is the usual draw of nine samples from the family "mid", and "mid-9-1" is draw number 1.
"""

import json
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import product
from random import Random
from typing import Any

from pooltree.core.errors import InputError
from pooltree.core.files.disk import PathLike, read_bytes
from pooltree.exact.limits import TreeLimits
from pooltree.exact.procedure import MAX_SAMPLES

DrawPriors = Callable[[Random, int], list[float]]  # given the number of samples


def _uniform(low: float, high: float) -> DrawPriors:
    """Returns the family in which each prior is drawn evenly from between two values."""
    return lambda random, size: [random.uniform(low, high) for _ in range(size)]


def _weighted(values: list[float], weights: list[int]) -> DrawPriors:
    """Returns the family in which each prior is one of a few values, as often as its weight."""
    return lambda random, size: random.choices(values, weights, k=size)


def _skewed(random: Random, size: int) -> list[float]:
    """Draws priors from 0.001 to 0.5, evenly on a logarithmic scale."""
    return [0.001 * math.pow(500, random.random()) for _ in range(size)]


def _equal(random: Random, size: int) -> list[float]:
    """Draws one prior, and gives it to every sample."""
    return [random.uniform(0.05, 0.2)] * size


def _third_likely(random: Random, size: int) -> list[float]:
    """Draws low priors for two thirds of the samples, and makes the rest likely to be positive."""
    likely_count = size // 3
    low = [random.uniform(0.01, 0.15) for _ in range(size - likely_count)]
    likely = [random.uniform(0.5, 0.9) for _ in range(likely_count)]
    return low + likely


def _one_likely(random: Random, size: int) -> list[float]:
    """Draws one likely positive and a quarter of moderate priors, and gives the rest 0.01."""
    moderate = [random.uniform(0.03, 0.08) for _ in range(size // 4)]
    likely = random.uniform(0.7, 0.95)
    low = [0.01] * (size - 1 - len(moderate))
    return [*low, *moderate, likely]


# The plain families, which have no limits.
FAMILIES: dict[str, DrawPriors] = {
    "low": _uniform(0.002, 0.03),
    "mid": _uniform(0.02, 0.2),
    "high": _uniform(0.15, 0.45),
    "skewed": _skewed,
    "classes": _weighted([0.01, 0.05, 0.2], weights=[5, 3, 1]),
    "equal": _equal,
    "screening": _weighted([0.01, 0.03, 0.06, 0.14, 0.75], weights=[78, 6, 7, 5, 4]),
}


@dataclass(frozen=True)
class HardFamily:
    """A hard family has priors or limits that leave the search's plain lower bounds loose."""

    size: int  # the number of samples at which that shows
    draw_priors: DrawPriors
    limits: TreeLimits = field(default_factory=TreeLimits)


HARD_FAMILIES = {
    "anything": HardFamily(9, _uniform(0.01, 0.9)),
    "third-likely": HardFamily(10, _third_likely),
    "one-likely": HardFamily(10, _one_likely),
    "confirm": HardFamily(9, FAMILIES["mid"], TreeLimits(confirm_positives=True)),
    "uses": HardFamily(9, FAMILIES["mid"], TreeLimits(max_uses=3)),
    "tests": HardFamily(9, _uniform(0.02, 0.16), TreeLimits(max_tests=13)),
    "tight-tests": HardFamily(10, _uniform(0.02, 0.16), TreeLimits(max_tests=13)),
    "pool": HardFamily(10, _uniform(0.02, 0.1), TreeLimits(max_pool=3)),
    "all-limits": HardFamily(
        8, FAMILIES["mid"], TreeLimits(max_pool=5, max_uses=4, confirm_positives=True)
    ),
}


@dataclass(frozen=True)
class Case:
    """A case is one problem for the optimiser: some priors, and the limits on their tree."""

    name: str
    priors: tuple[str, ...]  # as decimals, which are read exactly
    limits: TreeLimits = field(default_factory=TreeLimits)
    optimum: float | None = None  # the least expected tests, if they are known from elsewhere

    @property
    def size(self) -> int:
        """Returns the number of samples."""
        return len(self.priors)

    @property
    def family(self) -> str:
        """Returns the case's name without its size and draw, such as "mid" for "mid-9-1"."""
        return re.sub(r"-[0-9].*", "", self.name)


def seeded_case(family: str, size: int, draw: int = 0) -> Case:
    """Returns one numbered draw of so many priors from a family, whether plain or hard.

    The case's name is the seed, so it is the same on every run. The search was tuned on draws 0 and
    7 to 11, and on no others; those others are called fresh.
    """
    name = f"{family}-{size}-{draw}" if draw else f"{family}-{size}"
    if family in HARD_FAMILIES:
        draw_priors = HARD_FAMILIES[family].draw_priors
        limits = HARD_FAMILIES[family].limits
    elif family in FAMILIES:
        draw_priors = FAMILIES[family]
        limits = TreeLimits()
    else:
        known = ", ".join([*FAMILIES, *HARD_FAMILIES])
        raise InputError(f"there is no family {family!r}; choose from {known}.")
    priors = draw_priors(Random(name), size)
    return Case(name, tuple(f"{prior:.4f}" for prior in priors), limits)


@dataclass(frozen=True)
class Selection:
    """A selection says which cases the user asked for. What is left empty is the suite's choice."""

    families: tuple[str, ...] = ()
    sizes: tuple[int, ...] = ()
    file: PathLike | None = None  # of cases that take the place of the families

    def cases(self, usual_sizes: Iterable[int], draws: Iterable[int] = (0,)) -> list[Case]:
        """Returns these draws of each selected family at each selected size, size after size.

        Unless the user chose, the families are the plain ones and the sizes are `usual_sizes`. With
        a file, it returns the file's cases of those sizes.
        """
        sizes = self.sizes or tuple(usual_sizes)
        if self.file is not None:
            return [case for case in _read_cases(self.file) if case.size in sizes]
        combinations = product(sizes, self.families or FAMILIES, draws)
        return [seeded_case(family, size, draw) for size, family, draw in combinations]

    def hard_cases(self, draws: Iterable[int], smaller_by: int = 0) -> list[Case]:
        """Returns these draws of each selected hard family, or else the cases of the user's file.

        Unless the user chose sizes, each family has its own size, less `smaller_by` samples.
        """
        if self.file is not None:
            return self.cases(range(1, MAX_SAMPLES + 1))
        cases = []
        for name, family in HARD_FAMILIES.items():
            if self.families and name not in self.families:
                continue
            sizes = self.sizes or [family.size - smaller_by]
            cases += [seeded_case(name, size, draw) for size, draw in product(sizes, draws)]
        return cases


def _read_cases(path: PathLike) -> list[Case]:
    """Returns the cases in a JSON file, and refuses a file that is not a list of them."""
    data = read_bytes(path)
    try:
        return [_parse_case(fields) for fields in json.loads(data)]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(f"{path} is not a JSON list of cases with a name and priors.") from None


def _parse_case(fields: dict[str, Any]) -> Case:
    """Returns the case for a JSON object with a `name` and `priors`.

    The object may also have a known `optimum`, and `max_pool` or an object of `limits`.
    """
    limits = {"max_pool": fields.get("max_pool"), **fields.get("limits", {})}
    optimum = fields.get("optimum")
    return Case(
        name=str(fields["name"]),
        priors=tuple(map(str, fields["priors"])),
        limits=TreeLimits(**limits),
        optimum=None if optimum is None else float(optimum),
    )

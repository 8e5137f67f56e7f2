"""Turns what a search found into a certificate."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

from ..checker import FORMAT, FORMAT_WITH_LIMITS
from ..exact.bnb import ROUNDING, Search, subsearch
from ..model.errors import notify
from ..model.limits import TreeLimits
from ..model.problem import Effort
from ..model.procedure import NamedTree
from ..model.samples import Sample, fraction_text
from ..model.solution import Certificate

# In the kernel's units of work. A finished search is written in full, while a stopped one is cut
# down to what the checker gets through in a minute or so.
_ANY_WORK = 1 << 62
_STOPPED_WORK = 10**8
_VERSION_1_WORK = 10**8  # a few tenths of a second
_VERSION_2_RULES = ("tilt", "alone", "overdue")
_Entry: TypeAlias = list[int | list[int]]


def certificate(
    search: Search,
    samples: Sequence[Sample],
    tree: NamedTree,
    cost: Fraction,
    limits: TreeLimits | None = None,
) -> Certificate:
    """`limits` are as the user gave them, if the search left out one that was too large for it."""
    limits = limits or search.problem.limits
    plain = _in_version_1(search) if limits == TreeLimits(limits.max_pool) else None
    bound, proof = _proof(plain or search)
    claim = Fraction(math.floor((bound - ROUNDING) * 10**12), 10**12)
    found: Certificate = {
        "format": FORMAT,
        "samples": [sample.id for sample in samples],
        "priors": [fraction_text(sample.prior) for sample in samples],
        "max_pool": limits.max_pool,
        "claims": {"expected_tests": fraction_text(cost), "lower_bound": fraction_text(claim)},
        "tree": tree,
        "proof": proof,
    }
    if not plain:
        found["format"], found["confirm_positives"] = FORMAT_WITH_LIMITS, limits.confirm_positives
        found["max_tests"], found["max_uses"] = limits.max_tests, limits.max_uses
    return found


def _in_version_1(search: Search) -> Search | None:
    """A search that needs none of the later rules, if it is not much dearer.

    Without lab limits, those rules apply only to likely positives.
    """
    if 2 * max(search.problem.priors) <= 1:
        return search
    effort = Effort(math.inf, threads=1, work_limit=_VERSION_1_WORK)
    plain = subsearch(search.problem, effort, _VERSION_2_RULES)
    is_as_good = not search.kernel.is_finished and plain.kernel.lower >= search.kernel.lower
    return plain if plain.kernel.is_finished or is_as_good else None


def _proof(search: Search) -> tuple[float, list[_Entry]]:
    kernel = search.kernel
    allowance = _ANY_WORK if kernel.is_finished else _STOPPED_WORK
    for share in (1, 0.9, 0.75, 0.5, 0.25, 0):
        bound = kernel.lower - (1 - share) * (kernel.lower - kernel.floor)
        if (entries := kernel.proof(bound, allowance if share else _ANY_WORK)) is not None:
            break
    assert entries is not None
    if share < 1:
        notify(
            f"the certificate proves the lower bound {bound:.9f}; a proof of {kernel.lower:.9f} "
            "would be too long to check."
        )
    return bound, [_translate(search, *entry) for entry in entries]


def _translate(
    search: Search, undecided: int, clauses: list[int], counts: list[int], renaming: list[int]
) -> _Entry:
    """From the kernel's order of the samples to the user's."""
    entry: _Entry = [search.masks[undecided], sorted(search.masks[c] for c in clauses)]
    if counts:
        entry.append(
            [counts[0], *(n for _, n in sorted(zip(search.order, counts[1:], strict=True)))]
        )
    if renaming:
        names = {search.order[old]: search.order[new] for old, new in enumerate(renaming)}
        entry.append([names[sample] for sample in range(len(names))])
    return entry

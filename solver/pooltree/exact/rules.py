"""This module lists the rules of the search, and what each of them needs of a problem.

A rule only saves time. It is switched off for a problem that lacks something which it needs, and
nothing else in the search asks what kind of problem it has. `_kernel.pyi` says what each rule does,
and docs/search.md why it is sound.
"""

from enum import Flag, auto

from pooltree.exact.problem import Problem
from pooltree_encodings.clauses import Knowledge
from pooltree_encodings.outcomes import members, subsets

_MOST_CLAUSES_AT_START = 64  # which leaves a state room for those of its own tests


class Need(Flag):
    """A need is a property of a problem, on which some rules rest."""

    NOTHING = 0
    PRODUCT_WEIGHTS = auto()  # the samples are independent
    EVERY_OUTCOME = auto()  # no outcome is impossible, unless the result of some pool says so
    NO_PADDING = auto()  # each sample alone is allowed, and so is any part of an allowed pool
    PRICES_BY_SIZE = auto()  # pools of one size have one price, and all or none are allowed
    EQUAL_PRICES = auto()  # every pool has the same price, up to a largest size
    ANY_LENGTH = auto()  # a path pays for its tests, and nothing for being long


_CLAUSES = Need.EVERY_OUTCOME | Need.NO_PADDING  # a state is then just its samples and clauses
_PLAIN_STATES = _CLAUSES | Need.PRODUCT_WEIGHTS
NEEDS = {
    "huffman": Need.NOTHING,
    "entropy": Need.NOTHING,
    "minimal": Need.EVERY_OUTCOME,
    "depth": Need.EVERY_OUTCOME,
    "budget": Need.NOTHING,
    "drop_decided": _CLAUSES,
    "rename_ties": _PLAIN_STATES | Need.PRICES_BY_SIZE,
    "orbits": _PLAIN_STATES | Need.PRICES_BY_SIZE,
    "dive": Need.NOTHING,
    "vectors": Need.NOTHING,  # this is the choice of the build for AVX2
    "tilt": _CLAUSES,
    "alone": _CLAUSES | Need.EQUAL_PRICES | Need.ANY_LENGTH,
    "overdue": _PLAIN_STATES | Need.EQUAL_PRICES | Need.ANY_LENGTH,
    "ranks": Need.EVERY_OUTCOME,
    "tariffs": Need.NOTHING,
    "length": Need.NOTHING,
    "waste": _CLAUSES,
    "spent_twins": _PLAIN_STATES | Need.EQUAL_PRICES | Need.ANY_LENGTH,
}


def unsound_rules(met: Need) -> set[str]:
    """Returns the names of the rules that need more than what is `met`."""
    return {rule for rule, needs in NEEDS.items() if needs not in met}


def needs_met(problem: Problem, start: Knowledge | None) -> Need:
    """Returns all the needs that a problem meets, given what `knowledge_at_start` says of it."""
    met = Need.NOTHING
    if not problem.parts:
        met |= Need.PRODUCT_WEIGHTS
    if not problem.overrun:
        met |= Need.ANY_LENGTH
    if start:
        met |= Need.EVERY_OUTCOME
    if not problem.needs_padding:
        met |= Need.NO_PADDING
    pools = range(1, len(problem.prices))
    sizes_and_prices = {(pool.bit_count(), problem.price(pool)) for pool in pools}
    if len(sizes_and_prices) <= problem.size:
        met |= Need.PRICES_BY_SIZE
        if len({price for _, price in sizes_and_prices if price}) <= 1 and Need.NO_PADDING in met:
            met |= Need.EQUAL_PRICES
    return met


def knowledge_at_start(problem: Problem) -> Knowledge | None:
    """Returns the results of pools that would leave just a problem's outcomes, if any would.

    That is so if every outcome stays possible when a further suspect is positive, where a suspect
    is a sample that is positive in some outcome. Each largest impossible set of suspects then has a
    positive outside it, which is a clause.
    """
    ruled_out = problem.ruled_out
    if not ruled_out:
        return Knowledge(problem.size)
    suspects = 0
    for outcome in problem.outcomes:
        suspects |= outcome
    clauses = []
    for outcome in subsets(suspects):
        others = suspects & ~outcome
        is_any_larger_ruled_out = any(outcome | 1 << i in ruled_out for i in members(others))
        if outcome not in ruled_out and is_any_larger_ruled_out:
            return None
        if outcome in ruled_out and not is_any_larger_ruled_out:
            clauses.append(others)
    if sum(clause.bit_count() > 1 for clause in clauses) > _MOST_CLAUSES_AT_START:
        return None
    return Knowledge.of(problem.size, ((1 << problem.size) - 1) & ~suspects, clauses)

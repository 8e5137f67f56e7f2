"""This module turns what the branch and bound has found into a certificate.

A certificate holds a tree, and a proof that no tree is much better. The proof is a list of the
states from which a checker can derive the search's lower bound again. docs/certificates.md has the
format and its versions.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias, cast

from pooltree.checker import FORMATS, MAX_COUNT
from pooltree.core.costs import PRICES
from pooltree.core.errors import notify
from pooltree.core.samples import Sample, fraction_text
from pooltree.exact.bnb import ROUNDING, TreeSearch, subsearch
from pooltree.exact.effort import Effort
from pooltree.exact.limits import TreeLimits, without_counts_above
from pooltree.exact.problem import Problem
from pooltree.exact.procedure import NamedTree
from pooltree.exact.rules import Need
from pooltree.exact.solution import Certificate
from pooltree.exact.terms import Terms
from pooltree_encodings.outcomes import members

# These are in the kernel's units of work. A finished search is written in full, while a stopped one
# is cut down to what the checker gets through in a minute or so.
_UNLIMITED_WORK = 1 << 62
_STOPPED_WORK = 10**8
_OLDER_VERSION_WORK = 10**8  # a few tenths of a second, to look for a proof in an older format

# These are the rules of the search that each older version lacks, and that the general form does.
_RULES_FOR_COUNTS = ("length", "waste", "spent_twins")
_RULES_MISSING_FROM = {
    1: ("tilt", "alone", "overdue", "ranks", *_RULES_FOR_COUNTS),
    2: ("ranks", *_RULES_FOR_COUNTS),
    3: _RULES_FOR_COUNTS,
}
_RULES_NOT_GENERAL = ("tilt", "alone", "overdue", "rename_ties", "orbits", *_RULES_FOR_COUNTS)
_GENERAL_ROUNDING = 2e-10  # a fifth of the gap that counts as optimal
_Entry: TypeAlias = list[int | list[int]]  # one state of a proof, as JSON
_KernelEntry: TypeAlias = tuple[int, list[int], list[int], list[int], int]


def search_for_proof(problem: Problem, effort: Effort, is_general: bool = False) -> TreeSearch:
    """Runs a search that a certificate can be made of, with no rule that its format lacks.

    It leaves out any limit that is too large for the checker to count. If the certificate
    `is_general`, it has the general form even for a classic problem.
    """
    provable = replace(problem, limits=without_counts_above(problem.limits, MAX_COUNT))
    is_classic = problem.is_classic and not is_general
    return TreeSearch(provable, effort, () if is_classic else _RULES_NOT_GENERAL)


def statement(
    samples: Sequence[Sample], limits: TreeLimits, terms: Terms | None, version: int = 3
) -> dict[str, Any]:
    """Returns the fields of a certificate that state its problem.

    They are of this `version` for a classic problem, which has None for `terms`, and else of 4.
    """
    fields: dict[str, Any] = {
        "format": FORMATS[3 if terms else version - 1],
        "samples": [sample.id for sample in samples],
        "priors": [fraction_text(sample.prior) for sample in samples],
        "max_pool": limits.max_pool,
    }
    if version > 1:
        fields["confirm_positives"] = limits.confirm_positives
        fields["max_tests"] = limits.max_tests
        fields["max_uses"] = limits.max_uses
    if limits.max_rounds:
        fields["max_rounds"] = limits.max_rounds
    if terms:
        fields["terms"] = _terms_json(samples, terms)
    return fields


def certificate(
    search: TreeSearch,
    samples: Sequence[Sample],
    tree: NamedTree,
    cost: Fraction,
    limits: TreeLimits | None = None,
    terms: Terms | None = None,
    tests: Fraction | None = None,
    is_general: bool = False,
) -> Certificate:
    """Returns a certificate that claims a tree's cost, and proves a search's lower bound.

    Args:
        search: What `search_for_proof` gave for these samples. It need not have finished, or have
            found this tree.
        samples: The samples, with their identifiers and priors.
        tree: The tree to certify.
        cost: Its exact expected cost.
        limits: The limits as the user gave them, if the search left out one that was too large for
            it. The default is the search's own.
        terms: What else the user asked. A classic problem does not need them.
        tests: The tree's exact expected number of tests, if that is not its cost.
        is_general: Writes the general form even for a classic problem, if the search was told so.
    """
    limits = limits or search.problem.limits
    claims = {"expected_tests": fraction_text(cost if tests is None else tests)}
    proof: list[Any]
    if search.problem.is_classic and not is_general:
        version, search = _oldest_version(search, limits)
        fields = statement(samples, limits, None, version)
        bound, entries = _bound_and_proof(search)
        # The claim is rounded down to twelve decimals, so that exact arithmetic surely reaches it.
        claimed_bound = Fraction(math.floor((bound - ROUNDING) * 10**12), 10**12)
        proof = [_entry_in_users_order(search, *entry[:4]) for entry in entries]
    else:
        fields = statement(samples, limits, terms or Terms())
        fields["every_outcome"] = Need.EVERY_OUTCOME in search.translation.met
        fields["tariffs"] = _tariffs_json(search)
        claims["expected_cost"] = fraction_text(cost)
        bound, entries = _bound_and_proof(search)
        bound -= _GENERAL_ROUNDING * (bound if search.problem.prices else 1)
        claimed_bound = Fraction(f"{max(bound, 0):.13g}")
        proof = _general_entries(search, entries)
    claims["lower_bound"] = fraction_text(claimed_bound)
    return cast(Certificate, fields | {"claims": claims, "tree": tree, "proof": proof})


def solver_bound(bound: float, cost: Fraction) -> str:
    """Returns a solver's `bound` as a claim of 13 digits, which is not rounded past the `cost`."""
    return fraction_text(min(cost, Fraction(f"{max(bound, 0):.13g}")))


def _terms_json(samples: Sequence[Sample], terms: Terms) -> dict[str, Any]:
    """Returns the terms that are in force as JSON, with the samples' clusters and groups."""

    def names(mask: int) -> list[str]:
        return [samples[i].id for i in members(mask)]

    stated: dict[str, Any] = {}
    if terms.within is not None:
        stated["clusters"] = [sample.cluster or None for sample in samples]
        stated["within"] = fraction_text(terms.within)
    if terms.joint:
        stated["joint"] = [[names(mask), fraction_text(weight)] for mask, weight in terms.joint]
    if terms.positives:
        stated["positives"] = list(terms.positives)
    if terms.given:
        words = {True: "positive", False: "negative"}
        stated["given"] = [[names(pool), words[result]] for pool, result in terms.given]
    if terms.costs:
        stated["costs"] = dict(zip(PRICES, map(fraction_text, terms.costs), strict=True))
    if terms.pools:
        stated["pools"] = terms.pools
    if terms.price_list is not None:
        price_list = terms.price_list
        stated["price_list"] = [[names(pool), fraction_text(price)] for pool, price in price_list]
    elif any(sample.group for sample in samples):
        stated["groups"] = [sample.group or None for sample in samples]
    if terms.stakes:
        stated["stakes"] = {
            "sensitivities": list(map(fraction_text, terms.stakes.sensitivities)),
            "specificity": fraction_text(terms.stakes.specificity),
            "miss": fraction_text(terms.stakes.miss),
            "false_positive": fraction_text(terms.stakes.false_positive),
        }
    return stated


def _tariffs_json(search: TreeSearch) -> list[dict[str, str | list[str]]]:
    """Returns the search's tariffs as JSON, in the user's prices and order of samples."""
    translation = search.translation

    def rate(kernel_rate: float) -> str:
        return f"{Decimal(repr(float(kernel_rate) * float(translation.unit))):f}"

    def by_sample(kernel_rates: Sequence[float]) -> list[str]:
        return [rate(kernel_rates[place]) for place in _places(search)]

    return [
        {
            "test": rate(tariff.test),
            "bit": rate(tariff.bit),
            "negative": by_sample(tariff.negative),
            "positive": by_sample(tariff.positive),
        }
        for tariff in translation.tariffs
    ]


def _places(search: TreeSearch) -> list[int]:
    """Returns the kernel's number for each of the user's samples."""
    return list(map(search.translation.order.index, range(search.problem.size)))


def _general_entries(search: TreeSearch, entries: Sequence[_KernelEntry]) -> list[list[int]]:
    """Returns the kernel's entries as those of the general form, in the user's order."""
    masks, limits = search.translation.masks, search.problem.limits
    counted = [0] if limits.max_tests else []  # where the kernel has each count that is limited
    if limits.max_uses:
        counted += [1 + place for place in _places(search)]
    return [
        [
            masks[undecided],
            masks[found],
            *(counts[place] for place in counted),
            *sorted(masks[clause] for clause in clauses),
        ]
        for undecided, clauses, counts, _, found in entries
    ]


def _oldest_version(search: TreeSearch, limits: TreeLimits) -> tuple[int, TreeSearch]:
    """Returns the first version of the format with a proof at little more cost, and its search.

    Older checkers can then check the certificate too. A proof in an older version cannot use the
    later rules, so a short search is run again without them. It is taken if it finishes, or if it
    gets at least as far as an unfinished `search` did.
    """
    problem = search.problem
    has_lab_limits = limits != TreeLimits(limits.max_pool)
    has_likely_sample = 2 * max(problem.priors) > 1
    useful_versions = []
    if not has_lab_limits:  # the only limit that version 1 can state is the size of a pool
        useful_versions.append(1)
    if has_lab_limits or has_likely_sample:  # version 2 adds the other limits, and rules for both
        useful_versions.append(2)
    if problem.max_pool < problem.size:  # version 3 adds a rule for small pools
        useful_versions.append(3)
    if problem.limits.max_tests or problem.limits.max_uses:  # version 4 adds rules for these
        useful_versions.append(4)

    *older_versions, latest_version = useful_versions
    for version in older_versions:
        effort = Effort(time_limit=math.inf, threads=1, work_limit=_OLDER_VERSION_WORK)
        older = subsearch(problem, effort, without=_RULES_MISSING_FROM[version])
        is_as_good = not search.kernel.is_finished and older.kernel.lower >= search.kernel.lower
        if older.kernel.is_finished or is_as_good:
            return version, older
    return latest_version, search


def _bound_and_proof(search: TreeSearch) -> tuple[float, Sequence[_KernelEntry]]:
    """Returns the highest lower bound that has a proof of a size fit to check, and that proof.

    It tries the search's whole bound first. Failing that, it proves ever smaller shares of what the
    search added to its floor, which is the bound that needs no search, and tells the user so.
    States that the search forgot for want of memory are proven again, if that is soon done.
    """
    kernel = search.kernel
    allowance = _UNLIMITED_WORK if kernel.is_finished else _STOPPED_WORK
    for share in (1, 0.9, 0.75, 0.5, 0.25, 0):
        given_up = (1 - share) * (kernel.lower - kernel.floor)
        bound = kernel.lower - given_up if share else kernel.floor
        entries = kernel.proof(bound, allowance if share else _UNLIMITED_WORK)
        if entries is not None:
            break
    assert entries is not None  # the floor itself can always be proven
    if share < 1:
        reason = "would be too long to check"
        if kernel.times_full:
            reason += ", or needs too much that the search forgot to stay within its memory limit"
        notify(
            f"the certificate proves the lower bound {search.cost(bound):.9f}; a proof of "
            f"{search.cost(kernel.lower):.9f} {reason}."
        )
    return search.cost(bound), entries


def _entry_in_users_order(
    search: TreeSearch, undecided: int, clauses: list[int], counts: list[int], renaming: list[int]
) -> _Entry:
    """Returns one entry of the kernel's proof as JSON, with its samples in the user's order.

    The kernel numbers its samples by rising risk, and all but the first argument are in that order.

    Args:
        search: The search that made the proof, which knows both orders.
        undecided: The mask of the state's undecided samples.
        clauses: The masks that are known to hold a positive.
        counts: The spare tests, and then each sample's spare uses. It is empty without such limits.
        renaming: Each sample's new number, if the state takes its bound from a renamed twin. It is
            empty otherwise.
    """
    entry: _Entry = [
        search.translation.masks[undecided],
        sorted(search.translation.masks[clause] for clause in clauses),
    ]
    if counts:
        spare_tests, *spare_uses = counts
        uses_by_sample = sorted(zip(search.translation.order, spare_uses, strict=True))
        entry.append([spare_tests, *(uses for _, uses in uses_by_sample)])
    if renaming:
        new_names = {
            search.translation.order[old]: search.translation.order[new]
            for old, new in enumerate(renaming)
        }
        entry.append([new_names[sample] for sample in range(len(new_names))])
    return entry

"""This file checks a pooltree certificate in exact integers. Usage: python checker.py CERTIFICATE

It needs only the standard library, and trusts nothing that the solver did. The format, and the
full argument for every bound below, are in docs/certificates.md. Start reading at `check`.

A certificate makes two claims: that its tree costs so many expected tests, and that no tree costs
less than its lower bound. The first is checked by walking the tree on every outcome. The second is
derived from the certificate's proof, in these terms:

- A set of samples is a bit mask, in which bit i stands for sample i.
- An outcome is the set of samples that are positive. Its weight is an integer in proportion to its
  probability, and the mass of some outcomes is the sum of their weights.
- A clause is a set of samples that is known to hold a positive.
- A state is what is known after some tests: the samples that are still undecided, and the clauses
  on them. Its outcomes are the sets of undecided samples that meet every clause.
- The cost of a state is the least sum, over its outcomes, of weight times number of tests.
- A floor is a lower bound on that cost which needs no search.

The next test is paid for by every outcome, and leads to one of two smaller states, its children.
So a state costs its mass, plus the least sum of its children's costs over all pools. Lower bounds
for the children therefore give one for the state, and to work that out is to open the state. A
proof only lists the states to open, children first; any other state gets its floor. Every value is
thus a true bound whatever the list holds, and a poor list can only make the result weak.

The general form of version 4 does the same for dependent samples, impossible outcomes and pools of
unequal prices. It has a section of its own below, and so have its scenarios and kits, its rounds,
and its tests that err.
"""

import errno
import gzip
import json
import os
import re
import sys
import zlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property, lru_cache, partial, reduce
from heapq import heapify, heappop, heapreplace
from itertools import accumulate, chain
from math import comb, frexp, inf, isclose, lcm, log2, prod
from operator import add, and_, mul, or_, sub
from pathlib import Path
from typing import Any, NamedTuple, TextIO, TypedDict, cast

FORMATS = tuple(f"pooltree-certificate/{version}" for version in (1, 2, 3, 4))
FORMAT, FORMAT_WITH_LIMITS = FORMATS[:2]

MAX_SAMPLES = 16
MAX_DEPTH = 500  # tests on one path of a tree
MAX_CLAUSES = 256  # in one state
MAX_TARIFFS = 7
MAX_SCENARIOS = 32  # beside the priors
MAX_BYTES = 256 << 20  # of a file, unpacked
MAX_COUNT = 200  # a larger limit on tests or uses binds only the tree, and not the proof
UNCOUNTED = 255  # stands in a state for a count that is not limited
# The work of a proof is the number of subsets of undecided samples, over the states that it opens.
MAX_WORK = 10**10
TINY_WORK = 2000  # so little that this file derives the bound even after a faster checker has
_AMOUNT_DIGITS = 50_000  # in a weight or a price; a cost multiplies those of several parts
_NO_RESULT = -1  # what a tree reports where it has null, for a result that cannot occur
# These are the terms of version 4, each with its heading in a verdict.
_TERMS = {
    "clusters": "Clusters",
    "within": "Within",
    "joint": "Joint weights",
    "positives": "Positives",
    "given": "Given",
    "costs": "Costs",
    "pools": "Pools",
    "groups": "Groups",
    "price_list": "Allowed pools",
    "stakes": "Tests err",
}

OPTIMAL_GAP = Fraction(1, 10**9)
FINE_BITS = 64
FINE = 1 << FINE_BITS  # weights are scaled up, so that rounding a bound down costs next to nothing

# A state is (undecided, clauses, *counts). It has counts only under a limit on tests or uses. They
# are the spare tests, and then each sample's spare uses, as `Limits.root` explains.
State = tuple[int, tuple[int, ...], *tuple[int, ...]]
# A node of a tree is (samples, path, sides, note). The samples are a test's pool or a leaf's
# positives, and the path is the results that lead to it, as in "+-". A test has its negative and
# its positive side, and a leaf has none. The note is any "round" or "chance_wrong", or else None.
Node = tuple[int, str, tuple["Node", ...], Any]
# An entry of a proof is (state, None), which opens the state, or (state, twin). A twin is what a
# renaming of samples with equal priors makes of the state, and so has the same cost.
Entry = tuple[State, State | None]
Progress = Callable[[float], None] | None  # is told the share of the proof that is checked
# A faster way to derive the bound takes the entries as JSON, and gives None if it cannot read them.
Derive = Callable[["Problem | GeneralProblem", list[Any], Progress], Fraction | None]
# In version 4, counts are (spare tests, each sample's spare uses), and a state is (its set of
# outcomes, counts).
Counts = tuple[tuple[int, ...], tuple[int, ...]]
GeneralState = tuple[int, Counts]


# What is asked, and what is answered


class Limits(NamedTuple):
    """These are a lab's limits on a tree, other than the size of a pool. None means no limit."""

    max_tests: int | None = None  # tests in the worst case
    max_uses: int | None = None  # tests that one sample takes part in
    confirm_positives: bool = False  # every positive is seen in a test of its own

    def root(self, size: int) -> State:
        """Returns the state before any test of `size` samples.

        All samples may be positive, and each would then need a test of its own. So one test and
        one use are set aside for each, and the state counts only what is spare. It has no counts
        if neither limit is set and small enough to be counted.
        """
        everyone = (1 << size) - 1
        max_tests = _if_counted(self.max_tests)
        max_uses = _if_counted(self.max_uses)
        if not max_tests and not max_uses:
            return everyone, ()
        spare_tests = max_tests - size if max_tests else UNCOUNTED
        spare_uses = max_uses - 1 if max_uses else UNCOUNTED
        counts = (spare_tests,) + (spare_uses,) * size
        return (everyone, (), *counts)


NO_LIMITS = Limits()


def _if_counted(limit: int | None) -> int | None:
    """Returns a limit on tests or uses if it is small enough for a state to count, or else None."""
    return limit if limit and limit <= MAX_COUNT else None


class Problem(NamedTuple):
    """This is the problem for which a proof gives a lower bound."""

    priors: list[Fraction]  # each sample's chance of being positive
    max_pool: int  # the most samples in one pool
    limits: Limits = NO_LIMITS
    version: int = 1  # of the format, which says what rules a proof may use


class StatedTerms(TypedDict, total=False):
    """These are the terms of version 4, as JSON. A row is a list of samples, and a text."""

    clusters: list[str | None]
    within: str
    joint: list[list[list[str] | str]]
    positives: list[int]
    given: list[list[list[str] | str]]
    costs: dict[str, str]
    pools: str
    groups: list[str | None]
    price_list: list[list[list[str] | str]]
    stakes: dict[str, str | list[str]]


class StatedCoupling(TypedDict, total=False):
    """This is what ties the branches of a tree together in version 4, as JSON."""

    scenarios: list[list[str]]
    regret: bool
    kits: list[int | str]
    constrain: bool


class UnreadableError(ValueError):
    """The file is not a certificate."""


class FalseClaimError(ValueError):
    """The certificate breaks a rule."""


@dataclass(frozen=True)
class Verdict:
    """A verdict says what the check of a certificate or a tree found.

    Attributes:
        samples: The prior of each sample. Check that this is the problem that you meant.
        max_pool: The most samples in one pool.
        expected_tests: The tree's mean number of tests, as derived and not as claimed.
        lower_bound: The bound on the expected cost of every tree, as derived.
        reason: The rule that failed, and where. It is None if all rules held.
        checker: The checker that derived the bound: "reference", which is this file, or "compiled".
        limits: The other limits that the tree keeps to, and that the bound is for.
        expected_cost: The tree's mean cost, as derived. Without prices it is `expected_tests`.
        terms: The rest of the problem, as a certificate of version 4 states it in JSON.
        has_prices: Whether the terms forbid a pool, give it a price other than 1, or have stakes.
        coupling: Any scenarios, regret, kits or constraint of the user's, as stated in JSON. With
            scenarios, the cost is the worst of them, or the worst regret.
        solver_bound: The bound that the solver claims under a coupling, under a limit on rounds,
            or for tests that err. It is not checked.
        max_rounds: The most rounds that the tree may take. The derived bound is for any number.

    Examples:
        >>> pooltree.check_tree({"positives": []}, [0.1]).reason
        "Rule leaf: at the root, ['1'] is reported as []."
    """

    samples: dict[str, Fraction]
    max_pool: int | None
    expected_tests: Fraction | None
    lower_bound: Fraction | None
    reason: str | None
    checker: str = field(default="reference", compare=False)
    limits: Limits = NO_LIMITS
    expected_cost: Fraction | None = None
    terms: StatedTerms = field(default_factory=StatedTerms)
    has_prices: bool = False
    coupling: StatedCoupling = field(default_factory=StatedCoupling)
    solver_bound: Fraction | None = None
    max_rounds: int | None = None

    def __post_init__(self) -> None:
        """Takes the cost to be the number of tests, unless it was given."""
        if self.expected_cost is None:
            object.__setattr__(self, "expected_cost", self.expected_tests)

    @property
    def valid(self) -> bool:
        """Says whether every claim was derived."""
        return self.reason is None

    @property
    def optimal(self) -> bool:
        """Says whether the claims are valid, and the cost is within 1e-9 tests of the bound.

        With prices, it must be within a billionth of the cost. Nothing may be `unproven`.
        """
        return self.valid and self._is_negligible(self._gap) and not self.unproven

    @property
    def proven(self) -> list[str]:
        """Returns sentences that say what the check of a valid certificate has shown."""
        if not self.valid or self.lower_bound is None:
            return []
        if "stakes" in self.terms:
            return ["The tree keeps to the limits, and has this cost and its stated chances."]
        figure = "worst cost" if self.coupling.get("scenarios") else "cost"
        if self.coupling.get("regret"):
            figure = "worst regret against the scenarios' own trees"
        sentences = [f"The tree is correct, and has this {figure}."]
        if "kits" in self.coupling:
            sentences.append("The kits are enough with the stated chance.")
        if self.max_rounds:
            return [*sentences, "No tree is below the lower bound, in any number of rounds."]
        return [*sentences, "No tree is below the lower bound."]

    @property
    def unproven(self) -> list[str]:
        """Returns sentences that say what a valid certificate leaves to the solver's word."""
        if not self.valid or self.lower_bound is None:
            return []
        sentences = []
        if self.coupling.get("regret"):
            sentences.append("Each scenario's own tree is the best for that scenario.")
        if self.coupling.get("constrain"):
            sentences.append("The tree meets the user's constraint.")
        claimed = self.solver_bound
        is_open = not self._is_negligible(self._gap)
        if is_open and claimed is not None and claimed > self.lower_bound:
            kept = "meets the constraints" if self.coupling else "keeps to the limits"
            sentences.append(f"No tree that {kept} is below {_rough(claimed)}.")
        return sentences

    def _is_negligible(self, gap: Fraction | None) -> bool:
        """Says whether a gap is known, and is small enough to count as none."""
        if gap is None or self.expected_cost is None:
            return False
        return gap <= OPTIMAL_GAP * (self.expected_cost if self.has_prices else 1)

    @property
    def _gap(self) -> Fraction | None:
        """Returns how far the cost is above the bound, or None unless both were derived."""
        if self.expected_cost is None or self.lower_bound is None:
            return None
        return self.expected_cost - self.lower_bound

    def lines(self) -> Iterator[str]:
        """Yields the verdict as lines of text for a person."""
        priors = (f"{name!a}: {text(prior)}" for name, prior in self.samples.items())
        yield "Priors          " + ", ".join(priors)
        yield from self._coupling_lines()
        for term, heading in _TERMS.items():
            yield from _headed(heading, self._rows(term))
        yield f"Largest pool    {self.max_pool or 'any'}"
        headings = ("Most tests", "Most uses", "Confirmations")
        for heading, limit in zip(headings, self.limits, strict=True):
            if limit:
                yield f"{heading:16}{'required' if limit is True else limit}"
        if self.max_rounds:
            yield f"Most rounds     {self.max_rounds}"
        is_regret = self.coupling.get("regret")
        has_proof = "stakes" not in self.terms
        for heading, figure in (
            ("Expected tests", self.expected_tests),
            ("Expected cost", self.expected_cost if self.has_prices and not is_regret else None),
            ("Worst regret", self.expected_cost if is_regret else None),
            ("Lower bound", self.lower_bound if has_proof else None),
            ("Gap", self._gap if has_proof else None),
        ):
            if figure is not None:
                is_worst = heading.startswith("Expected") and self.coupling.get("scenarios")
                scope = " in the worst scenario" if is_worst else ""
                yield f"{heading:16}{float(figure):.12g} = {text(figure)}{scope}"
        if self.coupling or self.max_rounds or not has_proof:
            yield from _headed("Proven", self.proven)
            yield from _headed("Solver's word", self.unproven)
        yield f"Checker         {self.checker}"
        if not self.valid:
            yield f"Verdict         INVALID. {self.reason}"
        elif self.optimal:
            yield "Verdict         valid, and optimal"
        else:
            yield "Verdict         valid, but not proven optimal"

    def _coupling_lines(self) -> Iterator[str]:
        """Yields the lines that state the coupling, if there is one."""
        yield from _headed("Scenarios", list(map(", ".join, self.coupling.get("scenarios", []))))
        if "kits" in self.coupling:
            kits, chance = self.coupling["kits"]
            yield f"Kits            {kits}, enough with the chance {chance}"
        if self.coupling.get("constrain"):
            yield "Constraint      the user's own, which is not stated; the bound is without it"

    def _rows(self, term: str) -> list[str]:
        """Returns one of the terms as lines of text, or none if it is not stated."""
        value: Any = self.terms.get(term)
        if value is None:
            return []
        if term in ("clusters", "groups"):
            labels = zip(self.samples, value, strict=True)
            return [", ".join(f"{name!a}: {label!a}" for name, label in labels if label) or "none"]
        if term == "positives":
            return [f"from {value[0]} to {value[1]}"]
        if term == "costs":
            return [", ".join(f"{name}: {price}" for name, price in value.items())]
        if term == "stakes":
            return [
                "sensitivity by pool size: " + ", ".join(value["sensitivities"]),
                ", ".join(f"{name}: {value[name]}" for name in Hazards._fields[1:]),
            ]
        if isinstance(value, list):
            return [f"{names!a}: {entry}" for names, entry in value] or ["none"]
        return [value]


def _headed(heading: str, rows: list[str]) -> Iterator[str]:
    """Yields rows as lines of a verdict, with the heading before the first."""
    for number, row in enumerate(rows):
        yield f"{'' if number else heading:16}{row}"


def _rough(value: Fraction) -> str:
    """Returns a number of any size to twelve digits."""
    return f"{Decimal(value.numerator) / Decimal(value.denominator):.12g}"


# The check as a whole


def check(certificate: Any, progress: Progress = None, faster: Derive | None = None) -> Verdict:
    """Checks a certificate's two claims: the cost of its tree, and the lower bound on every tree.

    Args:
        certificate: The certificate, as JSON that has been parsed.
        progress: Is called now and then with the share of the proof that is checked.
        faster: Another checker, which is tried first in place of `derive`.

    Returns:
        A `Verdict`. A false claim is no error: the verdict then has a `reason`.

    Raises:
        UnreadableError: This is not a certificate, or it is too large to check.
    """
    verdict, problem = _read_problem(certificate)
    claims = certificate.get("claims")
    proof = certificate.get("proof")
    expect(isinstance(claims, dict) and isinstance(proof, list), "it needs claims and a proof")
    read: Callable[[Any, str], Fraction] = read_number
    if isinstance(problem, GeneralProblem):  # only a regret can be below 0
        read = partial(_read_amount, is_signed=bool(verdict.coupling.get("regret")))
    claimed_tests = claimed_cost = read(claims.get("expected_tests"), "expected_tests")
    claimed_bound = read(claims.get("lower_bound"), "lower_bound")
    if isinstance(problem, GeneralProblem):
        claimed_cost = read(claims.get("expected_cost"), "expected_cost")
    if verdict.coupling or verdict.max_rounds or "stakes" in verdict.terms:
        verdict = replace(verdict, solver_bound=read(claims.get("solver_bound"), "solver_bound"))

    try:
        rebate = Fraction(0)
        if verdict.coupling and isinstance(problem, GeneralProblem):
            verdict, problem, rebate = _relax(verdict, problem, certificate)
        else:
            verdict = _with_costs(verdict, problem, certificate.get("tree"))
        if verdict.expected_cost != claimed_cost:
            raise FalseClaimError(f"Rule cost: the tree does not cost {text(claimed_cost)[:60]}.")
        if verdict.expected_tests != claimed_tests:
            raise FalseClaimError(f"Rule cost: its tests are not {text(claimed_tests)[:60]}.")
        if not verdict.coupling and (verdict.solver_bound or 0) > claimed_cost:
            raise FalseClaimError("Rule bound: the tree itself is below the solver's bound.")
        if "stakes" in verdict.terms:
            if claimed_bound or proof:
                raise FalseClaimError("Rule bound: if tests err, no bound above 0 can be proven.")
            return replace(verdict, lower_bound=claimed_bound)
        if isinstance(problem, GeneralProblem):
            problem = _with_grounds(problem, certificate)
        # A faster checker rounds down, so only this file can show that a claim is too high.
        bound = faster(problem, proof, progress) if faster else None
        if bound is not None and bound - rebate >= claimed_bound:
            if isinstance(problem, Problem):
                bound = _unrounded_if_tiny(bound, problem, proof)
            return replace(verdict, lower_bound=bound - rebate, checker="compiled")
        if isinstance(problem, GeneralProblem):
            bound = derive_general(problem, proof, progress) - rebate
        else:
            bound = derive(problem, read_proof(problem, proof)[0], progress)
        verdict = replace(verdict, lower_bound=bound)
        if bound < claimed_bound:
            raise FalseClaimError(
                f"Rule bound: the proof falls short of {text(claimed_bound)[:60]}."
            )
    except FalseClaimError as error:
        return replace(verdict, reason=str(error))
    return verdict


def check_costs(certificate: Any) -> Verdict:
    """Checks and costs just the tree of a certificate, which needs neither claims nor a proof."""
    verdict, problem = _read_problem(certificate)
    expect(not verdict.coupling, "a coupling can only be checked with its proof")
    try:
        return _with_costs(verdict, problem, certificate.get("tree"))
    except FalseClaimError as error:
        return replace(verdict, reason=str(error))


def _read_problem(certificate: Any) -> "tuple[Verdict, Problem | GeneralProblem]":
    """Returns a verdict that only states the certificate's problem, and that problem."""
    expect(isinstance(certificate, dict), "it must be a JSON object")
    version = _read_version(certificate)
    is_general = version == 4 and "terms" in certificate
    samples = _read_samples(certificate, digits=_AMOUNT_DIGITS if is_general else 410)
    max_pool = certificate.get("max_pool")
    expect(_is_limit(max_pool), "bad max_pool")
    limits = _read_limits(certificate, version)
    verdict = Verdict(samples, max_pool, None, None, None, limits=limits)
    terms, max_rounds = certificate.get("terms"), certificate.get("max_rounds")
    in_rounds = max_rounds is not None or has_round_marks(certificate.get("tree"))
    if not is_general:
        needs_terms = in_rounds or certificate.keys() & {"coupling", "stakes", "tariffs"}
        expect(version < 4 or not needs_terms, "it lacks its terms")
        expect(not in_rounds, "only version 4 has rounds")
        expect(not terms and "stakes" not in certificate, "only version 4 has terms")
        expect("coupling" not in certificate, "only version 4 has a coupling")
        largest_pool = min(max_pool or len(samples), len(samples))
        return verdict, Problem(list(samples.values()), largest_pool, limits, version)
    problem, has_prices = _read_general(terms, verdict)
    coupling = _read_coupling(certificate.get("coupling", {}))
    expect(_is_limit(max_rounds), "bad max_rounds")
    expect(not (coupling and in_rounds), "a coupling goes with no rounds")
    if problem.hazards:
        has_more = coupling or in_rounds or limits.max_uses or limits.confirm_positives
        expect(not has_more, "tests that err go with no coupling, rounds, uses or confirmations")
    verdict = replace(verdict, terms=terms, has_prices=has_prices, coupling=coupling)
    return replace(verdict, max_rounds=max_rounds), replace(problem, in_rounds=in_rounds)


def _with_costs(verdict: Verdict, problem: "Problem | GeneralProblem", tree: Any) -> Verdict:
    """Returns the verdict with what a tree in JSON costs, or raises `FalseClaimError`."""
    if isinstance(problem, Problem):
        tests = cost = tree_cost(tree, verdict.samples, problem.max_pool, problem.limits)
    elif problem.hazards:
        root = _root_of(tree, verdict, note="chance_wrong")
        tests, cost = _costs_with_errors(problem, problem.hazards, root, list(verdict.samples))
    else:
        root = _root_of(tree, verdict, note="round" if has_round_marks(tree) else "")
        tests, cost = _general_costs(problem, root, list(verdict.samples))
        if problem.in_rounds:
            _check_rounds(problem, root, problem.outcomes, 1, verdict.max_rounds or MAX_DEPTH)
    return replace(verdict, expected_tests=tests, expected_cost=cost)


def _root_of(tree: Any, verdict: Verdict, note: str = "") -> Node:
    """Returns a tree in JSON as `Node`s, for the samples and the largest pool of a verdict."""
    bits = {name: 1 << i for i, name in enumerate(verdict.samples)}
    return read_tree(tree, "", bits, verdict.max_pool or len(bits), note)


def derive(problem: Problem, entries: list[Entry], progress: Progress = None) -> Fraction:
    """Returns the lower bound, in expected tests, that a proof's entries give for the problem."""
    priors, max_pool, limits, version = problem
    bounds = Bounds(priors, max_pool, confirms=limits.confirm_positives, version=version)
    for index, (state, twin) in enumerate(entries):
        bounds.enter(state, twin)
        if progress and index % 64 == 63:
            progress(index / len(entries))
    root_mass = FINE * prod(prior.denominator for prior in priors)
    return Fraction(bounds.bound(limits.root(len(priors))), root_mass)


def _unrounded_if_tiny(quick_bound: Fraction, problem: Problem, proof: list[Any]) -> Fraction:
    """Returns a faster checker's bound, or this file's if that is higher and takes no time.

    The faster checker rounds its weights down, which would spoil a small example's neat fraction.
    """
    if len(proof) > TINY_WORK:
        return quick_bound
    entries, work = read_proof(problem, proof)
    if work > TINY_WORK:
        return quick_bound
    return max(quick_bound, derive(problem, entries))


# Reading a certificate


def expect(condition: object, what: str) -> None:
    """Refuses the certificate as unreadable unless the condition holds. `what` says why."""
    if not condition:
        raise UnreadableError(f"not a readable certificate: {what}.")


def is_list(value: Any, kind: type) -> bool:
    """Says whether the value is a list of items of exactly this type, so that True is no int."""
    return isinstance(value, list) and all(type(item) is kind for item in value)


def _is_limit(value: Any) -> bool:
    """Says whether the value is a positive integer, or None for no limit."""
    return value is None or (type(value) is int and value > 0)


def load(path: str | Path) -> Any:
    """Returns the JSON in a file, which may be packed with gzip, or raises `UnreadableError`."""
    try:
        return json.loads(_unpacked_bytes(path), object_pairs_hook=_without_repeated_keys)
    except UnreadableError:
        raise
    except MemoryError:
        raise UnreadableError(f"{path} is too large for this machine's memory.") from None
    except RecursionError:
        raise UnreadableError(f"{path} is nested too deep.") from None
    except (ValueError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise UnreadableError(f"{path} is truncated, or not JSON ({error}).") from None
    except OSError as error:
        raise UnreadableError(f"cannot read {path}: {error.strerror}.") from None


def _unpacked_bytes(path: str | Path) -> bytearray:
    """Returns a file's bytes, unpacked if need be, and refuses it as soon as they are too many."""
    data = bytearray()
    with Path(path).open("rb") as file:
        is_packed = file.peek(2)[:2] == b"\x1f\x8b"  # how every gzip file starts
        stream = gzip.GzipFile(fileobj=file) if is_packed else file
        while piece := stream.read(1 << 20):
            data += piece
            expect(len(data) <= MAX_BYTES, f"it is over the limit of {MAX_BYTES >> 20} MiB")
    return data


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Returns a JSON object as a dict. It refuses a repeated key, which could be read two ways."""
    fields = dict(pairs)
    expect(len(fields) == len(pairs), "an object has the same key twice")
    return fields


def read_number(value: Any, what: str, digits: int = 7000, below: float = 10**9) -> Fraction:
    """Returns the exact number in a string such as "17/100" or "0.17".

    `what` names the number in an error. The string must be shorter than twice `digits`, which
    allows for a numerator and a denominator. The number must be `below` the last argument.
    """
    form = r"([0-9]+(?:\.[0-9]+)?)(?:/([1-9][0-9]*))?"
    match = isinstance(value, str) and len(value) < 2 * digits and re.fullmatch(form, value)
    expect(match, f'{what} must be an exact number in a string, such as "17/100"')
    assert match
    # Decimal reads any number of digits, where int refuses more than 4,300.
    number = Fraction(Decimal(match[1])) / Fraction(Decimal(match[2] or 1))
    expect(number < below, f"{what} is absurdly large")
    return number


def text(value: Fraction) -> str:
    """Returns an exact number as "17/100" or "3", however many digits it has."""
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}".removesuffix("/1")


def _read_version(certificate: dict[str, Any]) -> int:
    """Returns the version of the certificate's format, counted from 1."""
    name = certificate.get("format")
    expect(not str(name).startswith("pooltree-plan/"), "it is a plan; solve with --certificate")
    expect(
        name in FORMATS,
        f"its format is {str(name)[:40]!r}, and only {', '.join(FORMATS)} are known",
    )
    return 1 + FORMATS.index(name)


def _read_samples(certificate: dict[str, Any], digits: int) -> dict[str, Fraction]:
    """Returns each sample's prior by its name, in the order of the bits of a mask."""
    names: Any = certificate.get("samples")
    numbers: Any = certificate.get("priors")
    are_distinct = is_list(names, str) and len(set(names)) == len(names)
    expect(are_distinct, "samples must be distinct strings")
    expect(1 <= len(names) <= MAX_SAMPLES, f"it must have from 1 to {MAX_SAMPLES} samples")
    expect(isinstance(numbers, list) and len(numbers) == len(names), "each sample needs one prior")
    priors = [read_number(number, "a prior", digits) for number in numbers]
    expect(max(priors) <= 1, "a prior is above 1")
    return dict(zip(names, priors, strict=True))


def _read_limits(certificate: dict[str, Any], version: int) -> Limits:
    """Returns the certificate's limits on tests, uses and confirmations. Version 1 has none."""
    values: list[Any] = [certificate.get(name) for name in Limits._fields]
    if version == 1:
        expect(not any(values), "version 1 has no such limits")
        return NO_LIMITS
    limits = Limits(*values)
    are_counts = _is_limit(limits.max_tests) and _is_limit(limits.max_uses)
    expect(are_counts and type(limits.confirm_positives) is bool, "bad limits")
    return limits


def read_proof(problem: Problem, proof: list[Any]) -> tuple[list[Entry], int]:
    """Returns a proof's entries and the work that they ask for, and refuses too much work.

    An entry's work is the number of subsets of its undecided samples. One that only takes the
    bound of a twin which is listed before it asks for none.
    """
    kinds = _kinds_of(problem.priors)
    root = problem.limits.root(len(problem.priors))
    entries = [read_entry(entry, f"proof entry {k}", kinds, root) for k, entry in enumerate(proof)]
    listed: set[State] = set()
    work = 0
    for state, twin in entries:
        if twin not in listed:
            work += 1 << state[0].bit_count()
        listed.add(state)
    expect(work <= MAX_WORK, f"its proof opens {work:,} outcomes, of at most {MAX_WORK:,}")
    return entries, work


def _kinds_of(priors: list[Fraction]) -> list[int]:
    """Returns each sample's kind, which is the number of the first sample with the same prior."""
    return [priors.index(prior) for prior in priors]


def read_entry(entry: Any, place: str, kinds: list[int], root: State = (0, ())) -> Entry:
    """Returns the state of one entry of a proof, and its twin if the entry has a renaming.

    Args:
        entry: The JSON list [undecided, clauses, counts, renaming]. It has the counts just if the
            root has, and the renaming is optional.
        place: What an error calls this entry.
        kinds: A number for each sample. Two samples have the same just if their priors are equal.
        root: The state before any test, which shows what is counted.
    """
    root_counts = root[2:]
    state_parts = 3 if root_counts else 2
    expect(
        isinstance(entry, list) and len(entry) in (state_parts, state_parts + 1),
        f"{place} must have {state_parts} or {state_parts + 1} parts",
    )
    undecided = entry[0]
    expect(type(undecided) is int and all(is_list(part, int) for part in entry[1:]), f"bad {place}")
    clauses = tuple(sorted(set(entry[1])))
    counts: tuple[int, ...] = tuple(entry[2]) if root_counts else ()

    if not _are_counted_alike(counts, root_counts):
        raise FalseClaimError(f"Rule state: {place} does not count what the limits count.")
    expect(len(clauses) <= MAX_CLAUSES, f"{place} has more than {MAX_CLAUSES} clauses")
    has_bad_clause = any(clause & ~undecided or clause.bit_count() < 2 for clause in clauses)
    if has_bad_clause or not 0 < undecided < 1 << len(kinds):
        raise FalseClaimError(f"Rule state: {place} is not a state of these samples.")
    state: State = (undecided, clauses, *counts)
    if len(entry) == state_parts:
        return state, None

    renaming = entry[state_parts]
    is_permutation = sorted(renaming) == list(range(len(kinds)))
    if not is_permutation or [kinds[name] for name in renaming] != kinds:
        raise FalseClaimError(f"Rule renaming: {place} does not permute tied samples.")
    return state, _renamed_state(state, renaming)


def _are_counted_alike(counts: tuple[int, ...], root_counts: tuple[int, ...]) -> bool:
    """Says whether a state's counts are in range where the root counts, and UNCOUNTED elsewhere.

    Each decided sample can give back a test, so a count may rise a little above MAX_COUNT.
    """
    return len(counts) == len(root_counts) and all(
        count == UNCOUNTED if at_root == UNCOUNTED else 0 <= count <= MAX_COUNT + MAX_SAMPLES
        for count, at_root in zip(counts, root_counts, strict=True)
    )


def _renamed_state(state: State, renaming: list[int]) -> State:
    """Returns the state in which each sample i, with its spare uses, has become `renaming[i]`."""
    undecided, clauses, *counts = state
    moves = [(1 << old, 1 << new) for old, new in enumerate(renaming)]

    def renamed(mask: int) -> int:
        return sum([new_bit for old_bit, new_bit in moves if mask & old_bit])

    if counts:
        uses_by_new_name = sorted(zip(renaming, counts[1:], strict=True))
        counts[1:] = [uses for _, uses in uses_by_new_name]
    return (renamed(undecided), tuple(sorted(map(renamed, clauses))), *tuple(counts))


# The first claim: what the tree costs


def tree_cost(
    tree: Any, samples: dict[str, Fraction], max_pool: int, limits: Limits = NO_LIMITS
) -> Fraction:
    """Returns the expected number of tests of a tree in JSON, by walking it on every outcome.

    `samples` has each sample's prior by its name. It raises `FalseClaimError` if a walk ends at a
    wrong leaf or breaks a limit. Each outcome needs a leaf of its own, so a small tree fails before
    much work is done.
    """
    bits = {name: 1 << i for i, name in enumerate(samples)}
    root = read_tree(tree, "", bits, max_pool)
    lengths = []
    for outcome in range(1 << len(bits)):
        pools, reported, path = _walk(root, outcome)
        _check_leaf(outcome, reported, path, bits)
        if limits != NO_LIMITS:
            check_limits(limits, pools, outcome, where(path))
        lengths.append(len(pools))
    return _mean_over_outcomes(lengths, list(samples.values()))


def _check_leaf(outcome: int, reported: int, path: str, names: Collection[str]) -> None:
    """Refuses a leaf, at the end of this `path`, that reports other positives than the outcome."""
    if reported == outcome:
        return
    true_names = [name for i, name in enumerate(names) if outcome >> i & 1]
    reported_names = [name for i, name in enumerate(names) if reported >> i & 1]
    report = "impossible" if reported == _NO_RESULT else ascii(reported_names)
    raise FalseClaimError(f"Rule leaf: {where(path)}, {true_names!a} is reported as {report}.")


def read_tree(node: Any, path: str, bits: dict[str, int], max_pool: int, note: str = "") -> Node:
    """Returns a tree in JSON as `Node`s, and refuses unknown samples and pools of a wrong size.

    `path` is the results that lead to this node, as in "+-". `bits` has each sample's bit by name.
    The `note` is "round" if every test has one, or "chance_wrong" if a leaf may have that.
    """
    place = where(path)
    expect(len(path) <= MAX_DEPTH, f"the tree is more than {MAX_DEPTH} tests deep")
    if node is None and path:
        return _NO_RESULT, path, (), None
    keys = set(node) if isinstance(node, dict) else set()
    is_leaf = "pool" not in keys
    if is_leaf:
        keys -= {note} & {"chance_wrong"}
        expect("chance_wrong" not in keys, "chance_wrong needs error rates and prices of verdicts")
    elif note == "round" or "round" in keys:
        is_marked = note == "round" and type(node.get("round")) is int
        expect(is_marked, f"every test or none must have a whole number as its round; see {place}")
        keys.remove("round")
    expect(keys in ({"positives"}, {"pool", "negative", "positive"}), f"bad tree node {place}")
    names = node["positives"] if is_leaf else node["pool"]
    expect(is_list(names, str), f"the samples {place} must be a list of strings")
    if len(set(names) & bits.keys()) != len(names):
        raise FalseClaimError(f"Rule samples: {place}, {names!a} has unknown or repeated names.")
    mask = sum(bits[name] for name in names)
    if is_leaf:
        return mask, path, (), node.get(note)
    if not 1 <= len(names) <= max_pool:
        raise FalseClaimError(f"Rule pool: {place}, the pool has {len(names)} samples.")
    negative = read_tree(node["negative"], path + "-", bits, max_pool, note)
    positive = read_tree(node["positive"], path + "+", bits, max_pool, note)
    return mask, path, (negative, positive), node.get(note)


def _walk(root: Node, outcome: int) -> tuple[list[int], int, str]:
    """Returns the pools that an outcome's walk tests, and the positives and path of its leaf."""
    pools = []
    mask, path, sides, _ = root
    while sides:
        pools.append(mask)
        negative, positive = sides
        mask, path, sides, _ = positive if outcome & mask else negative
    return pools, mask, path


def check_limits(limits: Limits, pools: list[int], outcome: int, place: str) -> None:
    """Refuses a walk that breaks a limit. It tests these `pools`, and ends at this `place`."""
    most_uses = max(sum(pool >> i & 1 for pool in pools) for i in range(MAX_SAMPLES))
    if len(pools) > (limits.max_tests or MAX_DEPTH):
        raise FalseClaimError(f"Rule tests: {place}, {len(pools)} tests were made.")
    if most_uses > (limits.max_uses or MAX_DEPTH):
        raise FalseClaimError(f"Rule uses: {place}, a sample was in {most_uses} tests.")
    if limits.confirm_positives and any(1 << i not in pools for i in members(outcome)):
        raise FalseClaimError(f"Rule confirmation: {place}, a positive was never tested alone.")


def _mean_over_outcomes(values: list[int], priors: list[Fraction]) -> Fraction:
    """Returns the expectation of values that are listed by the mask of their outcome.

    Neighbours in the list differ only in the first sample. Weighing each such pair by that sample's
    prior leaves a list of half the length for the other samples, and so on down to one number.
    """
    for prior in priors:
        yes = prior.numerator
        no = prior.denominator - prior.numerator
        pairs = zip(values[::2], values[1::2], strict=True)
        values = [no * if_negative + yes * if_positive for if_negative, if_positive in pairs]
    return Fraction(values[0], prod(prior.denominator for prior in priors))


def where(path: str) -> str:
    """Returns the words with which an error points to the node that these results lead to."""
    return f"after the results {path}" if path else "at the root"


def members(mask: int) -> list[int]:
    """Returns the numbers of the samples in a mask, in rising order."""
    return [i for i in range(mask.bit_length()) if mask >> i & 1]


# Lower bounds on prefix codes
#
# The results on the way to the leaves of a tree form a prefix code, with a word for each outcome.
# Each function here bounds the sum of weight times length, over all codes with some property.


def huffman(weights: list[int]) -> int:
    """Returns the least cost of any prefix code for these weights. It uses up the list.

    Huffman's method merges the two lightest weights until one is left. A merge adds one to the
    length of every word below it, and so costs the merged weight.
    """
    heapify(weights)
    cost = 0
    while len(weights) > 1:
        merged = heappop(weights) + weights[0]
        heapreplace(weights, merged)
        cost += merged
    return cost


def limited_code(weights: list[int], longest: int) -> int:
    """Returns the least cost of any prefix code for these weights with no word above `longest`.

    This is the package-merge method. Each weight has an item on each level, and a word of length l
    pays for its first l. From the deepest level up, the items are paired off, lightest first, and
    each pair joins the level above as one item. A full code takes 2 n - 2 items of the top level.
    """
    items: list[int] = []
    for _ in range(min(longest, len(weights))):
        items = sorted([*weights, *map(add, items[::2], items[1::2])])
    return sum(items[: 2 * len(weights) - 2])


def priced(weight: int, price: int) -> int:
    """Returns the least of weight * l + price / 2^l over whole lengths l, rounded down.

    A word of length l takes up the share 2^-l of the room in a code, by Kraft's inequality. So this
    is the least that a word can cost if it also has to pay for its room. The price must be at least
    the weight, and a weight of 0 costs nothing.
    """
    if not weight:
        return 0
    length = (price // weight).bit_length() - 1
    return weight * length + (price >> length)


def _kraft_bound(priced_sum: int, mass: int, price_of_room: int) -> int:
    """Returns a bound on a code, from the sum of `priced` over its weights, whose sum is `mass`.

    The words have paid for their room, and together they can take no more than there is. Taking
    off the price of all the room therefore leaves a bound on their cost alone. `priced` does that
    at the best power of two times the price. It rounds down, so one more is taken off.
    """
    return priced_sum - priced(mass, price_of_room) - 1


@cache
def ranked_depth(negatives: int, rank: int) -> int:
    """Returns a least length for the `rank`-th shortest of some paths of results, counted from 1.

    Each of the paths ends on a negative result and has at least `negatives` of them, and none is
    the start of another. More negatives extend them to distinct such paths of one length, so that
    length must be one at which at least `rank` of these exist.
    """

    def paths_of(length: int) -> int:
        return sum(comb(length - 1, earlier) for earlier in range(negatives - 1, length))

    length = negatives
    while paths_of(length) < rank:
        length += 1
    return length


def depth_bound(leaves: list[tuple[int, int]]) -> int:
    """Returns a bound on a code whose leaves, given as (weight, depth), are at least that deep.

    Any part of a weight can be paid for at its depth, and the rest left to Huffman. Each weight is
    cut down to level / 2^depth, where the level is the sum of all that is kept. It is found by
    cutting the weights that are above their share and solving for the level, until no more are cut.
    The bound is sound whatever the level comes out as.
    """
    level = sum(weight for weight, _ in leaves) + 1
    room = 1 << 32  # the share of the level that is left for uncut weights, in units of 2^-32
    uncut = leaves
    while cut_depths := [depth for weight, depth in uncut if weight << depth > level]:
        uncut = [(weight, depth) for weight, depth in uncut if weight << depth <= level]
        room -= sum(1 << (32 - depth) for depth in cut_depths)
        uncut_mass = sum(weight for weight, _ in uncut)
        level = (uncut_mass << 32) // room if room > 0 else 0
    kept = [min(weight, level >> depth) for weight, depth in leaves]
    paid = sum((weight - part) * depth for (weight, depth), part in zip(leaves, kept, strict=True))
    return paid + huffman(kept)


def minimal_bound(
    minimal: list[int], others: list[int], two_negatives: bool, confirms: bool = False
) -> int:
    """Returns a bound on a code in which no node has two of the `minimal` outcomes as leaves.

    A minimal outcome is one in which no positive could as well be negative. Its last result is
    negative, so each node can have just one as a leaf, which Huffman's bound ignores. This goes
    down the tree a level at a time, and tries each number of minimal outcomes that could end there,
    the heaviest first. A node is open unless it is at or below one of their leaves. Once all are
    placed, Kraft's inequality bounds the other outcomes in the open nodes.

    Args:
        minimal: The weights of some minimal outcomes, in rising order.
        others: The weights of all other outcomes, in rising order.
        two_negatives: Whether each of these minimal outcomes needs two negative results. None can
            then hang from the path on which all results are positive.
        confirms: Whether positives are confirmed, and there are two or more minimal outcomes. At
            most half as many as there are open nodes can then end on a negative result. Any more
            end on a confirmation, whose other side is empty.
    """
    others_mass = sum(others)
    # By the number of minimal outcomes that are unplaced, this is the mass that goes a level down.
    mass_left = list(accumulate(minimal, initial=others_mass))
    prices = [mass_left[-1] * eighths for eighths in range(8, 16)]  # evenly over one doubling
    priced_sums = _priced_sums(others, prices)

    @cache
    def least_cost(unplaced: int, open_nodes: int) -> int:
        """Returns a bound on all tests from a level on, with so many minimal outcomes to place."""
        if not unplaced:
            return max(
                _kraft_bound(priced_sum, others_mass, price * open_nodes)
                for price, priced_sum in priced_sums.items()
            )
        if open_nodes >= 24:  # to let them all end now and take no room can only lower the bound
            return mass_left[unplaced] + least_cost(0, 2 * open_nodes)
        places = open_nodes - 1 if two_negatives else open_nodes
        costs = []
        for placed in range(min(places, unplaced) + 1):
            empty_sides = max(0, placed - open_nodes // 2) if confirms else 0
            open_below = 2 * open_nodes - placed - empty_sides
            if open_below:  # the outcome with all positives still needs a node
                costs.append(least_cost(unplaced - placed, open_below))
        return mass_left[unplaced] + min(costs)

    return least_cost(len(minimal), 1)


def _priced_sums(weights: list[int], prices: list[int]) -> dict[int, int]:
    """Returns, for each price, the sum of `priced(weight, price)` over weights in rising order.

    The weights that have the same best length are neighbours, so each such run is added at once,
    starting with the heaviest.
    """
    sum_before = [0, *accumulate(weights)]
    priced_sums = {}
    for price in prices:
        total = 0
        end = len(weights)
        while end and weights[end - 1]:
            length = (price // weights[end - 1]).bit_length() - 1
            start = bisect_right(weights, price >> (length + 1))
            run_mass = sum_before[end] - sum_before[start]
            total += run_mass * length + (end - start) * (price >> length)
            end = start
        priced_sums[price] = total
    return priced_sums


def tilted_bound(leaves: list[tuple[int, int]]) -> int:
    """Returns a bound on a code in which the sum of tilt / 2^length is at most FINE.

    The leaves are (weight, tilt). This is Kraft's inequality with each word's room multiplied by
    its tilt, so each word pays the price of room times its tilt. The bound is sound at any price.
    """
    leaves = [(weight, tilt) for weight, tilt in leaves if weight and tilt]
    mass = sum(weight for weight, _ in leaves)
    price = _best_price(leaves, mass)
    priced_sum = sum(priced(weight, price * tilt) for weight, tilt in leaves)
    return _kraft_bound(priced_sum, mass, price * FINE)


def _best_price(leaves: list[tuple[int, int]], mass: int) -> int:
    """Returns the price of room at which `tilted_bound` is greatest for these (weight, tilt).

    Each word starts at the whole length just beyond its ideal, which leaves some room over. To
    shorten a word by one gains its weight and doubles its room. The words with the best rate of
    gain to room go first, and the price is the rate at which the room runs out. Only a rate's
    mantissa matters, since `_kraft_bound` finds the power of two. Any price is sound, so floating
    point does no harm here.
    """
    unit = 1 << mass.bit_length()  # brings the weights into the range of floats
    rates_and_gains = sorted(
        (frexp(weight / (unit * tilt))[0], weight / unit) for weight, tilt in leaves
    )
    rooms = [gain / rate for rate, gain in rates_and_gains if rate]
    room_taken = sum(rooms)
    room_left = 2.0 ** frexp(room_taken)[1] - room_taken  # up to the next power of two
    last_rate = 1.0
    while rooms and room_left >= 0:
        last_rate, _ = rates_and_gains.pop()
        room_left -= rooms.pop()
    return int(last_rate * 2**54) * unit


def subset_sums(values: list[int]) -> list[int]:
    """Returns, for each mask, the sum of the values at all its subsets. Both lists go by mask.

    Each pass sums over the lowest bit, and moves that bit to the top of the index. After a pass for
    every bit, all are back in their places.
    """
    for _ in range(len(values).bit_length() - 1):
        without_bit = values[::2]
        with_bit = values[1::2]
        values = without_bit + [low + high for low, high in zip(without_bit, with_bit, strict=True)]
    return values


# The second claim: what any tree must cost


class Bounds:
    """This holds the lower bounds that a proof has listed so far, and derives further ones.

    A state's bound is weighted by its outcomes: divided by their mass, it is in expected tests. An
    outcome's weight is FINE, times `yes[i]` or `no[i]` for each undecided sample i. A positive of
    an outcome is called optional if the outcome without it is possible too.

    Args:
        priors: Each sample's chance of being positive.
        max_pool: The most samples in one pool.
        confirms: Whether every positive must be seen in a test of its own.
        version: The version of the format, which says what rules may be used.
    """

    def __init__(
        self, priors: list[Fraction], max_pool: int, confirms: bool = False, version: int = 1
    ) -> None:
        self.priors = priors
        self.max_pool = max_pool
        self.confirms = confirms
        self.version = version
        # The chances of being positive and of being negative, times the prior's denominator.
        self.yes = [prior.numerator for prior in priors]
        self.no = [prior.denominator - prior.numerator for prior in priors]
        # The masks of the samples whose priors are above 2/5, and above 1/2.
        self.risky = sum(1 << i for i, prior in enumerate(priors) if 5 * prior > 2)
        self.likely = sum(1 << i for i, prior in enumerate(priors) if 2 * prior > 1)
        self.listed: dict[State, int] = {}  # the bounds that the entries so far have given
        # Each of these is the method of the same name, with a memory of its results.
        self.cube = lru_cache(1024)(self._cube)
        self.huffman = lru_cache(1 << 20)(self._huffman)
        self.floor = lru_cache(1 << 20)(self._floor)
        self.counted_floor = lru_cache(1 << 20)(self._counted_floor)

    # Taking in a proof

    def add(self, entry: Any, place: str) -> None:
        """Reads an entry without counts from JSON, and enters it. An error calls it `place`."""
        state, twin = read_entry(entry, place, _kinds_of(self.priors))
        self.enter(state, twin)

    def enter(self, state: State, twin: State | None) -> None:
        """Lists a bound for a state: that of its twin if it has one, or else from opening it.

        A twin is the same state but for a renaming of samples with equal priors, so it costs the
        same. A state that is listed already is not opened again.
        """
        if twin:
            self.listed[state] = max(self.listed.get(state, 0), self.bound(twin))
        elif state not in self.listed:
            self.listed[state] = max(self.bound(state), self.open(state))

    def bound(self, state: State) -> int:
        """Returns the bound that is listed for a state, or else the best that needs no search."""
        if state in self.listed:
            return self.listed[state]
        without_counts = state[:2]
        return max(self.floor(without_counts), self.counted_floor(state))

    # States and their children

    def _cube(self, samples: int) -> list[tuple[int, int]]:
        """Returns (outcome, weight) for every subset of these samples, in rising order of mask."""
        cube = [(0, FINE)]
        for i in members(samples):
            yes, no = self.yes[i], self.no[i]
            if_negative = [(outcome, weight * no) for outcome, weight in cube]
            if_positive = [(outcome | 1 << i, weight * yes) for outcome, weight in cube]
            cube = if_negative + if_positive
        return cube

    def outcomes(self, state: State) -> list[tuple[int, int]]:
        """Returns (outcome, weight) for each set of undecided samples that meets every clause."""
        undecided, clauses = state[:2]
        weighted = self.cube(undecided)
        for clause in clauses:
            weighted = [pair for pair in weighted if pair[0] & clause]
        return weighted

    def child(self, state: State, pool: int, positive: bool) -> tuple[State, int]:
        """Returns the state after a pool's result, and the scale of that state.

        The child leaves out the samples that the result decides. Its scale is their weight, which
        turns the child's weights and bounds into those of its parent.
        """
        undecided, clauses = state[:2]
        if positive:
            cleared = 0
            reduced = _without_supersets([*clauses, pool])
        else:
            cleared = pool
            reduced = _without_supersets([clause & ~pool for clause in clauses])
        # A clause of one sample shows that sample to be positive.
        positives = sum(clause for clause in reduced if clause.bit_count() == 1)
        scale = prod(
            [self.yes[i] for i in members(positives)] + [self.no[i] for i in members(cleared)]
        )
        still_undecided = undecided & ~cleared & ~positives
        open_clauses = tuple(clause for clause in reduced if not clause & positives)
        owed = positives & ~pool if self.confirms else 0
        counts = _counts_after(state, pool, still_undecided, owed)
        return (still_undecided, open_clauses, *counts), scale

    def with_uses(self, state: State, count: int) -> int:
        """Returns the mask of the undecided samples that have exactly so many spare uses."""
        undecided = state[0]
        return undecided & sum(1 << i for i, uses in enumerate(_spare_uses(state)) if uses == count)

    def poolable(self, state: State) -> int:
        """Returns the mask of the samples that the limits still allow in a pool of two or more."""
        if _spare_tests(state) == 0:
            return 0
        spare_uses = _spare_uses(state) or (UNCOUNTED,) * len(self.priors)
        return sum(1 << i for i, uses in enumerate(spare_uses) if uses)

    def twins(self, state: State) -> Iterator[tuple[int, int]]:
        """Yields the pairs of samples of equal prior whose swap leaves the state as it is.

        Each sample is given as its bit, and the earlier of the two comes first.
        """
        undecided, clauses = state[:2]
        spare_uses = _spare_uses(state)
        samples = members(undecided)
        for position, later in enumerate(samples):
            for earlier in samples[:position]:
                if self.priors[earlier] != self.priors[later]:
                    continue
                if spare_uses and spare_uses[earlier] != spare_uses[later]:
                    continue
                # The swap changes a clause only if it holds just one of the two.
                pair = 1 << earlier | 1 << later
                if all(
                    clause & pair in (0, pair) or clause ^ pair in clauses for clause in clauses
                ):
                    yield 1 << earlier, 1 << later

    # Floors: the bounds that need no search

    def _floor(self, state: State) -> int:
        """Returns the greatest of the three floors that do not depend on a state's counts.

        That of depth is skipped where all priors are low and one pool holds all samples.
        """
        undecided = state[0]
        weights = dict(self.outcomes(state))
        by_depth = 0
        if undecided & self.risky or undecided.bit_count() > self.max_pool:
            by_depth = _depth_floor(undecided, weights, self.max_pool, has_ranks=self.version > 2)
        by_minimal = _minimal_floor(undecided, weights, self.max_pool, self.confirms)
        return max(self.huffman(state), by_depth, by_minimal)

    def _huffman(self, state: State) -> int:
        """Returns the cost of the best prefix code for a state's outcomes, which no tree beats."""
        return huffman([weight for _, weight in self.outcomes(state)])

    def _counted_floor(self, state: State) -> int:
        """Returns the greatest of the floors that may depend on a state's counts.

        Version 1 has none, and version 2 has the tilt. Version 4 adds the rule "waste", in which
        only the spent samples tilt, and the rule "length": no walk has more tests than are left.
        """
        if self.version == 1:
            return 0
        likely = state[0] & self.likely
        spent = self.with_uses(state, 0) & ~likely
        on_last_use = self.with_uses(state, 1) & ~likely
        best = self._tilted(state, likely, spent, on_last_use)
        if self.version > 3 and likely | on_last_use:
            best = max(best, self._tilted(state, likely=0, spent=spent, on_last_use=0))
        if self.version > 3 and _spare_tests(state) != UNCOUNTED:
            tests_left = _spare_tests(state) + state[0].bit_count()
            weights = sorted(weight for _, weight in self.outcomes(state))
            best = max(best, limited_code(weights, tests_left))
        return best

    def _tilted(self, state: State, likely: int, spent: int, on_last_use: int) -> int:
        """Returns the floor that counts the tests which tell little but have to be made.

        A sample needs such tests if it is likely (its prior is above one half), spent (it has no
        spare use) or on its last spare use. An outcome's tilt is the product of one factor for each
        such sample. The factors are chosen so that a certain random walk down any tree reaches each
        leaf with a chance of at least tilt / 2^length, so these add up to at most 1.

        The masks may hold any of the samples of their kinds. It gives 0 if all are empty.
        """
        if not likely | spent | on_last_use:
            return 0
        weights = dict(self.outcomes(state))
        factors = self._tilt_factors(weights, likely, spent, on_last_use)
        leaves = []
        for outcome, weight in weights.items():
            tilt = FINE
            for bit, (if_negative, if_needed, if_optional) in factors.items():
                if not outcome & bit:
                    tilt *= if_negative
                elif outcome ^ bit in weights:
                    tilt *= if_optional
                else:
                    tilt *= if_needed
            leaves.append((weight, tilt >> (FINE_BITS * len(factors))))
        return tilted_bound(leaves)

    def _tilt_factors(
        self, weights: dict[int, int], likely: int, spent: int, on_last_use: int
    ) -> dict[int, tuple[int, int, int]]:
        """Returns the three factors of a tilt for each sample in these masks, by the sample's bit.

        They are in units of 1 / FINE. With p for the sample's prior, and b for its chance of being
        positive under these `weights`, they are:

                            if negative    if a needed positive    if an optional positive
            likely          2 (1 - p)      1                       2 p
            spent           2 - g          g                       g
            on last use     1 + 0.4 t      1 - 1.8 t               1 - 1.8 t

        Here g = min(1, 2 b). A sample on its last use has the pull u = max(0, 1 - 4 b), and
        t = u / max(2.5, the sum of all pulls).
        """
        mass = sum(weights.values()) or 1

        def chance_of(bit: int) -> int:
            return FINE * _mass_if_positive(weights, bit) // mass

        factors = {}
        for i in members(likely):
            yes, no = self.yes[i], self.no[i]
            factors[1 << i] = 2 * FINE * no // (yes + no), FINE, 2 * FINE * yes // (yes + no)
        for i in members(spent):
            g = min(FINE, 2 * chance_of(1 << i))
            factors[1 << i] = 2 * FINE - g, g, g
        pulls = {1 << i: max(0, FINE - 4 * chance_of(1 << i)) for i in members(on_last_use)}
        divisor = max(sum(pulls.values()), 5 * FINE // 2)
        for bit, pull in pulls.items():
            fifth_of_t = FINE * pull // (5 * divisor)
            if_positive = FINE - 9 * fifth_of_t
            factors[bit] = FINE + 2 * fifth_of_t, if_positive, if_positive
        return factors

    # Opening a state

    def open(self, state: State) -> int:
        """Returns a bound on a state from the bounds of its children, over every pool.

        Some pool must be tested first, so the state costs at least the least of the pools' bounds.
        Where they hold, the rules "alone" and "overdue" raise that, or leave fewer pools to try.
        """
        weights = dict(self.outcomes(state))
        poolable = self.poolable(state)
        alone_bound = 0
        if self.may_test_first(state):
            alone_bound, is_forced = self._alone_bound(state, weights)
            if is_forced:
                return alone_bound
            poolable &= ~self._overdue(state, weights)
        return max(alone_bound, self._least_over_pools(state, weights, poolable))

    def may_test_first(self, state: State) -> bool:
        """Says whether the rules hold that move a sample's own test to the front of a tree.

        These are "alone" and "overdue", of version 2. They make some paths longer, so they need the
        number of tests to be unlimited.
        """
        return self.version > 1 and _spare_tests(state) == UNCOUNTED

    def _alone_bound(self, state: State, weights: dict[int, int]) -> tuple[int, bool]:
        """Returns the bound of the rule "alone", and whether no pool need be tried after it.

        Take any tree, and give one sample's result away. That leaves a tree for each child of the
        sample's own test, and saves a test for every outcome that needed one for the sample. So the
        state costs at least what that test does, less the weight of the other outcomes, which is
        the discount. It is tried for each sample whose discount is at most 2/5 of the mass.

        If a sample has no spare use and no discount, no pool can cost less than its own test. The
        safer of two spent twins needs no discount.
        """
        mass = sum(weights.values())
        spent = self.with_uses(state, 0)
        best = 0
        is_forced = False
        for i in members(state[0]):
            bit = 1 << i
            discount = 0 if self._is_safer_twin(state, i) else self.discount(state, weights, bit)
            if 5 * discount > 2 * mass:
                continue
            negative_mass = mass - _mass_if_positive(weights, bit)
            own_test = max(self._pool_bounds(state, bit, mass, negative_mass, positive_floor=0))
            best = max(best, own_test - discount)
            if spent & bit and not discount:
                is_forced = True
        return best, is_forced

    def _is_safer_twin(self, state: State, i: int) -> bool:
        """Says whether the rule "spent twins", of version 4, forces the test of sample i.

        It and another sample, whose prior is no lower, must have no spare use and be in the same
        clauses. Every walk tests one of the two, and it never costs more to start with the safer.
        """
        spent = self.with_uses(state, 0)
        if self.version < 4 or not spent >> i & 1:
            return False
        return any(
            self.priors[i] <= self.priors[j]
            and all(clause >> i & 1 == clause >> j & 1 for clause in state[1])
            for j in members(spent & ~(1 << i))
        )

    def discount(self, state: State, weights: dict[int, int], bit: int) -> int:
        """Returns the weight of the outcomes that can do without a test for the sample `bit`.

        `weights` goes by outcome. As a positive, the sample needs a test with no other positive if
        it is optional or must be confirmed. As a negative, it needs one alone if it has no spare
        use.
        """
        is_spent = bool(self.with_uses(state, 0) & bit)
        discount = 0
        for outcome, weight in weights.items():
            if not outcome & bit:
                if not is_spent:
                    discount += weight
            elif not self.confirms and outcome ^ bit not in weights:
                discount += weight
        return discount

    def _overdue(self, state: State, weights: dict[int, int]) -> int:
        """Returns the mask of the samples that the rule "overdue" keeps out of larger pools.

        With confirmations, these are the samples that are now at least as likely positive as not.
        To test one before a pool that holds it adds one test to every outcome, and saves two where
        it is positive: the pool and the confirmation. So its own test costs no more than that pool.
        """
        if not self.confirms:
            return 0
        mass = sum(weights.values())
        bits = (1 << i for i in members(state[0]))
        return sum(bit for bit in bits if 2 * _mass_if_positive(weights, bit) >= mass)

    def _least_over_pools(self, state: State, weights: dict[int, int], poolable: int) -> int:
        """Returns the least bound of any pool that may be tested next, or 0 if there is none.

        Every pool starts with a quick bound, from Kraft's inequality on both its sides. After that
        only the pool that is least so far is made any sharper.
        """
        sides = _SideTable([weights.get(outcome, 0) for outcome, _ in self.cube(state[0])])
        heap = []
        for pool, outside in self._pools_to_try(state, weights, poolable):
            (negative_mass, _), (negative_floor, positive_floor) = sides.of(outside)
            sharper = self._pool_bounds(state, pool, sides.mass, negative_mass, positive_floor)
            heap.append((sides.mass + negative_floor + positive_floor, pool, sharper))
        return int(_least_when_final(heap, default=0))

    def _pools_to_try(
        self, state: State, weights: dict[int, int], poolable: int
    ) -> Iterator[tuple[int, int]]:
        """Yields each pool worth testing, with the index in the cube of the samples outside it.

        A pool must be able to come out negative, and one of two or more must lie within `poolable`.
        If two samples are twins, a pool with only the later is skipped, as it costs the same as the
        pool with only the earlier.
        """
        undecided = state[0]
        twins = list(self.twins(state))
        for index, (outside, _) in enumerate(self.cube(undecided)):
            pool = undecided & ~outside
            if outside not in weights or not 1 <= pool.bit_count() <= self.max_pool:
                continue
            if pool & ~poolable and pool.bit_count() > 1:
                continue
            if twins and any(pool & later and not pool & earlier for earlier, later in twins):
                continue
            yield pool, index

    def _pool_bounds(
        self, state: State, pool: int, mass: int, negative_mass: int, positive_floor: int
    ) -> Iterator[int]:
        """Yields bounds on a state if it tests this pool first, each dearer to get than the last.

        Each is the state's `mass`, plus a bound for either side. The negative side, whose mass is
        `negative_mass`, gets its full bound at once. The positive side starts with the
        `positive_floor` that is known already, then gets Huffman's bound, and then its full one.
        """
        negative, negative_scale = self.child(state, pool, positive=False)
        without_positive_side = mass + negative_scale * self.bound(negative)
        if self.confirms:  # each positive that a negative result reveals is owed a test
            revealed = state[0] & ~pool & ~negative[0]
            without_positive_side += revealed.bit_count() * negative_mass
        yield without_positive_side + positive_floor

        positive, positive_scale = self.child(state, pool, positive=True)
        if positive not in self.listed:
            yield without_positive_side + positive_scale * self.huffman(positive[:2])
        yield without_positive_side + positive_scale * self.bound(positive)


class _SideTable:
    """This bounds the tests on both sides of every pool, by Kraft's inequality at two prices.

    The outcomes of a negative side are the subsets of the samples outside the pool, so one table of
    subset sums serves all pools. It takes a weight for every subset, in rising order of mask.
    """

    def __init__(self, weights: list[int]) -> None:
        self.mass = sum(weights)
        self.mass_within = subset_sums(weights)
        self.priced_within = [
            (price, subset_sums([priced(weight, price) for weight in weights]))
            for price in (2 * self.mass, 3 * self.mass)
        ]

    def of(self, outside: int) -> tuple[list[int], list[int]]:
        """Returns the masses and the bounds of a pool's negative side and its positive side.

        `outside` is the index, among the subsets, of the samples outside the pool.
        """
        negative_mass = self.mass_within[outside]
        positive_mass = self.mass - negative_mass
        negative = positive = 0
        for price, sums in self.priced_within:
            negative = max(negative, _kraft_bound(sums[outside], negative_mass, price))
            positive = max(positive, _kraft_bound(sums[-1] - sums[outside], positive_mass, price))
        return [negative_mass, positive_mass], [negative, positive]


def _least_when_final(heap: list[tuple[Any, int, Iterator[Any]]], default: float) -> float:
    """Returns the least of some pools' final bounds, or the `default` if there is no pool.

    Each is given as (bound, pool, sharper bounds). The least is sharpened until it is final.
    """
    heapify(heap)
    while heap:
        least, pool, sharper = heap[0]
        next_bound = next(sharper, None)
        if next_bound is None:
            return cast(float, least)
        heapreplace(heap, (max(next_bound, least), pool, sharper))
    return default


def _negative_tests(undecided: int, outcome: int, max_pool: int) -> int:
    """Returns the fewest negative tests that can hold all the negatives of an outcome."""
    negatives = undecided.bit_count() - outcome.bit_count()
    return (negatives + max_pool - 1) // max_pool


def _depth_floor(undecided: int, weights: dict[int, int], max_pool: int, has_ranks: bool) -> int:
    """Returns the floor from the tests that each outcome needs. `weights` goes by outcome.

    An outcome needs negative tests that hold all its negatives. For each optional positive it also
    needs a test with no other positive, as nothing else shows that this one is there. With the rule
    of ranks, minimal outcomes, which have no optional positive, compete for the few short paths
    with enough negative results, and the heaviest get the shortest.
    """
    bits = [1 << i for i in members(undecided)]
    ranked = [0] * (len(bits) + 1)  # the minimal outcomes so far, by their number of negative tests
    leaves = []
    for outcome in sorted(weights, key=weights.__getitem__, reverse=True):
        negative_tests = _negative_tests(undecided, outcome, max_pool)
        optional = _count_optional(outcome, bits, weights)
        if has_ranks and not optional and negative_tests > 1:
            ranked[negative_tests] += 1
            depth = ranked_depth(negative_tests, rank=ranked[negative_tests])
        else:
            depth = optional + negative_tests
        leaves.append((weights[outcome], depth))
    return depth_bound(leaves)


def _minimal_floor(undecided: int, weights: dict[int, int], max_pool: int, confirms: bool) -> int:
    """Returns the floor from minimal outcomes, of which no two can be sibling leaves.

    `weights` goes by outcome. An outcome is minimal if it has no optional positive. The 16 heaviest
    of those above 2/65 of the mass are marked, for `minimal_bound` to place. The rule is skipped,
    and gives 0, where the marked are too few or too light to matter.
    """
    bits = [1 << i for i in members(undecided)]
    mass = sum(weights.values())
    heavy_minimal = [
        (weight, outcome)
        for outcome, weight in weights.items()
        if 65 * weight > 2 * mass and not _count_optional(outcome, bits, weights)
    ]
    marked = {outcome: weight for weight, outcome in sorted(heavy_minimal)[-16:]}
    if not undecided or 5 * sum(marked.values()) <= 2 * mass:
        return 0
    two_negatives = all(_negative_tests(undecided, outcome, max_pool) > 1 for outcome in marked)
    if len(marked) == 1 and not two_negatives:
        return 0
    return minimal_bound(
        minimal=list(marked.values()),
        others=sorted([weight for outcome, weight in weights.items() if outcome not in marked]),
        two_negatives=two_negatives,
        confirms=confirms and len(marked) > 1,
    )


def _spare_tests(state: State) -> int:
    """Returns the tests that a state has left for pools of two or more, or UNCOUNTED."""
    counts = state[2:]
    return counts[0] if counts else UNCOUNTED


def _spare_uses(state: State) -> tuple[int, ...]:
    """Returns each sample's uses left for pools of two or more, or () if a state has no counts."""
    counts = state[2:]
    return counts[1:]


def _counts_after(state: State, pool: int, still_undecided: int, owed: int) -> tuple[int, ...]:
    """Returns the spare tests and uses after a test of the pool, or () if a state has no counts.

    The test takes one spare test, and one use from each member. A sample that it decides gives back
    the test that was set aside for it, unless it is among those `owed` a confirmation. What can no
    longer be used is set to 0, so that states with the same future are equal.
    """
    spare_uses = _spare_uses(state)
    if not spare_uses:
        return ()
    spare_tests = _spare_tests(state)
    if spare_tests != UNCOUNTED:
        decided = state[0] & ~still_undecided
        given_back = decided.bit_count() - owed.bit_count()
        spare_tests = spare_tests - 1 + given_back if still_undecided else 0
    if spare_uses[0] != UNCOUNTED:
        spare_uses = tuple(
            uses - (pool >> i & 1) if still_undecided >> i & 1 else 0
            for i, uses in enumerate(spare_uses)
        )
    return (spare_tests, *spare_uses)


def _without_supersets(clauses: list[int]) -> list[int]:
    """Returns the clauses in rising order, without any that repeats or holds another."""
    kept: list[int] = []
    for clause in sorted(clauses):  # a subset sorts before its supersets
        if all(earlier & ~clause for earlier in kept):
            kept.append(clause)
    return kept


def _count_optional(outcome: int, bits: list[int], weights: dict[int, int]) -> int:
    """Returns how many of an outcome's positives could as well be negative.

    `bits` has the bit of each undecided sample, and the keys of `weights` are the outcomes that
    are possible.
    """
    return len([bit for bit in bits if outcome & bit and outcome ^ bit in weights])


def _mass_if_positive(weights: dict[int, int], bit: int) -> int:
    """Returns the total weight of the outcomes in which the sample with this bit is positive."""
    return sum(weight for outcome, weight in weights.items() if outcome & bit)


# Version 4: any weights, and any prices
#
# Here a state is known by its set of outcomes, and a bound is an expected cost given the state, in
# units of the least price over FINE. A state that has no tree within the limits costs infinity.


class TariffRates(NamedTuple):
    """These are the rates of one tariff, which pays a tree for all that it has to achieve."""

    test: int
    bit: int  # of information
    negative: list[int]  # for clearing each sample
    positive: list[int]  # for finding each sample positive


@dataclass(frozen=True)
class GeneralProblem:
    """This is the problem of a certificate of version 4, and what its proof rests on.

    Attributes:
        size: The number of samples.
        parts: Masks of samples that are independent of all others, each with a weight for every
            subset. An outcome's weight is the product over the parts.
        outcomes: The outcomes that are possible.
        prices: The price of each allowed pool.
        confirmed: The positives that had a test of their own before the tree starts.
        limits: The limits, other than the size of a pool.
        every_outcome: Whether an outcome stays possible when any further suspect is positive. A
            suspect is a sample that is positive in some outcome.
        tariffs: The tariffs, in the units of a bound.
        in_rounds: Whether a round may hold several tests.
        hazards: How tests err and what that costs, if they do.
        seen: If tests err, each pool that was tested already, and whether it read positive.
    """

    size: int
    parts: dict[int, dict[int, int]]
    outcomes: list[int]
    prices: dict[int, Fraction]
    confirmed: int
    limits: Limits
    every_outcome: bool = False
    tariffs: tuple[TariffRates, ...] = ()
    in_rounds: bool = False
    hazards: "Hazards | None" = None
    seen: tuple[tuple[int, bool], ...] = ()

    def weight(self, outcome: int, among: int = -1) -> int:
        """Returns an outcome's weight, over the parts that have any of the samples `among`."""
        return prod(table[outcome & part] for part, table in self.parts.items() if part & among)

    @cached_property
    def mass(self) -> int:
        """Returns the weight of all possible outcomes."""
        return sum(map(self.weight, self.outcomes))

    @cached_property
    def unit(self) -> Fraction:
        """Returns the price that counts as 1 in a bound."""
        return min(self.prices.values(), default=Fraction(1)) / FINE

    @cached_property
    def whole_prices(self) -> dict[int, int]:
        """Returns each allowed pool's price in the units of a bound, rounded down."""
        return {pool: price // self.unit for pool, price in self.prices.items()}

    @cached_property
    def pads(self) -> bool:
        """Says whether some sample alone, or some part of an allowed pool, is not allowed."""
        singles = (1 << i for i in range(self.size))
        smaller = (pool ^ 1 << i for pool in self.prices for i in members(pool))
        return any(pool and pool not in self.prices for pool in chain(singles, smaller))

    @property
    def sets_aside(self) -> bool:
        """Says whether a test and a use are set aside for each undecided sample."""
        return self.every_outcome and not self.pads

    @cached_property
    def owed(self) -> list[int]:
        """Returns the single tests that confirm the samples which are positive from the start."""
        unconfirmed = reduce(and_, self.outcomes) & ~self.confirmed
        return [1 << i for i in members(unconfirmed)] if self.limits.confirm_positives else []

    @cached_property
    def counts(self) -> Counts:
        """Returns the spare tests and uses before any test. Either is empty if not counted."""
        max_tests = _if_counted(self.limits.max_tests)
        max_uses = _if_counted(self.limits.max_uses)
        set_aside = _undecided_in(self.outcomes).bit_count() if self.sets_aside else 0
        spare_tests = (max_tests - set_aside - len(self.owed),) if max_tests else ()
        spare_uses = (max_uses - self.sets_aside,) * self.size if max_uses else ()
        return spare_tests, spare_uses

    def total(self, root_bound: Fraction) -> Fraction:
        """Returns the bound on a whole tree in the user's prices, from that of the first state."""
        return root_bound * self.unit + sum(self.prices[pool] for pool in self.owed)


def _undecided_in(outcomes: list[int]) -> int:
    """Returns the mask of the samples that are positive in some of these outcomes, but not all."""
    return reduce(or_, outcomes) & ~reduce(and_, outcomes)


def _subsets(mask: int) -> list[int]:
    """Returns every subset of a mask, in rising order."""
    subsets = [0]
    for i in members(mask):
        subsets += [subset | 1 << i for subset in subsets]
    return subsets


def _read_general(terms: Any, verdict: Verdict) -> tuple[GeneralProblem, bool]:
    """Returns the problem that the terms pose, and whether a cost is more than a count of tests.

    `verdict` has the samples and the limits.
    """
    expect(isinstance(terms, dict) and terms.keys() <= _TERMS.keys(), "bad or unknown terms")
    bits = {name: 1 << i for i, name in enumerate(verdict.samples)}
    priors = list(verdict.samples.values())
    if "joint" in terms:
        expect(not terms.keys() & {"clusters", "within"}, "joint goes with no clusters")
        joint = _read_table(terms, "joint", bits)
        parts, outcomes = _joint_part(joint, priors), sorted(joint)
    else:
        parts, outcomes = _cluster_parts(terms, priors), list(range(1 << len(bits)))

    counts = terms.get("positives", [0, len(bits)])
    expect(is_list(counts, int) and len(counts) == 2, "positives must be the fewest and the most")
    outcomes = [outcome for outcome in outcomes if counts[0] <= outcome.bit_count() <= counts[1]]
    hazards = _read_hazards(terms["stakes"], len(bits)) if "stakes" in terms else None
    confirmed = 0
    seen = []
    for pool, result in _read_rows(terms, "given", bits):
        expect(pool and result in ("positive", "negative"), "bad result in given")
        if hazards:  # the result may be wrong, and so rules nothing out
            seen.append((pool, result == "positive"))
            continue
        outcomes = [o for o in outcomes if bool(o & pool) == (result == "positive")]
        if result == "positive" and pool.bit_count() == 1:
            confirmed |= pool

    prices = _read_prices(terms, bits)
    has_prices = list(prices.values()) != [1] * ((1 << len(bits)) - 1)
    max_pool = verdict.max_pool or len(bits)
    allowed = {pool: price for pool, price in prices.items() if pool.bit_count() <= max_pool}
    problem = GeneralProblem(len(bits), parts, outcomes, allowed, confirmed, verdict.limits)
    expect(any(map(problem.weight, outcomes)), "its terms leave no outcome with any chance")
    return replace(problem, hazards=hazards, seen=tuple(seen)), has_prices or bool(hazards)


def _read_rows(terms: dict[str, Any], term: str, bits: dict[str, int]) -> list[tuple[int, Any]]:
    """Returns the rows [samples, value] of one term, with each list of samples as a mask."""
    rows = terms.get(term, [])
    expect(is_list(rows, list), f"{term} must be a list of pairs")
    for row in rows:
        expect(len(row) == 2 and is_list(row[0], str), f"{term} must be a list of pairs")
        are_known = len(bits.keys() & row[0]) == len(row[0])
        expect(are_known, f"{term} has unknown or repeated names")
    return [(sum(bits[name] for name in names), value) for names, value in rows]


def _read_table(terms: dict[str, Any], term: str, bits: dict[str, int]) -> dict[int, Fraction]:
    """Returns the number that a term gives each set of samples, by the mask of the set."""
    rows = _read_rows(terms, term, bits)
    table = {mask: _read_amount(number, f"a number in {term}") for mask, number in rows}
    expect(len(table) == len(rows), f"{term} has a set of samples twice")
    return table


def _read_labels(terms: dict[str, Any], term: str, size: int) -> list[int]:
    """Returns the masks of the samples that share a label. A sample without one is alone."""
    labels = terms.get(term, [None] * size)
    is_full = isinstance(labels, list) and len(labels) == size
    are_labels = is_full and all(name is None or (type(name) is str and name) for name in labels)
    expect(are_labels, f"{term} needs a name or null for each sample")
    masks: dict[str | int, int] = {}
    for i, label in enumerate(labels):
        masks[label or i] = masks.get(label or i, 0) | 1 << i
    return list(masks.values())


def _whole_weights(chances: dict[int, Fraction]) -> dict[int, int]:
    """Returns integers in proportion to these numbers."""
    scale = lcm(*(chance.denominator for chance in chances.values()))
    return {outcome: int(chance * scale) for outcome, chance in chances.items()}


def _joint_part(joint: dict[int, Fraction], priors: list[Fraction]) -> dict[int, dict[int, int]]:
    """Returns the one part that a joint table makes, and refuses priors that do not follow it."""
    weights = dict.fromkeys(range(1 << len(priors)), 0) | _whole_weights(joint)
    mass = sum(weights.values())
    for i, prior in enumerate(priors):
        expect(_mass_if_positive(weights, 1 << i) == prior * mass, "a prior is not that of joint")
    return {len(weights) - 1: weights}


def _cluster_parts(terms: dict[str, Any], priors: list[Fraction]) -> dict[int, dict[int, int]]:
    """Returns a part for each cluster, and for each sample that is in none.

    A cluster is exposed with some chance. Only then can its members be positive, and each is so
    independently, with its prior over that chance.
    """
    expect(("clusters" in terms) == ("within" in terms), "clusters and within go together")
    within = read_number(terms.get("within", "0"), "within")
    expect(within <= 1, "within is above 1")
    parts = {}
    for part in _read_labels(terms, "clusters", len(priors)):
        part_priors = [priors[i] for i in members(part)]
        exposure = Fraction(1)
        if within and any(part_priors):
            mean_prior = sum(part_priors, Fraction()) / len(part_priors)
            exposure = min(exposure, max(mean_prior / within, *part_priors))
        chances = [exposure]
        for prior in part_priors:
            risk = prior / exposure
            chances = [chance * factor for factor in (1 - risk, risk) for chance in chances]
        chances[0] += 1 - exposure
        parts[part] = _whole_weights(dict(zip(_subsets(part), chances, strict=True)))
    return parts


def _read_prices(terms: dict[str, Any], bits: dict[str, int]) -> dict[int, Fraction]:
    """Returns the price of each pool that the terms allow."""
    if "price_list" in terms:
        expect(not terms.keys() & {"costs", "pools", "groups"}, "price_list must stand alone")
        prices = _read_table(terms, "price_list", bits)
        expect(0 not in prices and all(prices.values()), "a pool is empty or free")
        return prices
    costs = terms.get("costs", {"pool": "1", "single": "1", "transfer": "0"})
    names = ("pool", "single", "transfer")
    expect(isinstance(costs, dict) and costs.keys() == set(names), "bad costs")
    pooled, single, transfer = (_read_amount(costs[name], "a cost") for name in names)
    expect(pooled + transfer and single + transfer, "a pool is free")
    by_size = [(pooled if size > 1 else single) + size * transfer for size in range(len(bits) + 1)]

    pools = list(range(1, 1 << len(bits)))
    if "pools" in terms:
        expect(terms["pools"] in ("runs", "prefixes"), "pools must be runs or prefixes")
        starts = range(len(bits) if terms["pools"] == "runs" else 1)
        pools = [(2 << last) - (1 << first) for first in starts for last in range(first, len(bits))]
    if "groups" in terms:
        groups = _read_labels(terms, "groups", len(bits))
        pools = [pool for pool in pools if any(not pool & ~group for group in groups)]
    return {pool: by_size[pool.bit_count()] for pool in pools}


def _read_amount(value: Any, what: str, is_signed: bool = False) -> Fraction:
    """Returns a weight or a price, which may be of any size. `what` names it in an error."""
    if is_signed and isinstance(value, str) and value.startswith("-"):
        return -_read_amount(value[1:], what)
    return read_number(value, what, digits=_AMOUNT_DIGITS, below=inf)


def _general_costs(problem: GeneralProblem, root: Node, names: list[str]) -> tuple[Fraction, ...]:
    """Returns a tree's expected tests and its expected cost, by taking every outcome down it.

    It raises `FalseClaimError` if the tree breaks a rule. `names` are those of the samples.
    """
    weights = {outcome: problem.weight(outcome) for outcome in problem.outcomes}
    mass_by_pool: Counter[int] = Counter()
    waiting: list[tuple[Node, list[int], list[int]]] = [(root, problem.outcomes, [])]
    while waiting:
        (mask, path, sides, _), outcomes, pools = waiting.pop()
        if not sides:
            for outcome in outcomes:
                _check_leaf(outcome, mask, path, names)
                check_limits(problem.limits, pools, outcome & ~problem.confirmed, where(path))
            continue
        # In rounds, `_check_rounds` judges any padding, by what was known before the round.
        _check_pool(problem, mask, [] if problem.in_rounds else outcomes, where(path))
        mass_by_pool[mask] += sum(weights[outcome] for outcome in outcomes)
        negative, positive = sides
        waiting.append((positive, [o for o in outcomes if o & mask], [*pools, mask]))
        waiting.append((negative, [o for o in outcomes if not o & mask], [*pools, mask]))
    mass = sum(weights.values())
    spent = sum(problem.prices[pool] * tested for pool, tested in mass_by_pool.items())
    return Fraction(mass_by_pool.total(), mass), Fraction(spent, mass)


def _check_pool(problem: GeneralProblem, pool: int, outcomes: list[int], place: str) -> None:
    """Refuses a pool that is not allowed, or that known negatives make cheaper with no need.

    `outcomes` are those that reach the test, at this `place`.
    """
    if pool not in problem.prices:
        raise FalseClaimError(f"Rule pool: {place}, the pool is not allowed.")
    if all(outcome & pool for outcome in outcomes):
        return  # a test that tells nothing cannot make a tree cheaper
    if problem.prices.get(pool & _undecided_in(outcomes), 0) > problem.prices[pool]:
        raise FalseClaimError(
            f"Rule padding: {place}, the pool is made cheaper by samples that are known negative."
        )


def _with_grounds(problem: GeneralProblem, certificate: dict[str, Any]) -> GeneralProblem:
    """Returns the problem with what the certificate's proof rests on, once that is proven."""
    every_outcome: Any = certificate.get("every_outcome")
    tariffs: Any = certificate.get("tariffs")
    expect(type(every_outcome) is bool, "every_outcome must be true or false")
    expect(is_list(tariffs, dict), "tariffs must be a list of objects")
    expect(len(tariffs) <= MAX_TARIFFS, f"it has more than {MAX_TARIFFS} tariffs")
    if problem.in_rounds:  # a pool may hold negatives that its own round shows, and be cheaper so
        cheapest = _cheapest_supersets(problem.prices, problem.size)
        problem = replace(problem, prices={pool: cheapest[pool] for pool in problem.prices})
    rates = tuple(_read_tariff(problem, tariff) for tariff in tariffs)
    if every_outcome:
        possible = set(problem.outcomes)
        suspects = members(reduce(or_, possible))
        if any(outcome | 1 << i not in possible for outcome in possible for i in suspects):
            raise FalseClaimError("Rule outcomes: a further positive can be impossible.")
    problem = replace(problem, every_outcome=every_outcome, tariffs=rates)
    if rates:
        _check_tariffs(problem)
    return problem


def _read_tariff(problem: GeneralProblem, tariff: dict[str, Any]) -> TariffRates:
    """Returns a tariff in the units of a bound. It is rounded here, before it is proven sound."""

    def rate(number: Any) -> int:
        return _read_amount(number, "a tariff's rate", is_signed=True) // problem.unit

    expect(tariff.keys() == set(TariffRates._fields), "bad tariff")
    for rates in (tariff["negative"], tariff["positive"]):
        expect(isinstance(rates, list) and len(rates) == problem.size, "bad tariff")
    negative = list(map(rate, tariff["negative"]))
    positive = list(map(rate, tariff["positive"]))
    return TariffRates(rate(tariff["test"]), rate(tariff["bit"]), negative, positive)


def _check_tariffs(problem: GeneralProblem) -> None:
    """Refuses a tariff under which any test could earn more than its price."""
    prices = _padded_prices(problem)
    most_negative = _chances_of_negative(problem)
    for number, (test, bit, negative, positive) in enumerate(problem.tariffs):
        unearned = positive if problem.every_outcome else positive + negative
        if not 0 <= test <= FINE or bit < 0 or max(unearned) > 0:
            raise FalseClaimError(f"Rule tariff: tariff {number} has a rate out of range.")
        for_clearing = [0]
        for rate in negative:
            for_clearing += [earlier + rate for earlier in for_clearing]
        for pool, price in prices.items():
            for_finding = positive[pool.bit_length() - 1] if pool.bit_count() == 1 else 0
            profits = test + for_clearing[pool] - price, test + for_finding - price
            if not _never_profits(bit, *profits, most_negative[pool]):
                raise FalseClaimError(f"Rule tariff: tariff {number} overpays the pool {pool}.")


def _padded_prices(problem: GeneralProblem) -> dict[int, int]:
    """Returns the allowed pools' prices, and for any other set that of its cheapest superset."""
    return _cheapest_supersets(problem.whole_prices, problem.size) | problem.whole_prices


def _cheapest_supersets(prices: dict[int, Any], size: int) -> dict[int, Any]:
    """Returns, for each set of samples that some pool holds, the least price of such a pool."""
    cheapest = dict(prices)
    for i in range(size):
        for pool, price in list(cheapest.items()):
            if smaller := pool & ~(1 << i):
                cheapest[smaller] = min(price, cheapest.get(smaller, price))
    return cheapest


def _chances_of_negative(problem: GeneralProblem) -> list[int]:
    """Returns, by mask, at least FINE times any state's chance that undecided samples are negative.

    With every outcome, each one in which a sample is negative has a fellow in which it is positive,
    and which weighs at least some ratio times as much.
    """
    chances = [FINE]
    for i in range(problem.size):
        bit = 1 << i
        table = next(table for part, table in problem.parts.items() if part & bit)
        pairs = ((weight, table[o | bit]) for o, weight in table.items() if weight and not o & bit)
        shares = (FINE * negative // (negative + positive) + 1 for negative, positive in pairs)
        share = max(shares, default=FINE) if problem.every_outcome else FINE
        chances += [min(FINE, chance * share // FINE + 1) for chance in chances]
    return chances


def _never_profits(bit: int, if_negative: int, if_positive: int, most_negative: int) -> bool:
    """Says whether bit h(p) + (1 - p) if_negative + p if_positive is shown to be at most 0.

    That is for every chance p with 1 - p at most `most_negative` / FINE. The entropy h lies below
    each of its tangents, and a line is greatest at one of its ends. Any tangent is sound, so the
    best one is found in floating point. A rough one mostly does, and its logarithms are known.
    """
    log_odds = max(-60 * bit, min(60 * bit, if_positive - if_negative)) / bit if bit else 0.0
    if most_negative < FINE:
        log_odds = max(log_odds, log2((FINE - most_negative) / most_negative))
    for tangent in (round(16 * log_odds) / 16, log_odds):
        negative_bits, positive_bits = _surprises(tangent)
        negative = FINE * if_negative + bit * negative_bits
        positive = FINE * if_positive + bit * positive_bits
        if positive <= 0 and most_negative * negative + (FINE - most_negative) * positive <= 0:
            return True
    return False


@lru_cache(1 << 12)
def _surprises(log_odds: float) -> tuple[int, int]:
    """Returns at least FINE times -log2(1 - q) and -log2(q), for a q of about these log odds."""
    yes, no = (2.0**log_odds).as_integer_ratio()
    whole = _log2_below(yes + no) + 2
    return whole - _log2_below(no), whole - _log2_below(yes)


@lru_cache(1 << 18)
def _log2_below(number: int) -> int:
    """Returns FINE times the binary logarithm of a positive integer, too low by less than 2.

    Squaring a number doubles its logarithm, and so brings out the next binary digit of it.
    """
    places = 2 * FINE_BITS
    logarithm = number.bit_length() - 1
    mantissa = number << places >> logarithm  # from 1 to 2, with so many binary places
    for _ in range(FINE_BITS):
        mantissa = mantissa * mantissa >> places
        digit = mantissa >> (places + 1)
        mantissa >>= digit
        logarithm = 2 * logarithm + digit
    return logarithm


def derive_general(
    problem: GeneralProblem, proof: list[Any], progress: Progress = None
) -> Fraction:
    """Returns the lower bound on the expected cost that a proof's entries, as JSON, give."""
    bounds = GeneralBounds(problem)
    entries = (bounds.read_entry(entry, f"proof entry {k}") for k, entry in enumerate(proof))
    states = list(dict.fromkeys(filter(None, entries)))
    work = sum(1 << bounds.known(outcomes)[0].bit_count() for outcomes, _ in states)
    expect(work <= MAX_WORK, f"its proof opens {work:,} outcomes, of at most {MAX_WORK:,}")
    for index, state in enumerate(states):
        bounds.listed[state] = max(bounds.bound(state), bounds.open(state))
        if progress and index % 64 == 63:
            progress(index / len(states))
    return problem.total(Fraction(bounds.bound(bounds.state(bounds.possible, problem.counts))))


class GeneralBounds:
    """This holds the bounds that a proof of version 4 has listed so far, and derives further ones.

    A set of outcomes is an integer, which has the bit 2^o for each outcome o. A bound is an
    integer, or infinity.
    """

    def __init__(self, problem: GeneralProblem) -> None:
        self.problem = problem
        self.max_pool = max(map(int.bit_count, problem.prices), default=1)
        self.possible = sum(1 << outcome for outcome in problem.outcomes)
        self.everything = (1 << (1 << problem.size)) - 1
        # For each sample, the outcomes in which it is positive: in turns, 2^i are not and 2^i are.
        self.holding = [
            self.everything // ((1 << (1 << i)) + 1) << (1 << i) for i in range(problem.size)
        ]
        self.listed: dict[GeneralState, float] = {}
        # Each of these is the method of the same name, with a memory of its results.
        memory = 1 << min(20, 30 - problem.size)
        self.hitting = lru_cache(memory)(self._hitting)
        self.known = lru_cache(memory)(self._known)
        self.floor = lru_cache(memory)(self._floor)
        self.cube = lru_cache(memory >> 8)(self._cube)

    def read_entry(self, entry: Any, place: str) -> GeneralState | None:
        """Returns the state of an entry in JSON, or None if it has fewer than two outcomes.

        An entry is [undecided, known positives, *counts, *clauses]. An error calls it `place`.
        """
        first_use = 2 + len(self.problem.counts[0])
        first_clause = first_use + len(self.problem.counts[1])
        expect(is_list(entry, int) and len(entry) >= first_clause, f"bad {place}")
        undecided, found = entry[:2]
        clauses = entry[first_clause:]
        expect(len(clauses) <= MAX_CLAUSES, f"{place} has more than {MAX_CLAUSES} clauses")
        everyone = (1 << self.problem.size) - 1
        if (
            not undecided
            or undecided & found
            or (undecided | found) & ~everyone
            or any(clause & ~undecided or clause.bit_count() < 2 for clause in clauses)
            or any(not 0 <= count <= MAX_COUNT + MAX_SAMPLES for count in entry[2:first_clause])
        ):
            raise FalseClaimError(f"Rule state: {place} is not a state of these samples.")
        outcomes = self.everything if self.problem.every_outcome else self.possible
        outcomes &= ~self.hitting(everyone & ~undecided & ~found)
        for clause in (*clauses, *(1 << i for i in members(found))):
            outcomes &= self.hitting(clause)
        if outcomes.bit_count() < 2:
            return None
        counts = tuple(entry[2:first_use]), tuple(entry[first_use:first_clause])
        return self.state(outcomes, counts)

    def bound(self, state: GeneralState, is_whole: bool = True) -> float:
        """Returns the bound that is listed for a state, or else its floor.

        Unless that `is_whole`, it leaves out the rules of depth and of minimal outcomes.
        """
        if state in self.listed:
            return self.listed[state]
        outcomes, (spare_tests, _) = state
        counts_all_tests = spare_tests and not self.problem.sets_aside
        if counts_all_tests and outcomes.bit_count() > 1 << spare_tests[0]:
            return inf
        return self.floor(outcomes, is_whole and self.problem.every_outcome)

    # States and their children

    def _hitting(self, pool: int) -> int:
        """Returns the set of all outcomes in which a pool is positive."""
        return reduce(or_, (self.holding[i] for i in members(pool)), 0)

    def _known(self, outcomes: int) -> tuple[int, int]:
        """Returns the masks of the undecided samples and the known positives of some outcomes."""
        suspects = found = 0
        for i, holding in enumerate(self.holding):
            if_positive = outcomes & holding
            suspects |= bool(if_positive) << i
            found |= (if_positive == outcomes) << i
        return suspects & ~found, found

    def _cube(self, undecided: int, found: int) -> list[tuple[int, int]]:
        """Returns (subset, weight) for every subset of the undecided samples, in rising order."""
        weight = self.problem.weight
        return [(o, FINE * weight(o | found, among=undecided)) for o in _subsets(undecided)]

    def weights(self, outcomes: int) -> dict[int, int]:
        """Returns the weight of each of these outcomes, by its undecided positives."""
        undecided, found = self.known(outcomes)
        digits = f"{outcomes >> found:0{undecided + 1}b}"
        return {o: weight for o, weight in self.cube(undecided, found) if digits[~o] == "1"}

    def state(self, outcomes: int, counts: Counts) -> GeneralState:
        """Returns the state with these outcomes and counts, less what no longer bears on its cost.

        Without padding, no decided sample is tested again. A positive is then forgotten, as if it
        were negative, once its whole part is decided.
        """
        undecided, found = self.known(outcomes)
        spare_tests, spare_uses = counts
        usable = ~found if self.problem.pads else undecided
        spare_uses = tuple(uses if usable >> i & 1 else 0 for i, uses in enumerate(spare_uses))
        if found and not self.problem.pads:
            outcomes >>= sum(found & part for part in self.problem.parts if not part & undecided)
        return outcomes, (spare_tests, spare_uses)

    def side_bound(self, state: GeneralState, pool: int, positive: bool, is_whole: bool) -> float:
        """Returns a bound on all that follows one result of a pool, with its confirmations."""
        problem = self.problem
        outcomes, (spare_tests, spare_uses) = state
        side = outcomes & self.hitting(pool) if positive else outcomes & ~self.hitting(pool)
        undecided, found = self.known(outcomes)
        still_undecided, now_found = self.known(side)
        revealed = members(now_found & ~found) if problem.limits.confirm_positives else []
        owed = [i for i in revealed if 1 << i != pool]
        if spare_tests:
            given_back = (undecided & ~still_undecided).bit_count() if problem.sets_aside else 0
            spare_tests = (spare_tests[0] - 1 - len(owed) + given_back,)
            if spare_tests[0] < 0:
                return inf
        spare_uses = tuple(uses - (pool >> i & 1) for i, uses in enumerate(spare_uses))
        if spare_uses and not problem.sets_aside and any(spare_uses[i] < 1 for i in owed):
            return inf
        if any(1 << i not in problem.prices for i in owed):
            return inf
        bound = self.bound(self.state(side, (spare_tests, spare_uses)), is_whole)
        return bound if bound == inf else bound + sum(problem.whole_prices[1 << i] for i in owed)

    def pools(self, state: GeneralState) -> Iterator[int]:
        """Yields the pools that may be tested next."""
        problem = self.problem
        outcomes, (spare_tests, spare_uses) = state
        undecided, _ = self.known(outcomes)
        spent = sum(1 << i for i, uses in enumerate(spare_uses) if not uses)
        for pool in problem.prices if problem.pads else _subsets(undecided):
            tested = pool & undecided
            if not tested or pool not in problem.prices or not outcomes & ~self.hitting(pool):
                continue
            if pool != tested and tested in problem.prices:
                continue
            is_set_aside = problem.sets_aside and pool.bit_count() == 1
            if is_set_aside or not (spare_tests == (0,) or pool & spent):
                yield pool

    # Floors, and opening a state

    def _floor(self, outcomes: int, has_all_rules: bool) -> int:
        """Returns the bound on some outcomes that needs no search."""
        undecided, _ = self.known(outcomes)
        weights = self.weights(outcomes)
        mass = sum(weights.values())
        if not undecided or not mass:
            return 0
        tests = huffman(list(weights.values()))
        if has_all_rules:
            confirms = self.problem.limits.confirm_positives
            by_depth = _depth_floor(undecided, weights, self.max_pool, has_ranks=True)
            by_minimal = _minimal_floor(undecided, weights, self.max_pool, confirms)
            tests = max(tests, by_depth, by_minimal)
        return max([FINE * tests, *self._earnings(undecided, weights, tests)]) // mass

    def _earnings(self, undecided: int, weights: dict[int, int], tests: int) -> Iterator[int]:
        """Yields what these outcomes have still to earn under each tariff, times their mass.

        `tests` is a lower bound on the sum of weight times number of tests.
        """
        if not self.problem.tariffs:
            return
        mass = sum(weights.values())
        logarithms = sum(w * (_log2_below(w) + 2) for w in weights.values() if w)
        fine_bits = mass * _log2_below(mass) - logarithms
        if_positive = {i: _mass_if_positive(weights, 1 << i) for i in members(undecided)}
        for test, bit, negative, positive in self.problem.tariffs:
            deciding = sum(
                w * positive[i] + (mass - w) * negative[i] for i, w in if_positive.items()
            )
            yield test * tests + bit * fine_bits // FINE + deciding

    def open(self, state: GeneralState) -> float:
        """Returns the least bound of any pool that may be tested next, or infinity if none may.

        As in `Bounds`, each pool starts with a quick bound from Kraft's inequality, and only the
        one that is least so far is made any sharper.
        """
        undecided, found = self.known(state[0])
        weights = self.weights(state[0])
        subsets = [subset for subset, _ in self.cube(undecided, found)]
        index_of = {subset: index for index, subset in enumerate(subsets)}
        sides = _SideTable([weights.get(subset, 0) for subset in subsets])
        heap = []
        for pool in self.pools(state):
            sharper = self._pool_bounds(state, pool, *sides.of(index_of[undecided & ~pool]))
            heap.append((next(sharper), pool, sharper))
        least = _least_when_final(heap, default=inf)
        return least if least == inf else least // (sides.mass or 1)

    def _pool_bounds(
        self, state: GeneralState, pool: int, masses: list[int], tests: list[int]
    ) -> Iterator[Any]:
        """Yields ever sharper bounds on a state that tests this pool first, times the state's mass.

        `masses` are those of the negative and the positive side, and `tests` bound their tests.
        """
        test_cost = sum(masses) * self.problem.whole_prices[pool]
        costs = [FINE * side_tests for side_tests in tests]
        yield test_cost + sum(costs)
        for positive, is_whole in ((False, True), (True, False), (True, True)):
            bound = self.side_bound(state, pool, positive, is_whole)
            if bound == inf:  # a side needs a tree even if it has no chance
                yield inf
                return
            costs[positive] = max(costs[positive], masses[positive] * int(bound))
            yield test_cost + sum(costs)


# Version 4: scenarios, regret and kits
#
# A tree's worst cost is at least its mean cost under any shares of the scenarios, which is its cost
# under the mixture of their weights. So a bound for that one problem is a bound on the worst cost.
# Leaving out the kits, or a user's constraint, can only lower it.


def _read_coupling(coupling: Any) -> StatedCoupling:
    """Returns a certificate's coupling, once each of its fields is of the right form."""
    is_known = isinstance(coupling, dict) and coupling.keys() <= StatedCoupling.__optional_keys__
    expect(is_known, "bad or unknown coupling")
    for flag in ("regret", "constrain"):
        expect(type(coupling.get(flag, False)) is bool, f"{flag} must be true or false")
    scenarios = coupling.get("scenarios", [])
    expect(is_list(scenarios, list), "scenarios must be lists of priors")
    expect(len(scenarios) <= MAX_SCENARIOS, f"it has more than {MAX_SCENARIOS} scenarios")
    if "kits" in coupling:
        kits = coupling["kits"]
        is_pair = isinstance(kits, list) and len(kits) == 2
        expect(is_pair and kits[0] and _is_limit(kits[0]), "kits must be a number and a chance")
    return cast(StatedCoupling, coupling)


def _read_chance(value: Any, what: str) -> Fraction:
    """Returns a number from 0 to 1. `what` names it in an error."""
    chance = _read_amount(value, what)
    expect(chance <= 1, f"{what} is above 1")
    return chance


def _read_scenarios(verdict: Verdict, problem: GeneralProblem) -> list[GeneralProblem]:
    """Returns the problem under each set of priors: its own first, and then the scenarios'."""
    scenarios = [problem]
    for numbers in verdict.coupling.get("scenarios", []):
        expect("joint" not in verdict.terms, "joint goes with no scenarios")
        expect(len(numbers) == problem.size, "each sample needs one prior in each scenario")
        priors = [_read_chance(number, "a scenario's prior") for number in numbers]
        scenario = replace(problem, parts=_cluster_parts(dict(verdict.terms), priors))
        expect(any(map(scenario.weight, scenario.outcomes)), "a scenario leaves no chance")
        scenarios.append(scenario)
    return scenarios


def _read_shares(multipliers: Any, count: int) -> list[Fraction]:
    """Returns the shares of `count` sets of priors, and refuses any that do not add up to 1."""
    has_fields = isinstance(multipliers, dict) and multipliers.keys() == {"shares", "overrun_price"}
    expect(has_fields, "multipliers must have shares and an overrun_price")
    expect(multipliers["overrun_price"] == "0", 'only an overrun_price of "0" can be checked')
    numbers = multipliers["shares"]
    expect(isinstance(numbers, list) and len(numbers) == count, "each scenario needs one share")
    shares = [_read_amount(number, "a share", is_signed=True) for number in numbers]
    if min(shares) < 0 or sum(shares) != 1:
        raise FalseClaimError("Rule shares: they must be at least 0, and add up to 1.")
    return shares


def _relax(
    verdict: Verdict, problem: GeneralProblem, certificate: dict[str, Any]
) -> tuple[Verdict, GeneralProblem, Fraction]:
    """Checks the trees of a certificate that has a coupling, or raises `FalseClaimError`.

    It returns the verdict with the tree's worst cost, the one problem that the proof is about, and
    what comes off that problem's bound.
    """
    scenarios = _read_scenarios(verdict, problem)
    kits, number = verdict.coupling.get("kits", (MAX_DEPTH, "0"))
    chance = _read_chance(number, "the kits' chance")
    shares = _read_shares(certificate.get("multipliers"), len(scenarios))
    offsets = _offsets(verdict, scenarios, certificate.get("own_trees"))

    root = _root_of(certificate.get("tree"), verdict)
    figures = [_general_costs(scenario, root, list(verdict.samples)) for scenario in scenarios]
    in_time = [outcome for outcome in problem.outcomes if len(_walk(root, outcome)[0]) <= int(kits)]
    for scenario in scenarios if chance else ():
        if sum(map(scenario.weight, in_time)) < chance * scenario.mass:
            raise FalseClaimError(f"Rule kits: {kits} tests are enough less often than is stated.")
    tests, costs = zip(*figures, strict=True)
    worst_tests = tests[costs.index(max(costs))]
    worst_cost = max(map(sub, costs, offsets))
    verdict = replace(verdict, expected_tests=worst_tests, expected_cost=worst_cost)
    return verdict, _mixture(scenarios, shares), Fraction(sum(map(mul, shares, offsets)))


def _offsets(verdict: Verdict, scenarios: list[GeneralProblem], trees: Any) -> list[Fraction]:
    """Returns what comes off each scenario's cost: for a regret that of its own tree, or else 0."""
    if not verdict.coupling.get("regret"):
        expect(trees is None, "only a regret has own_trees")
        return [Fraction(0)] * len(scenarios)
    expect(isinstance(trees, list) and len(trees) == len(scenarios), "each scenario needs a tree")
    offsets = []
    for number, (scenario, tree) in enumerate(zip(scenarios, trees, strict=True)):
        try:
            _, cost = _general_costs(scenario, _root_of(tree, verdict), list(verdict.samples))
        except FalseClaimError as error:
            raise FalseClaimError(f"{error} That is in own tree {number}.") from None
        offsets.append(cost)
    return offsets


def _mixture(scenarios: list[GeneralProblem], shares: list[Fraction]) -> GeneralProblem:
    """Returns the problem in which an outcome's chance is its mean over the scenarios, by share."""
    if 1 in shares:
        return scenarios[shares.index(Fraction(1))]
    factors = _whole_weights({k: share / scenarios[k].mass for k, share in enumerate(shares)})
    problem = scenarios[0]
    weights = dict.fromkeys(range(1 << problem.size), 0)
    for outcome in problem.outcomes:
        weights[outcome] = sum(f * scenarios[k].weight(outcome) for k, f in factors.items())
    return replace(problem, parts={len(weights) - 1: weights})


# Version 4: rounds
#
# A tree in rounds is still a tree, so a bound that knows nothing of rounds holds for it.


def has_round_marks(tree: Any) -> bool:
    """Says whether a tree in JSON has rounds. If its first test has one, all its tests must."""
    return isinstance(tree, dict) and "round" in tree


def _check_rounds(
    problem: GeneralProblem, first: Node, outcomes: list[int], number: int, max_rounds: int
) -> None:
    """Refuses a round that depends on its own results or is one too many, and any such later one.

    The round has this `number`, and these `outcomes` reach its `first` test. A test that has no
    mark is a round by itself.
    """
    _, path, sides, mark = first
    if not sides:
        return
    if mark not in (None, number):
        raise FalseClaimError(f"Rule round: {where(path)}, the next round must be {number}.")
    if number > max_rounds:
        raise FalseClaimError(f"Rule rounds: {where(path)}, a round {number} is begun.")
    pool_lists = set()
    ends: dict[str, tuple[Node, list[int]]] = {}  # by path, each with the outcomes that reach it
    for outcome in outcomes:
        node, pools = first, []
        while node is first or node[3] == number:
            pool, _, sides, _ = node
            pools.append(pool)
            node = sides[bool(outcome & pool)]
        pool_lists.add(tuple(pools))
        ends.setdefault(node[1], (node, []))[1].append(outcome)
    if len(pool_lists) > 1:
        raise FalseClaimError(
            f"Rule round: {where(path)}, the pools of round {number} depend on its own results."
        )
    for pool in pool_lists.pop():
        _check_pool(problem, pool, outcomes, where(path))
    for node, left in ends.values():
        _check_rounds(problem, node, left, number + 1, max_rounds)


# Version 4: tests that err
#
# Any outcome may reach any leaf. A result multiplies each outcome's weight by its chance under that
# outcome. Only the tree is checked, and no bound is derived.


class Hazards(NamedTuple):
    """These are a certificate's stakes: the error rates, and the prices of the wrong verdicts."""

    sensitivities: list[Fraction]  # for a pool of one sample, of two and so on
    specificity: Fraction
    miss: Fraction
    false_positive: Fraction


def _read_hazards(stakes: Any, size: int) -> Hazards:
    """Returns the stakes that a certificate of so many samples states."""
    expect(isinstance(stakes, dict) and stakes.keys() == set(Hazards._fields), "bad stakes")
    by_size = stakes["sensitivities"]
    expect(isinstance(by_size, list) and len(by_size) == size, "each pool size needs a sensitivity")
    return Hazards(
        [_read_chance(rate, "a sensitivity") for rate in by_size],
        _read_chance(stakes["specificity"], "the specificity"),
        read_number(stakes["miss"], "the cost of a miss", below=10**100),
        read_number(stakes["false_positive"], "the cost of a false_positive", below=10**100),
    )


def _costs_with_errors(
    problem: GeneralProblem, hazards: Hazards, root: Node, names: list[str]
) -> tuple[Fraction, Fraction]:
    """Returns a tree's expected tests, and the expected price of its tests and wrong verdicts.

    It raises `FalseClaimError` if the tree breaks a rule. `names` are those of the samples.
    """
    everything = range(1 << problem.size)
    scale = lcm(*(rate.denominator for rate in (*hazards.sensitivities, hazards.specificity)))

    @lru_cache(1 << 11)
    def chances(pool: int, positive: bool) -> list[int]:
        """Returns `scale` times the chance of one result of a pool, under each outcome."""
        rates = 1 - hazards.specificity, hazards.sensitivities[pool.bit_count() - 1]
        if_clear, if_hit = (int(scale * (rate if positive else 1 - rate)) for rate in rates)
        return [if_hit if outcome & pool else if_clear for outcome in everything]

    possible = set(problem.outcomes)
    weights = [problem.weight(outcome) if outcome in possible else 0 for outcome in everything]
    for result in problem.seen:
        weights = list(map(mul, weights, chances(*result)))
    mass = sum(weights)
    expect(mass, "its terms leave no outcome with any chance")

    # Each test scales the weights up, so they are summed by depth, and by the price that they pay.
    tested: Counter[tuple[int, Fraction]] = Counter()
    wrong: Counter[tuple[int, bool]] = Counter()
    waiting = [(root, weights)]
    while waiting:
        node, weights = waiting.pop()
        mask, path, sides, _ = node
        if not sides:
            for i, weight in enumerate(_wrong_weights(node, weights, names)):
                wrong[len(path), bool(mask >> i & 1)] += weight
            continue
        _check_pool(problem, mask, [], where(path))
        if len(path) == problem.limits.max_tests:
            raise FalseClaimError(f"Rule tests: {where(path)}, a test {len(path) + 1} is made.")
        tested[len(path), problem.prices[mask]] += sum(weights)
        for side, positive in zip(sides, (False, True), strict=True):
            waiting.append((side, list(map(mul, weights, chances(mask, positive)))))

    tests = cost = Fraction(0)
    for (depth, price), weight in tested.items():
        tests += Fraction(weight, mass * scale**depth)
        cost += Fraction(weight, mass * scale**depth) * price
    for (depth, is_called_positive), weight in wrong.items():
        price = hazards.false_positive if is_called_positive else hazards.miss
        cost += Fraction(weight, mass * scale**depth) * price
    return tests, cost


def _wrong_weights(leaf: Node, weights: list[int], names: list[str]) -> list[int]:
    """Returns the weight with which each verdict of a leaf is wrong, and checks its stated chances.

    `weights` are those with which the outcomes reach the leaf, and `names` those of the samples.
    """
    verdicts, path, _, stated = leaf
    mass = sum(weights)
    if not mass:
        return []
    if verdicts == _NO_RESULT:
        raise FalseClaimError(f"Rule leaf: {where(path)}, results that can occur have no verdicts.")
    wrong = []
    for i in range(len(names)):  # neighbours in the list differ only in sample i
        if_negative, if_positive = weights[::2], weights[1::2]
        wrong.append(sum(if_negative if verdicts >> i & 1 else if_positive))
        weights = list(map(add, if_negative, if_positive))
    if stated is not None:
        fault = f"chance_wrong {where(path)} needs a chance for each sample"
        expect(isinstance(stated, dict) and stated.keys() == set(names), fault)
        expect(all(type(c) in (int, float) and 0 <= c <= 1 for c in stated.values()), fault)
        for name, weight in zip(names, wrong, strict=True):
            if not isclose(stated[name], weight / mass, rel_tol=1e-9):
                raise FalseClaimError(
                    f"Rule chance: {where(path)}, the verdict of {name!a} is wrong with the chance "
                    f"{weight / mass:.12g}, and not {stated[name]:.12g}."
                )
    return wrong


# The command line


def say(message: str, stream: TextIO) -> None:
    """Prints a message. A closed pipe is no error, since the exit status still counts."""
    try:
        print(message, file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows says the second
            raise
        # Python flushes the stream again as it exits, which must not fail either.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(arguments: list[str]) -> int:
    """Checks the one file that the arguments name, prints the verdict, and returns the exit status.

    That is 0 if the certificate is valid, 1 if a rule fails, 2 if it is unreadable or too large,
    and 130 after Ctrl-C.
    """

    def show_progress(share: float) -> None:
        print(f"checked {share:.0%}", end="\r", file=sys.stderr)

    try:
        expect(len(arguments) == 1, "name one file, as in `python checker.py proof.json`")
        verdict = check(load(arguments[0]), show_progress if sys.stderr.isatty() else None)
    except UnreadableError as error:
        say(f"error: {error}", sys.stderr)
        return 2
    except MemoryError:
        say("error: the proof is too large for this machine's memory.", sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    say("\n".join(verdict.lines()), sys.stdout)
    return 0 if verdict.valid else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

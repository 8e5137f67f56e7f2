"""Checks a pooltree certificate in exact integers. Usage: python checker.py CERTIFICATE

It needs only the standard library, and trusts nothing that the solver did. The format, and the
argument for every bound below, are in docs/certificates.md. A set of samples is a bit mask.
"""

import errno
import gzip
import json
import os
import re
import sys
import zlib
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from heapq import heapify, heappop, heapreplace
from itertools import accumulate
from math import comb, frexp, prod
from pathlib import Path
from typing import Any, NamedTuple, TextIO

FORMATS = tuple(f"pooltree-certificate/{version}" for version in (1, 2, 3))
FORMAT, FORMAT_WITH_LIMITS = FORMATS[:2]
MAX_COUNT, UNCOUNTED = 200, 255  # a larger limit binds only the tree, and not the proof
MAX_SAMPLES, MAX_DEPTH, MAX_CLAUSES, MAX_BYTES = 16, 500, 256, 256 << 20
MAX_WORK, TINY_WORK = 10**10, 2000  # outcomes, summed over the states that a proof opens
OPTIMAL_GAP = Fraction(1, 10**9)
FINE = 1 << 64  # weights are scaled up, so that rounding a bound down costs next to nothing

# The undecided samples, and the pools that hold a positive. Under a limit on tests or uses, there
# follow the spare tests, and each sample's spare uses.
State = tuple[int, tuple[int, ...], *tuple[int, ...]]
Node = tuple[int, str, tuple["Node", ...]]  # its samples, the results that lead to it, its sides
Entry = tuple[State, State | None]  # a state to open; or a state, and what a renaming makes of it
Progress = Callable[[float], None] | None
Derive = Callable[["Problem", list[Any], Progress], Fraction | None]  # None if it cannot read them


class Limits(NamedTuple):
    max_tests: int | None = None
    max_uses: int | None = None
    confirm_positives: bool = False

    def root(self, size: int) -> State:
        """One test and one use are set aside for each sample, as all may be positive."""
        tests, uses = (n if n and n <= MAX_COUNT else None for n in self[:2])
        counts = [tests - size if tests else UNCOUNTED] + [uses - 1 if uses else UNCOUNTED] * size
        return ((1 << size) - 1, (), *tuple(counts * bool(tests or uses)))


NO_LIMITS = Limits()


class Problem(NamedTuple):
    priors: list[Fraction]
    max_pool: int
    limits: Limits = NO_LIMITS
    version: int = 1  # of the format, which says what rules a proof may use


class UnreadableError(ValueError):
    """The file is not a certificate."""


class FalseClaimError(ValueError):
    """The certificate breaks a rule."""


@dataclass(frozen=True)
class Verdict:
    """What the check of a certificate or a tree found.

    Attributes:
        samples: The prior of each sample. Check that this is the problem that you meant.
        max_pool: The most samples in one pool.
        expected_tests: The tree's cost, as derived and not as claimed.
        lower_bound: The bound on every tree, as derived.
        reason: The rule that failed, and where; None if all held.
        checker: Which derived the bound: "reference", which is this file, or "compiled".
        limits: The other limits that the tree keeps to, and that the bound is for.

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

    @property
    def valid(self) -> bool:
        """Whether every claim was derived."""
        return self.reason is None

    @property
    def optimal(self) -> bool:
        """Whether it is valid, with a gap of at most 1e-9 tests."""
        cost, bound = self.expected_tests, self.lower_bound
        return self.valid and cost is not None and bound is not None and cost - bound <= OPTIMAL_GAP

    def lines(self) -> Iterator[str]:
        """The verdict as text for a person."""
        yield "Priors          " + ", ".join(f"{i!a}: {text(p)}" for i, p in self.samples.items())
        yield f"Largest pool    {self.max_pool or 'any'}"
        for name, limit in zip(
            ("Most tests", "Most uses", "Confirmations"), self.limits, strict=True
        ):
            yield from [f"{name:16}{'required' if limit is True else limit}"] * bool(limit)
        cost, bound = self.expected_tests, self.lower_bound
        gap = None if cost is None or bound is None else cost - bound
        for name, value in (("Expected tests", cost), ("Lower bound", bound), ("Gap", gap)):
            if value is not None:
                yield f"{name:16}{float(value):.12g} = {text(value)}"
        yield f"Checker         {self.checker}"
        verdict = "valid, and optimal" if self.optimal else "valid, but not proven optimal"
        yield f"Verdict         {verdict if self.valid else f'INVALID. {self.reason}'}"


def text(value: Fraction) -> str:
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}".removesuffix("/1")


def members(mask: int) -> list[int]:
    return [i for i in range(mask.bit_length()) if mask >> i & 1]


def expect(condition: object, what: str) -> None:
    if not condition:
        raise UnreadableError(f"not a readable certificate: {what}.")


def load(path: str | Path) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        expect(len(fields := dict(pairs)) == len(pairs), "an object has the same key twice")
        return fields

    try:
        with Path(path).open("rb") as file:
            is_packed = file.peek(2)[:2] == b"\x1f\x8b"
            stream, data = gzip.GzipFile(fileobj=file) if is_packed else file, bytearray()
            while piece := stream.read(1 << 20):
                data += piece
                expect(len(data) <= MAX_BYTES, f"it is over the limit of {MAX_BYTES >> 20} MiB")
        return json.loads(data, object_pairs_hook=unique)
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


def read_number(value: Any, what: str, digits: int = 7000) -> Fraction:
    form = r"([0-9]+(?:\.[0-9]+)?)(?:/([1-9][0-9]*))?"
    match = isinstance(value, str) and len(value) < 2 * digits and re.fullmatch(form, value)
    expect(match, f'{what} must be an exact number in a string, such as "17/100"')
    assert match
    number = Fraction(Decimal(match[1])) / Fraction(Decimal(match[2] or 1))
    expect(number < 10**9, f"{what} is absurdly large")
    return number


def tree_cost(
    tree: Any, samples: dict[str, Fraction], max_pool: int, limits: Limits = NO_LIMITS
) -> Fraction:
    """Walks the tree on every outcome.

    Each outcome needs a leaf of its own, so a small tree fails before much work is done.
    """
    bits = {name: 1 << i for i, name in enumerate(samples)}
    root, costs = read_tree(tree, "", bits, max_pool), []
    for outcome in range(1 << len(bits)):
        (mask, path, sides), pools = root, []
        while sides:
            pools.append(mask)
            mask, path, sides = sides[outcome & mask != 0]
        if mask != outcome:
            truth, names = ([i for i, bit in bits.items() if m & bit] for m in (outcome, mask))
            raise FalseClaimError(f"Rule leaf: {where(path)}, {truth!a} is reported as {names!a}.")
        if limits != NO_LIMITS:
            check_limits(limits, pools, outcome, where(path))
        costs.append(len(path))
    for prior in samples.values():  # the mean over one sample at a time
        yes, no = prior.numerator, prior.denominator - prior.numerator
        costs = [no * a + yes * b for a, b in zip(costs[::2], costs[1::2], strict=True)]
    return Fraction(costs[0], prod(prior.denominator for prior in samples.values()))


def check_limits(limits: Limits, pools: list[int], outcome: int, place: str) -> None:
    uses = max(sum(pool >> i & 1 for pool in pools) for i in range(MAX_SAMPLES))
    if len(pools) > (limits.max_tests or MAX_DEPTH):
        raise FalseClaimError(f"Rule tests: {place}, {len(pools)} tests were made.")
    if uses > (limits.max_uses or MAX_DEPTH):
        raise FalseClaimError(f"Rule uses: {place}, a sample was in {uses} tests.")
    if limits.confirm_positives and any(1 << i not in pools for i in members(outcome)):
        raise FalseClaimError(f"Rule confirmation: {place}, a positive was never tested alone.")


def read_tree(node: Any, path: str, bits: dict[str, int], max_pool: int) -> Node:
    place = where(path)
    expect(len(path) <= MAX_DEPTH, f"the tree is more than {MAX_DEPTH} tests deep")
    keys = set(node) if isinstance(node, dict) else None
    expect(keys in ({"positives"}, {"pool", "negative", "positive"}), f"bad tree node {place}")
    names = node.get("pool", node.get("positives"))
    expect(is_list(names, str), f"the samples {place} must be a list of strings")
    if len(set(names) & bits.keys()) != len(names):
        raise FalseClaimError(f"Rule samples: {place}, {names!a} has unknown or repeated names.")
    mask = sum(bits[name] for name in names)
    if "pool" not in node:
        return mask, path, ()
    if not 1 <= len(names) <= max_pool:
        raise FalseClaimError(f"Rule pool: {place}, the pool has {len(names)} samples.")
    negative = read_tree(node["negative"], path + "-", bits, max_pool)
    return mask, path, (negative, read_tree(node["positive"], path + "+", bits, max_pool))


def where(path: str) -> str:
    return f"after the results {path}" if path else "at the root"


def is_list(value: Any, kind: type) -> bool:
    return isinstance(value, list) and all(type(item) is kind for item in value)


def huffman(weights: list[int]) -> int:
    heapify(weights)
    cost = 0
    while len(weights) > 1:
        merged = heappop(weights) + weights[0]
        heapreplace(weights, merged)
        cost += merged
    return cost


def priced(weight: int, price: int) -> int:
    """The least of weight * l + price / 2^l over whole l, rounded down. Needs price >= weight."""
    if not weight:
        return 0
    length = (price // weight).bit_length() - 1
    return weight * length + (price >> length)


@cache
def ranked_depth(negatives: int, rank: int) -> int:
    """The least length at which `rank` paths end on a negative result, and have so many or more."""
    length = negatives
    while sum(comb(length - 1, earlier) for earlier in range(negatives - 1, length)) < rank:
        length += 1
    return length


def depth_bound(leaves: list[tuple[int, int]]) -> int:
    """For weights that each have a least depth. Sound whatever the level comes out as."""
    level, room = sum(w for w, _ in leaves) + 1, 1 << 32
    uncut = leaves
    while cut := [depth for w, depth in uncut if w << depth > level]:
        uncut = [(w, depth) for w, depth in uncut if w << depth <= level]
        room -= sum(1 << 32 - depth for depth in cut)
        level = (sum(w for w, _ in uncut) << 32) // room if room > 0 else 0
    kept = [min(w, level >> depth) for w, depth in leaves]
    return sum((w - k) * depth for (w, depth), k in zip(leaves, kept, strict=True)) + huffman(kept)


def minimal_bound(
    minimal: list[int], others: list[int], two_negatives: bool, confirms: bool = False
) -> int:
    """For weights in rising order, when no node has two of the `minimal` outcomes as leaves."""
    sums = [0, *accumulate(others)]
    left = [sums[-1] + total for total in (0, *accumulate(minimal))]
    totals = {}  # for each price, the sum of priced(w, price), taken an octave at a time
    for price in (left[-1] * eighths for eighths in range(8, 16)):
        total, end = 0, len(others)
        while end and others[end - 1]:
            length = (price // others[end - 1]).bit_length() - 1
            start = bisect_right(others, price >> length + 1)
            total += (sums[end] - sums[start]) * length + (end - start) * (price >> length)
            end = start
        totals[price] = total

    @cache
    def best(unplaced: int, nodes: int) -> int:
        if not unplaced:
            return max(t - priced(sums[-1], price * nodes) - 1 for price, t in totals.items())
        if nodes >= 24:
            return left[unplaced] + best(0, 2 * nodes)
        choices = range(min(nodes - two_negatives, unplaced) + 1)
        below = [(k, 2 * nodes - k - confirms * max(0, k - nodes // 2)) for k in choices]
        return left[unplaced] + min([best(unplaced - k, rest) for k, rest in below if rest])

    return best(len(minimal), 1)


def tilted_bound(leaves: list[tuple[int, int]]) -> int:
    """For weights and tilts, when the sum of tilt / 2^length is at most FINE.

    It is sound whatever the price is, so that alone is found in floating point.
    """
    leaves = [(w, tilt) for w, tilt in leaves if w and tilt]
    mass = sum(w for w, _ in leaves)
    unit = 1 << mass.bit_length()
    rates = sorted((frexp(w / (unit * tilt))[0], w / unit) for w, tilt in leaves)
    rooms = [w / rate for rate, w in rates if rate]
    rate, left = 1.0, 2.0 ** frexp(sum(rooms))[1] - sum(rooms)
    while rooms and left >= 0:
        rate, left = rates.pop()[0], left - rooms.pop()
    price = int(rate * 2**54) * unit
    return sum(priced(w, price * tilt) for w, tilt in leaves) - priced(mass, price * FINE) - 1


class Bounds:
    """Lower bounds on what states cost, each weighted by the chance of the state's outcomes."""

    def __init__(
        self, priors: list[Fraction], max_pool: int, confirms: bool = False, version: int = 1
    ) -> None:
        self.priors, self.max_pool, self.confirms, self.version = (
            priors,
            max_pool,
            confirms,
            version,
        )
        self.yes = [p.numerator for p in priors]
        self.no = [p.denominator - p.numerator for p in priors]
        self.risky = sum(1 << i for i, p in enumerate(priors) if 5 * p > 2)
        self.likely = sum(1 << i for i, p in enumerate(priors) if 2 * p > 1)
        self.listed: dict[State, int] = {}
        self.cube = lru_cache(1024)(self._cube)
        self.huffman = lru_cache(1 << 20)(self._huffman)
        self.floor = lru_cache(1 << 20)(self._floor)
        self.tilted = lru_cache(1 << 20)(self._tilted)

    def _cube(self, samples: int) -> list[tuple[int, int]]:
        cube = [(0, FINE)]
        for i in members(samples):
            yes, no = self.yes[i], self.no[i]
            cube = [(o, w * no) for o, w in cube] + [(o | 1 << i, w * yes) for o, w in cube]
        return cube

    def outcomes(self, state: State) -> list[tuple[int, int]]:
        outcomes = self.cube(state[0])
        for clause in state[1]:
            outcomes = [pair for pair in outcomes if pair[0] & clause]
        return outcomes

    def _huffman(self, state: State) -> int:
        return huffman([w for _, w in self.outcomes(state)])

    def _floor(self, state: State) -> int:
        """The best bound that needs no search."""
        weights, size = dict(self.outcomes(state)), state[0].bit_count()
        bits, bound = [1 << i for i in members(state[0])], self.huffman(state)

        def optional(outcome: int) -> int:
            return len([bit for bit in bits if outcome & bit and outcome ^ bit in weights])

        def clearing(outcome: int) -> int:
            return -((outcome.bit_count() - size) // self.max_pool)

        if state[0] & self.risky or size > self.max_pool:
            leaves, ranks = [], [0] * (size + 1)
            for o in sorted(weights, key=weights.__getitem__, reverse=True):
                negatives = clearing(o)
                depth = optional(o) + negatives
                if self.version > 2 and depth == negatives > 1:  # it is minimal
                    ranks[negatives] += 1
                    depth = ranked_depth(negatives, ranks[negatives])
                leaves.append((weights[o], depth))
            bound = max(bound, depth_bound(leaves))
        mass = sum(weights.values())
        heavy = [(w, o) for o, w in weights.items() if 65 * w > 2 * mass and not optional(o)]
        heavy = sorted(heavy)[-16:]
        two_negatives = all(clearing(o) > 1 for _, o in heavy)
        if size and len(heavy) + two_negatives > 1 and 5 * sum(w for w, _ in heavy) > 2 * mass:
            minimal = [weights.pop(o) for _, o in heavy]
            others, confirms = sorted(weights.values()), self.confirms and len(heavy) > 1
            bound = max(bound, minimal_bound(minimal, others, two_negatives, confirms))
        return bound

    def with_uses(self, state: State, count: int) -> int:
        return state[0] & sum(1 << i for i, uses in enumerate(state[2:][1:]) if uses == count)

    def _tilted(self, state: State) -> int:
        likely = state[0] & self.likely
        spent, last = (self.with_uses(state, count) & ~likely for count in (0, 1))
        if self.version == 1 or not likely | spent | last:
            return 0
        weights = dict(self.outcomes(state))
        mass = sum(weights.values()) or 1
        chance = {
            i: FINE * sum(w for o, w in weights.items() if o >> i & 1) // mass
            for i in members(spent | last)
        }
        factors = {}  # for a negative, for a positive that is needed, and for an optional one
        for i in members(likely):
            yes, no = (
                2 * FINE * n // (self.yes[i] + self.no[i]) for n in (self.yes[i], self.no[i])
            )
            factors[1 << i] = no, FINE, yes
        for i in members(spent):
            yes = min(FINE, 2 * chance[i])
            factors[1 << i] = 2 * FINE - yes, yes, yes
        pulls = {1 << i: max(0, FINE - 4 * chance[i]) for i in members(last)}
        for bit, pull in pulls.items():
            fifth = FINE * pull // (5 * max(sum(pulls.values()), 5 * FINE // 2))
            factors[bit] = FINE + 2 * fifth, FINE - 9 * fifth, FINE - 9 * fifth

        def tilt(o: int) -> int:
            each = (f[1 + (o ^ bit in weights) if o & bit else 0] for bit, f in factors.items())
            return FINE * prod(each) >> 64 * len(factors)

        return tilted_bound([(w, tilt(o)) for o, w in weights.items()])

    def bound(self, state: State) -> int:
        if state in self.listed:
            return self.listed[state]
        return max(self.floor(state[:2]), self.tilted(state))

    def child(self, state: State, pool: int, positive: bool) -> tuple[State, int]:
        """The state after a result, and the weight of the samples that the result decides."""
        cleared = 0 if positive else pool
        clauses: list[int] = []
        for clause in sorted([*state[1], pool] if positive else [c & ~pool for c in state[1]]):
            if all(kept & ~clause for kept in clauses):
                clauses.append(clause)
        found = sum(clause for clause in clauses if not clause & clause - 1)
        scale = prod([self.yes[i] for i in members(found)] + [self.no[i] for i in members(cleared)])
        left, counts = state[0] & ~cleared & ~found, list(state[2:])
        if counts and counts[0] != UNCOUNTED:  # a decided sample gives back its test, unless owed
            back = (state[0] & ~left).bit_count() - self.confirms * (found & ~pool).bit_count()
            counts[0] = counts[0] - 1 + back if left else 0
        if counts and counts[1] != UNCOUNTED:
            counts[1:] = ((n - (pool >> i & 1)) * (left >> i & 1) for i, n in enumerate(counts[1:]))
        return (left, tuple(c for c in clauses if not c & found), *counts), scale

    def poolable(self, state: State) -> int:
        """The samples that the limits still allow in a pool of two or more."""
        spare, *uses = state[2:] or [UNCOUNTED] * (1 + len(self.priors))
        return sum(1 << i for i, count in enumerate(uses) if count and spare)

    def twins(self, state: State) -> Iterator[tuple[int, int]]:
        """Pairs of tied samples whose swap leaves the state as it is."""
        for j in members(state[0]):
            for i in (i for i in members(state[0]) if i < j and self.priors[i] == self.priors[j]):
                pair = 1 << i | 1 << j
                is_even = len(state) == 2 or state[2:][1 + i] == state[2:][1 + j]
                if is_even and all(c & pair in (0, pair) or c ^ pair in state[1] for c in state[1]):
                    yield 1 << i, 1 << j

    def may_test_first(self, state: State) -> bool:
        """Whether the rules hold that move a sample's own test to the front."""
        return self.version > 1 and state[2:][:1] in ((), (UNCOUNTED,))

    def discount(self, state: State, weights: dict[int, int], bit: int) -> int:
        """The weight of the outcomes that can do without a test of this sample's own."""
        is_spent = self.with_uses(state, 0) & bit
        return sum(
            w
            for o, w in weights.items()
            if not ((self.confirms or o ^ bit in weights) if o & bit else is_spent)
        )

    def open(self, state: State) -> int:
        """The least bound over every pool. Only the least so far is ever made any sharper."""
        cube, weights = self.cube(state[0]), dict(self.outcomes(state))
        masses = [weights.get(o, 0) for o, _ in cube]
        mass = sum(masses)
        prices = (2 * mass, 3 * mass)
        tables = [subset_sums([priced(w, price) for w in masses]) for price in prices]
        masses = subset_sums(masses)

        def sharper(pool: int, negative_mass: int, positive_bound: int) -> Iterator[int]:
            negative, scale = self.child(state, pool, False)
            owed = self.confirms * (state[0] & ~pool & ~negative[0]).bit_count()
            known = mass + owed * negative_mass + scale * self.bound(negative)
            yield known + positive_bound
            positive, scale = self.child(state, pool, True)
            if positive not in self.listed:
                yield known + scale * self.huffman(positive[:2])
            yield known + scale * self.bound(positive)

        alone, is_forced, poolable = 0, False, self.poolable(state)
        for k, i in enumerate(members(state[0]) if self.may_test_first(state) else []):
            negative_mass = masses[-1 - (1 << k)]
            if self.confirms and 2 * negative_mass <= mass:  # it is overdue
                poolable &= ~(1 << i)
            if 5 * (discount := self.discount(state, weights, 1 << i)) <= 2 * mass:
                alone = max(alone, max(sharper(1 << i, negative_mass, 0)) - discount)
                is_forced |= not discount and self.with_uses(state, 0) >> i & 1 == 1
        if is_forced:  # no other pool can cost less
            return alone

        heap, twins = [], list(self.twins(state))
        for at, (rest, _) in enumerate(cube):
            pool = state[0] & ~rest
            if rest not in weights or not 1 <= pool.bit_count() <= self.max_pool:
                continue
            if pool & ~poolable and pool.bit_count() > 1:
                continue
            if twins and any(pool & later and not pool & earlier for earlier, later in twins):
                continue
            low = high = 0
            for price, table in zip(prices, tables, strict=True):
                low = max(low, table[at] - priced(masses[at], price) - 1)
                high = max(high, table[-1] - table[at] - priced(mass - masses[at], price) - 1)
            heap.append((mass + low + high, pool, sharper(pool, masses[at], high)))
        heapify(heap)
        while heap and (bound := next(heap[0][2], None)) is not None:
            heapreplace(heap, (max(bound, heap[0][0]), *heap[0][1:]))
        return max(alone, heap[0][0] if heap else 0)

    def add(self, entry: Any, place: str) -> None:
        self.enter(*read_entry(entry, place, list(map(self.priors.index, self.priors))))

    def enter(self, state: State, twin: State | None) -> None:
        if twin:
            self.listed[state] = max(self.listed.get(state, 0), self.bound(twin))
        elif state not in self.listed:
            self.listed[state] = max(self.bound(state), self.open(state))


def read_entry(entry: Any, place: str, kinds: list[int], root: State = (0, ())) -> Entry:
    """Samples are of one kind just if their priors are equal. It has counts if the `root` has."""
    parts = 2 + (len(root) > 2)
    expect(
        isinstance(entry, list) and len(entry) in (parts, parts + 1),
        f"{place} must have {parts} or {parts + 1} parts",
    )
    expect(type(entry[0]) is int and all(is_list(x, int) for x in entry[1:]), f"bad {place}")
    counts: tuple[int, ...] = tuple(entry[2]) if parts > 2 else ()
    size = len(kinds)
    state: State = (entry[0], tuple(sorted(set(entry[1]))), *counts)
    if len(state) != len(root) or not all(
        0 <= n <= MAX_COUNT + MAX_SAMPLES if first != UNCOUNTED else n == first
        for n, first in zip(counts, root[2:], strict=True)
    ):
        raise FalseClaimError(f"Rule state: {place} does not count what the limits count.")
    expect(len(state[1]) <= MAX_CLAUSES, f"{place} has more than {MAX_CLAUSES} clauses")
    if not 0 < state[0] < 1 << size or any(c & ~state[0] or c.bit_count() < 2 for c in state[1]):
        raise FalseClaimError(f"Rule state: {place} is not a state of these samples.")
    if len(entry) == parts:
        return state, None
    names = entry[parts]
    if sorted(names) != list(range(size)) or [kinds[i] for i in names] != kinds:
        raise FalseClaimError(f"Rule renaming: {place} does not permute tied samples.")
    moved = [(1 << i, 1 << name) for i, name in enumerate(names)]
    undecided, *clauses = (sum([to for bit, to in moved if m & bit]) for m in (state[0], *state[1]))
    uses = (count for _, count in sorted(zip(names, counts[1:], strict=False)))
    return state, (undecided, tuple(sorted(clauses)), *(*counts[:1], *uses))


def derive(problem: Problem, entries: list[Entry], progress: Progress = None) -> Fraction:
    """The bound that the entries give."""
    priors, max_pool, limits, version = problem
    bounds = Bounds(priors, max_pool, limits.confirm_positives, version)
    for index, entry in enumerate(entries):
        bounds.enter(*entry)
        if progress and index % 64 == 63:
            progress(index / len(entries))
    root = bounds.bound(limits.root(len(priors)))
    return Fraction(root, FINE * prod(prior.denominator for prior in priors))


def read_proof(problem: Problem, proof: list[Any]) -> tuple[list[Entry], int]:
    """The entries, and the work that they ask for."""
    priors = problem.priors
    kinds, root = list(map(priors.index, priors)), problem.limits.root(len(priors))
    entries = [read_entry(entry, f"proof entry {k}", kinds, root) for k, entry in enumerate(proof)]
    listed, work = set(), 0
    for state, twin in entries:
        work += 0 if twin in listed else 1 << state[0].bit_count()
        listed.add(state)
    expect(work <= MAX_WORK, f"its proof opens {work:,} outcomes, of at most {MAX_WORK:,}")
    return entries, work


def subset_sums(values: list[int]) -> list[int]:
    for _ in range(len(values).bit_length() - 1):
        without = values[::2]
        values = without + [a + b for a, b in zip(without, values[1::2], strict=True)]
    return values


def check(certificate: Any, progress: Progress = None, faster: Derive | None = None) -> Verdict:
    """`progress` is told the share of the proof that is checked. `faster` is tried for `derive`."""
    expect(isinstance(certificate, dict), "it must be a JSON object")
    keys = ("format", "samples", "priors", "max_pool", "tree", "claims", "proof")
    version, names, numbers, max_pool, tree, claims, proof = map(certificate.get, keys)
    expect(
        version in FORMATS,
        f"its format is {str(version)[:40]!r}, and only {', '.join(FORMATS)} are known",
    )
    expect(
        is_list(names, str) and len(set(names)) == len(names), "samples must be distinct strings"
    )
    expect(1 <= len(names) <= MAX_SAMPLES, f"it must have from 1 to {MAX_SAMPLES} samples")
    expect(isinstance(numbers, list) and len(numbers) == len(names), "each sample needs one prior")
    priors = [read_number(number, "a prior", 410) for number in numbers]
    expect(max(priors) <= 1, "a prior is above 1")
    expect(max_pool is None or (type(max_pool) is int and max_pool > 0), "bad max_pool")
    limits = Limits(*map(certificate.get, Limits._fields)) if version != FORMAT else NO_LIMITS
    expect(
        version != FORMAT or not any(map(certificate.get, Limits._fields)),
        "version 1 has no such limits",
    )
    are_counts = all(n is None or (type(n) is int and n > 0) for n in limits[:2])
    expect(are_counts and type(limits.confirm_positives) is bool, "bad limits")
    expect(isinstance(claims, dict) and isinstance(proof, list), "it needs claims and a proof")
    claimed = [read_number(claims.get(key), key) for key in ("expected_tests", "lower_bound")]

    samples, cost, bound = dict(zip(names, priors, strict=True)), None, None
    try:
        cost = tree_cost(tree, samples, max_pool or len(names), limits)
        if cost != claimed[0]:
            raise FalseClaimError(f"Rule cost: the tree does not cost {text(claimed[0])[:60]}.")
        largest = min(max_pool or len(names), len(names))
        problem = Problem(priors, largest, limits, 1 + FORMATS.index(version))
        # A faster way rounds down, so only this file's own can show that a claim is too high.
        quick = faster(problem, proof, progress) if faster else None
        if quick is not None and quick >= claimed[1]:
            if len(proof) <= TINY_WORK and (read := read_proof(problem, proof))[1] <= TINY_WORK:
                quick = max(quick, derive(problem, read[0]))  # unrounded
            return Verdict(samples, max_pool, cost, quick, None, "compiled", limits)
        bound = derive(problem, read_proof(problem, proof)[0], progress)
        if bound < claimed[1]:
            raise FalseClaimError(f"Rule bound: the proof falls short of {text(claimed[1])[:60]}.")
    except FalseClaimError as error:
        return Verdict(samples, max_pool, cost, bound, str(error), limits=limits)
    return Verdict(samples, max_pool, cost, bound, None, limits=limits)


def say(message: str, stream: TextIO) -> None:
    try:
        print(message, file=stream, flush=True)
    except OSError as error:  # nobody reads it, but the exit status still counts
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows says the second
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(arguments: list[str]) -> int:
    def progress(share: float) -> None:
        print(f"checked {share:.0%}", end="\r", file=sys.stderr)

    try:
        expect(len(arguments) == 1, "name one file, as in `python checker.py proof.json`")
        verdict = check(load(arguments[0]), progress if sys.stderr.isatty() else None)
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

"""This module reads what a user knows of the outcomes, and what their pools cost.

`Terms` hold that as the user put it, in exact numbers, for a certificate to state. They become the
weights and the prices of a `Problem` here, once, so that no engine has to know where those came
from.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real
from typing import Literal, TypeAlias

from pooltree.core.assay import ErrorRates
from pooltree.core.clusters import population_of
from pooltree.core.costs import PRICE_LIMIT, PRICES, costs_of
from pooltree.core.errors import InputError, notify
from pooltree.core.samples import Probability, Sample, parse_prior, parse_probability
from pooltree.exact.limits import TreeLimits
from pooltree.exact.problem import Part, Problem
from pooltree.exact.procedure import require_tree_size
from pooltree.exact.stakes import Stakes
from pooltree_encodings.outcomes import mask_of, members, subsets

NamedPool: TypeAlias = frozenset[str]  # as a user's function gets it
Names: TypeAlias = str | Iterable[str]  # one identifier, or several
Joint: TypeAlias = Mapping[tuple[str, ...], float] | Mapping[frozenset[str], float]
Given: TypeAlias = Mapping[tuple[str, ...], str | bool] | Iterable[tuple[Names, str | bool]]
Prices: TypeAlias = Mapping[str, float] | Callable[[NamedPool], float]
Shape: TypeAlias = Literal["runs", "prefixes"]
SHAPES: tuple[Shape, ...] = ("runs", "prefixes")
# This is one rate, or one for each pool size: a list from size 1 up, a mapping, or a function.
SensitivityBySize: TypeAlias = (
    Probability
    | list[Probability]
    | tuple[Probability, ...]
    | Mapping[int, Probability]
    | Callable[[int], Probability]
)
VERDICT_PRICES = ("miss", "false_positive")  # among the `costs` of a tree for tests that err


@dataclass(frozen=True)
class Terms:
    """Terms are all that is asked beyond the samples and the limits. Sets of samples are masks.

    Attributes:
        within: If samples have clusters, the chance that a positive's fellow is positive too.
        joint: Each possible outcome with its weight, in the place of priors.
        positives: The fewest and the most positives that there can be.
        given: Each pool that was tested already, with whether it was positive.
        costs: The prices of a pool, of a single test and of a transfer.
        pools: The shape that a pool must have in the order of the samples.
        price_list: Every allowed pool with its price, if a function of the user's had a say. The
            two terms above are then part of it.
        stakes: The error rates and the prices of wrong verdicts, if the tree is for tests that err.
            The results that are `given` then rule nothing out, as they may be wrong too.
    """

    within: Fraction | None = None
    joint: tuple[tuple[int, Fraction], ...] = ()
    positives: tuple[int, int] | None = None
    given: tuple[tuple[int, bool], ...] = ()
    costs: tuple[Fraction, Fraction, Fraction] | None = None
    pools: Shape | None = None
    price_list: tuple[tuple[int, Fraction], ...] | None = None
    stakes: Stakes | None = None

    def problem(
        self,
        samples: Sequence[Sample],
        limits: TreeLimits,
        scenarios: tuple[tuple[Fraction, ...], ...] = (),
    ) -> Problem:
        """Returns the problem of these samples on these terms, with these limits and scenarios."""
        return Problem(
            priors=tuple(sample.prior for sample in samples),
            limits=limits,
            scenarios=scenarios,
            parts=self.parts(samples),
            ruled_out=self.ruled_out(len(samples)),
            prices=self.prices(samples),
            confirmed=self.confirmed,
            stakes=self.stakes,
            seen=self.given if self.stakes else (),
        )

    def parts(self, samples: Sequence[Sample]) -> tuple[Part, ...]:
        """Returns the groups of samples that depend on each other, with their weights."""
        if self.joint:
            unit = math.lcm(*(weight.denominator for _, weight in self.joint))
            weight_of = dict(self.joint)
            everyone = (1 << len(samples)) - 1
            weights = (int(weight_of.get(outcome, 0) * unit) for outcome in subsets(everyone))
            return (Part(everyone, tuple(weights)),)
        parts = []
        for cluster in dict.fromkeys(sample.cluster for sample in samples if sample.cluster):
            positions = [i for i, sample in enumerate(samples) if sample.cluster == cluster]
            population = population_of(tuple(samples[i] for i in positions), self.within)
            if len(positions) > 1:
                parts.append(Part(mask_of(positions), tuple(population.weights())))
        return tuple(parts)

    def ruled_out(self, size: int) -> frozenset[int]:
        """Returns the outcomes of so many samples that are impossible."""
        if not (self.joint or self.positives or self.certain_results):
            return frozenset()
        possible = list(dict(self.joint) or range(1 << size))
        if self.positives:
            fewest, most = self.positives
            possible = [outcome for outcome in possible if fewest <= outcome.bit_count() <= most]
        for pool, is_positive in self.certain_results:
            possible = [outcome for outcome in possible if bool(outcome & pool) == is_positive]
        return frozenset(range(1 << size)).difference(possible)

    @property
    def certain_results(self) -> tuple[tuple[int, bool], ...]:
        """Returns the given results that cannot be wrong, which are none if tests err."""
        return () if self.stakes else self.given

    @property
    def confirmed(self) -> int:
        """Returns the mask of the samples that were positive in a given test of their own."""
        positive_pools = (pool for pool, is_positive in self.certain_results if is_positive)
        return sum({pool for pool in positive_pools if pool.bit_count() == 1})

    def prices(self, samples: Sequence[Sample]) -> tuple[Fraction | None, ...]:
        """Returns each pool's price by its mask, or None if it is not allowed.

        It returns nothing if every pool costs 1.
        """
        pools = range(1 << len(samples))
        if self.price_list is not None:
            prices = list(map(dict(self.price_list).get, pools))
        elif self.costs or self.pools or any(sample.group for sample in samples):
            pool_price, single, transfer = self.costs or (Fraction(1), Fraction(1), Fraction(0))
            by_size = [(pool_price if k > 1 else single) + k * transfer for k in range(17)]
            may_mix = _mixing_rule(samples)
            prices = [
                by_size[pool.bit_count()] if self._has_shape(pool) and may_mix(pool) else None
                for pool in pools
            ]
        else:
            return ()
        return () if set(prices[1:]) == {1} else (None, *prices[1:])

    def _has_shape(self, pool: int) -> bool:
        """Says whether a pool has the shape that is asked for, if any is."""
        first = {None: None, "runs": pool & -pool, "prefixes": 1}[self.pools]
        # Adding a run's first bit carries all the way through it.
        return first is None or not (pool + first) & pool


def _mixing_rule(samples: Sequence[Sample]) -> Callable[[int], bool]:
    """Returns a function that says whether the samples of a pool may be mixed, by their groups.

    If any sample has a group, a pool keeps within one, and a sample that has none stays alone.
    """
    names = {sample.group for sample in samples if sample.group}
    groups = [mask_of(i for i, s in enumerate(samples) if s.group == name) for name in names]
    return lambda pool: not groups or pool.bit_count() == 1 or any(not pool & ~g for g in groups)


def read_terms(
    samples: Sequence[Sample],
    *,
    within: Probability | None = None,
    joint: Joint | None = None,
    positives: int | tuple[int, int] | None = None,
    given: Given = (),
    costs: Prices | None = None,
    pools: Shape | None = None,
    allowed: Callable[[NamedPool], bool] | None = None,
    sensitivity: SensitivityBySize | None = None,
    specificity: Probability | None = None,
    max_pool: int | None = None,
) -> Terms:
    """Checks the arguments of these names that `solve` was given, and returns them as terms.

    The two rates are part of the terms only if `costs` has prices for wrong verdicts.
    """
    require_tree_size(len(samples))
    ids = [sample.id for sample in samples]
    clusters = [sample.cluster for sample in samples if sample.cluster]
    if joint is not None and (clusters or within is not None):
        raise InputError("`joint` says how the samples depend on each other; give no clusters.")
    within = population_of(tuple(samples), within).within
    if within is not None and len(set(clusters)) == len(clusters):
        notify("no two samples share a cluster, so `within` changes nothing; see `cluster_column`.")
    if pools is not None and pools not in SHAPES:
        raise InputError(f"`pools` is runs or prefixes, not {str(pools)[:30]!r}.")
    if allowed is not None and not callable(allowed):
        raise InputError("`allowed` is a function that is given a pool, and says True or False.")
    results = _read_given(given, ids)
    largest = max([min(max_pool or len(ids), len(ids)), *(p.bit_count() for p, _ in results)])
    terms = Terms(
        within=within if clusters else None,
        joint=() if joint is None else read_joint(joint, ids),
        positives=_read_positives(positives, len(samples)),
        given=results,
        costs=None if costs is None or callable(costs) else read_costs(costs),
        pools=pools,
        stakes=_read_stakes(costs, sensitivity, specificity, len(samples), largest),
    )
    if not (allowed or callable(costs)):
        return terms
    price_list = _price_list(
        ids, terms.prices(samples), costs if callable(costs) else None, allowed
    )
    return replace(terms, costs=None, pools=None, price_list=price_list)


def identifiers_in(joint: Joint) -> list[str]:
    """Returns the samples that a joint table names, in the order in which they first appear."""
    _require_table(joint)
    return list(dict.fromkeys(name for outcome in joint for name in _names(outcome, "`joint`")))


def read_joint(joint: Joint, ids: Sequence[str]) -> tuple[tuple[int, Fraction], ...]:
    """Returns each outcome of a joint table as a mask of these `ids`, with its exact weight."""
    _require_table(joint)
    weights: dict[int, Fraction] = {}
    for names, weight in joint.items():
        outcome = _mask(names, ids, "`joint`")
        what = f"the weight of {names_text(outcome, ids)} in `joint`"
        if outcome in weights:
            raise InputError(f"{what} is given twice.")
        weights[outcome] = _exact(weight, what)
        if weights[outcome] < 0:
            raise InputError(f"{what} is negative.")
    if not any(weights.values()):
        raise InputError("the weights in `joint` are all 0; at least one must be above 0.")
    return tuple(sorted(weights.items()))


def names_text(mask: int, ids: Sequence[str]) -> str:
    """Writes a set of samples for a message, as in {A, B}."""
    return "{" + ", ".join(ids[i][:40] for i in members(mask)) + "}"


def _require_table(joint: object) -> None:
    """Refuses a joint table that is no mapping."""
    if not isinstance(joint, Mapping):
        raise InputError('`joint` gives each set of positives a weight, as in {(): 7, ("A",): 3}.')


def _names(names: object, what: str) -> list[str]:
    """Returns one identifier or several as a list. Those of a set are sorted."""
    if isinstance(names, str | int):
        return [str(names)] if names != "" else []
    if not isinstance(names, Iterable):
        raise InputError(f"{what} takes identifiers, not {str(names)[:30]!r}.")
    texts = list(map(str, names))
    if len(set(texts)) < len(texts):
        raise InputError(f"{what} has a sample twice in {str(texts)[:60]}; name each just once.")
    return sorted(texts) if isinstance(names, set | frozenset) else texts


def _mask(names: object, ids: Sequence[str], what: str) -> int:
    """Returns the mask of some identifiers, and refuses one that is not among the `ids`."""
    texts = _names(names, what)
    unknown = [name for name in texts if name not in ids]
    if unknown:
        raise InputError(f"{what} names {unknown[0][:40]!r}, which is not one of the samples.")
    return mask_of(map(ids.index, texts))


def _exact(number: object, what: str) -> Fraction:
    """Returns a finite number as a fraction. A float is taken as the decimal that it prints as."""
    if isinstance(number, Fraction):
        return number
    try:
        is_number = isinstance(number, Real | str) and not isinstance(number, bool)
        if is_number and (isinstance(number, int) or math.isfinite(float(str(number)))):
            return Fraction(number if isinstance(number, int) else repr(float(str(number))))
    except ValueError:
        pass
    raise InputError(f"{what} must be a finite number, not {str(number)[:30]!r}.")


def _read_positives(positives: object, size: int) -> tuple[int, int] | None:
    """Returns the fewest and the most positives among so many samples, from a number or a pair."""
    if positives is None:
        return None
    pair = positives if isinstance(positives, tuple | list) else (positives, positives)
    are_whole = all(hasattr(count, "__index__") and not isinstance(count, bool) for count in pair)
    if len(pair) != 2 or not are_whole or not 0 <= pair[0] <= pair[1]:
        raise InputError(
            f"`positives` is a number, or the fewest and the most, not {str(positives)[:30]}."
        )
    if pair[0] > size:
        raise InputError(f"`positives` asks for at least {pair[0]}, among {size} samples.")
    return int(pair[0]), min(int(pair[1]), size)


def _read_given(given: Given, ids: Sequence[str]) -> tuple[tuple[int, bool], ...]:
    """Returns each pool that was tested already as a mask, with whether it was positive."""
    try:
        pairs = [(names, result) for names, result in getattr(given, "items", lambda: given)()]
    except (TypeError, ValueError):
        example = '{("1", "2"): "positive"}'
        raise InputError(f"`given` gives each pool its result, as in {example}.") from None
    results = []
    for names, result in pairs:
        pool = _mask(names, ids, "`given`")
        if not pool:
            raise InputError("`given` has a pool with no samples.")
        if result not in ("positive", "negative", True, False):
            raise InputError(
                f"the result of {names_text(pool, ids)} in `given` is positive or negative, not "
                f"{str(result)[:30]!r}."
            )
        results.append((pool, result in ("positive", True)))
    return tuple(results)


def read_costs(costs: Mapping[str, float]) -> tuple[Fraction, Fraction, Fraction] | None:
    """Returns the exact prices of a pool, a single test and a transfer, or None if as usual."""
    if not isinstance(costs, Mapping):
        raise InputError('`costs` is a function of a pool, or prices such as {"pool": 1.5}.')
    unknown = [name for name in costs if name not in PRICES + VERDICT_PRICES]
    if unknown:
        choices = ", ".join(PRICES + VERDICT_PRICES)
        raise InputError(f"there is no cost {unknown[0]!r}; choose from {choices}.")
    checked = costs_of({name: price for name, price in costs.items() if name in PRICES})
    pool, single, transfer = (_exact(getattr(checked, name), name) for name in PRICES)
    return None if checked.counts_tests_only else (pool, single, transfer)


def _read_stakes(
    costs: Prices | None,
    sensitivity: SensitivityBySize | None,
    specificity: Probability | None,
    size: int,
    largest: int,
) -> Stakes | None:
    """Returns the stakes for `size` samples, or None if no wrong verdict has a price.

    A sensitivity is needed only up to the `largest` pool.
    """
    if not isinstance(costs, Mapping) or costs.keys().isdisjoint(VERDICT_PRICES):
        if callable(sensitivity) or isinstance(sensitivity, Mapping | list | tuple):
            raise InputError(
                "a `sensitivity` by pool size needs the costs miss and false_positive."
            )
        ErrorRates.of(sensitivity, specificity)  # refuses bad rates now, and not after a search
        return None
    prices = []
    for name in VERDICT_PRICES:
        if name not in costs:
            raise InputError(f"a tree for tests that err also needs the cost of a {name}.")
        prices.append(_exact(costs[name], f"the cost of a {name}"))
        if not 0 < prices[-1] < PRICE_LIMIT:
            raise InputError(f"the cost of a {name} must be above 0 and below {PRICE_LIMIT:g}.")
    if sensitivity is None and specificity is None:
        raise InputError("prices for wrong verdicts need a `sensitivity` or a `specificity`.")
    by_size = [_sensitivity_of_pool(sensitivity, k) for k in range(1, largest + 1)]
    by_size += by_size[-1:] * (size - largest)  # for pools that are never tested
    return Stakes(tuple(by_size), _rate(specificity, "specificity"), *prices)


def _sensitivity_of_pool(sensitivity: SensitivityBySize | None, pool_size: int) -> Fraction:
    """Returns the sensitivity for a pool of one size."""
    if isinstance(sensitivity, list | tuple):
        sensitivity = dict(enumerate(sensitivity, start=1))
    if not (callable(sensitivity) or isinstance(sensitivity, Mapping)):
        return _rate(sensitivity, "sensitivity")
    try:
        rate = sensitivity(pool_size) if callable(sensitivity) else sensitivity.get(pool_size)
    except Exception as error:
        raise InputError(
            f"`sensitivity` raised {type(error).__name__} for a pool of {pool_size}: "
            f"{str(error)[:200]}"
        ) from error
    if rate is None:
        raise InputError(f"`sensitivity` has no rate for a pool of {pool_size}.")
    try:
        return _rate(rate, "sensitivity")
    except InputError as error:
        raise InputError(f"for a pool of {pool_size}, {error}") from None


def _rate(rate: Probability | None, what: str) -> Fraction:
    """Returns an error rate as a user writes it, as an exact fraction. None stands for 1."""
    parse_probability(rate, what, default=1.0)  # refuses it under its own name
    return Fraction(1) if rate is None else parse_prior(rate)


def _price_list(
    ids: Sequence[str],
    prices: Sequence[Fraction | None],
    price_of: Callable[[NamedPool], float] | None,
    allowed: Callable[[NamedPool], bool] | None,
) -> tuple[tuple[int, Fraction], ...]:
    """Asks a user's functions about each pool that `prices` allow, and lists those that remain."""

    def asked(function: Callable[[NamedPool], object], name: str, pool: int) -> object:
        try:
            return function(frozenset(ids[i] for i in members(pool)))
        except Exception as error:
            raise InputError(
                f"`{name}` raised {type(error).__name__} for the pool {names_text(pool, ids)}: "
                f"{str(error)[:200]}"
            ) from error

    price_list = []
    for pool in range(1, 1 << len(ids)):
        price = prices[pool] if prices else Fraction(1)
        if price is None:
            continue
        if allowed:
            answer = asked(allowed, "allowed", pool)
            if answer is None:
                raise InputError(f"`allowed` gave None for the pool {names_text(pool, ids)}.")
            if not answer:
                continue
        if price_of:
            what = f"the price of the pool {names_text(pool, ids)}"
            price = _exact(asked(price_of, "costs", pool), what)
            if not 1 / PRICE_LIMIT < price < PRICE_LIMIT:
                raise InputError(
                    f"{what} must be between {1 / PRICE_LIMIT:g} and {PRICE_LIMIT:g}. To forbid a "
                    "pool, use `allowed`."
                )
        price_list.append((pool, price))
    return tuple(price_list)

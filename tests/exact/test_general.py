"""The search agrees with the plain DP on any weights, prices, allowed pools and limits together."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import inf, log2
from random import Random

import pytest

import pooltree
from pooltree import InfeasibleError, InputError, Sample
from pooltree.exact.bnb import RULES, TreeSearch
from pooltree.exact.effort import Effort
from pooltree.exact.engines.dp import best_tree
from pooltree.exact.instance import Translation
from pooltree.exact.limits import TreeLimits
from pooltree.exact.posing import pose, samples_of
from pooltree.exact.procedure import keeps_counts
from pooltree.exact.rules import unsound_rules
from pooltree.exact.terms import read_terms
from pooltree_encodings.outcomes import huffman_cost
from support import walk

pytestmark = pytest.mark.filterwarnings("ignore::pooltree.Notice")
PRIORS = ["0", "1", "1e-12", "0.01", "0.05", "0.1", "0.1", "0.2", "0.3", "0.5", "0.8", "0.99"]


def subsets_of(names):
    return [pool for size in range(len(names) + 1) for pool in combinations(names, size)]


def drawn_problem(random, size):
    """Returns a problem in which each kind of weight, price and limit turns up with the others."""

    def sometimes(chance, value):
        return value if random.random() < chance else None

    names = "ABCDEFG"[:size]
    sets, kind = subsets_of(names), random.choice(["independent", "clusters", "joint"])
    has_groups = random.random() < 0.1
    samples = [
        Sample(
            name,
            Fraction(random.choice(PRIORS[3 * (random.random() < 0.8) :])),
            cluster=random.choice("xy") if kind == "clusters" else None,
            group=random.choice("ggh") if has_groups else None,
        )
        for name in names
    ]
    listed = random.sample(sets, random.randint(2, len(sets)))
    joint = {outcome: random.choice([0, 1, 2, 5, 40]) for outcome in listed}
    price_of = {frozenset(pool): random.choice([0.3, 1, 1.5, 7]) for pool in sets}
    allowed = {frozenset(pool) for pool in sets if random.random() < 0.7}
    by_size = {"pool": random.choice([1, 1.5, 4]), "single": random.choice([0.2, 1, 3])}
    costs = random.choice([None, None, price_of.get, by_size, {"transfer": 0.1}])
    samples = samples_of(samples, joint if kind == "joint" else None)
    terms = read_terms(
        samples,
        within=random.choice(["0.3", "0.7", "1"]) if kind == "clusters" else None,
        joint=joint if kind == "joint" else None,
        positives=sometimes(0.25, sorted(random.choices(range(size + 1), k=2))),
        given=sometimes(0.3, [(random.choice(sets[1:]), random.random() < 0.8)]) or (),
        costs=costs,
        pools=sometimes(0.2, random.choice(["runs", "runs", "prefixes"])),
        allowed=sometimes(0.2, allowed.__contains__),
    )
    limits = TreeLimits(
        max_pool=sometimes(0.2, random.randint(2, 3)),
        max_tests=sometimes(0.3, random.randint(size - 2, size + 2)),
        max_uses=sometimes(0.25, random.randint(1, 3)),
        confirm_positives=random.random() < 0.25,
    )
    return pose(samples, limits, terms)


def drawn_problems(size, count):
    random = Random(size)
    while count:
        try:
            yield drawn_problem(random, size)
        except (InputError, InfeasibleError):
            continue
        count -= 1


def searched(problem, without=(), threads=1):
    """Returns the cost of the search's tree and its bound, once the tree has been checked."""
    try:
        answer = TreeSearch(problem, Effort(threads=threads), without).answer()
    except InfeasibleError:
        return inf, inf
    assert not answer.stopped and keeps_counts(answer.procedure, problem.limits)
    for pools, outcome in answer.procedure.walks():
        assert all(map(problem.price, pools))
        confirmed = sum({pool for pool in pools if pool.bit_count() == 1}) | problem.confirmed
        assert not (problem.limits.confirm_positives and outcome & ~confirmed)
    return problem.cost_of(answer.procedure), answer.lower_bound


@pytest.mark.parametrize(("size", "count"), [(3, 300), (4, 250), (5, 12)])
def test_every_switch_of_the_search_agrees_with_the_dp(size, count):
    seen = Counter()
    for number, problem in enumerate(drawn_problems(size, count)):
        least, _ = best_tree(problem)
        rule = RULES[number % len(RULES)]
        for without in ((), {rule}, set(RULES) - {rule}):
            cost, bound = searched(problem, without)
            assert cost == least or least <= cost <= least + 1e-9, (problem, without)
            assert least - 1e-9 <= bound <= least, (problem, without)
        seen.update([*problem.demands, "no tree" if least == inf else "a tree"])
        seen.update(["padding"] * problem.needs_padding)
    assert size == 5 or (len(seen) == 10 and min(seen.values()) >= 5), seen


@pytest.mark.parametrize(("size", "count"), [(4, 300), (5, 150)])
def test_the_rules_for_counts_change_no_cost(size, count):
    random = Random(size)
    for problem in drawn_problems(size, count):
        counts = random.choice([{"max_tests": size + 1}, {"max_uses": 2}, {"max_uses": 3}])
        limited = replace(problem, limits=replace(problem.limits, **counts))
        plain = searched(limited, ("length", "waste", "spent_twins"))
        assert searched(limited) == pytest.approx(plain, abs=1e-9), limited


def test_the_bounds_change_no_cost_beyond_the_reach_of_the_dp():
    finer = ("tariffs", "tilt", "alone", "overdue", "minimal", "depth", "drop_decided", "orbits")
    for problem in drawn_problems(6, 30):
        if not (problem.limits.max_uses or problem.limits.max_tests):
            cost, _ = searched(problem, threads=2)
            assert cost == pytest.approx(searched(problem, finer)[0], abs=1e-9)


def test_no_test_earns_more_under_a_tariff_than_it_costs():
    """The check runs through chances, where the choice of a tariff has a formula for the worst."""
    checked = 0
    for problem in drawn_problems(4, 120):
        translation = Translation(problem)
        weights = problem.all_weights[0]
        for pool, price in problem.allowed_pools.items() if not problem.needs_padding else ():
            outside = [o for o in problem.outcomes if not o & pool and weights[o]]
            totals = [
                sum(w for o, w in enumerate(weights) if o & ~pool == rest) for rest in outside
            ]
            chances = [1 - weights[o] / total for o, total in zip(outside, totals, strict=True)]
            least = min(chances, default=1) if translation.start else 0
            members = [k for k, sample in enumerate(translation.order) if pool >> sample & 1]
            for test, bit, negative, positive in translation.tariffs:
                for p in (step / 200 for step in range(1, 200) if step / 200 >= least):
                    earned = test - bit * (p * log2(p) + (1 - p) * log2(1 - p))
                    earned += (1 - p) * sum(negative[k] for k in members)
                    earned += p * positive[members[0]] * (len(members) == 1)
                    assert earned <= price / translation.unit
                    checked += 1
    assert checked > 10**5


@pytest.mark.parametrize(
    ("rule", "arguments"),
    [("tariffs", {"costs": {"transfer": 0.1}}), ("tilt", {"within": 0.7})],
)
def test_a_rule_saves_states_on_a_general_problem(rule, arguments):
    priors = ["0.03", "0.05", "0.08", "0.11", "0.14", "0.19"]
    clusters = "xyzxyz" if "within" in arguments else [None] * 6
    samples = [Sample(p, Fraction(p), cluster=c) for p, c in zip(priors, clusters, strict=True)]
    problem = pose(samples, TreeLimits(), read_terms(samples, **arguments))
    tuned, plain = (TreeSearch(problem, Effort(threads=1), off) for off in ((), [rule]))
    assert rule not in unsound_rules(tuned.translation.met)
    assert tuned.kernel.opened < plain.kernel.opened


@pytest.mark.parametrize("size", [2, 5, 9, 13])
def test_one_positive_gives_the_huffman_code_and_with_prefixes_the_alphabetic_tree(size):
    random = Random(size)
    odds = [random.randint(1, 40) for _ in range(size)]
    priors = [Fraction(weight, weight + 100) for weight in odds]

    @cache
    def alphabetic(start, end):
        splits = (alphabetic(start, k) + alphabetic(k, end) for k in range(start + 1, end))
        return sum(odds[start:end]) + min(splits) if end - start > 1 else 0

    free = pooltree.solve(priors, positives=1)
    ordered = pooltree.solve(priors, positives=1, pools="prefixes")
    assert free.exact_expected_tests == Fraction(huffman_cost(odds), sum(odds))
    assert ordered.exact_expected_tests == Fraction(alphabetic(0, size), sum(odds))
    assert free.status == ordered.status == "optimal"


@pytest.mark.parametrize(("size", "tests"), [(7, 5), (8, 6)])
def test_two_positives_need_so_many_tests_in_the_worst_case(size, tests):
    assert pooltree.solve([0.1] * size, positives=2, max_tests=tests).worst_case_tests == tests
    with pytest.raises(InfeasibleError, match=f"max_tests={tests - 1}"):
        pooltree.solve([0.1] * size, positives=2, max_tests=tests - 1)


@pytest.mark.parametrize(
    ("priors", "arguments", "cost"),
    [
        ("0.0329 0.1118 0.1271 0.0834", {"costs": {"transfer": 0.1}}, 2.377386452805),
        ("0.0256 0.0525 0.14 0.0316", {"costs": {"pool": 1.5}}, 2.1768456976),
        ("0.1296 0.0953 0.1727 0.1931", {"positives": (0, 2)}, 2.340707486809),
        ("0.2232 0.0324 0.1117 0.1629 0.0716", {"pools": "runs"}, 2.559499003237),
        (
            "0.1302 0.1693 0.1764 0.0703 0.1257 0.0746 0.1635",
            {"costs": {"transfer": 0.1}},
            4.977835385883,
        ),
    ],
)
def test_optima_that_an_independent_program_found(priors, arguments, cost):
    best = pooltree.solve(priors.split(), **arguments)
    assert (best.status, best.expected_cost) == ("optimal", pytest.approx(cost, abs=1e-9))
    assert best.expected_tests == pytest.approx(sum(k * p for k, p in best.distribution.items()))


def test_each_candidate_for_the_next_pool_costs_what_its_two_results_do():
    priors, seen = [0.14, 0.17, 0.06, 0.04], [(("1", "2", "3"), "positive")]
    best = pooltree.solve(priors, given=seen)
    assert list(best.next_pools[0].pool) == best.tree["pool"]
    assert len(best.next_pools) == 13  # all but the two that are sure to be positive
    costs = [candidate.expected_cost for candidate in best.next_pools]
    assert costs == sorted(costs)
    mass = sum(best.problem.all_weights[0])
    for candidate in best.next_pools:
        sides = [pooltree.solve(priors, given=[*seen, (candidate.pool, r)]) for r in (False, True)]
        rest = sum(sum(s.problem.all_weights[0]) / mass * s.expected_cost for s in sides)
        assert candidate.expected_cost == pytest.approx(1 + rest, abs=1e-9)


def test_a_joint_table_needs_no_priors_and_a_settled_problem_no_test():
    best = pooltree.solve(joint={(): 0.7, ("A", "B"): 0.3})
    assert (best.expected_tests, walk(best.tree, "AB")[1]) == (1, ["A", "B"])
    settled = pooltree.solve([0.1, 0.2], given={("1", "2"): "positive", "1": "negative"})
    assert (settled.tree, settled.status) == ({"positives": ["2"]}, "optimal")


def test_rare_results_are_not_lost_to_rounding():
    priors = [0, "1e-30", "3e-30", "9e-30", 0.3]
    arguments = {"given": {("1", "2", "3", "4"): "positive"}}
    best = pooltree.solve(priors, **arguments)
    assert best.status == "optimal"
    assert best.expected_cost == pytest.approx(float(best_tree(best.problem)[0]), abs=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_unit_of_money_does_not_matter(scale):
    priors, costs = [0.03, 0.1, 0.12, 0.2], {"pool": 4, "single": 3, "transfer": 0.2}
    usual = pooltree.solve(priors, costs=costs)
    scaled = pooltree.solve(priors, costs={name: scale * price for name, price in costs.items()})
    assert scaled.status == "optimal"
    assert scaled.expected_cost == pytest.approx(scale * usual.expected_cost, rel=1e-9)


@pytest.mark.parametrize("arguments", [{"pools": "runs"}, {"costs": {"transfer": 0.1}}])
def test_a_stopped_search_has_a_tree_and_a_true_bound(arguments):
    priors = [0.02 + k / 90 for k in range(7)]
    stopped = pooltree.solve(priors, time_limit=0, **arguments)
    assert stopped.lower_bound <= pooltree.solve(priors, **arguments).expected_cost
    assert stopped.expected_cost >= stopped.lower_bound > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"given": [("3", True), (("1", "2"), False), ("1", True)]},
            r"contradict each other: \{1, 2\} is negative; \{1\} is positive\.",
        ),
        ({"given": {"1": True}, "positives": 0}, "the number of `positives`"),
        ({"given": {"9": True}}, "'9', which is not one of the samples"),
        ({"given": {"1": "maybe"}}, "positive or negative, not 'maybe'"),
        ({"positives": (2, 1)}, "the fewest and the most"),
        ({"joint": {(): 1, ("1",): -1}}, r"weight of \{1\} in `joint` is negative"),
        ({"joint": {(): 0, ("1",): 0}}, "all 0"),
        ({"joint": {(): float("nan")}}, "finite number"),
        ({"pools": "prefixes"}, r"whether the positives are \{2\} or \{2, 3\}"),
        ({"allowed": lambda pool: 1 / 0}, r"ZeroDivisionError for the pool \{1\}"),
        ({"costs": lambda pool: 0}, "must be between"),
        ({"costs": {"tube": 1}}, "no cost 'tube'"),
        ({"priors": {(0, 0): 0.7, (0, 1): 0.3}}, "as `joint`"),
        ({"priors": [0, 0.1], "given": {"1": True}}, "a chance of 0"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        pooltree.solve(**{"priors": [0.1, 0.2, 0.3]} | arguments)


def test_a_positive_cannot_be_confirmed_if_it_may_not_be_tested_alone():
    with pytest.raises(InfeasibleError, match="test of '2' alone"):
        pooltree.solve([0.1, 0.2, 0.3], pools="prefixes", positives=1, confirm_positives=True)

"""Constraints that tie a tree's branches together give what trying every tree gives."""

from fractions import Fraction
from functools import cache
from math import inf
from random import Random

import pytest

import pooltree
from pooltree import InfeasibleError, InputError
from pooltree.exact.limits import TreeLimits
from pooltree.exact.posing import pose, samples_of
from pooltree.exact.procedure import keeps_counts, weights_of
from pooltree.exact.terms import read_terms
from pooltree_encodings.outcomes import members
from pooltree_encodings.tree import Split
from problems import drawn_arguments

pytest.importorskip("ortools")
pytestmark = pytest.mark.filterwarnings("ignore::pooltree.Notice")
LIMITS = ("max_pool", "max_tests", "max_uses", "confirm_positives")


def names(mask):
    return {str(i + 1) for i in members(mask)}


def drawn_priors(random, size):
    return [Fraction(random.randint(1, 45), 100) for _ in range(size)]


def every_procedure(problem):
    """Lists every tree of allowed pools that keeps to the limits, with no needless padding."""

    @cache
    def trees(outcomes):
        if len(outcomes) == 1:
            return [outcomes[0]]
        suspects = sum({1 << i for outcome in outcomes for i in members(outcome)})
        listed = []
        for pool in problem.allowed_pools:
            sides = [tuple(o for o in outcomes if bool(o & pool) == hit) for hit in (False, True)]
            if all(sides) and not (pool & ~suspects and problem.price(pool & suspects)):
                listed += [Split(pool, a, b) for a in trees(sides[0]) for b in trees(sides[1])]
        return listed

    procedures = map(problem.procedure, trees(tuple(problem.outcomes)))
    return [procedure for procedure in procedures if keeps_counts(procedure, problem.limits)]


def places(procedure, pool):
    """Counts the different sequences of results, of possible outcomes, that lead to this pool."""
    return len(
        {
            tuple(bool(outcome & earlier) for earlier in pools[:k])
            for pools, outcome in procedure.walks()
            for k in range(len(pools))
            if pools[k] == pool
        }
    )


def solved(priors, **arguments):
    try:
        best = pooltree.solve(priors, **arguments)
    except InfeasibleError:
        return inf
    assert best.status == "optimal"
    return best.expected_cost


def least_and_solved(seed):
    """Draws any problem of three samples, with any mix of couplings."""
    random = Random(seed)
    priors, arguments = drawn_arguments(random, 3)
    limits = {name: arguments.pop(name) for name in LIMITS if name in arguments}
    samples = samples_of(priors, arguments.get("joint"))
    terms = read_terms(samples, **arguments)
    is_independent = not terms.parts(samples)
    scenarios = [drawn_priors(random, 3) for _ in range(random.randint(0, 3) * is_independent)]
    try:
        problem = pose(samples, TreeLimits(**limits), terms, scenarios)
    except (InputError, InfeasibleError):
        return None
    if problem.is_decided:
        return None
    regret = bool(scenarios) and random.random() < 0.5
    kits = random.choice([None, (random.randint(1, 4), Fraction(random.randint(50, 100), 100))])
    outcome, most = random.choice(problem.outcomes), random.randint(1, 4)
    pool, count = random.randint(1, 7), random.randint(0, 2)
    kind = random.choice(["none", "few tests", "many tests", "places"])

    def constrain(model):
        if kind == "places":
            model.cp.add(model.tested(names(pool)) == count)
        else:
            tests = model.tests_if(names(outcome))
            model.cp.add(tests <= most if kind == "few tests" else tests >= most)

    def fits(procedure):
        length = procedure.lengths[outcome]
        holds = {"none": True, "few tests": length <= most, "many tests": length >= most}
        for weights in problem.all_weights if kits else ():
            chances = procedure.chances_of_lengths(weights)
            if sum(chance for tests, chance in chances.items() if tests <= kits[0]) < kits[1]:
                return False
        return holds[kind] if kind in holds else places(procedure, pool) == count

    procedures = every_procedure(problem)
    costs = [[problem.cost_of(p, weights) for weights in problem.all_weights] for p in procedures]
    offsets = [min(column) * regret for column in zip(*costs, strict=True)]
    worst = (
        max(cost - offset for cost, offset in zip(row, offsets, strict=True))
        for procedure, row in zip(procedures, costs, strict=True)
        if fits(procedure)
    )
    arguments |= {"scenarios": scenarios, "regret": regret, "kits": kits, **limits}
    arguments["constrain"] = None if kind == "none" else constrain
    return float(min(worst, default=inf)), solved(priors, **arguments)


def test_any_coupling_of_three_samples_agrees_with_every_tree():
    pairs = {seed: pair for seed in range(150) if (pair := least_and_solved(seed))}
    for seed, (least, cost) in pairs.items():
        assert cost == pytest.approx(least, abs=1e-9), seed
    has_tree = [least < inf for least, _ in pairs.values()]
    assert min(sum(has_tree), len(has_tree) - sum(has_tree)) > 15


@pytest.mark.parametrize("seed", range(8))
def test_constraints_on_four_samples_agree_with_a_dp(seed):
    random = Random(seed)
    priors = drawn_priors(random, 4)
    weights = weights_of(priors)
    most = {o: o.bit_count() + random.randint(1, 2) for o in random.sample(range(16), 3)}
    forbidden = random.sample([pool for pool in range(16) if pool.bit_count() > 1], 3)

    @cache
    def least(outcomes, depth):
        if any(depth > most.get(outcome, inf) for outcome in outcomes):
            return inf
        suspects = sum({1 << i for outcome in outcomes for i in members(outcome)})
        costs = [0] if len(outcomes) == 1 else []
        for pool in range(1, 16):
            sides = [tuple(o for o in outcomes if bool(o & pool) == hit) for hit in (False, True)]
            if all(sides) and pool not in forbidden and not pool & ~suspects:
                costs.append(
                    sum(weights[o] for o in outcomes) + sum(least(s, depth + 1) for s in sides)
                )
        return min(costs, default=inf)

    def constrain(model):
        for outcome, tests in most.items():
            model.cp.add(model.tests_if(names(outcome)) <= tests)
        for pool in forbidden:
            model.cp.add(model.tested(names(pool)) == 0)

    expected = least(tuple(range(16)), 0) / sum(weights)
    assert solved(priors, constrain=constrain) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("priors", "arguments", "cost"),
    [
        (
            "0.0928 0.1383 0.119 0.1517",
            {"scenarios": [[0.1773, 0.1783, 0.0365, 0.1564]]},
            2.285525679536,
        ),
        ("0.0704 0.0637 0.0336 0.1786", {"kits": (4, 0.9732)}, 1.7842753386),
        ("0.035 0.049 0.0323 0.1491", {"kits": (5, 0.9908)}, 1.55333349548),
    ],
)
def test_optima_that_an_independent_program_found(priors, arguments, cost):
    assert solved(priors.split(), **arguments) == pytest.approx(cost, abs=1e-9)


def test_a_constraint_on_the_variables_themselves_sees_every_arc():
    def never_pool_two(model):
        for _, arc, is_taken in model.choices:
            if arc.pool.bit_count() == 2:
                model.cp.add(is_taken == 0)

    best = pooltree.solve([0.05, 0.1, 0.2], constrain=never_pool_two)
    procedures = every_procedure(best.problem)
    fitting = [p for p in procedures if not any(places(p, pool) for pool in (3, 5, 6))]
    assert best.exact_expected_cost == min(map(best.problem.cost_of, fitting))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"regret": True}, "give at least one"),
        ({"kits": 4}, "a number of tests and a chance"),
        ({"kits": (4, 95)}, "a chance from 0 to 1"),
        ({"kits": (3, 0.9), "method": "bnb"}, "cannot honour `kits`; use cpsat"),
        ({"constrain": lambda model: model.tested({"9"})}, "'9' is not one of the samples"),
        ({"constrain": lambda model: model.tests_if([]), "positives": 1}, "impossible"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        pooltree.solve([0.1, 0.2, 0.3], **arguments)


def test_kits_are_priced_beside_scenarios():
    from pooltree.exact.effort import Effort
    from pooltree.exact.engines.anytime import Anytime
    from pooltree.exact.engines.coupled import pricing
    from pooltree.exact.posing import coupled

    samples = samples_of([0.02, 0.05, 0.1, 0.2, 0.1], None)
    plain = pose(samples, TreeLimits(), read_terms(samples), [[0.3, 0.2, 0.05, 0.02, 0.1]])
    search = Anytime(coupled(plain, samples, False, (5, 0.95), None), Effort())
    relaxation = pricing.best_relaxation(search)
    pricing.offer_tree_with_kits_enough(search, scale=1)
    assert relaxation.multipliers.overrun_price > 0
    assert max(search.problem.excess_overruns(search.procedure)) <= 0
    assert relaxation.bound <= search.cost < 1.15 * relaxation.bound  # one by one costs 5


@pytest.mark.parametrize(
    ("constrain", "message"),
    [
        (lambda model: model.tests_if({"1"}) <= 2, "give it to `model.cp.add`"),
        (lambda model: model.cp.add(model.cost(1) <= 3), "counted from 0 to 0, not 1"),
        (lambda model: model.cp.add(model.cost(-1) <= 3), "counted from 0 to 0, not -1"),
    ],
)
def test_a_mistake_in_a_constraint_is_named(constrain, message):
    with pytest.raises(InputError, match=message):
        pooltree.solve([0.1, 0.2], constrain=constrain)


def test_a_cost_can_be_held_to_a_number():
    def at_most(tests):
        return lambda model: model.cp.add(model.cost() <= model.scaled(tests))

    assert pooltree.solve([0.1, 0.2], constrain=at_most(1.38)).expected_tests == 1.38
    with pytest.raises(InfeasibleError):
        pooltree.solve([0.1, 0.2], constrain=at_most(1.379))


def test_a_scenario_that_leaves_no_outcome_is_named():
    with pytest.raises(InputError, match="in scenario 1, every outcome"):
        pooltree.solve([0.1, 0.2], given={("1",): "positive"}, scenarios=[[0, 0.1]])


@pytest.mark.parametrize("known", [0.1, 0.7, 1])
@pytest.mark.parametrize("coupling", ["kits", "scenarios", "regret", "constrain"])
def test_a_positive_that_is_known_from_the_start_changes_nothing(coupling, known):
    def solved(extra, **terms):
        scenarios = [[0.05, 0.3, 0.3, *extra]]
        arguments = {
            "kits": {"kits": (3, 0.9)},
            "scenarios": {"scenarios": scenarios},
            "regret": {"scenarios": scenarios, "regret": True},
            "constrain": {"constrain": lambda model: model.cp.add(model.tested({"2", "3"}) == 0)},
        }[coupling]
        return pooltree.solve([0.4, 0.2, 0.2, *extra], **arguments, **terms)

    with_it = solved([known], given={("4",): "positive"})
    assert with_it.status == "optimal"
    assert with_it.exact_expected_cost == solved([]).exact_expected_cost


@pytest.mark.parametrize(
    ("priors", "kits", "just_above", "well_above"),
    [
        ([0.01, 0.05, 0.1, 0.2], 3, "0.912380000001", "0.9123801"),
        ([0.02, 0.05, 0.1, 0.2], 4, "0.966280000001", "0.9662801"),
    ],
)
def test_a_tree_that_just_misses_the_kits_gives_way_to_the_next(
    priors, kits, just_above, well_above
):
    first, second = (
        pooltree.solve([0.02, 0.05, 0.1, 0.2], scenarios=[priors], kits=(kits, chance))
        for chance in (just_above, well_above)
    )
    assert first.status == second.status == "optimal"
    assert first.exact_expected_cost == second.exact_expected_cost


def test_a_constraint_sees_the_whole_cost_of_a_dear_test():
    def solved(holds):
        def constrain(model):
            model.cp.add(model.tested({"1", "2"}) == 1)
            model.cp.add(model.tests_if({"3"}) == 2)
            model.cp.add(model.tests_if(()) == 3)
            model.cp.add(holds(model.cost(0), model.cost(1)))

        return pooltree.solve(
            [0.1, 0.1, 0.2],
            scenarios=[[0.1, 0.1, 0.6]],
            costs=lambda pool: 10000 if pool == {"1", "2"} else 1,
            allowed=lambda pool: len(pool) == 1 or pool == {"1", "2"},
            constrain=constrain,
        )

    usual, outbreak = solved(lambda first, second: second >= 2 * first).scenarios
    assert outbreak.expected_cost >= 2 * usual.expected_cost > 2000
    with pytest.raises(InfeasibleError):
        solved(lambda first, second: 2 * second <= 3 * first)


def test_a_tie_of_costs_passes_with_the_allowance_for_rounding():
    def tie(model):
        model.cp.add(model.cost(0) <= model.cost(1) + model.rounding)

    best = pooltree.solve([0.1, 0.2], scenarios=[[1 / 3, 1 / 7]], max_pool=1, constrain=tie)
    assert best.expected_tests == 2


def test_a_solver_that_gives_up_has_not_shown_that_there_is_no_tree(monkeypatch):
    from pooltree.exact.engines.coupled import closing

    monkeypatch.setattr(closing, "best_in", lambda *arguments, **named: False)
    with pytest.raises(InputError, match="stopped by the time limit"):
        pooltree.solve([0.1, 0.2], constrain=lambda model: None)


def test_a_dear_overrun_does_not_blur_the_proof():
    best = pooltree.solve([0.9, 0.7], costs={"pool": 2}, kits=(1, 0.03))
    assert best.status == "optimal"

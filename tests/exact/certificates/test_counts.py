"""The classic form of version 4 has three rules for limits on tests and on uses."""

from fractions import Fraction
from itertools import combinations_with_replacement
from math import log2
from operator import mul
from random import Random

import pytest

import pooltree
from pooltree import checker
from pooltree.exact.certificates import compiled, writer
from support import ROOT, drawn_with_counts, reference_bound

STORED = ROOT / "tests/released/stored/certificate-4-classic.json.gz"
LOW = ("0.02", "0.04", "0.05", "0.07", "0.1", "0.12")
RULES = ("length", "waste", "spent_twins")


def test_the_limited_code_is_the_best_of_all_with_no_longer_word():
    random = Random(1)
    for _ in range(150):
        weights = sorted(random.randrange(3 ** random.randrange(8)) for _ in range(7))
        weights, longest = weights[: random.randint(1, 7)], random.randint(3, 6)
        best = min(
            sum(map(mul, weights, lengths))
            for lengths in combinations_with_replacement(range(longest, -1, -1), len(weights))
            if sum(2**-length for length in lengths) <= 1
        )
        assert checker.limited_code(weights, longest) == best


@pytest.mark.parametrize(("size", "count"), [(3, 20), (4, 40), (5, 40), (6, 10)])
def test_both_checkers_follow_a_proof_that_may_use_the_rules(monkeypatch, size, count):
    monkeypatch.setattr(writer, "_oldest_version", lambda search, limits: (4, search))
    for priors, limits in drawn_with_counts(size, count):
        certificate = pooltree.solve(priors, certificate=True, threads=1, **limits).certificate
        assert "terms" not in certificate
        for reference in (False, True):
            verdict = pooltree.verify(certificate, reference=reference)
            assert verdict.optimal, (priors, limits, verdict.reason)
            assert verdict.checker == ("reference" if reference else "compiled")


def opened_in_full(bounds, state):
    """Lists a state and all that can follow it, so that each gets its exact cost."""
    if state[0] and state not in bounds.listed:
        for rest, _ in bounds.outcomes(state):
            pool = state[0] & ~rest
            if pool.bit_count() == 1 or (pool and not pool & ~bounds.poolable(state)):
                for result in (False, True):
                    opened_in_full(bounds, bounds.child(state, pool, result)[0])
        bounds.enter(state, None)


def test_no_rule_takes_any_state_above_its_cost():
    random, forced = Random(2), 0
    for priors, limits in drawn_with_counts(5, 30):
        arguments = priors, limits["max_pool"] or 5, limits["confirm_positives"]
        plain, later = checker.Bounds(*arguments), checker.Bounds(*arguments, version=4)
        plain.floor = lambda state: 0
        clauses = {sum(1 << i for i in random.sample(range(5), 3)) for _ in range(2)}
        spare_tests = random.randrange(3) if limits["max_tests"] else checker.UNCOUNTED
        uses = random.choices([0, 0, 1, 2], k=5)
        opened_in_full(plain, (31, tuple(sorted(clauses)), spare_tests, *uses))
        for state, cost in plain.listed.items():
            later.enter(state, None)
            assert later.bound(state) == cost, (priors, limits, state)
            forced += any(later._is_safer_twin(state, i) for i in range(5))
    assert forced > 100


@pytest.mark.parametrize(("size", "count"), [(3, 30), (4, 12)])
def test_no_part_of_a_proof_gives_more_than_the_optimum(size, count):
    random = Random(3)
    for priors, given in drawn_with_counts(size, count):
        max_pool, limits = given.pop("max_pool") or size, checker.Limits(**given)
        plain = checker.Bounds(priors, max_pool, limits.confirm_positives)
        opened_in_full(plain, limits.root(size))
        proof = [[state[0], list(state[1]), list(state[2:])] for state in plain.listed]
        problem = checker.Problem(priors, max_pool, limits, version=4)
        best = reference_bound(problem._replace(version=1), proof)
        assert best - Fraction(1, 10**11) < compiled.derive(problem, proof) <= best
        for share in (0, 0.7):
            part = [entry for entry in proof if random.random() < share]
            assert compiled.derive(problem, part) <= best


@pytest.mark.parametrize("spare_tests", [0, 1, 3, 8, 150])
def test_both_checkers_find_the_same_limited_code(spare_tests):
    for priors, _ in drawn_with_counts(8, 8):
        problem = checker.Problem(priors, 8, checker.Limits(8 + spare_tests), version=4)
        assert abs(compiled.derive(problem, []) - reference_bound(problem, [])) < 1e-9


@pytest.mark.parametrize(
    ("rule", "limits"), [("length", {"max_tests": 8}), ("spent_twins", {"max_uses": 2})]
)
def test_a_proof_that_needs_a_rule_fails_as_version_3(monkeypatch, rule, limits):
    def with_one_rule(search, limits):
        return 4, writer.subsearch(search.problem, writer.Effort(threads=1), set(RULES) - {rule})

    monkeypatch.setattr(writer, "_oldest_version", with_one_rule)
    certificate = pooltree.solve(LOW, certificate=True, **limits).certificate
    for reference in (False, True):
        assert pooltree.verify(certificate, reference=reference).optimal
        older = certificate | {"format": "pooltree-certificate/3"}
        assert "Rule bound:" in pooltree.verify(older, reference=reference).reason


def test_the_rule_of_waste_is_above_both_the_tilt_and_the_searchs_claim():
    priors = [Fraction("0.02"), Fraction("0.2"), Fraction("0.2")]
    state = (7, (), checker.UNCOUNTED, 0, 1, 1)
    older, later = (checker.Bounds(priors, 3, version=version) for version in (3, 4))
    mass = sum(weight for _, weight in later.outcomes(state))
    # The spent sample costs a whole test, and each of the others its entropy.
    claimed = 1 - 2 * (0.2 * log2(0.2) + 0.8 * log2(0.8))
    assert later.bound(state) > max(older.bound(state), claimed * mass)


@pytest.mark.parametrize("limits", [{"max_tests": 8}, {"max_uses": 3}])
def test_version_4_is_written_only_where_an_older_one_is_out_of_reach(monkeypatch, limits):
    quick = pooltree.solve(LOW, certificate=True, **limits).certificate
    assert quick["format"] == "pooltree-certificate/2"
    monkeypatch.setattr(writer, "_OLDER_VERSION_WORK", 1000)
    later = pooltree.solve(LOW, certificate=True, **limits).certificate
    assert later["format"] == "pooltree-certificate/4"
    assert all(pooltree.verify(each).optimal for each in (quick, later))


def test_the_stored_certificate_needs_its_version():
    older = checker.load(STORED) | {"format": "pooltree-certificate/3"}
    assert "Rule bound:" in pooltree.verify(older).reason


@pytest.mark.parametrize("field", [{"max_rounds": 9}, {"coupling": {}}, {"tariffs": []}])
def test_the_classic_form_has_no_field_of_the_general_one(field):
    with pytest.raises(pooltree.InputError, match="lacks its terms"):
        pooltree.verify(checker.load(STORED) | field)

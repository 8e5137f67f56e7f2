"""These tests check the certificates of problems with scenarios, kits or a user's constraint."""

import json
from fractions import Fraction
from typing import Any

import pytest

import pooltree

PRIORS = [0.02, 0.1, 0.45]
SCENARIOS = [[0.45, 0.1, 0.02], [0.2, 0.3, 0.2]]
KITS = (3, 1)


def certified(**request: Any) -> Any:
    """Returns the certificate for the priors above, as it would be read from a file."""
    best = pooltree.solve(PRIORS, certificate=True, threads=1, **request)
    return json.loads(json.dumps(best.certificate))


@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize(
    "asked",
    [
        {"scenarios": SCENARIOS},
        {"scenarios": SCENARIOS, "regret": True},
        {"scenarios": SCENARIOS, "kits": (4, 0.99), "and_test": True},
        {"scenarios": SCENARIOS, "positives": (1, 2), "confirm_positives": True},
        {"scenarios": SCENARIOS, "regret": True, "costs": {"pool": 3}, "given": {"1": "negative"}},
        {"scenarios": SCENARIOS, "given": {("1", "2", "3"): "negative"}, "regret": True},
        {"kits": KITS},
        {"kits": (3, 0.5), "confirm_positives": True, "max_uses": 2, "max_pool": 2},
        {"constrain": lambda model: None},
    ],
)
def test_each_kind_is_valid(asked: dict[str, Any], reference: bool) -> None:
    best = pooltree.solve(PRIORS, certificate=True, threads=1, **asked)
    assert best.certificate
    verdict = pooltree.verify(best.certificate, reference=reference)
    assert verdict.valid, verdict.reason
    assert verdict.expected_cost == best.exact_expected_cost
    assert verdict.lower_bound is not None
    assert verdict.lower_bound <= best.exact_expected_cost
    assert verdict.optimal != bool(verdict.unproven)


def test_the_verdict_says_that_its_tests_are_those_of_the_worst_scenario() -> None:
    lines = pooltree.verify(certified(scenarios=SCENARIOS)).lines()
    assert next(line for line in lines if "Expected tests" in line).endswith("worst scenario")


def test_the_bound_is_the_optimum_of_the_mixture() -> None:
    certificate = certified(scenarios=[[0.45, 0.1, 0.02]])
    first, second = map(Fraction, certificate["multipliers"]["shares"])
    assert 0 < first < 1
    joint = {}
    for outcome in range(8):
        chances = [first, second]
        for k, priors in enumerate((PRIORS, PRIORS[::-1])):
            for i, prior in enumerate(Fraction(str(prior)) for prior in priors):
                chances[k] *= prior if outcome >> i & 1 else 1 - prior
        joint[tuple(name for i, name in enumerate("123") if outcome >> i & 1)] = sum(chances)
    optimum = pooltree.solve(joint=joint, method="dp").expected_cost
    assert pooltree.verify(certificate).lower_bound == pytest.approx(optimum, abs=1e-9)


def test_kits_that_do_not_bind_are_proven_optimal() -> None:
    assert pooltree.verify(certified(kits=(6, 0.9))).optimal


@pytest.mark.parametrize(
    ("asked", "word"),
    [
        ({"kits": KITS}, "No tree that meets the constraints is below"),
        ({"scenarios": [PRIORS], "regret": True}, "Each scenario's own tree is the best"),
        ({"constrain": lambda model: None}, "The tree meets the user's constraint"),
    ],
)
def test_the_solvers_word_is_never_optimal(asked: dict[str, Any], word: str) -> None:
    verdict = pooltree.verify(certified(**asked))
    assert verdict.valid
    assert not verdict.optimal
    assert f"Solver's word   {word}" in "\n".join(verdict.lines())


@pytest.mark.parametrize("regret", [False, True])
def test_a_raised_bound_is_refused(regret: bool) -> None:
    certificate = certified(scenarios=SCENARIOS, regret=regret)
    claims = certificate["claims"]
    claims["lower_bound"] = str(Fraction(claims["lower_bound"]) + Fraction(1, 10**6))
    assert str(pooltree.verify(certificate).reason).startswith("Rule bound")


@pytest.mark.parametrize(
    ("shares", "rule"),
    [(["1", "1", "0"], "shares"), (["1", "1", "-1"], "shares"), (["1", "0", "0"], "bound")],
)
def test_spoilt_shares_are_refused(shares: list[str], rule: str) -> None:
    certificate = certified(scenarios=SCENARIOS)
    certificate["multipliers"]["shares"] = shares
    assert str(pooltree.verify(certificate).reason).startswith(f"Rule {rule}")


def test_a_tree_that_breaks_the_kits_is_refused() -> None:
    certificate = certified(kits=KITS) | {"tree": pooltree.solve(PRIORS).tree}
    assert str(pooltree.verify(certificate).reason).startswith("Rule kits")


def test_a_wrong_own_tree_is_refused() -> None:
    certificate = certified(scenarios=SCENARIOS, regret=True)
    certificate["own_trees"][1] = {"positives": []}
    assert str(pooltree.verify(certificate).reason).endswith("in own tree 1.")


@pytest.mark.parametrize(
    "damage",
    [
        {"coupling": {"kits": [0, "1"]}},
        {"coupling": {"kits": [3, "2"]}},
        {"coupling": {"scenarios": [["0.1"]]}},
        {"coupling": {"regret": True}},
        {"coupling": {"budget": 1}},
        {"multipliers": {"shares": ["1"], "overrun_price": "1"}},
        {"multipliers": None},
        {"format": "pooltree-certificate/3"},
    ],
)
def test_a_malformed_coupling_is_unreadable(damage: dict[str, Any]) -> None:
    with pytest.raises(pooltree.InputError, match="not a readable certificate"):
        pooltree.verify(certified(kits=KITS) | damage)

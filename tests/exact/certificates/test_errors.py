"""These tests check the certificates of trees for tests that err, and `check_tree` of them."""

import json
from fractions import Fraction
from random import Random

import pytest

import pooltree
from problems import drawn_arguments

PRIORS = [0.1, 0.2]
PRICES = {"miss": 50, "false_positive": 20}
ERRORS = {"sensitivity": 0.9, "specificity": 0.95, "max_tests": 3, "costs": PRICES}
ONE_TEST = {"pool": ["1"], "negative": {"positives": []}, "positive": {"positives": ["1"]}}


@pytest.fixture
def certificate():
    """Returns the certificate of the problem above, as it would be read from a file."""
    return json.loads(json.dumps(pooltree.solve(PRIORS, certificate=True, **ERRORS).certificate))


def above_first_leaf(tree):
    """Returns the last test on the path where every result is negative."""
    return above_first_leaf(tree["negative"]) if "pool" in tree["negative"] else tree


@pytest.mark.parametrize("seed", range(40))
def test_the_checker_finds_the_solver_s_exact_figures(seed):
    random = Random(seed)
    samples, drawn = drawn_arguments(random, 3)
    arguments = {k: v for k, v in drawn.items() if k not in ("max_uses", "confirm_positives")}
    arguments["costs"] = PRICES | random.choice([{}, {"pool": 1.5, "transfer": 0.1}])
    arguments["sensitivity"] = random.choice([1, 0.9, [0.99, 0.9, 0.8]])
    arguments["specificity"] = random.choice([1, 0.97])
    arguments["max_tests"] = random.randint(1, 3)
    best = pooltree.solve(samples, method="dp", certificate=True, **arguments)
    verdict = pooltree.verify(json.loads(json.dumps(best.certificate)))
    assert verdict.valid, verdict.reason
    assert verdict.expected_cost == best.exact_expected_cost
    assert verdict.expected_tests == best.exact_expected_tests
    assert verdict.optimal == (best.exact_expected_cost == 0)


def test_the_verdict_says_that_the_bound_is_only_claimed(certificate):
    verdict = pooltree.verify(certificate)
    text = "\n".join(verdict.lines())
    assert "specificity: 19/20, miss: 50, false_positive: 20" in text
    assert "Solver's word   No tree" in text
    assert "lower bound" not in text.lower()
    assert text.endswith("valid, but not proven optimal")


def test_a_given_result_may_be_wrong():
    verdict = pooltree.check_tree({"positives": []}, [0.1], given={"1": "negative"}, **ERRORS)
    assert verdict.expected_cost == 50 * Fraction(10, 10 + 855)


def test_the_command_takes_rates_and_prices(tmp_path, cli):
    path = tmp_path / "tree.json"
    path.write_text(json.dumps(ONE_TEST))
    flags = "--sensitivity 0.9 --specificity 0.95 --cost miss=50 --cost false_positive=20"
    result = cli("check-tree", path, "0.1", *flags.split(), "--max-tests=2", "--json")
    # The test costs 1, a miss has the chance 0.01, and a false positive 0.045.
    assert json.loads(result.out)["expected_cost"] == "12/5"


@pytest.mark.parametrize(
    ("tamper", "rule"),
    [
        (lambda c: c.update(max_tests=2), "tests"),
        (lambda c: c.update(max_pool=1), "pool"),
        (lambda c: c["terms"].update(price_list=[[["1"], "1"]]), "pool"),
        (lambda c: c["terms"].update(given=[[["1"], "negative"]]), "chance"),
        (lambda c: c["terms"]["stakes"].update(miss="49"), "cost"),
        (lambda c: c["terms"]["stakes"].update(false_positive="21"), "cost"),
        (lambda c: c["terms"]["stakes"].update(specificity="0.96"), "chance"),
        (lambda c: c["claims"].update(expected_tests="1"), "cost"),
        (lambda c: c["claims"].update(lower_bound=c["claims"]["solver_bound"]), "bound"),
        (lambda c: c["claims"].update(solver_bound="99"), "bound"),
        (lambda c: above_first_leaf(c["tree"]).update(negative=None), "leaf"),
        (lambda c: above_first_leaf(c["tree"]).update(negative={"positives": ["1"]}), "cost"),
        (
            lambda c: above_first_leaf(c["tree"])["negative"]["chance_wrong"].update({"1": 0}),
            "chance",
        ),
    ],
)
def test_tampering_fails(certificate, tamper, rule):
    tamper(certificate)
    assert pooltree.verify(certificate).reason.startswith(f"Rule {rule}:")


@pytest.mark.parametrize(
    "tamper",
    [
        lambda c: c.update(format="pooltree-certificate/3"),
        lambda c: c.update(format="pooltree-certificate/3", terms=None),
        lambda c: c.update(max_rounds=3),
        lambda c: c.update(max_uses=3),
        lambda c: c.update(coupling={"constrain": True}),
        lambda c: c["terms"].update(stakes=None),
        lambda c: c["terms"]["stakes"].update(sensitivities=["0.9"]),
        lambda c: c["terms"]["stakes"].update(specificity="1.1"),
        lambda c: above_first_leaf(c["tree"])["negative"].update(chance_wrong={"1": 0.1}),
        lambda c: above_first_leaf(c["tree"])["negative"]["chance_wrong"].update({"1": "0"}),
    ],
)
def test_a_malformed_certificate_is_refused(certificate, tamper):
    tamper(certificate)
    with pytest.raises(pooltree.InputError, match="not a readable certificate"):
        pooltree.verify(certificate)


def test_null_may_stand_just_where_there_is_no_chance():
    tree = ONE_TEST | {"positive": None}
    assert pooltree.check_tree(tree, [0], **ERRORS | {"specificity": 1}).valid
    assert not pooltree.check_tree(tree, [0], **ERRORS).valid


def test_check_tree_refuses_rates_without_prices():
    with pytest.raises(pooltree.InputError, match="miss and false_positive"):
        pooltree.check_tree(ONE_TEST, [0.1], sensitivity=0.9)

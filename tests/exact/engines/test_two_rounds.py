"""CP-SAT's compact model of two rounds agrees with the plain recursion, also once exported."""

import subprocess
import sys
from importlib.util import find_spec
from random import Random

import pytest

import pooltree
from problems import drawn_arguments
from support import HIGHS

pytest.importorskip("ortools.sat.python.cp_model")
FIVE = [0.0222, 0.0604, 0.0596, 0.1248, 0.0908]
FIVE_OPTIMUM = 2.562502413908


@pytest.mark.parametrize("seed", range(60))
def test_it_agrees_with_the_plain_recursion(seed):
    random = Random(seed)
    size = 4 if seed % 10 == 0 else random.randint(2, 3)
    samples, drawn = drawn_arguments(random, size)
    kept = ("within", "costs", "max_pool", "max_uses", "confirm_positives")
    arguments = {name: drawn[name] for name in kept if name in drawn} | {"max_rounds": 2}
    if "max_tests" in drawn:
        arguments["max_tests"] = max(size, drawn["max_tests"])
    if "allowed" in drawn:
        arguments["allowed"] = lambda pool: len(pool) == 1 or drawn["allowed"](pool)
    if "joint" in drawn:
        sets = [tuple(s.id for i, s in enumerate(samples) if o >> i & 1) for o in range(1 << size)]
        arguments["joint"] = dict.fromkeys(sets, 0) | drawn["joint"]
    plain = pooltree.solve(samples, method="dp", **arguments)
    best = pooltree.solve(samples, method="cpsat", certificate=True, **arguments)
    assert best.status == "optimal"
    assert best.expected_cost == pytest.approx(plain.expected_cost, rel=1e-9, abs=0)
    assert pooltree.verify(best.certificate).valid


def test_it_branches_to_a_known_optimum():
    best = pooltree.solve(FIVE, max_rounds=2, method="cpsat")
    assert best.status == "optimal"
    assert best.expected_tests == pytest.approx(FIVE_OPTIMUM, abs=1e-11)
    assert best.branches > 0


@pytest.mark.slow
def test_it_proves_seven_samples():
    priors = [0.1204, 0.0725, 0.1056, 0.107, 0.1002, 0.1112, 0.0944]
    best = pooltree.solve(priors, max_rounds=2, method="cpsat", time_limit=600)
    assert best.status == "optimal"
    assert best.expected_tests == pytest.approx(4.177947513049, abs=1e-11)


def test_with_no_time_it_gives_a_tree_and_a_true_bound():
    best = pooltree.solve(FIVE, max_rounds=2, method="cpsat", time_limit=0)
    assert best.stopped == "time limit"
    assert best.lower_bound < FIVE_OPTIMUM < best.expected_tests


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"max_rounds": 3}, "two rounds"),
        ({"positives": (0, 1)}, "impossible outcomes|every outcome"),
        ({"scenarios": [[0.2, 0.1]]}, "cannot be combined"),
    ],
)
def test_what_the_model_cannot_state_is_refused(arguments, words, tmp_path):
    arguments = {"max_rounds": 2} | arguments
    with pytest.raises(pooltree.InputError, match=words):
        pooltree.solve([0.1, 0.2], method="cpsat", **arguments)
    with pytest.raises(pooltree.InputError, match=words):
        pooltree.export([0.1, 0.2], tmp_path / "model.lp", **arguments)


def test_a_sample_that_may_not_be_tested_alone_is_refused():
    with pytest.raises(pooltree.InputError, match="no allowed pool tells"):
        pooltree.solve([0.1, 0.2], method="cpsat", max_rounds=2, pools="prefixes")


def test_export_refuses_a_formula_and_tests_that_err(tmp_path):
    with pytest.raises(pooltree.InputError, match="cannot state `max_rounds`"):
        pooltree.export(FIVE, tmp_path / "model.wcnf", max_rounds=2)
    with pytest.raises(pooltree.InputError, match="no model of tests that err"):
        pooltree.export(FIVE, tmp_path / "model.lp", costs={"miss": 9, "false_positive": 9})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "arguments", [{}, {"confirm_positives": True, "max_tests": 6, "costs": {"pool": 1.5}}]
)
def test_highs_finds_the_optimum_and_its_tree_comes_back(arguments, tmp_path):
    if not find_spec("highspy"):
        pytest.skip("highspy is not installed")
    arguments = {"max_rounds": 2} | arguments
    best = pooltree.solve(FIVE, method="cpsat", **arguments)
    paths = [tmp_path / "model.mps", tmp_path / "model.lp"]
    for path in paths:
        pooltree.export(FIVE, path, **arguments)
    output = subprocess.check_output([sys.executable, "-c", HIGHS, *paths], text=True)
    assert list(map(float, output.split())) == pytest.approx([best.expected_cost] * 2, abs=1e-6)
    for path in paths:
        tree = pooltree.read_solution(f"{path}.sol", path)
        verdict = pooltree.check_tree(tree, FIVE, time_limit=0, **arguments)
        assert verdict.expected_cost == best.exact_expected_cost


def test_the_model_of_cp_sat_states_its_factor(tmp_path):
    pooltree.export(FIVE, tmp_path / "model.pbtxt", max_rounds=2)
    assert "expected cost times 1e+14" in (tmp_path / "model.pbtxt").read_text()


def test_a_solution_with_a_pool_that_is_not_allowed_is_refused(tmp_path):
    pooltree.export(FIVE, tmp_path / "model.lp", max_rounds=2, max_pool=2)
    (tmp_path / "model.sol").write_text("first_pool7 1\n")
    with pytest.raises(pooltree.InputError, match="first_pool7"):
        pooltree.read_solution(tmp_path / "model.sol", tmp_path / "model.lp")

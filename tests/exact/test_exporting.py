"""Other solvers find our optimum in exported files, and their solutions come back as trees."""

import json
import subprocess
import sys
from fractions import Fraction
from functools import cache
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from random import Random

import pytest

import pooltree
from pooltree.exact.procedure import weights_of
from support import HIGHS

model_builder = pytest.importorskip("ortools.linear_solver.python.model_builder")
PAPER = [0.01, 0.17, 0.51]
SIX = [0.3, 0.35, 0.4, 0.45, 0.5, 0.55]


def by_scip(path, forbidden=()):
    """SCIP's optimum for an MPS file without some pools, or None. It writes its solution too."""
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(path))
    variables = [model.var_from_index(i) for i in range(model.num_variables)]
    for variable in variables:
        if variable.name.endswith(tuple(f"_pool{pool}" for pool in forbidden)):
            model.add(variable == 0)
    solver.set_solver_specific_parameters("limits/gap = 0")
    if solver.solve(model) == model_builder.SolveStatus.INFEASIBLE:
        return None
    lines = [f"{variable.name} {solver.value(variable)}" for variable in variables]
    Path(f"{path}.sol").write_text("\n".join(lines))
    return solver.objective_value


@pytest.mark.parametrize(
    "arguments",
    [
        {"confirm_positives": True, "costs": {"pool": 30, "single": 20}, "positives": (0, 2)},
        {"scenarios": [[0.4, 0.1, 0.05]]},
        {"scenarios": [[0.4, 0.1, 0.05]], "regret": True},
        {"kits": (3, 0.99)},
        {"constrain": lambda model: model.cp.add(model.tested(["1", "2"]) == 0)},
    ],
)
def test_highs_finds_our_optimum_in_both_linear_formats(arguments, tmp_path):
    if not find_spec("highspy"):
        pytest.skip("highspy is not installed")
    best = pooltree.solve(PAPER, **arguments)
    paths = [tmp_path / "model.mps", tmp_path / "model.lp"]
    for path in paths:
        pooltree.export(PAPER, path, **arguments)
    output = subprocess.check_output([sys.executable, "-c", HIGHS, *paths], text=True)
    assert list(map(float, output.split())) == pytest.approx([best.lower_bound] * 2, abs=1e-6)
    if "costs" in arguments:
        for path in paths:
            tree = pooltree.read_solution(f"{path}.sol", path)
            assert pooltree.check_tree(tree, PAPER, **arguments).optimal


def least_cost(priors, pools, keep):
    """The least cost with these pools. `keep` picks which costs of a state's trees stay."""
    weights = weights_of(priors)

    @cache
    def costs(outcomes):
        if len(outcomes) == 1:
            return [0]
        totals = []
        suspects = {1 << i for i in range(len(priors)) for o in outcomes if o >> i & 1}
        for pool in (pool for pool in pools if not pool & ~sum(suspects)):
            sides = [tuple(o for o in outcomes if bool(o & pool) == r) for r in (False, True)]
            if all(sides):
                mass = sum(weights[o] for o in outcomes)
                totals += [mass + sum(pair) for pair in product(*map(costs, sides))]
        return keep(totals)

    totals = costs(tuple(range(len(weights))))
    return min(totals) / sum(weights) if totals else None


@pytest.mark.parametrize("seed", range(12))
def test_constraints_added_to_a_file_give_the_true_optimum(seed, tmp_path):
    random, size = Random(seed), 3 + seed % 2
    priors = [Fraction(random.randint(1, 40), 100) for _ in range(size)]
    forbidden = random.sample(range(1, 1 << size), size - 1)
    pools = set(range(1, 1 << size)).difference(forbidden)
    every_tree, only_the_best = list, lambda totals: sorted(totals)[:1]
    expected = least_cost(priors, pools, every_tree if size == 3 else only_the_best)
    path = tmp_path / "model.mps"
    pooltree.export(priors, path)
    assert by_scip(path, forbidden) == pytest.approx(expected, abs=1e-7)
    if expected:
        tree = pooltree.read_solution(f"{path}.sol", path)
        assert pooltree.check_tree(tree, priors).expected_tests == pytest.approx(expected)


@pytest.mark.parametrize("arguments", [{}, {"scenarios": [SIX[::-1]], "regret": True}])
def test_a_cut_model_says_so_and_has_the_optimum(arguments, tmp_path):
    path = tmp_path / "model.mps"
    with pytest.warns(pooltree.Notice, match="Add no constraint"):
        pooltree.export(SIX, path, **arguments)
    assert "This model is cut" in path.read_text()
    assert by_scip(path) == pytest.approx(pooltree.solve(SIX, **arguments).lower_bound, abs=1e-6)
    assert pooltree.check_tree(pooltree.read_solution(f"{path}.sol", path), SIX).valid


@pytest.mark.parametrize("since_2022", [False, True])
def test_a_maxsat_solution_comes_back(since_2022, cli):
    rc2 = pytest.importorskip("pysat.examples.rc2")
    cli("export", *PAPER, "-o", "f.wcnf", *["--wcnf-2022"] * since_2022)
    text = Path("f.wcnf").read_text()
    assert ("\np wcnf" in text, "\nh " in text) == (not since_2022, since_2022)
    with rc2.RC2(pytest.importorskip("pysat.formula").WCNF(from_string=text)) as solver:
        literals = solver.compute()
    bits = "".join(str(int(literal > 0)) for literal in literals)
    values = bits if since_2022 else " ".join(map(str, literals))
    Path("f.sol").write_text(f"s OPTIMUM FOUND\nv {values}\n")
    answer = json.loads(cli("read-solution", "f.sol", "f.wcnf").out)
    assert answer["tree"] == pooltree.solve(PAPER).tree


def test_maxsat_proves_five_samples():
    pytest.importorskip("pysat")
    priors = [0.02, 0.05, 0.1, 0.2, 0.3]
    best = pooltree.solve(priors, method="maxsat", time_limit=600)
    assert best.status == "optimal"
    assert best.expected_tests == pytest.approx(pooltree.solve(priors).expected_tests)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("objective value: 1\nstate0_pool1     1 \t(obj:1)", None),
        ("Optimal - objective value 1\n      0 state0_pool1   0.9999999   1", None),
        ("Infeasible - objective value 1\n      0 state0_pool1   1   1", "infeasible"),
        ("state0_pool1 0.5", "must be 0 or 1"),
        ("state0_pool1 0", "takes no test"),
        ("state0_pool1 1\nstate7_pool2 1", "no part of its tree"),
        ("", "no line"),
    ],
)
def test_a_solution_is_read_or_refused(text, fault, cli):
    cli("export", 0.1, "-o", "m.lp")
    Path("m.sol").write_text(text)
    run = cli("read-solution", "m.sol", "m.lp", status=2 if fault else 0)
    assert fault in " ".join(run.err.split()) if fault else json.loads(run.out)["tree"]["pool"]
    Path("m.lp.legend.json").write_text("[]")
    assert "damaged" in cli("read-solution", "m.sol", "m.lp", status=2).err


@pytest.mark.parametrize(
    ("priors", "name", "arguments", "fault"),
    [
        (SIX, "m.mps", {"kits": (6, 0.9)}, "at most 5 samples"),
        (PAPER, "m.wcnf", {"kits": (3, 0.9)}, "cannot state"),
        (PAPER, "m.lp", {"wcnf_2022": True}, "ends in .wcnf"),
        (PAPER, "m.lp", {"constrain": lambda m: m.cp.add(m.tests_if([]) != 2)}, "cannot state"),
    ],
)
def test_what_a_file_cannot_hold_is_refused(priors, name, arguments, fault, tmp_path):
    with pytest.raises(pooltree.InputError, match=fault):
        pooltree.export(priors, tmp_path / name, **arguments)
    assert not list(tmp_path.iterdir())

import doctest
from dataclasses import replace
from fractions import Fraction

import pytest

import pooltree
from pooltree.exact import solving
from support import ROOT

PRIORS = [0.02, 0.05, 0.1, 0.2]
OTHER = [0.3, 0.2, 0.05, 0.02]
SCENARIO = ["--scenario", ",".join(map(str, OTHER))]


def test_a_regret_is_what_is_minimised_and_the_saving_is_still_of_the_cost(cli):
    words = ["solve", *PRIORS, *SCENARIO, "--regret", "--cost", "pool=2", "--cost", "single=2"]
    answer = cli(*words, "--json").json
    regret = max(scenario["regret"] for scenario in answer["scenarios"])
    assert regret > 0
    for name in ("worst_regret", "expected_cost", "lower_bound"):
        assert answer[name] == pytest.approx(regret, abs=1e-7)
    cost = 2 * answer["expected_tests"]
    text = cli(*words).out
    assert f"Expected cost   {cost:.10g} in the worst scenario\n" in text
    assert f"Saving          {1 - cost / 8:.1%}" in text


def test_a_regret_of_nothing_is_proven(cli):
    text = cli("solve", 0.1, 0.2, "--scenario", "0.11,0.2", "--regret").out
    assert "Worst regret    0, which" in text
    assert "proven optimal" in text


def test_a_bound_of_nothing_on_a_regret_has_a_gap(cli, monkeypatch):
    best = pooltree.solve(PRIORS, scenarios=[OTHER], regret=True)
    stopped = replace(best, lower_bound=0.0, stopped="time limit")
    monkeypatch.setattr(solving, "solve", lambda *_, **__: stopped)
    text = cli("solve", *PRIORS, *SCENARIO, "--regret").out
    assert f"Lower bound     0 on the worst regret, a gap of {best.expected_cost:.3g}\n" in text


def test_the_chance_of_the_kits_is_that_of_the_worst_scenario(cli):
    # The pair is pooled, and one test is enough only if both are negative.
    answer = cli("solve", 0.1, 0.2, "--scenario", "0.5,0.4", "--kits", "1=25%", "--json").json
    assert answer["kits"] == {"tests": 1, "required": 0.25, "chance": 0.3}
    assert min(answer["branches"], answer["conflicts"]) >= 0
    plain = cli("solve", 0.1, 0.2, "--json").json
    assert (plain["kits"], plain["worst_regret"], plain["branches"]) == (None, None, 0)


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--kits 4", 2, "4=95%"),
        ("--kits 2=90% --kits 1=50%", 2, "only once"),
        ("--kits=", 2, "4=95%"),
        ("--kits 1.5=90%", 2, "4=95%"),
        ("--kits 0=90%", 2, "--kits"),
        ("--kits 4=95", 2, "--kits needs a chance from 0 to 1"),
        ("--kits 2=90% --method bnb", 2, "cannot honour --kits"),
        ("--regret", 2, "--regret compares --scenario"),
        ("--kits 1=99%", 1, "no "),
    ],
)
def test_an_unusable_flag_is_named(cli, flags, status, message):
    assert message in cli("solve", 0.1, 0.2, *flags.split(), status=status).err


@pytest.mark.parametrize(
    "constraints",
    [
        {"scenarios": [OTHER], "regret": True},
        {"kits": (4, 0.96)},
        {"constrain": lambda model: model.cp.add(model.tests_if({"1"}) <= 2)},
    ],
    ids=["regret", "kits", "constrain"],
)
def test_a_constrained_tree_is_a_plan_with_true_figures(constraints, tmp_path):
    best = pooltree.solve(PRIORS, **constraints)
    tests = float(best.procedure.expected_tests([Fraction(str(prior)) for prior in PRIORS]))
    pooltree.save_plan(best, tmp_path / "tree.json")
    plan = pooltree.load_plan(tmp_path / "tree.json")
    assert (plan.expected_tests, plan.expected_cost) == pytest.approx((tests, tests))
    assert plan.lower_bound <= pooltree.solve(PRIORS).expected_tests < tests
    assert not plan.is_optimal
    pooltree.draw(best, tmp_path / "tree.svg")
    assert f"{tests:.6g} tests on average" in (tmp_path / "tree.svg").read_text("utf-8")
    assert pooltree.Run(best).plan.expected_tests == pytest.approx(tests)


def test_a_tree_of_least_regret_is_saved_and_simulated(cli):
    answer = cli("solve", *PRIORS, *SCENARIO, "--regret", "-o", "tree.json", "--json").json
    tests = answer["scenarios"][0]["expected_tests"]
    simulated = cli("simulate", "tree.json", "--json").json
    assert simulated["tests"] == pytest.approx(tests, abs=0.1)


def test_the_manuals_python_shows_real_output():
    page = (ROOT / "docs/constraints.md").read_text("utf-8").replace("```", "\n")
    runner = doctest.DocTestRunner()
    runner.run(doctest.DocTestParser().get_doctest(page, {}, "constraints.md", None, 0))
    assert runner.tries > 0 == runner.failures

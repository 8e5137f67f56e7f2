"""A tree for tests that err gives its leaves' verdicts, and weighs what stands once it is left."""

import json
import warnings
from fractions import Fraction
from functools import cache
from math import prod
from pathlib import Path
from random import Random

import pytest

import pooltree
from analyser_files import xpert_astm
from pooltree.batch.policy.plan import as_plan
from pooltree.lab.outputs.lims import lims_file
from pooltree.lab.outputs.releases import specimens
from pooltree.lab.storage.plans import tree_in_plan_file
from pooltree.web.server import make_app

pytestmark = pytest.mark.filterwarnings("ignore::pooltree.Notice")
PRIORS = {"A": 0.05, "B": 0.1, "C": 0.2}
PRICES = {"miss": 100, "false_positive": 20}
USUAL = {"sensitivity": 0.9, "specificity": 0.95, "max_tests": 4, "costs": PRICES}
CASES = {
    "usual": {},
    "by size": {"sensitivity": [0.95, 0.85, 0.8]},
    "no false alarm": {"specificity": 1, "positives": (0, 1)},
    "no miss": {"sensitivity": 1},
    "given": {"given": {("A", "B"): "positive"}},
    "prices": {"costs": PRICES | {"transfer": 0.5}, "max_pool": 2},
    "prefixes": {"pools": "prefixes"},
    "no test": {"costs": {"miss": 2, "false_positive": 2}},
}


@cache
def solved(case="usual"):
    return pooltree.solve(PRIORS, **USUAL | CASES[case])


def paths(tree, before=()):
    if tree and "pool" in tree:
        for word in ("negative", "positive"):
            yield from paths(tree[word], (*before, (tuple(tree["pool"]), word)))
    elif tree:
        yield before, tree


def finished(solution, truth=""):
    return play(pooltree.Run(solution), truth)


def play(run, truth=""):
    while pools := run.pending():
        run.record(pools[0].id, not set(truth).isdisjoint(pools[0].samples))
    return run


@pytest.mark.parametrize("case", CASES)
def test_every_path_ends_in_the_verdicts_and_chances_of_its_leaf(case, tmp_path):
    solution, file = solved(case), tmp_path / "tree.json"
    pooltree.save_plan(solution, file)
    assert pooltree.load_plan(file) == as_plan(solution)
    assert tree_in_plan_file(file) == solution.tree
    for path, leaf in paths(solution.tree):
        run = pooltree.Run(solution)
        for number, (samples, result) in enumerate(path):
            assert set(run.verdicts().values()) == {"pending"}
            (pool,) = run.pending()
            assert pool.samples == samples
            with warnings.catch_warnings(record=True) as notices:
                warnings.simplefilter("always")
                run.record_all({pool.id: result})
            assert all("without having been in any test" in str(n.message) for n in notices)
            if number == 1:
                pooltree.save_plan(run, file, force=True)
                run = pooltree.load_run(file)
        report = pooltree.report(run)
        assert report.done
        assert not (report.contradictions or report.settled or report.changes)
        assert [s.id for s in report.samples if s.verdict == "positive"] == leaf["positives"]
        assert {s.id: s.chance_wrong for s in report.samples} == leaf["chance_wrong"]
        assert {s.basis for s in report.samples} == {"weighed"}
        assert {s.releases[0].status for s in specimens(run)} == {"final"}


def test_a_negative_without_a_test_is_warned_of():
    report = pooltree.report(pooltree.Run(solved("no test")))
    assert "without having been in any test: 'A', 'B', 'C'" in report.warnings[0]
    assert report.samples[0].note == (
        "weighed from error rates; 5% chance of being wrong; in no test"
    )


def test_the_command_line_and_the_page_give_the_chances(cli):
    path, leaf = max(paths(solved().tree), key=lambda each: len(each[0]) - len(dict(each[0])))
    assert len(dict(path)) < len(path)  # a pool is repeated
    pooltree.save_plan(solved(), "t.json")
    for samples, result in path:
        (pool,) = cli("next", "t.json", "--json").json["pools"]
        assert tuple(pool["samples"]) == samples
        assert not cli("record", "t.json", f"{pool['id']}={result}").err
    report = cli("report", "t.json", "--json").json
    assert {s["id"]: s["chance_wrong"] for s in report["samples"]} == leaf["chance_wrong"]
    note = report["samples"][0]["note"]
    run = pooltree.load_run("t.json")
    page = make_app(Path()).test_client().get("/runs/t/report").text
    files = [lims_file(run, name).decode() for name in ("l.csv", "l.hl7")]
    assert all(note in text for text in (cli("report", "t.json").out, page, *files))
    assert "WEIGHED^" in files[1]
    cli("simulate", "t.json")
    assert "no polynomial" in cli("polynomial", "t.json", status=2).err
    Path("late.csv").write_text("id,prior\nL,2%\n")
    assert "no late ones" in cli("add", "t.json", "late.csv", status=2).err


@pytest.mark.parametrize("case", CASES)
def test_accuracy_and_simulation_are_at_the_trees_own_rates(case):
    solution = solved(case)
    assert pooltree.accuracy(solution) == solution.accuracy
    simulation = pooltree.simulate(solution, runs=500)
    assert simulation.tests == pytest.approx(solution.expected_tests, abs=0.15)
    assert simulation.cost == pytest.approx(solution.expected_cost, rel=0.4)


def test_accuracy_at_other_rates_keeps_the_trees_verdicts():
    own = solved("given").accuracy
    stated = pooltree.accuracy(solved("given"), sensitivity=0.9, specificity=0.95)
    assert stated.expected_tests == pytest.approx(own.expected_tests)
    assert vars(stated.batch) == pytest.approx(vars(own.batch))
    worse = pooltree.accuracy(solved("given"), sensitivity=0.6, specificity=0.95)
    assert worse.batch.sensitivity < own.batch.sensitivity


def chance_positive(run, name):
    """Applies Bayes' rule to the results that stand, at the usual rates."""
    sums = [0, 0]
    for mask in range(8):
        positives = {sample for i, sample in enumerate("ABC") if mask >> i & 1}
        weight = prod(p if sample in positives else 1 - p for sample, p in PRIORS.items())
        for pool, result in run.results.items():
            reads = 0.05 if positives.isdisjoint(run.pools[pool].samples) else 0.9
            weight *= {"positive": reads, "negative": 1 - reads, "invalid": 1}[result]
        sums[name in positives] += weight
    return sums[1] / sum(sums)


@pytest.mark.parametrize("seed", range(60))
def test_after_any_mishaps_verdicts_are_weighed_from_the_results_that_stand(seed):
    random = Random(seed)
    run = pooltree.Run(solved("prefixes" if seed % 4 == 0 else "usual"))
    for _ in range(random.randint(1, 12)):
        mishap = random.choice(["invalid", "correct", "undo", "withdraw", "alone", *[None] * 5])
        pools = run.pending()
        try:
            if mishap == "withdraw":
                run.withdraw(random.choice("ABC"), pooled=random.random() < 0.5)
            elif mishap == "alone":
                run.test_alone(random.choice("ABC"))
            elif mishap == "undo":
                run.undo()
            elif mishap == "correct" and run.results:
                run.record(random.choice(list(run.results)), random.random() < 0.5, correct=True)
            elif pools:
                run.record(random.choice(pools).id, None if mishap else random.random() < 0.5)
        except pooltree.InputError:
            continue
    while pools := run.pending():
        run.record(random.choice(pools).id, random.random() < 0.5)
    report = pooltree.report(run)
    assert not (report.contradictions or report.settled)
    for finding, specimen in zip(report.samples, specimens(run), strict=True):
        assert specimen.releases[0].verdict == finding.verdict
        if finding.verdict == "pending":
            assert finding.note == "no allowed pool can give it a verdict"
        elif finding.verdict != "withdrawn":
            chance = chance_positive(run, finding.id)
            is_positive = 100 * chance >= 20 * (1 - chance)
            assert finding.verdict == ("positive" if is_positive else "negative")
            assert finding.chance_wrong == pytest.approx(1 - chance if is_positive else chance)


def test_a_withdrawal_after_the_end_changes_no_other_verdict():
    run = finished(solved(), "C")
    before = pooltree.report(run).samples[1:]
    run.withdraw("A")
    assert run.done
    assert pooltree.report(run).samples[1:] == before


def test_a_single_test_on_request_reopens_a_verdict_that_it_speaks_against():
    run = finished(solved())
    run.test_alone("A")
    assert run.verdicts()["A"] == "negative"
    run.record(run.pending()[0].id, True)
    assert run.verdicts()["A"] == "pending"
    finding = pooltree.report(play(run, "A")).samples[0]
    assert (finding.verdict, finding.changed_from) == ("positive", "negative")


def test_a_sample_that_a_withdrawal_leaves_untested_gets_no_negative():
    run = pooltree.Run(solved("prefixes"))
    run.withdraw("A", pooled=False)
    assert not run.pending()
    assert not run.done
    assert run.verdicts() == {"A": "withdrawn", "B": "pending", "C": "pending"}


def test_a_pool_without_a_repeat_left_gives_way_to_single_tests(tmp_path):
    protocol = tmp_path / "lab.toml"
    protocol.write_text(
        'format = "pooltree-protocol/2"\n[diseases.TB]\n[bench]\nrepeats_of_invalid = 1'
    )
    run = pooltree.Run(solved())
    (first,) = run.pending()
    pooltree.record(run, {first.id: "invalid"}, protocol=protocol)
    (second,) = run.pending()
    assert second.samples == first.samples
    run.record(second.id, None)
    assert [pool.samples for pool in run.pending()] == [("A",), ("B",), ("C",)]
    assert play(run, "B").verdicts() == {"A": "negative", "B": "positive", "C": "negative"}


def test_results_that_the_rates_rule_out_fall_back_on_the_usual_rules():
    run = finished(solved("no false alarm"), "C")
    run.test_alone(["A", "C"])
    with pytest.warns(pooltree.Notice, match="cannot occur"):
        run.record_all({pool.id: "positive" for pool in run.pending()})
    while not play(run, "AC").done:
        run.retest()
    report = pooltree.report(run)
    assert run.verdicts() == {"A": "positive", "B": "negative", "C": "positive"}
    assert not {"weighed", "assumed"} & {finding.basis for finding in report.samples}


def test_one_result_that_is_given_twice_is_not_taken_for_a_repeat():
    solution = pooltree.solve({"A": 0.3}, **USUAL)
    run = pooltree.Run(solution)
    table = b"pool,result\nA,negative\n"
    pooltree.record(run, table)
    assert run.pending()
    with pytest.raises(pooltree.InputError, match="could be any of P1, P2"):
        pooltree.record(run, table)

    run = pooltree.Run(solution, plate="tubes")
    test = ("A", {"MTB": "negative"})
    for tests in ([test], [test], [test, test]):
        pooltree.record(run, xpert_astm(tests))
        assert len(run.results) == len(tests)


@pytest.mark.parametrize(
    "damage", [{"sensitivities": ["1/2"]}, {"specificity": "3/2"}, {"miss": "0"}, {"miss": 1}]
)
def test_damaged_stakes_are_refused(damage, cli):
    pooltree.save_plan(solved(), "t.json")
    data = json.loads(Path("t.json").read_text("utf-8"))
    assert Fraction(data["terms"]["stakes"]["specificity"]) == Fraction(19, 20)
    data["terms"]["stakes"] |= damage
    Path("t.json").write_text(json.dumps(data))
    assert "damaged" in cli("next", "t.json", status=2).err

"""A user's program. It ran as it stands on commit f899db5; never edit it to make it pass."""

import copy
import dataclasses
import pickle
import warnings

import pooltree
from pooltree.batch.steps import Plan, Search, Step, StepList, as_plan, as_tree, rounds_of
from pooltree.lab.run import Pool, Run

warnings.simplefilter("ignore", pooltree.Notice)
priors = {f"S{k}": 0.02 + k % 3 / 50 for k in range(20)}

# A plan's attributes, and its life as a value.
plan = pooltree.plan(priors, max_rounds=3, max_uses=3, max_pool=8, strategy="searched")
assert (plan.max_rounds, plan.max_uses, plan.max_pool) == (3, 3, 8)
assert isinstance(plan.search, Search) and plan.search.rounds == plan.worst_case_rounds == 3
assert plan.lower_bound < plan.expected_tests < plan.baselines["individual"] == 20
assert plan.standard_error > 0 < plan.gap
assert (plan.assay, plan.accuracy, plan.stopped, plan.twice) == (None, None, None, frozenset())
assert plan.transfers == sum(len(plan.steps[k].pool) for k in plan.first)
assert plan.copies((0, 1)) == 1 and plan.tests_by_rounds == {}
assert pickle.loads(pickle.dumps(plan)) == copy.deepcopy(plan) == plan
assert dataclasses.replace(plan, max_pool=None).max_pool is None
assert dataclasses.replace(plan, strategy="mine") != plan
assert dataclasses.asdict(plan)["strategy"] == "searched"
assert "expected_tests=" in repr(plan)

# A plan made by hand.
steps = StepList()
first = steps.add([0, 1], (), steps.add([0]) + steps.add([1]))
own = Plan(plan.samples[:2], tuple(steps), first, "mine", 1.2, 1.0, max_pool=2)
assert own.steps[-1] == Step((0, 1), (), (0, 1)) and rounds_of(own.steps, own.first) == 2
assert pooltree.simulate(own, truth={"S0": True, "S1": False}).tests == 3
assert round(pooltree.accuracy(own, sensitivity=0.9).batch.sensitivity, 2) == 0.81
best = pooltree.solve([0.1, 0.2], max_pool=2)
tree = as_plan(best)
assert as_tree(tree.steps, tree.first, 2) == best.procedure.root
assert (best.limits.max_pool, best.limits.in_force) == (2, ["max_pool"])
assert pooltree.solve([0.1, 0.2], **dataclasses.asdict(best.limits)).tree == best.tree

# Fixed error rates leave `expected_tests` for perfect tests, and a lab's assay does not.
perfect = pooltree.plan(priors, strategy="dorfman", tradeoff=True)
erring = pooltree.plan(priors, strategy="dorfman", sensitivity=0.9, specificity=0.99)
assert list(perfect.tests_by_rounds) == [1, 2, 3, 4, 5, None]
assert erring.expected_tests == perfect.expected_tests != erring.accuracy.expected_tests
assert (erring.assay, erring.accuracy.assay.sensitivity, erring.accuracy.runs) == (None, 0.9, 0)
assay = pooltree.assay([22 + k / 20 for k in range(360)], ct_cutoff=40)
diluted = pooltree.plan(priors, max_rounds=2, assay=assay, min_sensitivity=0.9)
assert diluted.assay == diluted.accuracy.assay == assay and diluted.confirm_positives
assert diluted.expected_tests == diluted.accuracy.expected_tests >= diluted.lower_bound > 0
assert diluted.accuracy.batch.sensitivity >= 0.9 and diluted.gap >= 0
assert 0 < diluted.accuracy.lowest_sensitivity <= diluted.accuracy.samples["S0"].sensitivity
assert pooltree.simulate(diluted, runs=50).runs == 50

# A day, with a lost tube and a late one.
pooltree.save_plan(plan, "day.json")
assert pooltree.load_plan("day.json") == plan
assert all(isinstance(pool, Pool) for pool in pooltree.load_run("day.json").pending())
with pooltree.open_run("day.json") as run:
    run.withdraw("S3")
    run.add({"late": 0.05})
while pools := pooltree.hand_out("day.json").pending():
    words = {p.id: "positive" if "S7" in p.samples else "negative" for p in pools}
    run = pooltree.record("day.json", words).run
assert isinstance(run, Run) and run.done
found = {s.id: s.verdict for s in pooltree.report(run).samples if s.verdict != "negative"}
assert found == {"S3": "withdrawn", "S7": "positive"}
pooltree.save_report(run, "verdicts.csv")

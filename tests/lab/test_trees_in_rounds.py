"""A tree in rounds is run round by round, alone or beside others."""

from fractions import Fraction
from functools import cache
from random import Random

import pytest

import pooltree
from pooltree.batch.evaluation import trials
from pooltree.batch.policy.interpreter import Interpreter, tree_of
from pooltree.batch.policy.plan import as_plan
from pooltree.batch.policy.policy import Policy, StepList
from pooltree.batch.question.limits import PlanLimits
from pooltree.batch.question.question import Question
from pooltree.core.population import Population
from pooltree.core.samples import as_samples
from pooltree.lab.storage.plans import tree_in_plan_file
from pooltree_encodings.outcomes import mask_of
from pooltree_encodings.tree import SameRound, in_one_round, most_rounds

PRIORS = [0.05, 0.1, 0.2]
CASES = {
    "one round": {"max_rounds": 1},
    "two rounds": {"max_rounds": 2},
    "three rounds": {"max_rounds": 3},
    "confirmed": {"max_rounds": 3, "confirm_positives": True},
    "one positive": {"max_rounds": 1, "positives": (0, 1)},
    "given": {"max_rounds": 2, "given": {("1", "2"): "positive"}, "confirm_positives": True},
    "joint": {"max_rounds": 1, "joint": {(): 5, ("1",): 2, ("2", "3"): 1, ("3",): 1}},
    "prices": {"max_rounds": 2, "costs": {"single": 3}},
    "runs": {"max_rounds": 2, "pools": "runs"},
    "few tests": {"max_rounds": 2, "max_tests": 3},
}


@cache
def solved(case):
    return pooltree.solve(PRIORS, **CASES[case])


def rounds_on_path(tree, outcome):
    rounds = []
    while not isinstance(tree, int):
        if not isinstance(tree, SameRound):
            rounds.append([])
        rounds[-1].append(tree.pool)
        tree = tree.positive if tree.pool & outcome else tree.negative
    return rounds


@pytest.mark.parametrize("case", CASES)
def test_a_run_makes_just_the_rounds_of_its_tree(case, tmp_path):
    solution = solved(case)
    weights = solution.problem.all_weights[0]
    tests = 0
    for outcome in solution.problem.outcomes:
        run = pooltree.Run(solution)
        rounds = []
        while pools := run.pending():
            rounds.append([mask_of(pool.members) for pool in pools])
            for pool in pools:
                run.record(pool.id, bool(mask_of(pool.members) & outcome))
        assert rounds == rounds_on_path(solution.procedure.root, outcome)
        assert list(run.verdicts().values()) == [
            "positive" if outcome >> i & 1 else "negative" for i in range(3)
        ]
        tests += weights[outcome] * len(run.results)
    assert Fraction(tests, sum(weights)) == solution.exact_expected_tests

    plan = as_plan(solution)
    assert plan.worst_case_rounds == solution.worst_case_rounds <= plan.max_rounds
    assert 0 < plan.lower_bound <= plan.expected_tests + 1e-9
    assert most_rounds(tree_of(plan)) == solution.worst_case_rounds
    pooltree.save_plan(pooltree.Run(solution), tmp_path / "tree.json")
    assert tree_in_plan_file(tmp_path / "tree.json") == solution.tree


def test_a_late_sample_keeps_to_the_rounds_of_the_tree():
    run = pooltree.Run(solved("two rounds"))
    run.add({"L": 0.1, "M": 0.1})
    while pools := run.pending():
        for pool in pools:
            run.record(pool.id, not {"2", "L"}.isdisjoint(pool.samples))
    assert [name for name, verdict in run.verdicts().items() if verdict != "negative"] == ["2", "L"]
    assert run.round == 2


def test_a_limit_on_tests_proves_nothing_of_plans_in_as_many_rounds():
    bound = as_plan(pooltree.solve(PRIORS, max_tests=3)).lower_bound
    assert bound <= solved("three rounds").expected_tests


def overlapping_tree():
    """Returns a tree whose first round has results that cannot occur together."""

    def singles(outcomes):
        samples = [1 << i for i in range(3) if len({outcome >> i & 1 for outcome in outcomes}) > 1]
        return in_one_round(samples, outcomes, lambda left: left[0])

    return in_one_round([0b001, 0b011, 0b110], list(range(8)), singles)


@pytest.mark.parametrize("seed", range(30))
def test_trees_side_by_side_keep_to_their_rounds_whatever_the_results(seed):
    steps = StepList()
    first = ()
    for start in (0, 3, 6):
        first += steps.add_tree(overlapping_tree(), [(start + i,) for i in range(3)], False)
    policy = Policy(tuple(steps), first)
    assert policy.most_rounds == 2
    assert policy.retests_alone
    question = Question(Population(as_samples([0.1] * 9)), limits=PlanLimits())
    interpreter = Interpreter(question, policy)
    random = Random(seed)
    rounds = list(interpreter.rounds(lambda pool: random.random() < 0.6))
    assert len(rounds[0]) == 9
    assert len(rounds) <= 2
    assert not interpreter.undecided()


@pytest.mark.parametrize("case", ["three rounds", "confirmed"])
def test_a_panel_follows_trees_side_by_side_within_their_rounds(case):
    confirms = solved(case).limits.confirm_positives
    steps = StepList()
    first = ()
    for tree, start in ((solved(case).procedure.root, 0), (overlapping_tree(), 3)):
        first += steps.add_tree(tree, [(start + i,) for i in range(3)], confirms)
    policy = Policy(tuple(steps), first)
    samples = as_samples({name: {"Flu": 0.2, "RSV": 0.2} for name in "ABCDEF"})
    question = Question(Population(samples), limits=PlanLimits(confirm_positives=confirms))
    random = Random(0)
    for _ in range(100):
        loads = {case: 1.0 for case in range(12) if random.random() < 0.3}
        trial = trials.run(question, policy, loads, random)
        assert not trial.wrong
        assert trial.rounds <= policy.most_rounds + confirms  # the second tree confirms nothing


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", ["two rounds", "confirmed", "one positive", "runs"])
def test_mishaps_end_in_true_verdicts(case):
    for seed in range(25):
        random = Random(seed)
        outcome = random.choice(solved(case).problem.outcomes)
        run = pooltree.Run(solved(case))
        while pools := run.pending():
            pool = random.choice(pools)
            truth = bool(mask_of(pool.members) & outcome)
            mishap = random.choice(["invalid", "correct", "undo", "withdraw", *[None] * 5])
            if mishap == "withdraw":
                run.withdraw(random.choice(pool.samples), pooled=False)
            elif mishap in ("correct", "undo"):
                run.record(pool.id, not truth)
                run.undo() if mishap == "undo" else run.record(pool.id, truth, correct=True)
            else:
                run.record(pool.id, None if mishap else truth)
        for i, verdict in enumerate(run.verdicts().values()):
            assert verdict in ("withdrawn", "positive" if outcome >> i & 1 else "negative")

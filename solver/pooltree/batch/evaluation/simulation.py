"""This module runs a plan against known or drawn outcomes, and sums up the runs."""

from collections.abc import Callable, Collection, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from math import sqrt
from random import Random
from statistics import fmean
from typing import TypeAlias

from pooltree.batch.evaluation.kits import kits
from pooltree.batch.evaluation.trials import (
    Drawn,
    Trial,
    draw_loads,
    map_runs,
    random_for_run,
    run,
    stratified,
)
from pooltree.batch.policy.plan import Plan, as_plan
from pooltree.batch.policy.policy import Policy, Search
from pooltree.batch.question.question import Question
from pooltree.core.assay import assay_of
from pooltree.core.diseases import position_of
from pooltree.core.errors import InputError, notify, require_whole
from pooltree.core.population import Outcome
from pooltree.core.samples import Probability
from pooltree.exact.solution import Solution
from pooltree_encodings.outcomes import mask_of

Truth: TypeAlias = bool | Set[str]  # whether a sample is positive, or the diseases that it has

_MOST_RUNS = 1000
_FEWEST_RUNS = 24
_SAMPLE_RUNS = 80_000  # the samples of all runs together
_SEARCHED_SAMPLE_RUNS = 20_000  # fewer, as each run designs its rounds
_BATCHES_OF_BLOCKS = 2000  # that are put together from the runs of one block


@dataclass(frozen=True)
class Simulation:
    """A simulation holds the means over many runs of a plan, and the spread of their tests.

    Attributes:
        runs: How many runs were made.
        tests: The mean number of tests.
        rounds: The mean number of rounds.
        misclassified: The mean number of wrong verdicts.
        tests_deviation: The standard deviation of one batch's number of tests.
        kits_95: The number of tests that is enough for 95 batches in 100.
        kits_99: The number of tests that is enough for 99 batches in 100.
        transfers: The mean number of times that a sample is put into a test, in all rounds.
        cost: The mean price of the tests. Without prices it equals `tests`. In a tree for tests
            that err, it also holds the price of the wrong verdicts.
    """

    runs: int
    tests: float
    rounds: float
    misclassified: float
    tests_deviation: float
    kits_95: int
    kits_99: int
    transfers: float = 0.0
    cost: float = 0.0


def simulate(
    plan: Plan | Solution,
    *,
    truth: Mapping[str, Truth] | None = None,
    runs: int | None = None,
    seed: int = 0,
    sensitivity: Probability | None = None,
    specificity: Probability | None = None,
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Runs a plan on known outcomes, or on outcomes drawn from the priors.

    A plan that has an assay is run under it, unless `sensitivity` or `specificity` is given. So
    is a tree for tests that err, under its own rates.

    Args:
        plan: What `plan` or `solve` gave.
        truth: For each identifier, whether that sample is positive; in a panel, the set of the
            diseases that it has.
        runs: How many times to run the plan. The default is 1 with `truth`, else up to 1,000.
        seed: The seed of the draws.
        sensitivity: The chance that a positive pool tests positive; 1 if not given.
        specificity: The chance that a negative pool tests negative; 1 if not given.
        progress: Is called now and then with the share of the work that is done.

    Returns:
        The means `tests`, `rounds`, `transfers`, `cost` and `misclassified`; `tests_deviation`;
        and the tests that suffice for 95 and for 99 batches in 100, `kits_95` and `kits_99`.

    Raises:
        InputError: An argument is unusable, or `truth` lacks a sample.

    Examples:
        >>> pooltree.simulate(pooltree.solve([0.1, 0.2]), truth={"1": False, "2": True}).tests
        2.0
    """
    plan = as_plan(plan)
    require_whole("`runs`", runs)
    require_whole("`seed`", seed, least=0)
    rates = assay_of(sensitivity, specificity)
    keeps_its_assay = rates.is_perfect and (plan.question.assay.dilutes or plan.question.stakes)
    question = plan.question if keeps_its_assay else replace(plan.question, assay=rates)
    if truth is None:
        run_count = int(runs or usual_runs(question, plan.policy))
        outcomes = stratified(question.population, run_count, int(seed))
    else:
        run_count = int(runs or 1)
        positives = _true_cases(plan, truth)
        if question.problem and mask_of(positives) in question.problem.ruled_out:
            notify("this tree assumes that `truth` cannot occur, so its verdicts may be wrong.")
        outcomes = [Drawn(weight=1 / run_count, positives=positives)] * run_count
    return _summary(weighted_trials(question, plan.policy, outcomes, int(seed), progress))


def simulate_spread(
    plan: Plan, seed: int, progress: Callable[[float], None] | None = None
) -> Simulation:
    """Simulates a plan under its whole question, assay and all, to see how its tests vary.

    A plan that was just searched for has been run already, block by block and with perfect tests.
    Those runs are used again if they can stand for the whole batch.
    """
    question = plan.question
    search = plan.search
    if search and search.trials and question.assay.is_perfect:
        blocks_are_independent = len(search.blocks) == 1 or question.population.is_independent
        if blocks_are_independent:
            summary = _summary_of_search(search, seed)
            return replace(summary, tests=plan.expected_tests, cost=plan.expected_cost)
    outcomes = stratified(question.population, usual_runs(question, plan.policy), seed)
    return _summary(weighted_trials(question, plan.policy, outcomes, seed, progress))


def _summary_of_search(search: Search, seed: int) -> Simulation:
    """Returns the figures of a whole batch, from the runs of a block that a search has kept."""
    # The search kept no cost for each run, so the caller takes the plan's.
    trials = [
        (weight, Trial(tests=tests, rounds=rounds, cost=0, transfers=transfers))
        for weight, tests, rounds, transfers in search.trials
    ]
    if len(search.blocks) > 1:
        trials = _whole_batches(trials, len(search.blocks), Random(seed))
    return replace(_summary(trials), runs=len(search.trials))


def usual_runs(question: Question, policy: Policy) -> int:
    """Returns how many runs a simulation makes by default: fewer for a large or searched batch."""
    work = _SEARCHED_SAMPLE_RUNS if policy.search else _SAMPLE_RUNS
    return min(_MOST_RUNS, max(_FEWEST_RUNS, work // len(question.population)))


def weighted_trials(
    question: Question,
    policy: Policy,
    outcomes: Sequence[Drawn],
    seed: int,
    progress: Callable[[float], None] | None = None,
) -> list[tuple[float, Trial]]:
    """Runs the policy once on each outcome, and returns each run with its outcome's weight.

    `progress` is told the share of the runs that is done.
    """

    def run_outcome(number: int) -> Trial:
        """Draws how strong the positives of this outcome are, and runs the policy on them."""
        random = random_for_run(seed, number)
        loads = draw_loads(question, outcomes[number].positives, random)
        return run(question, policy, loads, random)

    trials = []
    finished_runs = map_runs(run_outcome, range(len(outcomes)), policy)
    for outcome, trial in zip(outcomes, finished_runs, strict=True):
        trials.append((outcome.weight, trial))
        if progress:
            progress(len(trials) / len(outcomes))
    return trials


def _true_cases(plan: Plan, truth: Mapping[str, Truth]) -> Outcome:
    """Returns the positive cases that a user's `truth` names. A case is a sample with a disease.

    Refuses a truth that leaves out a sample, or that calls a sample of a panel positive without
    saying for which diseases.
    """
    missing = [sample.id for sample in plan.samples if sample.id not in truth]
    if missing:
        raise InputError(f"the truth is missing for {len(missing)} samples, first {missing[0]!r}.")
    diseases = plan.question.population.diseases
    size = len(plan.samples)
    cases = set()
    for position, sample in enumerate(plan.samples):
        status = truth[sample.id]
        if isinstance(status, Collection) and not isinstance(status, str | Mapping):
            cases |= {position_of(name, diseases) * size + position for name in status}
        elif status and len(diseases) > 1:
            raise InputError(
                f"the truth of {sample.id!r} must be the set of the diseases that it has, from "
                f"{', '.join(diseases)}."
            )
        elif status:
            cases.add(position)
    return cases


def _summary(trials: Sequence[tuple[float, Trial]]) -> Simulation:
    """Returns the means and the spread of these runs, each of which comes with its weight."""
    weights = [weight for weight, _ in trials]
    tests = [trial.tests for _, trial in trials]
    mean_tests = _weighted_mean(tests, weights)
    variance = _weighted_mean([(count - mean_tests) ** 2 for count in tests], weights)
    return Simulation(
        runs=len(trials),
        tests=mean_tests,
        rounds=_weighted_mean([trial.rounds for _, trial in trials], weights),
        misclassified=_weighted_mean([len(trial.wrong) for _, trial in trials], weights),
        tests_deviation=sqrt(variance * len(trials) / max(1, len(trials) - 1)),
        kits_95=kits(zip(weights, tests, strict=True), chance_of_running_out=0.05),
        kits_99=kits(zip(weights, tests, strict=True), chance_of_running_out=0.01),
        transfers=_weighted_mean([trial.transfers for _, trial in trials], weights),
        cost=_weighted_mean([trial.cost for _, trial in trials], weights),
    )


def _weighted_mean(values: Sequence[float], weights: Sequence[float]) -> float:
    """Returns the weighted mean, taken from the first value so that equal values give just that."""
    return values[0] + fmean([value - values[0] for value in values], weights)


def _whole_batches(
    trials: Sequence[tuple[float, Trial]], blocks: int, random: Random
) -> list[tuple[float, Trial]]:
    """Returns equally weighted runs of a batch of so many blocks, from weighted runs of one block.

    Each batch draws a run for each of its blocks. It also draws its own guess at how far the mean
    of those runs is off, which all its blocks share.
    """
    weights, block_runs = zip(*trials, strict=True)
    error_of_mean = _summary(trials).tests_deviation * sqrt(sum(weight**2 for weight in weights))
    batches = []
    for _ in range(_BATCHES_OF_BLOCKS):
        chosen = random.choices(block_runs, weights, k=blocks)
        shared_error = round(blocks * random.gauss(0, error_of_mean))
        batch = Trial(
            tests=sum(trial.tests for trial in chosen) + shared_error,
            rounds=max(trial.rounds for trial in chosen),
            cost=0,
            transfers=sum(trial.transfers for trial in chosen),
        )
        batches.append(batch)
    return [(1 / len(batches), batch) for batch in batches]

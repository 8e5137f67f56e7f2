"""The expected tests of a policy, and their cost, where no strategy's formula gives them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import hypot, sqrt
from random import Random

import numpy as np

from ..batch.parts import Part, parts
from ..batch.policy import Policy
from ..model.assay import PERFECT
from ..model.estimate import Estimate
from ..model.question import Question
from .exact import ExactFigures
from .simulation import usual_runs, weighted_trials
from .trials import draw_loads, each, run, seeded, stratified

_NODES = 5000  # to enumerate
_SAMPLE_RUNS, _SEARCHED_SAMPLE_RUNS = 250_000, 16_000  # the samples of all runs together
_RUN_OVERHEAD = 20  # what any run costs, in samples
_POSITIVES_TO_DRAW = 200_000
_FEWEST_DRAWS = 12


def with_perfect_tests(question: Question, policy: Policy, seed: int) -> tuple[Estimate, Estimate]:
    """The tests, and their cost."""
    question, exact = replace(question, assay=PERFECT), ExactFigures(_NODES)
    known = [exact.of(part.question, part.policy) for part in parts(question, policy)]
    if all(known):
        tests, cost = np.sum([figures[:2] for figures in known if figures], axis=0).tolist()
        return Estimate(tests), Estimate(cost)
    outcomes = stratified(question.population, usual_runs(question, policy), seed)
    weights, trials = zip(*weighted_trials(question, policy, outcomes, seed), strict=True)

    def estimate(values: Sequence[float]) -> Estimate:
        mean = float(np.dot(weights, values))
        return Estimate(mean, float(np.linalg.norm(np.subtract(values, mean) * weights)))

    return estimate([trial.tests for trial in trials]), estimate([trial.cost for trial in trials])


def added_by_errors(question: Question, own: Sequence[Part], seed: int, effort: float) -> Estimate:
    """How many more tests these parts of a plan need under the assay than if no test errs.

    Each drawn outcome is run both ways, but only in the parts where a test can err on it.
    """
    assay, random = question.assay, Random(seed)
    places = {sample: (k, i) for k, part in enumerate(own) for i, sample in enumerate(part.members)}
    largest = [_largest_pool(part) for part in own]
    errs_unprompted = assay.may_misread([], question.largest_pool)
    work_left = effort * (_SEARCHED_SAMPLE_RUNS if own[0].policy.search else _SAMPLE_RUNS)
    most_draws = effort * _POSITIVES_TO_DRAW / (1 + sum(question.population.priors))
    draws, runs = 0, []
    while draws < _FEWEST_DRAWS or (work_left > 0 and draws < most_draws):
        loads: dict[int, dict[int, float]] = defaultdict(dict)
        positives = question.population.draw(random) & places.keys()
        for sample, load in draw_loads(question, positives, random).items():
            part, place = places[sample]
            loads[part][place] = load
        for part in range(len(own)) if errs_unprompted else list(loads):
            if assay.may_misread(list(loads[part].values()), largest[part]):
                runs.append((draws, part, loads[part]))
                work_left -= len(own[part].members) + _RUN_OVERHEAD
        draws += 1
    perfect = [replace(part.question, assay=PERFECT) for part in own]

    def added(number: int) -> int:
        (_, part, loads), random = runs[number], seeded(seed, number)
        erring = run(own[part].question, own[part].policy, loads, random)
        return erring.tests - run(perfect[part], own[part].policy, loads, random).tests

    totals = np.zeros(draws)
    for (draw, _, _), tests in zip(runs, each(added, range(len(runs)), own[0].policy), strict=True):
        totals[draw] += tests
    unmet = max(largest) / draws if not totals.any() else 0.0  # an error that no draw has met
    return Estimate(float(totals.mean()), hypot(float(totals.std(ddof=1)) / sqrt(draws), unmet))


def _largest_pool(part: Part) -> int:
    if part.policy.search:
        return part.question.largest_pool
    return max(len(step.pool) for step in part.policy.steps)

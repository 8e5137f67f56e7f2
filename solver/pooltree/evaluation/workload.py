"""The expected tests of a policy, and their cost, where no strategy's formula gives them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..batch.parts import parts
from ..batch.policy import Policy
from ..model.assay import PERFECT
from ..model.estimate import Estimate
from ..model.question import Question
from .exact import ExactFigures
from .simulation import usual_runs, weighted_trials
from .trials import stratified

_NODES = 5000  # to enumerate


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

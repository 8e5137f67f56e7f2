"""This module gives a plan's accuracy under imperfect tests, exactly or else by simulation."""

from collections.abc import Callable
from dataclasses import replace
from math import hypot, isnan

import numpy as np

from pooltree.batch.evaluation.exact import Exact, ExactFigures
from pooltree.batch.evaluation.misreadings import misreadings
from pooltree.batch.evaluation.panel_accuracy import assess_panel
from pooltree.batch.evaluation.sensitivity import sensitivities
from pooltree.batch.evaluation.workload import tests_and_cost_if_perfect
from pooltree.batch.policy.figures import Chances, Estimate
from pooltree.batch.policy.interpreter import tree_of
from pooltree.batch.policy.parts import PlanPart, parts
from pooltree.batch.policy.plan import Plan, as_plan
from pooltree.batch.policy.policy import Policy
from pooltree.batch.question.multiplex import Multiplex
from pooltree.batch.question.question import Question
from pooltree.core.accuracy import Accuracy, Rates
from pooltree.core.assay import PERFECT, ErrorRates
from pooltree.core.errors import notify, require_whole
from pooltree.core.population import Floats
from pooltree.core.samples import Probability
from pooltree.exact.fallible import FallibleProcedure
from pooltree.exact.solution import Solution

_ENUMERATION_NODES = 60_000  # of all the trees that are enumerated for one plan
_NOTABLE_LOSS = 0.03  # of sensitivity, beyond which the user is told

_REMEDY_FOR_PLAN = "fewer rounds would lose less, and `min_sensitivity` sets a minimum"
_REMEDY_IN_ROUNDS = "fewer rounds would lose less"
_REMEDY_FOR_TREE = "with `costs` for a miss and a false_positive, the tree is chosen for such tests"
# Arrays of the chances of a positive verdict have a row for each truth.
_IF_POSITIVE = 0
_IF_NEGATIVE = 1


def accuracy(
    plan: Plan | Solution,
    *,
    sensitivity: Probability | None = None,
    specificity: Probability | None = None,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> Accuracy:
    """Returns how a plan does with a test that errs at these rates, or else under its own assay.

    Args:
        plan: What `plan` or `solve` gave.
        sensitivity: The chance that a positive pool tests positive; 1 if not given.
        specificity: The chance that a negative pool tests negative; 1 if not given.
        seed: The seed of the simulation, for the parts that have no exact figures.
        progress: Is called now and then with the share of the work that is done.

    Returns:
        The `expected_tests`, and the sensitivity, specificity and predictive values of the `batch`
        and of each of its `samples`. Simulated figures come with `standard_errors`.
        A panel has those of each of its `diseases`, in place of the samples'.

    Raises:
        InputError: A rate is not a probability.

    Examples:
        >>> dorfman = pooltree.plan([0.01] * 9, strategy="dorfman")
        >>> round(pooltree.accuracy(dorfman, sensitivity=0.99).batch.sensitivity, 4)
        0.9801
    """
    remedy = _REMEDY_FOR_PLAN
    if isinstance(plan, Solution):
        remedy = _REMEDY_IN_ROUNDS if plan.limits.max_rounds else _REMEDY_FOR_TREE
    plan = as_plan(plan)
    rates = ErrorRates.of(sensitivity, specificity)
    require_whole("`seed`", seed, least=0)
    question = plan.question
    tests = plan.figures.tests
    has_own_assay = question.assay.dilutes or isinstance(question.assay, Multiplex)
    if has_own_assay and sensitivity is None and specificity is None:
        return assess(question, plan.policy, tests, int(seed), progress, keeps_tests=True)
    if question.stakes and question.problem and sensitivity is None and specificity is None:
        procedure = question.problem.procedure(tree_of(plan))
        assert isinstance(procedure, FallibleProcedure)
        return procedure.accuracy([sample.id for sample in plan.samples])
    if plan.assay or question.stakes:  # its stated tests are under its own assay
        tests, _ = tests_and_cost_if_perfect(question, plan.policy, int(seed))
    at_rates = assess(replace(question, assay=rates), plan.policy, tests, int(seed), progress)
    if not question.stakes:  # such a tree loses just what its prices allow
        note_lost_sensitivity(at_rates, remedy)
    return at_rates


def note_lost_sensitivity(plan_accuracy: Accuracy, remedy: str = _REMEDY_FOR_PLAN) -> None:
    """Tells the user if a plan finds notably fewer positives than single tests would.

    In a panel, it looks at the disease that is found least often.
    """
    weakest = plan_accuracy.weakest
    alone = weakest.assay.alone.sensitivity
    pooled = weakest.batch.sensitivity
    if pooled is not None and pooled < alone - _NOTABLE_LOSS:
        notify(f"pooling lowers the sensitivity from {alone:.1%} to {pooled:.1%}; {remedy}.")


def assess(
    question: Question,
    policy: Policy,
    tests: Estimate,
    seed: int,
    progress: Callable[[float], None] | None = None,
    effort: float = 1.0,
    keeps_tests: bool = False,
) -> Accuracy:
    """Returns a policy's accuracy under the question's assay.

    The policy is split into parts that run apart. Those that allow it get exact figures, and the
    rest are simulated. A panel is simulated whole, its tests too.

    Args:
        question: The question, whose assay says how tests err.
        policy: The policy to assess.
        tests: Its expected tests if none errs, to which the effect of errors is added.
        seed: The seed of the simulations.
        progress: Is told when half of the simulations are done.
        effort: The work to spend, as a multiple of the usual.
        keeps_tests: Passes `tests` on as they are, unless every part is exact, and simulates only
            the sensitivity. That is all that there is to add under dilution.
    """
    if question.population.is_panel:
        return assess_panel(question, policy, seed, effort)
    priors = np.array(question.population.priors)
    exact_parts, simulated_parts = _exact_and_other_parts(question, policy, effort)

    # These hold the chance of a positive verdict and its error, by truth and then by sample.
    chances = np.zeros((2, len(priors)))
    errors = np.zeros((2, len(priors)))
    exact_tests = 0.0
    for part, figures in exact_parts:
        exact_tests += figures.tests
        chances[_IF_POSITIVE, part.members] = figures.hits
        chances[_IF_NEGATIVE, part.members] = figures.false_alarms

    # These say what each sample counts for among the batch's positives, and among its negatives.
    weights = np.array([_shares(priors), _shares(1 - priors)])
    simulated: dict[int, Chances] = {}  # by truth
    if simulated_parts:
        positive_weights = weights[_IF_POSITIVE].tolist()
        simulated[_IF_POSITIVE] = sensitivities(simulated_parts, positive_weights, seed, effort)
        if progress:
            progress(0.5)
        if not keeps_tests:
            added, simulated[_IF_NEGATIVE] = misreadings(question, simulated_parts, seed, effort)
            perfect_tests = _tests_if_perfect([part for part, _ in exact_parts])
            change = added.value + exact_tests - perfect_tests
            tests = Estimate(tests.value + change, hypot(tests.error, added.error))
    else:
        tests = Estimate(exact_tests)

    batch_errors = np.zeros(2)
    for truth, simulation in simulated.items():
        batch_errors[truth] = simulation.error_of_mean
        for sample, estimate in simulation.of_samples.items():
            chances[truth, sample] = estimate.value
            errors[truth, sample] = estimate.error

    # The batch's rates are those of one sample with the mean prior and the mean chances.
    batch_chances = (weights * chances).sum(axis=1)
    (batch_rates,), (batch_rate_errors,) = _rates_and_errors(
        priors.mean(), batch_chances[:, None], batch_errors[:, None]
    )
    standard_errors = {}
    if simulated_parts:
        named_errors = vars(batch_rate_errors).items()
        standard_errors = {name: error for name, error in named_errors if error is not None}
        standard_errors["expected_tests"] = tests.error
    rates, rate_errors = _rates_and_errors(priors, chances, errors)
    names = [sample.id for sample in question.population.samples]
    return Accuracy(
        assay=question.assay,
        expected_tests=tests.value,
        batch=batch_rates,
        samples=dict(zip(names, rates, strict=True)),
        runs=sum(simulation.runs for simulation in simulated.values()),
        standard_errors=standard_errors,
        sample_errors={names[i]: rate_errors[i] for part in simulated_parts for i in part.members},
    )


def _exact_and_other_parts(
    question: Question, policy: Policy, effort: float
) -> tuple[list[tuple[PlanPart, Exact]], list[PlanPart]]:
    """Splits a policy into the parts that have exact figures, with those figures, and the rest.

    An `effort` below 1 allows fewer parts to be enumerated.
    """
    exact_figures = ExactFigures(round(_ENUMERATION_NODES * min(1, effort) ** 2))
    exact_parts = []
    other_parts = []
    for part in parts(question, policy):
        figures = exact_figures.of(part.question, part.policy)
        if figures:
            exact_parts.append((part, figures))
        else:
            other_parts.append(part)
    return exact_parts, other_parts


def _tests_if_perfect(exact_parts: list[PlanPart]) -> float:
    """Returns the expected tests of parts that have exact figures, if no test errs."""
    exact_figures = ExactFigures(_ENUMERATION_NODES)
    figures_by_part = (
        exact_figures.of(replace(part.question, assay=PERFECT), part.policy) for part in exact_parts
    )
    return sum(figures.tests for figures in figures_by_part if figures)


def _shares(weights: Floats) -> Floats:
    """Scales the weights so that they add up to 1. If they are all 0, they get equal shares."""
    return weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))


def _rates_and_errors(
    prior: "Floats | float", chances: Floats, errors: Floats
) -> tuple[list[Rates], list[Rates]]:
    """Returns each sample's sensitivity, specificity and predictive values, and their errors.

    `chances` has a column for each sample. Its first row is the chance of a positive verdict if the
    sample is positive, and its second row if it is negative. `errors` has their standard errors. A
    rate's error is how far the rate moves if each of the two chances moves by its own error.
    """
    hit, false_alarm = np.clip(chances, 0, 1)  # a sum of chances can round past 1
    table = _rate_table(prior, hit, false_alarm)
    shift_by_hits = _rate_table(prior, hit - errors[_IF_POSITIVE], false_alarm) - table
    shift_by_false_alarms = _rate_table(prior, hit, false_alarm + errors[_IF_NEGATIVE]) - table
    return _as_rates(table), _as_rates(np.hypot(shift_by_hits, shift_by_false_alarms))


def _rate_table(prior: "Floats | float", hit: Floats, false_alarm: Floats) -> Floats:
    """Returns four rows with each sample's sensitivity, specificity, PPV and NPV.

    `hit` is the chance of a positive verdict for a positive, and `false_alarm` for a negative. The
    predictive value of a verdict that is never given is NaN.
    """
    true_positive = prior * hit
    true_negative = (1 - prior) * (1 - false_alarm)
    with np.errstate(invalid="ignore", divide="ignore"):
        ppv = true_positive / (true_positive + (1 - prior) * false_alarm)
        npv = true_negative / (true_negative + prior * (1 - hit))
    return np.array([hit, 1 - false_alarm, ppv, npv])


def _as_rates(table: Floats) -> list[Rates]:
    """Returns each column of a table with four rows as `Rates`, with None in place of NaN."""
    rates = []
    for column in table.T.tolist():
        values = [None if isnan(value) else value for value in column]
        rates.append(Rates(*values))
    return rates

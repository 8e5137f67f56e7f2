"""This module holds `solve`, which checks a request, hands it to an engine and costs the answer.

An engine is trusted only for its lower bound. Its tree is walked on every outcome and costed again
in exact fractions, and a bound above that cost is an error, never a proof.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import inf
from operator import sub
from typing import TYPE_CHECKING

from pooltree.core.accuracy import Accuracy
from pooltree.core.errors import InputError, checked_bound
from pooltree.core.hooks import from_above
from pooltree.core.samples import Priors, Probability, Sample
from pooltree.exact.certificates import writer
from pooltree.exact.certificates.coupling import coupled_certificate
from pooltree.exact.certificates.partial import partial_certificate
from pooltree.exact.effort import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Effort, Progress
from pooltree.exact.engines.catalogue import default_method, engine_for
from pooltree.exact.fallible import FallibleProcedure
from pooltree.exact.limits import TreeLimits
from pooltree.exact.posing import coupled, pose, require_independent, samples_of
from pooltree.exact.problem import Answer, Problem, RatedPool, without_rounds
from pooltree.exact.procedure import Procedure, keeps_counts
from pooltree.exact.solution import NextPool, Scenario, Solution, is_optimal
from pooltree.exact.terms import (
    Given,
    Joint,
    NamedPool,
    Prices,
    SensitivityBySize,
    Shape,
    Terms,
    read_terms,
)
from pooltree_encodings.outcomes import members

if TYPE_CHECKING:
    from pooltree_encodings.cpsat import TreeModel

_COMPARISON_SECONDS = 5  # for a search that is only for comparison, even if the answer took less
# The planner provides these two, and is loaded only if one of them is called.
_nested_tree: Callable[[Sequence[Sample], TreeLimits], Procedure] = from_above("nested_tree")
_accuracy: Callable[..., Accuracy] = from_above("accuracy")


def solve(
    priors: Priors | Iterable[str] | None = None,
    *,
    method: str | None = None,
    max_pool: int | None = None,
    max_tests: int | None = None,
    max_uses: int | None = None,
    confirm_positives: bool = False,
    scenarios: Iterable[Priors] = (),
    within: Probability | None = None,
    and_test: bool = False,
    sensitivity: SensitivityBySize | None = None,
    specificity: Probability | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    threads: int | None = None,
    certificate: bool = False,
    progress: Callable[[Progress], None] | None = None,
    joint: Joint | None = None,
    positives: int | tuple[int, int] | None = None,
    given: Given = (),
    costs: Prices | None = None,
    pools: Shape | None = None,
    allowed: Callable[[NamedPool], bool] | None = None,
    regret: bool = False,
    kits: tuple[int, Probability] | None = None,
    constrain: Callable[["TreeModel"], None] | None = None,
    max_rounds: int | None = None,
) -> Solution:
    """Finds the procedure with the least expected cost, for up to 16 samples.

    Unless there are `costs`, that is the procedure with the fewest expected tests.

    At a limit on time or memory, or on Ctrl-C, it returns the best tree so far with a true lower
    bound, and `stopped` says why.

    Args:
        priors: Each sample's chance of being positive: a sequence, whose samples are named "1",
            "2" and so on; a mapping from identifier to prior; or what `read_samples` gives. Samples
            with a `group` are mixed only within it. With `joint`, this only names the samples.
        method: "bnb", "cpsat", "maxsat", "dp", "greedy" or "zones". The default is "bnb", or
            "cpsat" with `scenarios`, `kits` or `constrain`.
        max_pool: The most samples in one pool.
        max_tests: The most tests in the worst case.
        max_uses: The most tests that one sample takes part in.
        confirm_positives: Makes every positive appear in a test of its own.
        scenarios: Other priors for the same samples. The worst expectation is then minimised.
        within: For samples that have a `cluster`: the chance that another member of a
            positive's cluster is positive too.
        and_test: Reads each value as the chance that its sample is negative.
        sensitivity: With this or `specificity`, `accuracy` says how the tree does with a test that
            finds a positive pool only so often. If wrong verdicts have `costs`, the tree is chosen
            for such a test, and this may also be a list, a mapping or a function by pool size.
        specificity: The chance that a negative pool tests negative.
        time_limit: The seconds after which the search stops.
        memory_limit: The gigabytes that the search may hold. The default search then forgets
            what is cheapest to find again and goes on, while the others stop.
        threads: How many threads search. The default is every core, up to 8.
        certificate: Adds a proof of the bound, which `verify` checks. With `scenarios`, `kits`,
            `constrain`, `max_rounds` or tests that err it may prove less than `lower_bound`, and
            `verify` then says so.
        progress: Is called now and then with the seconds spent, the best cost and the bound.
        joint: A weight for each set of positives, in the place of priors, as in
            `{(): 0.7, ("A", "B"): 0.3}`. Any other set is impossible.
        positives: The number of positives that there are known to be, or the fewest and the most.
        given: Results that were seen already, as in `{("1", "2"): "positive"}`. The costs and the
            limits are then about the tests that are still to come.
        costs: The prices of a "pool", a "single" test and a "transfer"; or a function that is given
            a pool, as a frozenset of identifiers, and returns its price. With the prices of a
            "miss" and a "false_positive", and with `max_tests`, the tree is chosen for tests that
            err. It may then repeat a pool, and takes up to 10 samples.
        pools: "runs" allows only pools of neighbours in the order of the samples, and "prefixes"
            only those of the first few.
        allowed: A function that is given a pool, and says whether it may be tested.
        regret: With `scenarios`, minimises the worst excess over each scenario's own optimum.
        kits: A number of tests, and the chance with which they must be enough, as in (4, 0.95).
        constrain: A function that is given the model of CP-SAT, and adds constraints to it. It may
            be called more than once.
        max_rounds: The most rounds, for up to 12 samples. A round may then hold several tests.

    Returns:
        A `Solution`. Its `status` is "optimal" only if the lower bound proves that.

    Raises:
        InputError: An argument is unusable, or the method cannot take this problem.
        InfeasibleError: No procedure keeps to the limits and to the allowed pools.

    Examples:
        >>> best = pooltree.solve([0.01, 0.17, 0.51])
        >>> best.status, best.expected_tests
        ('optimal', 1.889133)
    """
    effort = Effort(time_limit, threads, memory_limit, progress)
    samples = samples_of(priors, joint)
    limits = TreeLimits(max_pool, max_tests, max_uses, confirm_positives, max_rounds)
    terms = read_terms(
        samples,
        within=within,
        joint=joint,
        positives=positives,
        given=given,
        costs=costs,
        pools=pools,
        allowed=allowed,
        sensitivity=sensitivity,
        specificity=specificity,
        max_pool=limits.max_pool,
    )
    effort = replace(effort, rates_first_pools=bool(terms.given))
    problem = coupled(pose(samples, limits, terms, scenarios), samples, regret, kits, constrain)
    if and_test:
        require_independent(samples, terms, "`and_test`")
        if problem.ruled_out:
            raise InputError("`and_test` goes with neither `given` nor `positives`.")
        if problem.stakes:
            raise InputError("`and_test` cannot be combined with tests that err.")
        samples, problem = _with_opposite_priors(samples, problem)
    method = method or default_method(problem)
    engine = engine_for(method, problem)

    # Only the table of the branch and bound can give a proof, whichever engine finds the tree.
    is_partly_provable = bool(max_rounds or problem.stakes)
    proves_first = certificate and not (problem.is_coupled or is_partly_provable)
    proof_search = writer.search_for_proof(problem, effort) if proves_first else None
    if proof_search and method == "bnb" and proof_search.problem == problem:
        answer = proof_search.answer()  # the engine would only repeat that search
    else:
        answer = engine.solve(problem, effort)
    if answer.stopped and method == "bnb" and problem.is_classic and not max_rounds:
        answer = _no_worse_than_nested(samples, problem, answer)

    best = _solution(samples, problem, answer, method=method, effort=effort, terms=terms)
    if proof_search:
        cost, tests = best.exact_expected_cost, best.exact_expected_tests
        proof = writer.certificate(proof_search, samples, best.tree, cost, limits, terms, tests)
        best = replace(best, certificate=proof)
    elif certificate and is_partly_provable:
        best = replace(best, certificate=partial_certificate(problem, best, effort))
    elif certificate:
        best = replace(best, certificate=coupled_certificate(problem, answer, best, effort))
    if isinstance(best.procedure, FallibleProcedure):
        best = replace(best, accuracy=best.procedure.accuracy([sample.id for sample in samples]))
    elif sensitivity is not None or specificity is not None:
        accuracy = _accuracy(best, sensitivity=sensitivity, specificity=specificity)
        best = replace(best, accuracy=accuracy)
    return best


def _with_opposite_priors(
    samples: Sequence[Sample], problem: Problem
) -> tuple[tuple[Sample, ...], Problem]:
    """Returns the samples and their problem with each prior p, in every scenario, made 1 - p."""

    def opposite(priors: Sequence[Fraction]) -> tuple[Fraction, ...]:
        return tuple(1 - prior for prior in priors)

    priors = opposite(problem.priors)
    scenarios = tuple(opposite(scenario) for scenario in problem.scenarios)
    opposite_samples = tuple(
        replace(sample, prior=prior) for sample, prior in zip(samples, priors, strict=True)
    )
    return opposite_samples, replace(problem, priors=priors, scenarios=scenarios)


def _no_worse_than_nested(samples: Sequence[Sample], problem: Problem, answer: Answer) -> Answer:
    """Returns a stopped search's answer, with the nested plan as its tree if that plan is better.

    The nested plan is the planner's quick one, which splits a positive pool into smaller pools. It
    may break a limit on tests or uses, and is then not taken.
    """
    nested = _nested_tree(samples, problem.limits)
    search_cost = answer.procedure.expected_tests(problem.priors)
    nested_cost = nested.expected_tests(problem.priors)
    if nested_cost < search_cost and keeps_counts(nested, problem.limits):
        return replace(answer, procedure=nested)
    return answer


def _solution(
    samples: tuple[Sample, ...],
    problem: Problem,
    answer: Answer,
    *,
    method: str,
    effort: Effort,
    terms: Terms,
) -> Solution:
    """Returns an engine's answer as the user gets it: costed exactly, and with its bound checked.

    It adds what the tree is compared with: the best tree for each scenario on its own, or else the
    best tree without the limits. A search that was stopped gets no such comparison.
    """
    procedure = answer.procedure
    costs = [problem.cost_of(procedure, weights) for weights in problem.all_weights]
    worst_cost = max(costs)
    tests = (
        costs if problem.counts_tests_only else list(map(procedure.mean_tests, problem.all_weights))
    )

    own_costs = list(map(problem.cost_of, answer.own_optima, problem.all_weights))
    worst_regret = max(map(sub, costs, own_costs), default=None)

    scenarios: list[Scenario] = []
    if problem.scenarios:
        for priors, mean_tests, cost in zip(problem.all_priors, tests, costs, strict=True):
            on_its_own = replace(problem.uncoupled(), priors=priors)
            is_wanted = not (answer.stopped or own_costs)
            optimum = _optimum_to_compare(on_its_own, cost, effort) if is_wanted else None
            if own_costs:
                optimum = float(own_costs[len(scenarios)])
            priced = float(cost) if problem.prices else None
            scenarios.append(Scenario(priors, float(mean_tests), optimum, expected_cost=priced))

    lower_bound = _checked(answer.lower_bound, worst_cost, worst_regret)
    seconds = effort.elapsed

    optimum_without_limits = None
    may_gain_by_rounds = (
        problem.limits.max_rounds and without_rounds(problem).prices != problem.prices
    )
    is_comparable = not (problem.is_coupled or problem.stakes or may_gain_by_rounds)
    if problem.limits.in_force and is_comparable and not answer.stopped:
        unlimited = replace(problem, limits=TreeLimits())
        optimum_without_limits = _optimum_to_compare(unlimited, costs[0], effort)

    return Solution(
        samples=samples,
        limits=problem.limits,
        procedure=answer.procedure,
        exact_expected_tests=tests[costs.index(worst_cost)],
        lower_bound=lower_bound,
        method=method,
        seconds=seconds,
        states=answer.states,
        stopped=answer.stopped,
        scenarios=tuple(scenarios),
        optimum_without_limits=optimum_without_limits,
        within=terms.within,
        next_pools=_next_pools(samples, problem, answer),
        terms=terms,
        worst_regret=worst_regret,
        kits=problem.coupling.kits,
        branches=answer.branches,
        conflicts=answer.conflicts,
        is_constrained=problem.coupling.constrain is not None,
    )


def _checked(bound: float, cost: Fraction, regret: Fraction | None) -> float:
    """Returns a bound on a tree's cost, or on its regret if it has one, once it is not too high.

    A regret is a difference of costs, and so is rounded as much as they are.
    """
    if regret is None:
        return checked_bound(bound, float(cost))
    checked_bound(bound + float(cost - regret), float(cost))
    return min(bound, float(regret))


def _next_pools(
    samples: Sequence[Sample], problem: Problem, answer: Answer
) -> tuple[NextPool, ...]:
    """Returns the candidates for the first test that the engine rated, the best first.

    The tree's own first pool leads any that tie with it. Those whose cost is not known come last.
    """
    root = answer.procedure.root
    chosen = 0 if isinstance(root, int) else root.pool

    def rank(rated: RatedPool) -> tuple[bool, bool, float, int, int]:
        is_open = not is_optimal(problem, rated.cost, rated.lower_bound)
        bound = float(f"{rated.lower_bound:.9g}")
        return rated.pool != chosen, is_open, bound, rated.pool.bit_count(), rated.pool

    return tuple(
        NextPool(
            pool=tuple(samples[i].id for i in members(rated.pool)),
            expected_cost=rated.cost
            if is_optimal(problem, rated.cost, rated.lower_bound)
            else None,
            lower_bound=rated.lower_bound,
        )
        for rated in sorted(answer.first_pools, key=rank)
        if rated.lower_bound < inf
    )


def _optimum_to_compare(simpler: Problem, known_cost: Fraction, effort: Effort) -> float | None:
    """Returns the least cost for a simpler problem than the user's, or None if it is not proven.

    This is for comparison only, so it gets a few seconds at most, or as long as `effort` has run,
    and never more than that has left. `known_cost` is what the user's tree costs in the simpler
    problem, so no true bound can be above it.
    """
    seconds = min(effort.remaining, max(_COMPARISON_SECONDS, effort.elapsed))
    engine = engine_for(default_method(simpler), simpler)
    answer = engine.solve(simpler, Effort(seconds, effort.threads, effort.memory_limit))
    bound = checked_bound(answer.lower_bound, float(known_cost))
    cost = float(simpler.cost_of(answer.procedure))
    is_proven = not answer.stopped and is_optimal(simpler, cost, bound)
    return cost if is_proven else None

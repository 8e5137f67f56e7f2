"""This module checks what a user asks of the optimiser, and turns it into a `Problem`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

from pooltree.core.errors import InfeasibleError, InputError, require_whole
from pooltree.core.samples import (
    MAX_BATCH,
    Priors,
    Probability,
    Sample,
    one_disease,
    parse_prior,
    require_no_first_tests,
)
from pooltree.exact.feasibility import InseparableError, simple_tree
from pooltree.exact.limits import TreeLimits
from pooltree.exact.problem import Coupling, Problem
from pooltree.exact.procedure import require_tree_size
from pooltree.exact.terms import Joint, Terms, identifiers_in, names_text, read_joint

MAX_SCENARIOS = 32
_WORDS = {True: "positive", False: "negative"}


def samples_of(priors: Priors | Iterable[str] | None, joint: Joint | None) -> tuple[Sample, ...]:
    """Returns the samples that a user's `priors` describe, or that a `joint` table is about.

    With a table, `priors` only names the samples and gives their order. Each sample's prior is then
    its chance of being positive by that table.
    """
    if isinstance(priors, Mapping) and any(isinstance(key, tuple | frozenset) for key in priors):
        raise InputError(
            "these keys are sets of samples, and not identifiers. Give a weight for each set of "
            'positives as `joint`, as in {(): 0.7, ("A", "B"): 0.3}.'
        )
    if joint is None:
        if priors is None:
            raise InputError("give the samples' priors, or a `joint` table in their place.")
        return one_disease(priors)
    if priors is None:
        priors = identifiers_in(joint)
    elif (
        isinstance(priors, Iterable)
        and not hasattr(priors, "items")
        and not isinstance(priors, str)
    ):
        priors = list(islice(priors, MAX_BATCH + 1))
    if isinstance(priors, list) and all(isinstance(name, str) for name in priors):
        priors = [Sample(name, Fraction()) for name in priors]
    samples = one_disease(priors)
    require_tree_size(len(samples))
    weights = read_joint(joint, [sample.id for sample in samples])
    total = sum(weight for _, weight in weights)
    return tuple(
        replace(sample, prior=Fraction(sum(w for outcome, w in weights if outcome >> i & 1), total))
        for i, sample in enumerate(samples)
    )


def pose(
    samples: Sequence[Sample], limits: TreeLimits, terms: Terms, scenarios: Iterable[Priors] = ()
) -> Problem:
    """Returns the problem of finding the best tree for these samples, or refuses to pose it.

    Args:
        samples: The samples, with their priors and any clusters or groups.
        limits: What the tree must keep to.
        terms: What else is known of the outcomes, and what pools cost.
        scenarios: Other priors for the same samples, in any form that `solve` takes.
    """
    require_no_first_tests(samples)
    scenario_priors = tuple(
        _scenario_priors(samples, scenario, number)
        for number, scenario in enumerate(scenarios, start=1)
    )
    if len(scenario_priors) > MAX_SCENARIOS:
        raise InputError(
            f"there can be at most {MAX_SCENARIOS} scenarios, not {len(scenario_priors)}."
        )
    if scenario_priors:
        require_independent(samples, terms, "`scenarios`")
    problem = terms.problem(samples, limits, scenario_priors)
    ids = [sample.id for sample in samples]
    if terms.stakes and not limits.max_tests:
        raise InputError("a tree for tests that err needs `max_tests`, since it may repeat a pool.")
    if problem.ruled_out or problem.seen:
        _require_an_outcome(problem, terms, ids)
    if problem.prices and not problem.stakes:
        _require_enough_pools(problem, ids)
    return problem


def coupled(
    problem: Problem,
    samples: Sequence[Sample],
    regret: bool,
    kits: tuple[int, Probability] | None,
    constrain: Callable[[Any], object] | None,
) -> Problem:
    """Returns the problem with the arguments of these names that `solve` was given, if they fit."""
    if regret and not problem.scenarios:
        raise InputError("`regret` compares `scenarios`; give at least one beside the input.")
    if constrain is not None and not callable(constrain):
        raise InputError("`constrain` is a function that is given a model, and adds constraints.")
    limit = None
    if kits is not None:
        if not isinstance(kits, tuple | list) or len(kits) != 2 or kits[0] is None:
            raise InputError("`kits` is a number of tests and a chance, as in (4, 0.95).")
        require_whole("the number of `kits`", kits[0])
        try:
            limit = int(kits[0]), parse_prior(kits[1])
        except InputError:
            raise InputError(
                f"`kits` needs a chance from 0 to 1, as 0.95 or 95%, not {str(kits[1])[:30]}."
            ) from None
    ids = tuple(sample.id for sample in samples)
    return replace(problem, coupling=Coupling(bool(regret), limit, constrain, ids))


def _require_an_outcome(problem: Problem, terms: Terms, ids: Sequence[str]) -> None:
    """Refuses terms that leave no outcome, or none with any chance, and names what is to blame."""
    if problem.outcomes:
        for number, weights in enumerate(problem.all_weights):
            if not any(weights):
                where = f"in scenario {number}, " if number else ""
                raise InputError(
                    f"{where}every outcome that is left has a chance of 0, so no tree can be "
                    "better than another. Check the priors of 0 and 1 against `given` and "
                    "`positives`."
                )
        return

    def is_possible(given: list[tuple[int, bool]]) -> bool:
        return len(replace(terms, given=tuple(given)).ruled_out(len(ids))) < 1 << len(ids)

    clash = list(terms.given)
    for result in terms.given:  # only those stay without which the rest would agree
        others = clash.copy()
        others.remove(result)
        clash = clash if is_possible(others) else others
    facts = [f"{names_text(pool, ids)} is {_WORDS[is_positive]}" for pool, is_positive in clash]
    if terms.positives:
        facts.append("the number of `positives`")
    if terms.joint:
        facts.append("the `joint` table")
    raise InputError(f"these contradict each other: {'; '.join(facts)}.")


class _TooFewPoolsError(InputError, InfeasibleError):
    """The allowed pools are too few, which is a fault of the input that leaves no tree."""


def _require_enough_pools(problem: Problem, ids: Sequence[str]) -> None:
    """Refuses allowed pools that cannot tell two outcomes apart, or cannot confirm a positive."""
    never_alone = [i for i in range(problem.size) if not problem.price(1 << i)]
    if not never_alone:
        return
    try:
        simple_tree(problem)
    except InseparableError as error:
        first, second = (names_text(outcome, ids) for outcome in error.args)
        raise _TooFewPoolsError(
            f"no allowed pool tells whether the positives are {first} or {second}. Allow more "
            "pools, or rule one of those out."
        ) from None
    for i in never_alone if problem.limits.confirm_positives else ():
        if any((outcome & ~problem.confirmed) >> i & 1 for outcome in problem.outcomes):
            raise InfeasibleError(
                f"`confirm_positives` needs a test of {ids[i]!r} alone, which is not allowed."
            )


def require_independent(samples: Sequence[Sample], terms: Terms, what: str) -> None:
    """Refuses samples that depend on each other. `what` names the feature that forbids it."""
    clusters = [sample.cluster for sample in samples if sample.cluster]
    if terms.joint or len(set(clusters)) < len(clusters):
        cause = "a `joint` table" if terms.joint else "clusters"
        raise InputError(f"{what} is for independent samples, and these have {cause}.")


def _scenario_priors(
    samples: Sequence[Sample], scenario: Priors, number: int
) -> tuple[Fraction, ...]:
    """Returns a scenario's priors in the order of the samples, and refuses one for other samples.

    Named priors are matched by identifier, and bare ones by position. `number` is what an error
    calls the scenario.
    """
    scenario = _with_identifiers(samples, scenario, number)
    try:
        scenario_samples = one_disease(scenario)
    except InputError as error:
        raise InputError(f"scenario {number}: {error}") from None
    require_independent(scenario_samples, Terms(), "`scenarios`")
    prior_by_id = {sample.id: sample.prior for sample in scenario_samples}
    unmatched = sorted(prior_by_id.keys() ^ {sample.id for sample in samples})
    if unmatched:
        raise InputError(
            f"scenario {number} and the input differ in the samples {unmatched}; match them."
        )
    return tuple(prior_by_id[sample.id] for sample in samples)


def _with_identifiers(samples: Sequence[Sample], scenario: Priors, number: int) -> Priors:
    """Returns the scenario with the samples' identifiers put to its priors, if it is a bare list.

    A scenario in any other form is passed on, to be read or refused as any priors are. `number` is
    what an error calls it.
    """
    if hasattr(scenario, "items") or isinstance(scenario, str):
        return scenario
    if not isinstance(scenario, Iterable):
        return scenario
    values = list(scenario)
    if any(isinstance(value, Sample) for value in values):
        return values
    if len(values) != len(samples):
        raise InputError(f"scenario {number} has {len(values)} priors for {len(samples)} samples.")
    return {sample.id: value for sample, value in zip(samples, values, strict=True)}

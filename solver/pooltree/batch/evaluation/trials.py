"""This module draws outcomes of a batch, and runs a policy on them.

An outcome is the set of the positive *cases*, and a case is one sample with one disease. A
positive's *load* says how strong it is, in the terms of the assay.

Outcomes are cheap to draw and dear to run. So many are drawn, and are put into strata by their
number of positives: the commonest half, the next quarter, and so on. Each stratum gets some runs,
which share its weight. The rare outcomes that need the most tests are thus always met.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence, Set
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, groupby, pairwise
from math import log2
from random import Random
from typing import NamedTuple, TypeVar

from pooltree.batch.policy.panel import Panel
from pooltree.batch.policy.policy import Policy
from pooltree.batch.question.question import Question
from pooltree.core.population import Members, Outcome, Population
from pooltree.exact.effort import cores
from pooltree_encodings.outcomes import members

T = TypeVar("T")
Item = TypeVar("Item")

_MOST_DRAWS = 12_000
_MOST_DRAWS_PER_RUN = 400
_POSITIVES_TO_DRAW = 250_000  # in all draws together, which is what they cost
_MOST_STRATA = 9  # the last one has a chance of 1 in 256, or less
_FEWEST_IN_STRATUM = 3  # runs


class Drawn(NamedTuple):
    """This is an outcome that has been chosen for a run, with the weight of that run."""

    weight: float  # the chance of all the outcomes that it stands for
    positives: Outcome


class Trial(NamedTuple):
    """A trial records what one run of a policy took, and what it got wrong."""

    tests: int
    rounds: int
    cost: float  # at the question's prices, with any for wrong verdicts
    wrong: Set[int] = frozenset()  # the cases with a wrong verdict
    transfers: int = 0  # of a sample into a test


def draws_for(population: Population, runs: int) -> int:
    """Returns how many outcomes to draw, from which those for so many runs will be chosen.

    A draw takes time in proportion to its positives, so a batch with many gets fewer draws.
    """
    affordable = round(_POSITIVES_TO_DRAW / (1 + sum(population.priors)))
    return max(runs, min(affordable, _MOST_DRAWS, _MOST_DRAWS_PER_RUN * runs))


def stratified(population: Population, runs: int, seed: int) -> list[Drawn]:
    """Returns weighted outcomes for so many runs, among which the rare and costly are sure to be.

    Many more outcomes are drawn, and are put into strata by their number of positives. Each stratum
    gives some evenly spaced outcomes, which all have one weight. All weights add up to 1.
    """
    random = Random(seed)
    draws = draws_for(population, runs)
    outcomes = [population.draw(random) for _ in range(draws)]
    strata = _strata(outcomes, runs)
    chosen = []
    for stratum, count in zip(strata, _runs_by_stratum(runs, strata), strict=True):
        stride = len(stratum) / count
        offset = random.random()
        chosen += [Drawn(stride / draws, stratum[int((k + offset) * stride)]) for k in range(count)]
    random.shuffle(chosen)
    return chosen


def _strata(outcomes: list[Outcome], runs: int) -> list[list[Outcome]]:
    """Sorts outcomes by their number of positives into the first half, the next quarter and so on.

    Outcomes with equally many positives stay together. The last stratum takes all that are left,
    and comes early enough that each can have several of the `runs`.
    """
    last_level = max(0, min(_MOST_STRATA, runs // (2 * _FEWEST_IN_STRATUM)) - 1)
    stratum_by_level: dict[int, list[Outcome]] = defaultdict(list)
    outcomes_left = len(outcomes)
    for _, group in groupby(sorted(outcomes, key=len), len):
        alike = list(group)
        halvings = int(log2(len(outcomes) / outcomes_left))
        stratum_by_level[min(last_level, halvings)] += alike
        outcomes_left -= len(alike)
    return list(stratum_by_level.values())


def _runs_by_stratum(runs: int, strata: list[list[Outcome]]) -> list[int]:
    """Shares out so many runs among the strata, and returns how many each gets.

    Each gets a few. The rest go by the root of a stratum's size, which is between what an estimate
    of the mean and one of the tail would want.
    """
    fewest = min(_FEWEST_IN_STRATUM, runs)
    spare_runs = runs - fewest * len(strata)
    # Rounding the running totals, and not the shares, keeps their sum exact.
    running_claims = [0, *accumulate(len(stratum) ** 0.5 for stratum in strata)]
    boundaries = [round(spare_runs * claim / running_claims[-1]) for claim in running_claims]
    return [fewest + end - start for start, end in pairwise(boundaries)]


def every_outcome(population: Population) -> list[Drawn]:
    """Returns every outcome that a small batch can have, with its chance as its weight.

    Diseases are independent, so the outcomes of each are combined with those of the ones before it.
    """
    outcomes = [Drawn(1.0, set())]
    for disease, of_disease in enumerate(population.by_disease):
        weights = of_disease.weights()  # by the mask of the positive samples
        total = sum(weights)
        first_case = disease * len(of_disease)
        combined = []
        for mask, weight in enumerate(weights):
            new_cases = {first_case + sample for sample in members(mask)}
            for chance, cases in outcomes:
                combined.append(Drawn(chance * (weight / total), cases | new_cases))
        outcomes = combined
    return [outcome for outcome in outcomes if outcome.weight]


def draw_loads(question: Question, positives: Outcome, random: Random) -> dict[int, float]:
    """Draws how strong each positive case is, by the assay of its disease, and returns it by case.

    A case is numbered by its sample, plus the size of the batch for each disease before its own.
    """
    size = len(question.population)
    assay = question.assay
    return {case: assay.of_disease(case // size).draw_load(random) for case in sorted(positives)}


def tester(
    question: Question, policy: Policy, loads: dict[int, float], random: Random
) -> Callable[[Members], bool]:
    """Returns a function that simulates the test of a pool, for one disease.

    `loads` maps each positive sample to its strength. A pool that the policy tests twice is
    positive if either test is.
    """
    if question.assay.is_perfect:
        return lambda pool: not loads.keys().isdisjoint(pool)

    def reads_positive(pool: Members) -> bool:
        """Says whether any copy of the pool reads positive under the assay."""
        pool_loads = [loads[sample] for sample in pool if sample in loads]
        copies = range(policy.copies(pool))
        return any(question.assay.reads_positive(pool_loads, len(pool), random) for _ in copies)

    return reads_positive


def run(question: Question, policy: Policy, loads: dict[int, float], random: Random) -> Trial:
    """Runs a policy to its end on one outcome, and returns what that took and what it got wrong.

    `loads` maps each positive case, which is a sample with a disease, to its strength. `random`
    draws the errors of the tests.
    """
    loads_by_disease: list[dict[int, float]] = [{} for _ in question.by_disease]
    for case, load in loads.items():
        disease, sample = divmod(case, len(question.population))
        loads_by_disease[disease][sample] = load
    testers = [
        tester(for_disease, policy, disease_loads, random)
        for for_disease, disease_loads in zip(question.by_disease, loads_by_disease, strict=True)
    ]
    panel = Panel.at_start(question, policy)
    tests = 0
    transfers = 0
    cost = 0.0
    for pools in panel.rounds(testers):
        for pool in pools:
            copies = policy.copies(pool)
            tests += copies
            transfers += copies * len(pool)
            cost += copies * question.price_of(pool)
    wrong = panel.positives() ^ loads.keys()
    if stakes := question.stakes:
        cost += float(
            sum(stakes.miss if case in loads else stakes.false_positive for case in wrong)
        )
    return Trial(tests=tests, rounds=panel.round - 1, cost=cost, wrong=wrong, transfers=transfers)


def random_for_run(seed: int, number: int) -> Random:
    """Returns the generator for one numbered run, so that the order of threads does not matter."""
    return Random(seed << 32 | number)


def map_runs(work: Callable[[Item], T], items: Sequence[Item], policy: Policy) -> Iterator[T]:
    """Yields `work(item)` for each item in order, where the work is to run this policy.

    A policy that searches is run on every core. Any other is run on one, since only the compiled
    search lets threads run side by side.
    """
    if not policy.search:
        yield from map(work, items)
        return
    executor = ThreadPoolExecutor(cores())
    try:
        yield from executor.map(work, items)
    finally:
        executor.shutdown(cancel_futures=True)

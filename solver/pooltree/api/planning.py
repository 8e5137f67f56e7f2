"""`plan`: checks a request for a batch, and hands it to the planner."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

from ..batch.steps import Plan
from ..model.accuracy import Assay
from ..model.errors import InputError, require_whole
from ..model.samples import Priors, as_samples

STRATEGIES = (
    *("auto", "individual", "dorfman", "hierarchical", "array", "sterrett", "nested"),
    *("pairing", "pairing-sorted", "pairing-recursive"),
)
DEFAULT_MAX_POOL = 32
DEFAULT_TUPLE_SIZE = 5
MAX_TUPLE_SIZE = 8


def plan(
    priors: Priors,
    *,
    max_pool: int | None = DEFAULT_MAX_POOL,
    max_rounds: int | None = None,
    confirm_positives: bool = False,
    strategy: str = "auto",
    tuple_size: int = DEFAULT_TUPLE_SIZE,
    sensitivity: object = None,
    specificity: object = None,
    seed: int = 0,
    tradeoff: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Plan:
    """Plans a batch of under a million samples, for perfect tests.

    With `sensitivity` or `specificity`, the plan's `accuracy` says how it does with such a test.
    With `tradeoff`, its `tests_by_rounds` says what `auto` needs under other limits on rounds.
    """
    from ..evaluation.imperfect import accuracy
    from ..strategies.planner import TABLE_ROUNDS, Planner

    require_whole("--max-pool", max_pool)
    require_whole("--max-rounds", max_rounds)
    require_whole("--tuple-size", tuple_size)
    require_whole("--seed", seed, least=0)
    if tuple_size > MAX_TUPLE_SIZE:
        raise InputError(f"--tuple-size is at most {MAX_TUPLE_SIZE}, not {tuple_size}.")
    if strategy not in STRATEGIES:
        raise InputError(f"there is no strategy {strategy!r}; choose from {', '.join(STRATEGIES)}.")
    Assay.of(sensitivity, specificity)
    stages = count(1)

    def tick() -> None:
        if progress:  # how many stages there will be is not known, but about twenty are usual
            progress(1 - 0.9 ** next(stages))

    planner = Planner(as_samples(priors), max_pool, confirm_positives, tuple_size, seed, tick)
    best = planner.plan(strategy, max_rounds)
    if tradeoff:
        best = replace(best, tests_by_rounds={r: planner.auto(r).cost for r in TABLE_ROUNDS})
    if sensitivity is None and specificity is None:
        return best
    found = accuracy(
        best, sensitivity=sensitivity, specificity=specificity, seed=seed, progress=progress
    )
    return replace(best, accuracy=found)

"""`plan`: checks a request for a batch, and hands it to the planner."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

from ..batch.steps import Plan
from ..model.accuracy import Assay
from ..model.errors import InputError, require_whole
from ..model.problem import Effort
from ..model.samples import Priors, Probability, as_samples
from ..strategies.table import DEFAULT_TUPLE_SIZE, NAMES

DEFAULT_MAX_POOL = 32
MAX_TUPLE_SIZE = 8


def plan(
    priors: Priors,
    *,
    max_pool: int | None = DEFAULT_MAX_POOL,
    max_rounds: int | None = None,
    confirm_positives: bool = False,
    strategy: str = "auto",
    tuple_size: int = DEFAULT_TUPLE_SIZE,
    sensitivity: Probability | None = None,
    specificity: Probability | None = None,
    seed: int = 0,
    tradeoff: bool = False,
    progress: Callable[[float], None] | None = None,
    max_uses: int | None = None,
    time_limit: float | None = None,
) -> Plan:
    """Plans a batch of under a million samples, for perfect tests.

    Args:
        priors: Each sample's chance of being positive: a sequence, whose samples are named "1",
            "2" and so on; a mapping from identifier to prior; or what `read_samples` gives.
        max_pool: The most samples in one pool; None for any number.
        max_rounds: The most rounds of tests. With None the best plan tests one pool at a time.
        confirm_positives: Makes every positive appear in a test of its own.
        strategy: "auto" for the best of all, or one of those that docs/batches.md lists.
        tuple_size: The samples in each tuple of the pairing strategies, up to 8.
        sensitivity: With this or `specificity`, `accuracy` says how the plan does with a test that
            finds a positive pool only so often.
        specificity: The chance that a negative pool tests negative.
        seed: The seed of anything random.
        tradeoff: Fills `tests_by_rounds` with what "auto" needs under other limits on rounds.
        progress: Is called now and then with the share of the work that is done.
        max_uses: The most tests that one sample takes part in.
        time_limit: About how many seconds to search for pools; 0 for no search. By default a
            fixed amount of work is done, so that a seed gives the same plan on any machine.

    Returns:
        A `Plan`, with its expected tests and a lower bound on every plan. After Ctrl-C in the
        search it is the best so far, and `stopped` says so.

    Raises:
        InputError: An argument is unusable.
        InfeasibleError: The chosen strategy cannot keep to `max_rounds`.

    Example:
        >>> dorfman = pooltree.plan([0.01] * 110, strategy="dorfman")
        >>> round(dorfman.expected_tests, 1), dorfman.worst_case_rounds
        (21.5, 2)
    """
    from ..evaluation.imperfect import accuracy
    from ..strategies.budget import Budget
    from ..strategies.intervals import Batch
    from ..strategies.planner import make_plan, tests_by_rounds
    from ..strategies.proposal import Request

    require_whole("`max_pool`", max_pool)
    require_whole("`max_rounds`", max_rounds)
    require_whole("`max_uses`", max_uses)
    require_whole("`tuple_size`", tuple_size)
    if time_limit is not None:
        Effort(time_limit)  # refuses a bad limit
    require_whole("`seed`", seed, least=0)
    if tuple_size > MAX_TUPLE_SIZE:
        raise InputError(f"`tuple_size` is at most {MAX_TUPLE_SIZE}, not {tuple_size}.")
    if strategy not in NAMES:
        raise InputError(f"there is no strategy {strategy!r}; choose from {', '.join(NAMES)}.")
    Assay.of(sensitivity, specificity)
    stages = count(1)

    def tick() -> None:
        if progress:  # how many stages there will be is not known, but about forty are usual
            progress(1 - 0.94 ** next(stages))

    batch = Batch(as_samples(priors), max_pool, bool(confirm_positives))
    budget = Budget.of(time_limit, batch.size)
    request = Request(batch, int(tuple_size), int(seed), tick, max_uses and int(max_uses), budget)
    best = make_plan(request, strategy, max_rounds and int(max_rounds))
    if tradeoff:
        best = replace(best, tests_by_rounds=tests_by_rounds(request))
    best = replace(best, stopped=budget.stopped)
    if sensitivity is None and specificity is None:
        return best
    found = accuracy(
        best, sensitivity=sensitivity, specificity=specificity, seed=seed, progress=progress
    )
    return replace(best, accuracy=found)

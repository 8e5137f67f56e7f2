"""The methods side by side."""

from collections.abc import Iterator, Sequence

from ..solving import ENGINES, solve
from .cases import Case
from .measure import Record, isolated

AGREEMENT = 2e-9


def run_method(case: Case, method: str, time_limit: float, threads: int | None = None) -> Record:
    solve([0.1], method=method)  # loads the engine, which is no part of its time
    best = solve(
        case.priors, method=method, max_pool=case.max_pool, time_limit=time_limit, threads=threads
    )
    return {
        "case": case.name,
        "n": case.size,
        "method": method,
        "status": best.status,
        "expected_tests": best.expected_tests,
        "lower_bound": best.lower_bound,
        "seconds": best.seconds,
        "states": best.states,
    }


def compare(cases: Sequence[Case], methods: Sequence[str], time_limit: float) -> Iterator[Record]:
    """A record is marked when its tree beats another's proven bound, or misses the optimum."""
    for case in cases:
        fitting = [method for method in methods if case.size <= ENGINES[method].max_samples]
        records = [isolated(run_method, case, method, time_limit) for method in fitting]
        known = [] if case.optimum is None else [case.optimum]
        lower = max([record["lower_bound"] for record in records] + known, default=0)
        upper = min([record["expected_tests"] for record in records] + known, default=0)
        for record in records:
            yield record | {"agrees": lower <= upper + AGREEMENT}

"""This module drives the compiled checker, the faster twin of `pooltree.checker` in C++.

`checker.py` still reads the certificate and walks its tree. Only the lower bound is derived here.
The C++ rounds every weight down, which can lower that bound a little but never raise it.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from math import floor, inf

from pooltree import checker
from pooltree.exact.certificates._checker import ONE, GeneralProof, Proof
from pooltree.exact.effort import cores

_MOST_THREADS = 4  # each entry waits for those just before it, so more would only spin
_MOST_AMOUNT = 10**60  # times the least price, for any price or rate


def derive(
    problem: checker.Problem | checker.GeneralProblem,
    entries: list[object],
    progress: Callable[[float], None] | None = None,
) -> Fraction | None:
    """Returns the lower bound on the expected cost that a proof's entries in JSON give.

    It returns None if they are malformed or ask for too much work, so that the reference checker
    can say what is amiss. `progress` is called now and then with the share that is checked.
    """
    proof: Proof | GeneralProof
    try:
        if isinstance(problem, checker.GeneralProblem):
            proof = _read_general_proof(problem, entries)
        else:
            proof = _read_proof(problem, entries)
    except (ValueError, OverflowError):
        return None
    if proof.size() > checker.MAX_WORK:
        return None
    _work_through(proof, progress)
    if isinstance(problem, checker.GeneralProblem):
        return problem.total(Fraction(proof.root()) * checker.FINE)
    return Fraction(proof.root()) / ONE


def _read_proof(problem: checker.Problem, entries: list[object]) -> Proof:
    """Hands a problem and its proof to the C++, which raises `ValueError` at a malformed entry."""
    priors, max_pool, limits, version = problem
    _, _, *root_counts = limits.root(len(priors))
    return Proof(
        yes=[floor(prior * ONE) for prior in priors],
        no=[floor((1 - prior) * ONE) for prior in priors],
        kinds=[sorted(priors).index(prior) for prior in priors],
        risky=sum(1 << i for i, prior in enumerate(priors) if 5 * prior > 2),
        likely=sum(1 << i for i, prior in enumerate(priors) if 2 * prior > 1),
        max_pool=max_pool,
        confirms=limits.confirm_positives,
        version=version,
        counts=root_counts,
        entries=entries,
    )


def _read_general_proof(problem: checker.GeneralProblem, entries: list[object]) -> GeneralProof:
    """Does the same for the general form. It raises `OverflowError` if floats would overflow."""

    def moderate(amount: int) -> float:
        if abs(amount) > checker.FINE * _MOST_AMOUNT:
            raise OverflowError
        return amount / checker.FINE

    masks = range(1 << problem.size)
    parts = []
    for part, weights in problem.parts.items():
        mass = sum(weights.values())
        parts.append((part, [weights.get(mask, 0) / mass for mask in masks]))
    possible = set(problem.outcomes)
    prices = problem.whole_prices
    spare_tests, spare_uses = problem.counts
    return GeneralProof(
        size=problem.size,
        parts=parts,
        possible=[mask in possible for mask in masks],
        prices=[moderate(prices[mask]) if mask in prices else inf for mask in masks],
        tariffs=[
            list(map(moderate, (test, bit, *negative, *positive)))
            for test, bit, negative, positive in problem.tariffs
        ],
        every_outcome=problem.every_outcome,
        pads=problem.pads,
        confirms=problem.limits.confirm_positives,
        spare_tests=spare_tests,
        spare_uses=spare_uses,
        entries=entries,
    )


def _work_through(proof: Proof | GeneralProof, progress: Callable[[float], None] | None) -> None:
    """Works out every entry's bound on a few threads, while this one tells `progress` the share."""
    threads = min(cores(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as executor:
        try:
            workers = [executor.submit(proof.work) for _ in range(threads)]
            while wait(workers, timeout=0.1).not_done:
                if progress:
                    progress(proof.taken())
        finally:
            proof.stop()  # or Ctrl-C would have to wait for the whole proof
    for worker in workers:
        worker.result()  # raises any error of that thread

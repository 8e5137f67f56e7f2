"""The compiled checker. `checker.py` reads the certificate and its tree; this derives the bound."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from math import floor

from ..checker import NO_LIMITS, Entry, Limits, State
from ..model.problem import cores
from ._checker import ONE, Proof

_MOST_THREADS = 4  # each entry waits for those just before it, so more would only spin


def derive(
    priors: list[Fraction],
    max_pool: int,
    entries: list[Entry],
    progress: Callable[[float], None] | None,
    limits: Limits = NO_LIMITS,
) -> Fraction:
    yes, no = [floor(p * ONE) for p in priors], [floor((1 - p) * ONE) for p in priors]
    risky = sum(1 << i for i, p in enumerate(priors) if 5 * p > 2)
    listed = [(_parts(state), twin and _parts(twin)) for state, twin in entries]
    kinds = list(map(priors.index, priors))
    proof = Proof(yes, no, kinds, max_pool, limits.confirm_positives, risky, listed)
    with ThreadPoolExecutor(threads := min(cores(), _MOST_THREADS)) as executor:
        try:
            workers = [executor.submit(proof.work) for _ in range(threads)]
            while wait(workers, timeout=0.1).not_done:
                if progress:
                    progress(proof.taken() / max(1, len(entries)))
        finally:
            proof.stop()
    for worker in workers:
        worker.result()
    return Fraction(proof.root(limits.root(len(priors))[2:]), ONE)


def _parts(state: State) -> tuple[int, tuple[int, ...], tuple[int, ...]]:
    return state[0], state[1], state[2:]

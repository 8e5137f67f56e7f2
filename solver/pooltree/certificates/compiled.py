"""The compiled checker. `checker.py` reads the certificate and its tree; this derives the bound."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from math import floor

from ..checker import Entry
from ..model.problem import cores
from ._checker import ONE, Proof

_MOST_THREADS = 4  # each entry waits for those just before it, so more would only spin


def derive(
    priors: list[Fraction],
    max_pool: int,
    entries: list[Entry],
    progress: Callable[[float], None] | None,
) -> Fraction:
    yes, no = [floor(p * ONE) for p in priors], [floor((1 - p) * ONE) for p in priors]
    risky = sum(1 << i for i, p in enumerate(priors) if 5 * p > 2)
    proof = Proof(yes, no, list(map(priors.index, priors)), max_pool, risky, entries)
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
    return Fraction(proof.root(), ONE)

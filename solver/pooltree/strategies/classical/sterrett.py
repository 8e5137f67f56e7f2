"""Informative Sterrett: retest a positive pool one by one, riskiest first, and pool what is left
again as soon as a positive turns up."""

from collections.abc import Iterator
from functools import cache

from ...batch.steps import Starts, StepList
from ..intervals import cheapest_cover
from ..proposal import Proposal, Request


def proposals(request: Request, max_rounds: int | None, to_beat: float) -> Iterator[Proposal]:
    batch, n = request.batch, request.batch.size
    largest = min(batch.largest, (max_rounds + 1) // 2) if max_rounds else batch.largest
    fresh = batch.table(1.0)[: largest + 1, :n]
    resolving = batch.risks[:n] * batch.confirm
    for length in range(2, largest + 1):
        last = batch.risks[length - 1 :][:n]
        chance = 1 - batch.negative[length, :n]
        resolving = chance + last * fresh[length - 1] + (1 - last) * resolving
        fresh[length] += resolving
    blocks = cheapest_cover(n, range(1, largest + 1), lambda a, b: fresh[1:, a:b].T)

    def build(steps: StepList) -> Starts:
        @cache
        def test(start: int, length: int) -> Starts:
            return steps.add(
                batch.pool(start, length), (), resolve(start, length) if length > 1 else ()
            )

        @cache
        def resolve(start: int, length: int) -> Starts:
            last = batch.pool(start + length - 1, 1)
            if length == 1:
                return steps.add(last, confirms=True) if batch.confirm else ()
            return steps.add(last, resolve(start, length - 1), test(start, length - 1))

        # Short blocks are built first, so that the recursion stays shallow.
        return tuple([test(s, k) for k in range(1, choice + 2)][-1][0] for s, choice in blocks)

    cost = float(sum(fresh[k + 1, start] for start, k in blocks))
    yield Proposal("sterrett", cost, build, most_rounds=2 * largest - 1)

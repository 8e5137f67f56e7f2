"""Each sample alone."""

from collections.abc import Iterator

from ...batch.steps import Starts, StepList
from ..proposal import Proposal, Request


def proposals(request: Request, max_rounds: int | None, to_beat: float) -> Iterator[Proposal]:
    yield one_by_one(request, "individual")


def one_by_one(request: Request, strategy: str) -> Proposal:
    def build(steps: StepList) -> Starts:
        return tuple(steps.add([sample])[0] for sample in request.batch.order)

    return Proposal(strategy, float(request.batch.size), build, most_rounds=1)

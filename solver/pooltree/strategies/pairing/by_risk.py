"""The paper's pairing heuristic, with tuples of like risk."""

from collections.abc import Iterator
from math import inf

from ..proposal import Proposal, Request
from .tuples import in_tuples


def proposals(request: Request) -> Iterator[Proposal]:
    return contenders(request, inf)


def contenders(request: Request, to_beat: float) -> Iterator[Proposal]:
    return in_tuples("pairing-sorted", request, request.batch.order, to_beat)

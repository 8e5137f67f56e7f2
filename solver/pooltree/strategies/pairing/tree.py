"""The optimal tree of the whole batch, where the search proves it quickly."""

from collections.abc import Iterator

from ...model.limits import Limits
from ...model.problem import Effort, Problem
from ..proposal import Proposal, Request
from ..trees import priors_of, solve_or_stop

_MOST_SAMPLES = 12


def proposals(request: Request, max_rounds: int | None, to_beat: float) -> Iterator[Proposal]:
    batch = request.batch
    if batch.size > min(_MOST_SAMPLES, max_rounds or batch.size):
        return
    priors, units = priors_of(batch, batch.order), [(sample,) for sample in batch.order]
    problem = Problem(priors, Limits(batch.max_pool, max_rounds, request.max_uses, batch.confirm))
    answer = solve_or_stop(problem, Effort(time_limit=20 if batch.size <= 9 else 4))
    if answer.stopped:  # an unproven tree would vary from run to run
        return
    yield Proposal(
        "tree",
        float(answer.procedure.expected_tests(priors)),
        lambda steps: steps.add_tree(answer.procedure.root, units, batch.confirm),
        # A tree takes a round for each test, so under a limit on rounds other plans may beat it.
        lower_bound=0.0 if max_rounds else answer.lower_bound,
    )

"""`solve`: checks a request, hands it to an engine, and costs the answer exactly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module

from .certificates import writer
from .exact.bnb import Search
from .model.errors import InputError
from .model.limits import Limits, flag
from .model.problem import (
    DEFAULT_MEMORY_LIMIT,
    DEFAULT_TIME_LIMIT,
    Answer,
    Effort,
    Problem,
    Progress,
)
from .model.procedure import MAX_SAMPLES, require_tree_size
from .model.samples import Priors, as_samples
from .model.solution import Solution


@dataclass(frozen=True)
class Engine:
    module: str  # imported on first use, as some are slow to load
    max_samples: int
    honours: frozenset[str]

    def solve(self, problem: Problem, effort: Effort) -> Answer:
        answer: Answer = import_module(self.module, __package__).solve(problem, effort)
        return answer


ENGINES = {
    "bnb": Engine(".exact.bnb", MAX_SAMPLES, frozenset({"max_pool"})),
    "dp": Engine(".exact.reference", 5, frozenset({"max_pool"})),
}


def solve(
    priors: Priors,
    *,
    method: str | None = None,
    max_pool: int | None = None,
    and_test: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    threads: int | None = None,
    certificate: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Finds the procedure with the fewest expected tests.

    At the time limit (seconds), at the memory limit (gigabytes) or on Ctrl-C it returns the best
    tree so far with a true lower bound, and `stopped` says why. With `and_test`, each value is
    the probability that its sample is negative.
    """
    effort = Effort(time_limit, threads, memory_limit, progress)
    samples = as_samples(priors)
    if and_test:
        samples = tuple(replace(sample, prior=1 - sample.prior) for sample in samples)
    problem = Problem(tuple(sample.prior for sample in samples), Limits(max_pool))
    method = method or "bnb"
    engine = _engine(method, problem)
    if certificate:
        search = Search(problem, effort)  # only its table can give a proof, whoever finds the tree
    answer = search.answer() if certificate and method == "bnb" else engine.solve(problem, effort)
    cost = answer.procedure.expected_tests(problem.priors)
    solution = Solution(
        samples,
        problem.limits,
        answer.procedure,
        cost,
        min(answer.lower_bound, float(cost)),
        method,
        effort.elapsed,
        answer.states,
        answer.stopped,
    )
    if not certificate:
        return solution
    return replace(solution, certificate=writer.certificate(search, samples, solution.tree, cost))


def _engine(method: str, problem: Problem) -> Engine:
    if method not in ENGINES:
        raise InputError(f"there is no method {method!r}; choose from {', '.join(ENGINES)}.")
    engine = ENGINES[method]
    require_tree_size(problem.size)
    if problem.size > engine.max_samples:
        raise InputError(
            f"the method {method} takes at most {engine.max_samples} samples, not {problem.size}; "
            f"bnb takes {MAX_SAMPLES}."
        )
    for name in problem.limits.in_force:
        if name not in engine.honours:
            raise InputError(f"the method {method} cannot honour {flag(name)}; leave out --method.")
    return engine

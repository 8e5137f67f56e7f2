"""This module draws and times problems with a limit on rounds, beside a plain search for them."""

import subprocess
from random import Random

from pooltree.batch.planning import plan
from pooltree.benchmark.measure import Record
from pooltree.core.errors import InputError
from pooltree.core.samples import parse_prior
from pooltree.exact.effort import Effort
from pooltree.exact.engines.rounds.bnb import search
from pooltree.exact.limits import TreeLimits
from pooltree.exact.problem import Problem
from pooltree.exact.solution import is_optimal

# Each shape is the samples, the rounds, and whether positives are confirmed.
SHAPES = (
    (6, 2, False),
    (7, 2, False),
    (9, 2, False),
    (10, 2, False),
    (6, 3, False),
    (6, 3, True),
    (7, 3, False),
    (8, 3, True),
    (6, 4, False),
)
DRAWS = (1, 2)


def drawn_case(size: int, rounds: int, confirms: bool, draw: int) -> tuple[str, Problem]:
    """Returns the name and the problem of a case, with priors drawn evenly from 0.02 to 0.15."""
    name = f"{size}-in-{rounds}{'-confirmed' if confirms else ''}-{draw}"
    random = Random(name)
    priors = tuple(parse_prior(f"{random.uniform(0.02, 0.15):.4f}") for _ in range(size))
    return name, Problem(priors, TreeLimits(confirm_positives=confirms, max_rounds=rounds))


def measure_in_rounds(name: str, problem: Problem, time_limit: float) -> Record:
    """Runs the search in rounds on a case, and returns what that took and what `plan` needs."""
    effort = Effort(time_limit)
    answer = search(problem, effort)
    seconds = effort.elapsed
    cost = float(problem.cost_of(answer.procedure))
    limits = problem.limits
    planned = plan(
        problem.priors, max_rounds=limits.max_rounds, confirm_positives=limits.confirm_positives
    )
    return {
        "case": name,
        "optimal": is_optimal(problem, cost, answer.lower_bound),
        "expected_tests": cost,
        "lower_bound": answer.lower_bound,
        "seconds": seconds,
        "states": answer.states,
        "plan_tests": planned.expected_tests,
    }


def run_baseline_in_rounds(
    program: str, problem: Problem, seconds: float
) -> tuple[float, float] | None:
    """Runs another solver on a problem, and returns its seconds and its optimum if it finishes.

    The program takes `-t SECONDS ROUNDS MAX_POOL CONFIRM PRIOR...`, where CONFIRM is 0 or 1. It
    prints `OPTIMUM ... seconds=S`.
    """
    limits = problem.limits
    settings = [seconds, limits.max_rounds, problem.max_pool, int(limits.confirm_positives)]
    command = [str(program), "-t", *map(str, [*settings, *map(float, problem.priors)])]
    try:
        process = subprocess.run(command, capture_output=True, text=True, check=False)
        if process.returncode != 0:
            return None
        return float(process.stdout.split("seconds=")[1]), float(process.stdout.split()[0])
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"cannot time {program}: {error}.") from None

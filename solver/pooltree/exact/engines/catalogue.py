"""This is the one list of engines, with the problems that each of them can take.

An engine is a way to find a tree. Users choose one by its name, which `solve` calls the `method`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from pooltree.core.errors import InfeasibleError, InputError
from pooltree.core.hooks import from_above, on_first_use
from pooltree.exact.effort import Effort
from pooltree.exact.engines.libraries import OR_TOOLS, PYSAT, Library
from pooltree.exact.limits import without_counts_above
from pooltree.exact.problem import Answer, Problem
from pooltree.exact.procedure import MAX_SAMPLES

_LAB_LIMITS = ("max_pool", "max_tests", "max_uses", "confirm_positives")
_ANY_PROBLEM = (
    *_LAB_LIMITS,
    "dependent samples",
    "impossible outcomes",
    "prices or forbidden pools",
)
_COUPLINGS = ("scenarios", "kits", "constrain")

# A coupled problem is for CP-SAT, which then works together with the branch and bound.
_solve_coupled: Callable[[Problem, Effort], Answer] = on_first_use(
    "pooltree.exact.engines.coupled.closing:solve"
)


@dataclass(frozen=True)
class Engine:
    """An engine is one way to find a tree, with the problems that it can take.

    Attributes:
        run: The function that searches. It is loaded when it is first called.
        max_samples: The most samples that it takes.
        honours: The names of the `demands` of a problem that it can meet.
        library: The outside solver that it needs, if any.
    """

    run: Callable[[Problem, Effort], Answer]
    max_samples: int
    honours: tuple[str, ...]
    library: Library | None = None

    @property
    def is_installed(self) -> bool:
        """Says whether the engine can run here, which needs its outside solver if it has one."""
        return self.library is None or self.library.is_installed

    def solve(self, problem: Problem, effort: Effort) -> Answer:
        """Runs the engine on a problem, less any limit on tests or uses that is too high to bind.

        Such a limit would only keep equal states apart.
        """
        # Each test rules out an outcome or confirms a sample, so no path is longer than this.
        longest_path = 2**problem.size - 1 + problem.size
        limits = without_counts_above(problem.limits, longest_path)
        run = _solve_coupled if problem.is_coupled else self.run
        return run(replace(problem, limits=limits), effort)


ENGINES = {
    "bnb": Engine(
        run=on_first_use("pooltree.exact.bnb:solve"),
        max_samples=MAX_SAMPLES,
        honours=_ANY_PROBLEM,
    ),
    "dp": Engine(
        run=on_first_use("pooltree.exact.engines.dp:solve"),
        max_samples=5,  # six samples have 7.9 million states
        honours=_ANY_PROBLEM,
    ),
    "cpsat": Engine(
        run=on_first_use("pooltree.exact.engines.cpsat:solve"),
        max_samples=7,
        honours=(*_ANY_PROBLEM, *_COUPLINGS),
        library=OR_TOOLS,
    ),
    "maxsat": Engine(
        run=on_first_use("pooltree.exact.engines.maxsat:solve"),
        max_samples=7,
        honours=_ANY_PROBLEM,
        library=PYSAT,
    ),
    "greedy": Engine(
        run=on_first_use("pooltree.exact.engines.greedy:solve"),
        max_samples=14,
        honours=("max_pool",),
    ),
    "zones": Engine(run=from_above("solve_by_zones"), max_samples=4, honours=()),
}


def default_method(problem: Problem) -> str:
    """Returns the name of the engine that solves this problem unless the user picks another.

    That is the branch and bound, unless something ties the branches together, which takes CP-SAT.
    """
    return "cpsat" if problem.is_coupled else "bnb"


def engine_for(method: str, problem: Problem) -> Engine:
    """Returns the engine of this name, or refuses it if it cannot solve the problem here.

    It also refuses a limit on tests that no tree can meet.
    """
    if method not in ENGINES:
        raise InputError(f"there is no method {method!r}; choose from {', '.join(ENGINES)}.")
    engine = ENGINES[method]
    _require_features(method, problem)
    _require_few_enough_samples(method, problem)
    max_tests = problem.limits.max_tests
    if max_tests and max_tests < problem.size and not problem.ruled_out:
        raise InfeasibleError(
            f"no procedure meets `max_tests={max_tests}`: if all {problem.size} "
            f"samples are positive, each needs a test of its own. Allow at least {problem.size}."
        )
    if engine.library:
        couplings = [name for name in _COUPLINGS if name in problem.demands]
        engine.library.require(f"`{couplings[0]}`" if couplings else f"the method {method}")
    return engine


def _require_features(method: str, problem: Problem) -> None:
    """Refuses a method that cannot meet a demand of the problem, and names those that can."""
    for demand in problem.demands:
        able = [name for name, engine in ENGINES.items() if demand in engine.honours]
        if method not in able:
            what = f"`{demand}`" if demand.isidentifier() else demand
            raise InputError(f"the method {method} cannot honour {what}; use {' or '.join(able)}.")


def _require_few_enough_samples(method: str, problem: Problem) -> None:
    """Refuses a problem with more samples than the method takes, and says what else could help."""
    max_samples = ENGINES[method].max_samples
    if problem.size <= max_samples or problem.is_coupled:
        return
    remedy = f"bnb takes {MAX_SAMPLES}"
    raise InputError(
        f"the method {method} takes at most {max_samples} samples, not {problem.size}; {remedy}."
    )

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

_TERMS = ("dependent samples", "impossible outcomes", "prices or forbidden pools")
_ANY_PROBLEM = ("max_pool", "max_tests", "max_uses", "confirm_positives", *_TERMS)
_COUPLINGS = ("scenarios", "kits", "constrain")
_IN_ROUNDS = ("max_rounds", *_ANY_PROBLEM)
_IN_TWO_ROUNDS = tuple(demand for demand in _IN_ROUNDS if demand != "impossible outcomes")
_WITH_ERRORS = ("tests that err", "max_pool", "max_tests", *_TERMS)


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
        if problem.stakes:  # a pool may be repeated, so any limit can bind
            return self.run(problem, effort)
        # Each test rules out an outcome or confirms a sample, so no path is longer than this.
        longest_path = (2**problem.size - 1 + problem.size) * (problem.limits.max_rounds or 1)
        limits = without_counts_above(problem.limits, longest_path)
        return self.run(replace(problem, limits=limits), effort)


def _in(module: str) -> Callable[[Problem, Effort], Answer]:
    """Returns the function `solve` of a module in this folder, which is loaded on first use."""
    solve: Callable[[Problem, Effort], Answer] = on_first_use(f"{__package__}.{module}:solve")
    return solve


# These test one pool at a time, and take every test to be right.
ENGINES = {
    "bnb": Engine(on_first_use("pooltree.exact.bnb:solve"), MAX_SAMPLES, _ANY_PROBLEM),
    "dp": Engine(_in("dp"), 5, _ANY_PROBLEM),  # six samples have 7.9 million states
    "cpsat": Engine(_in("cpsat"), 7, _ANY_PROBLEM, OR_TOOLS),
    "maxsat": Engine(_in("maxsat"), 7, _ANY_PROBLEM, PYSAT),
    "greedy": Engine(_in("greedy"), 14, ("max_pool",)),
    "zones": Engine(from_above("solve_by_zones"), 4, ()),
}
# Here CP-SAT works together with the branch and bound.
_COUPLED_ENGINES = {
    "cpsat": Engine(_in("coupled.closing"), MAX_SAMPLES, (*_COUPLINGS, *_ANY_PROBLEM), OR_TOOLS),
}
_ENGINES_IN_ROUNDS = {
    "bnb": Engine(_in("rounds.bnb"), 12, _IN_ROUNDS),
    "dp": Engine(_in("rounds.dp"), 5, _IN_ROUNDS),
    "cpsat": Engine(_in("rounds.cpsat"), 7, _IN_TWO_ROUNDS, OR_TOOLS),
}
_ENGINES_WITH_ERRORS = {
    "bnb": Engine(_in("errors.bnb"), 10, _WITH_ERRORS),
    "dp": Engine(_in("errors.dp"), 4, _WITH_ERRORS),
    "greedy": Engine(_in("errors.greedy"), 10, _WITH_ERRORS),
}
# The first of these demands that a problem has decides which engines it gets.
_ENGINES_BY_DEMAND = {
    "tests that err": _ENGINES_WITH_ERRORS,
    "max_rounds": _ENGINES_IN_ROUNDS,
    **dict.fromkeys(_COUPLINGS, _COUPLED_ENGINES),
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
    kind = next((demand for demand in _ENGINES_BY_DEMAND if demand in problem.demands), "")
    engines = _ENGINES_BY_DEMAND.get(kind, ENGINES)
    _require_features(method, problem, engines, kind)
    engine = engines[method]
    _require_few_enough_samples(method, problem, engines, kind)
    max_tests = problem.limits.max_tests
    if max_tests and max_tests < problem.size and not (problem.ruled_out or problem.stakes):
        raise InfeasibleError(
            f"no procedure meets `max_tests={max_tests}`: if all {problem.size} "
            f"samples are positive, each needs a test of its own. Allow at least {problem.size}."
        )
    if engine.library:
        engine.library.require(_in_words(kind) if kind in _COUPLINGS else f"the method {method}")
    return engine


def _in_words(demand: str) -> str:
    """Returns a demand as a message names it, which is in backticks if it is an argument."""
    return f"`{demand}`" if demand.isidentifier() else demand


def _require_features(method: str, problem: Problem, engines: dict[str, Engine], kind: str) -> None:
    """Refuses a method that cannot meet a demand of the problem, and names those that can.

    The `engines` are those for the problem's `kind`, which is one of its demands or else blank.
    """
    for demand in sorted(problem.demands, key=lambda demand: demand != kind):
        able = [name for name, engine in engines.items() if demand in engine.honours]
        if not able:
            raise InputError(f"{_in_words(demand)} cannot be combined with {_in_words(kind)}.")
        if method not in able:
            raise InputError(
                f"the method {method} cannot honour {_in_words(demand)}; use {' or '.join(able)}."
            )


def _require_few_enough_samples(
    method: str, problem: Problem, engines: dict[str, Engine], kind: str
) -> None:
    """Refuses a problem with more samples than the method takes, and says what else could help."""
    max_samples = engines[method].max_samples
    if problem.size <= max_samples:
        return
    condition = f" with {_in_words(kind)}" if kind else ""
    most = engines["bnb"].max_samples
    remedy = "use `pooltree plan` for a batch" if max_samples == most else f"bnb takes {most}"
    raise InputError(
        f"the method {method} takes at most {max_samples} samples{condition}, not {problem.size}; "
        f"{remedy}."
    )

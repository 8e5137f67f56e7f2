"""This engine finds the best tree of two rounds with CP-SAT, as a check on the search in rounds.

It shares no bound and no rule with that search. docs/encodings.md shows the model.
"""

from fractions import Fraction
from functools import partial
from math import ceil, inf, log10

from ortools.sat.python import cp_model

from pooltree.core.errors import InputError, InternalError
from pooltree.exact.effort import Effort
from pooltree.exact.engines.anytime import Anytime
from pooltree.exact.problem import Answer, Problem
from pooltree_encodings.graph import SCALE
from pooltree_encodings.last_round import tree_of_two_rounds
from pooltree_encodings.two_rounds import TwoRoundModel

_CLOSE_ENOUGH = 1000  # in the objective, which is at least 10^13: a tenth of an optimal tree's gap


def solve(problem: Problem, effort: Effort) -> Answer:
    """Returns the best tree and the lower bound that CP-SAT reaches before it is stopped."""
    if problem.limits.max_rounds != 2:
        raise InputError(
            f"the method cpsat takes just two rounds, not {problem.limits.max_rounds}; use bnb."
        )
    search = Anytime(problem, effort)
    with search:
        known_cost = inf
        # The model's rounding suits the known cost, so a far cheaper tree needs a finer model.
        while search.cost < known_cost / 10:
            search.check()
            known_cost = search.cost
            _solve_model(search, model_of(problem, known_cost))
    return search.answer()


def model_of(problem: Problem, known_cost: float) -> TwoRoundModel:
    """Returns a problem's model, in which a tree of `known_cost` costs 100 to 1,000 units.

    Every outcome must be possible. Such a problem is only posed if each sample is allowed alone.
    """
    unit = Fraction(10) ** (ceil(log10(known_cost)) - 3)
    return TwoRoundModel(problem.all_weights[0], problem.allowed_pools, problem.limits, unit)


def _solve_model(search: Anytime, model: TwoRoundModel) -> None:
    """Offers a search the best tree of a model that CP-SAT finds, and raises its bound."""

    def raise_bound(scaled_bound: float) -> None:
        """Takes in a bound of the solver's, less one since it comes as a float."""
        search.bound = max(search.bound, (scaled_bound - 1) * float(model.unit / SCALE))

    solver = _tuned_solver(search.effort)
    solver.best_bound_callback = raise_bound
    status = search.in_background(partial(solver.solve, model.cp), cancel=solver.stop_search)
    search.branches += solver.num_branches
    search.conflicts += solver.num_conflicts
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        size, confirms = search.problem.size, search.problem.limits.confirm_positives
        search.offer(tree_of_two_rounds(size, model.decode(solver), confirms))
        raise_bound(solver.best_objective_bound)
    elif not search.stopped:  # to test one by one is always a solution
        raise InternalError(f"CP-SAT answered {solver.status_name(status)}")
    search.stop_if(None)


def _tuned_solver(effort: Effort) -> cp_model.CpSolver:
    """Returns a CP-SAT solver with the settings that suit the model of two rounds."""
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers = int(effort.threads or 1)  # one worker makes it repeatable
    settings.catch_sigint_signal = False  # or Ctrl-C would kill Python ever after
    settings.absolute_gap_limit = _CLOSE_ENOUGH
    # The linear relaxation of all the clauses prunes, and the search decides the pools in order,
    # the smallest first. That is far faster here than CP-SAT's own choice of branches.
    settings.search_branching = cp_model.FIXED_SEARCH
    settings.linearization_level = 2
    settings.add_lp_constraints_lazily = False
    settings.cut_level = 0
    settings.cp_model_presolve = False
    settings.cp_model_probing_level = 0
    return solver

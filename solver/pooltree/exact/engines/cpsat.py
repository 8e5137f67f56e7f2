"""This engine finds the best tree with CP-SAT, the constraint solver of OR-Tools.

Every tree is part of one graph, whose states are what can be known and whose arcs are the tests
that can be made. The whole graph is too large, so the arcs that cannot beat a known tree are
cut first. CP-SAT then picks the best tree in what is left. docs/encodings.md shows the model.
"""

from fractions import Fraction
from functools import partial
from math import ceil, floor, inf

from ortools.sat.python import cp_model

from pooltree.core.errors import InputError, InternalError
from pooltree.exact.effort import Effort
from pooltree.exact.engines.anytime import Anytime
from pooltree.exact.engines.graphs import cut_graph
from pooltree.exact.problem import Answer, Problem
from pooltree_encodings.cpsat import Cast, TreeModel
from pooltree_encodings.graph import SCALE, Graph

_CLOSE_ENOUGH = 200  # in the units of the arcs' costs: a fifth of the gap that counts as optimal
_LARGEST_SUM = 2**62  # that CP-SAT can state


def solve(problem: Problem, effort: Effort) -> Answer:
    """Returns the best tree and lower bound that CP-SAT reaches, or the cuts' if stopped."""
    search = Anytime(problem, effort)
    if problem.is_decided:
        return search.answer()
    with search:
        best_in(search, model_of(search, cut_graph(search)))
    return search.answer()


def model_of(search: Anytime, graph: Graph) -> TreeModel:
    """Returns the model of the trees in a graph, with all the constraints of a search's problem."""
    problem, coupling = search.problem, search.problem.coupling
    to_confirm = ~problem.confirmed if problem.limits.confirm_positives else 0
    offsets = [ceil(offset * SCALE / graph.unit) for offset in search.offsets]
    model = TreeModel(graph, search.check, Cast(coupling.ids, to_confirm), offsets)
    if coupling.kits:
        # The overruns are rounded up, and there is at most one for each outcome. The allowance for
        # that lets no tree be lost; `search` checks in exact numbers any that it is offered.
        _, chance = coupling.kits
        allowed = floor((1 - chance) * SCALE) + (len(problem.outcomes) if chance < 1 else 0)
        for scenario in range(len(offsets)):
            model.cp.add(model.overrun(scenario) <= allowed)
    if coupling.constrain:
        try:
            returned = coupling.constrain(model)
        except Exception as error:
            raise InputError(
                f"`constrain` raised {type(error).__name__}: {str(error)[:300]}"
            ) from error
        if isinstance(returned, cp_model.BoundedLinearExpression):
            raise InputError("`constrain` returned a constraint; give it to `model.cp.add`.")
        model.restore_objective()
        if fault := model.cp.validate():
            raise InputError(f"`constrain` left a model that CP-SAT refuses: {fault[:300]}")
    return model


def best_in(search: Anytime, model: TreeModel, outside: float = inf, seconds: float = inf) -> bool:
    """Offers a search the best tree of a model that CP-SAT finds, and raises its bound.

    Args:
        search: The search, which is left at once if it is stopped meanwhile.
        model: The trees to choose from.
        outside: A lower bound on every tree that the model has lost, and that might matter.
        seconds: The time after which CP-SAT gives up on this model, and the search goes on.

    Returns:
        Whether CP-SAT has proven that the model holds no better tree than the search now has.
    """
    graph, problem = model.graph, search.problem

    def raise_bound(scaled_bound: float) -> None:
        """Takes in a bound of the solver's, less one unit since it comes as a float."""
        inside = graph.expected_cost(scaled_bound - 1) if scaled_bound < inf else inf
        search.bound = max(search.bound, min(inside, outside, search.cost))

    if problem.is_coupled and search.procedure:  # only a better tree is of any use
        to_beat = ceil(Fraction(search.cost) * SCALE / graph.unit)
        model.restore_objective(at_most=min(to_beat, _LARGEST_SUM))
    deadline = search.effort.elapsed + seconds
    while True:
        solver = _tuned_solver(search.effort)
        solver.parameters.max_time_in_seconds = max(0.0, deadline - search.effort.elapsed)
        solver.best_bound_callback = raise_bound
        status = search.in_background(partial(solver.solve, model.cp), cancel=solver.stop_search)
        search.branches += solver.num_branches
        search.conflicts += solver.num_conflicts
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            break
        chosen = model.decode(solver)
        tree = graph.tree(chosen)
        search.offer(tree)
        raise_bound(solver.best_objective_bound)
        if max(problem.excess_overruns(problem.procedure(tree))) <= 0:
            break
        search.check()
        model.forbid_overruns(chosen)  # only the allowance for rounding let this tree through
    if status == cp_model.INFEASIBLE and problem.is_coupled:
        raise_bound(inf)
    elif status not in (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.UNKNOWN):
        raise InternalError(f"CP-SAT answered {solver.status_name(status)}")
    is_proven = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    search.stop_if(None if is_proven or search.effort.remaining > 0.1 else "time limit")
    return is_proven


def _tuned_solver(effort: Effort) -> cp_model.CpSolver:
    """Returns a CP-SAT solver with the settings that suit the model of a tree."""
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers = int(effort.threads or 1)  # one worker makes it repeatable
    settings.catch_sigint_signal = False  # or Ctrl-C would kill Python ever after
    settings.absolute_gap_limit = _CLOSE_ENOUGH
    # For one scenario the linear relaxation has a whole optimum, so go straight to it.
    settings.cp_model_presolve = False
    settings.cp_model_probing_level = 0
    settings.symmetry_level = 0
    settings.linearization_level = 2
    settings.add_lp_constraints_lazily = False
    settings.root_lp_iterations = 10**7
    return solver

"""This module holds the legend of an exported model, by which a solution is read back as a tree."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pooltree.core.errors import InputError
from pooltree.core.files.disk import PathLike, read_bytes
from pooltree.exact.problem import Problem
from pooltree.exact.procedure import NamedTree, Procedure, require_tree_size
from pooltree_encodings.graph import Arc, Graph, Vertex
from pooltree_encodings.last_round import tree_of_two_rounds
from pooltree_encodings.outcomes import members
from pooltree_encodings.rules import Position
from pooltree_encodings.tree import Split, Tree

_FORMAT = "pooltree-legend/1"
_NAME_AND_VALUE = re.compile(
    r"\b((?:state\d+|first|outcome\d+)_pool\d+)[ \t]+([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
)
_TOLERANCE = 1e-4  # how far from 0 or 1 a solver's value may be


def legend_path(model: PathLike) -> str:
    """Returns the path of the legend that lies beside an exported model."""
    return f"{model}.legend.json"


def legend_file(
    problem: Problem, graph: Graph, notes: Sequence[str], variables: Mapping[tuple[int, Arc], int]
) -> bytes:
    """Returns the legend of a problem's graph as JSON, with a line for each state.

    `variables` has the number of each arc in a MaxSAT formula, and is empty for any other model.
    """

    def arc_entry(state: int, arc: Arc) -> dict[str, Any]:
        entry = {"pool": arc.pool, "negative": arc.negative, "positive": arc.positive}
        return entry | ({"variable": variables[state, arc]} if variables else {})

    head = {
        "format": _FORMAT,
        "notes": notes,
        "samples": problem.coupling.ids,
        "confirm_positives": problem.limits.confirm_positives,
        "confirmed": problem.confirmed,
    }
    states = (
        {"state": state, **_knowledge(known), "arcs": [arc_entry(state, arc) for arc in arcs]}
        for state, (known, arcs) in enumerate(zip(graph.states, graph.arcs, strict=True))
    )
    compact = json.JSONEncoder(separators=(",", ":")).encode
    lines = ",\n".join(map(compact, states))
    return f'{compact(head)[:-1]},"states":[\n{lines}\n]}}\n'.encode()


def two_round_legend_file(problem: Problem) -> bytes:
    """Returns the legend of the compact model of a problem in two rounds, as JSON."""
    legend = {
        "format": _FORMAT,
        "samples": problem.coupling.ids,
        "confirm_positives": problem.limits.confirm_positives,
        "first_pools": list(problem.allowed_pools),
    }
    return f"{json.dumps(legend)}\n".encode()


def _knowledge(state: Vertex | Position) -> dict[str, Any]:
    """Returns the outcomes that are possible in a state, and any counts that it has left."""
    if isinstance(state, Vertex):
        outcomes = state.situation.knowledge.outcomes()
        return {"outcomes": sorted(outcome | state.positives for outcome in outcomes)}
    counts = {name: count for name, count in state._asdict().items() if count is not None}
    return counts | {"outcomes": list(members(state.outcomes))}


def read_solution(solution: PathLike, model: PathLike) -> NamedTree:
    """Reads another solver's solution of an exported model, and returns its tree.

    Args:
        solution: The solver's file. It has lines with a variable's name and value, as HiGHS, SCIP,
            CBC and Gurobi write them, or the "v" lines of a MaxSAT solver.
        model: The file that `export` wrote. Its legend must still lie beside it.

    Returns:
        The tree as plain data, with any confirmations. `check_tree` says what it costs. That it
        meets any kits and added constraints is the solver's word.

    Raises:
        InputError: A file is unreadable, or the solution is not a tree of this model.

    Examples:
        >>> pooltree.export([0.1], "one.lp")
        >>> with open("one.sol", "w") as file:
        ...     print("state0_pool1 1", file=file)
        >>> pooltree.read_solution("one.sol", "one.lp")["pool"]
        ['1']
    """
    text = read_bytes(solution).decode("utf-8-sig", errors="replace")
    data = read_bytes(legend_path(model))
    try:
        legend = json.loads(data)
        if legend["format"] != _FORMAT:
            raise ValueError
        return (_two_round_tree_of if "first_pools" in legend else _tree_of)(legend, text)
    except InputError as error:
        raise InputError(f"{solution} is not a solution of {model}: {error}") from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            f"{legend_path(model)} is damaged, or is not of the format {_FORMAT}; export again."
        ) from None


def _tree_of(legend: dict[str, Any], solution: str) -> NamedTree:
    """Returns the tree that the text of a solution takes through the states of a legend."""
    states, ids = legend["states"], legend["samples"]
    require_tree_size(len(ids))
    is_formula = "variable" in states[-1]["arcs"][0]
    taken = _true_variables(solution) if is_formula else _names_set_to_one(solution)
    unused = set(taken)

    def subtree(state: int) -> Tree:
        if state < 0:  # a leaf
            return ~state
        for arc in states[state]["arcs"]:
            name = str(arc["variable"]) if is_formula else f"state{state}_pool{arc['pool']}"
            if name in unused:
                unused.remove(name)
                return Split(arc["pool"], subtree(arc["negative"]), subtree(arc["positive"]))
        raise InputError(f"it reaches state {state}, and takes no test there.")

    root = subtree(len(states) - 1)
    if unused and not is_formula:  # a formula allows more to be true than its tree needs
        raise InputError(f"it sets {min(unused)[:40]}, which is no part of its tree.")
    ruled_out = frozenset(range(1 << len(ids))).difference(states[-1]["outcomes"])
    procedure = Procedure(len(ids), root, ruled_out)
    list(procedure.walks())  # raises if a damaged legend has led to a wrong verdict
    if legend["confirm_positives"]:
        procedure = procedure.with_confirmations(legend["confirmed"])
    return procedure.to_tree(ids)


def _two_round_tree_of(legend: dict[str, Any], solution: str) -> NamedTree:
    """Returns the tree of two rounds that starts with the pools which a solution's text takes."""
    ids = legend["samples"]
    require_tree_size(len(ids))
    taken = _names_set_to_one(solution)
    pools = {f"first_pool{pool}": pool for pool in legend["first_pools"]}
    if unknown := [name for name in taken - pools.keys() if not name.startswith("outcome")]:
        raise InputError(f"it sets {min(unknown)[:40]}, which the model does not have.")
    first_round = [pool for name, pool in pools.items() if name in taken]
    root = tree_of_two_rounds(len(ids), first_round, legend["confirm_positives"])
    return Procedure(len(ids), root, is_in_rounds=True).to_tree(ids)


def _names_set_to_one(solution: str) -> set[str]:
    """Returns the names of the arcs that a solution takes, and refuses one that takes a share."""
    head = solution.splitlines()[:2]  # CBC says so on its first line, and HiGHS on its second
    if "infeasible" in "".join(head).lower():
        raise InputError("the solver says that the model is infeasible.")
    primal, _, _ = solution.partition("# Dual solution values")  # HiGHS repeats the names there
    values = {name: float(value) for name, value in _NAME_AND_VALUE.findall(primal)}
    if not values:
        raise InputError("it has no line with a name and a value, such as 'state5_pool3 1'.")
    for name, value in values.items():
        if min(abs(value), abs(value - 1)) > _TOLERANCE:
            raise InputError(f"{name[:40]} is {value}, and must be 0 or 1.")
    return {name for name, value in values.items() if value > _TOLERANCE}


def _true_variables(solution: str) -> set[str]:
    """Returns the numbers of the true variables in "v" lines, which hold literals or else bits."""
    lines = [line.split()[1:] for line in solution.splitlines() if line.startswith("v ")]
    words = [word for line in lines for word in line]
    if not words:
        raise InputError("it has no line that starts with 'v', as a MaxSAT solver prints.")
    bits = "".join(words)
    if set(bits) <= {"0", "1"}:
        return {str(number) for number, bit in enumerate(bits, start=1) if bit == "1"}
    return {word for word in words if word.isdigit()}

"""Questions about the clause view, answered by a SAT solver."""

from collections.abc import Sequence

from pysat.examples.rc2 import RC2
from pysat.formula import WCNF
from pysat.solvers import Glucose42

from .clauses import Knowledge
from .outcomes import mask_of, members
from .tree import Tree


def is_satisfiable(knowledge: Knowledge) -> bool:
    with Glucose42() as solver:
        solver.append_formula(knowledge.cnf())
        return bool(solver.solve())


def settled(knowledge: Knowledge) -> tuple[int, int]:
    """The samples that must be negative, and those that must be positive."""
    samples = range(knowledge.samples)
    with Glucose42() as solver:
        solver.append_formula(knowledge.cnf())
        return (
            mask_of(i for i in samples if not solver.solve([i + 1])),
            mask_of(i for i in samples if not solver.solve([-i - 1])),
        )


def is_informative(knowledge: Knowledge, pool: int) -> bool:
    """Whether both results of the test are still possible."""
    return all(is_satisfiable(knowledge.after(pool, result)) for result in (False, True))


def is_procedure(tree: Tree, knowledge: Knowledge) -> bool:
    """Whether every child is satisfiable, and every leaf has its outcome as its one model."""
    if isinstance(tree, int):
        return settled(knowledge) == ((1 << knowledge.samples) - 1 & ~tree, tree)
    return (
        is_informative(knowledge, tree.pool)
        and is_procedure(tree.negative, knowledge.after(tree.pool, False))
        and is_procedure(tree.positive, knowledge.after(tree.pool, True))
    )


def smallest_cover(clause: int, negative_pools: Sequence[int]) -> list[int]:
    """The positions of the fewest negative pools that together make a clause unsatisfiable."""
    formula = WCNF()
    for sample in members(clause):
        formula.append([k + 1 for k, pool in enumerate(negative_pools) if pool >> sample & 1])
    for k in range(len(negative_pools)):
        formula.append([-(k + 1)], weight=1)
    with RC2(formula) as solver:
        return [literal - 1 for literal in solver.compute() if literal > 0]

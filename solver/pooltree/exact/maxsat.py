"""Drives python-sat's RC2 on the MaxSAT formula."""

from pysat.examples.rc2 import RC2Stratified

from pooltree_encodings.graph import SCALE, build_graph
from pooltree_encodings.maxsat import TreeFormula
from pooltree_encodings.situations import moves, start

from ..model.problem import Answer, Effort, Problem
from .anytime import Anytime


def formula_of(problem: Problem) -> TreeFormula:
    root = start(problem.size, problem.limits)
    return TreeFormula(build_graph(root, problem.ratios, lambda s: moves(s, problem.limits)))


def solve(problem: Problem, effort: Effort) -> Answer:
    with (search := Anytime(problem, effort)):
        formula = formula_of(problem)
        search.states = len(formula.graph.states)
        search.tick()
        with RC2Stratified(formula.wcnf, solver="glucose42") as solver:  # CaDiCaL cannot be stopped
            model = search.in_background(
                lambda: solver.compute(expect_interrupt=True), solver.interrupt
            )
            if model and not search.stopped:
                search.offer(formula.graph.tree(formula.decode(model)))
                search.bound = max(search.bound, solver.cost / SCALE)
    return search.answer()

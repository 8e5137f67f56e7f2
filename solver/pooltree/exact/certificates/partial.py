"""This module writes the certificate of a tree in rounds, or of a tree for tests that err.

The tree and its cost are checked in full, but the solver's bound is only claimed. In rounds, the
proof is of the problem without their limit. For tests that err there is no proof.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, cast

from pooltree.core.samples import Sample, fraction_text
from pooltree.exact.certificates import writer
from pooltree.exact.effort import Effort
from pooltree.exact.problem import Problem, without_rounds
from pooltree.exact.procedure import NamedTree
from pooltree.exact.solution import Certificate, Solution
from pooltree.exact.terms import Terms

_SHARE_OF_TIME = 0.1  # of the time limit, for the search for a proof
_USUAL_SECONDS = 5  # that search gets no more, unless the search for the tree took longer


class TreeClaims(NamedTuple):
    """These are a tree and its exact figures, with the solver's bound on the cost of every tree."""

    tree: NamedTree
    cost: Fraction
    tests: Fraction
    solver_bound: float


def partial_certificate(problem: Problem, best: Solution, effort: Effort) -> Certificate:
    """Returns the certificate of the solution `best`, on which this `effort` was spent."""
    cost, tests = best.exact_expected_cost, best.exact_expected_tests
    claims = TreeClaims(best.tree, cost, tests, best.lower_bound)
    proof_effort = Effort(time_limit=0) if best.stopped == "interrupt" else share_of(effort)
    return certificate_of(claims, problem, best.samples, best.terms, proof_effort)


def share_of(effort: Effort) -> Effort:
    """Returns what the search for a proof may spend, after that for the tree had this `effort`."""
    seconds = min(_SHARE_OF_TIME * effort.time_limit, max(_USUAL_SECONDS, effort.elapsed))
    return Effort(seconds, effort.threads, effort.memory_limit)


def certificate_of(
    claims: TreeClaims, problem: Problem, samples: Sequence[Sample], terms: Terms, effort: Effort
) -> Certificate:
    """Returns the certificate of some claims, with whatever proof is found within the `effort`.

    The `problem` is the one that these `samples` and `terms` pose.
    """
    tree, cost, tests, solver_bound = claims
    if problem.stakes:
        figures = {"expected_tests": tests, "expected_cost": cost, "lower_bound": Fraction(0)}
        stated = {name: fraction_text(figure) for name, figure in figures.items()}
        fields = writer.statement(samples, problem.limits, terms)
        certificate = cast(Certificate, fields | {"claims": stated, "tree": tree, "proof": []})
    else:
        search = writer.search_for_proof(without_rounds(problem), effort, is_general=True)
        certificate = writer.certificate(
            search, samples, tree, cost, problem.limits, terms, tests, is_general=True
        )
    certificate["claims"]["solver_bound"] = writer.solver_bound(solver_bound, cost)
    return certificate

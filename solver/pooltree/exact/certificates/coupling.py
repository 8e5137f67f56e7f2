"""This module writes the certificate of a problem with scenarios, kits or a user's constraint.

Its proof is of the one problem that is left at the engine's shares of the scenarios. Whatever
CP-SAT added to that bound is only claimed.
"""

from fractions import Fraction

from pooltree.checker import StatedCoupling, text
from pooltree.core.samples import fraction_text
from pooltree.exact.certificates import writer
from pooltree.exact.effort import Effort
from pooltree.exact.problem import Answer, Multipliers, Problem, relaxed
from pooltree.exact.solution import Certificate, Solution

_LEAST_SECONDS = 5  # for the search for a proof, even if the engine has used up the time


def coupled_certificate(
    problem: Problem, answer: Answer, best: Solution, effort: Effort
) -> Certificate:
    """Returns the certificate of the solution `best`, which was made of an engine's `answer`."""
    count = len(problem.all_priors)
    shares = answer.multipliers.shares if answer.multipliers else (Fraction(1, count),) * count
    multipliers = Multipliers(shares, overrun_price=Fraction(0))  # no checker counts overruns
    seconds = max(effort.remaining, min(effort.time_limit, _LEAST_SECONDS))
    proof_effort = Effort(seconds, effort.threads, effort.memory_limit)
    search = writer.search_for_proof(relaxed(problem, multipliers), proof_effort, is_general=True)

    cost, tests = best.exact_expected_cost, best.exact_expected_tests
    certificate = writer.certificate(
        search, best.samples, best.tree, cost, best.limits, best.terms, tests, is_general=True
    )
    certificate["coupling"] = _coupling_json(problem, is_regret=bool(answer.own_optima))
    certificate["multipliers"] = {"shares": list(map(text, shares)), "overrun_price": "0"}
    claims = certificate["claims"]
    claims["solver_bound"] = writer.solver_bound(best.lower_bound, cost)
    if answer.own_optima:
        ids = [sample.id for sample in best.samples]
        certificate["own_trees"] = [procedure.to_tree(ids) for procedure in answer.own_optima]
        offsets = list(map(problem.cost_of, answer.own_optima, problem.all_weights))
        rebate = problem.rebate(multipliers, offsets)
        claims["lower_bound"] = text(Fraction(claims["lower_bound"]) - rebate)
    return certificate


def _coupling_json(problem: Problem, is_regret: bool) -> StatedCoupling:
    """Returns what ties the branches of a problem's tree together, as JSON."""
    stated = StatedCoupling()
    if problem.scenarios:
        stated["scenarios"] = [list(map(fraction_text, priors)) for priors in problem.scenarios]
    if is_regret:
        stated["regret"] = True
    if problem.coupling.kits:
        kits, chance = problem.coupling.kits
        stated["kits"] = [kits, fraction_text(chance)]
    if problem.coupling.constrain:
        stated["constrain"] = True
    return stated

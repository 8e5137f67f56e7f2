"""This module says what a plan asks of the bench, to set a saving in tests against pipetting."""

from typing import NamedTuple

from pooltree.batch.evaluation.simulation import Simulation, simulate_spread
from pooltree.batch.policy.plan import Plan, plan_of


class Handling(NamedTuple):
    """A plan's handling is the work that one batch takes at the bench."""

    tests: float  # on average
    transfers: float  # of a sample into a test, in all rounds, on average
    rounds: int  # at the most
    cost: float  # on average, at the question's prices


def handling(plan: Plan, spread: Simulation | None = None) -> dict[str, Handling]:
    """Returns the work of the "plan", and that of the best "dorfman" plan if its limits allow one.

    `spread` is the plan's own simulation, if that has been made already.
    """
    handling_by_name = {"plan": _handling_of(plan, spread)}
    if plan.figures.dorfman:
        policy, figures = plan.figures.dorfman
        dorfman = plan_of(plan.question, policy, figures)
        handling_by_name["dorfman"] = _handling_of(dorfman, spread=None)
    return handling_by_name


def _handling_of(plan: Plan, spread: Simulation | None) -> Handling:
    """Returns the work of one plan, whose simulation is `spread` if that has been made already.

    If every test after the first round is of one sample, each is one transfer. Otherwise the
    transfers are simulated.
    """
    tests = plan.expected_tests
    # A panel may join the single tests of different diseases, unless they are confirmations.
    may_join_retests = plan.question.population.is_panel and not plan.confirm_positives
    may_repeat_pools = plan.question.stakes is not None
    if plan.policy.retests_alone and not (may_join_retests or may_repeat_pools):
        transfers = plan.transfers + tests - len(plan.policy.first_round)
    else:
        transfers = (spread or simulate_spread(plan, seed=0)).transfers
    return Handling(tests, transfers, rounds=plan.worst_case_rounds, cost=plan.figures.cost)

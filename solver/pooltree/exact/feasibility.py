"""This module says whether a problem has a tree at all, and makes a simple one where it can."""

from functools import reduce
from operator import and_, or_

from pooltree.core.errors import InfeasibleError, InputError
from pooltree.exact.effort import Stop
from pooltree.exact.problem import Problem
from pooltree.exact.procedure import Procedure, keeps_counts
from pooltree_encodings.tree import Split, Tree, in_one_round


class InseparableError(Exception):
    """No allowed pool tells two possible outcomes apart. Its arguments are their masks."""


def simple_tree(problem: Problem) -> Tree:
    """Returns the tree that always tests the smallest allowed pool that tells something.

    Where single tests are allowed, that is testing one by one. It heeds no limit on tests or uses,
    and raises `InseparableError` if there is no tree even so.
    """

    def build(outcomes: list[int]) -> Tree:
        if len(outcomes) == 1:
            return outcomes[0]
        known_positives = reduce(and_, outcomes)
        suspects = reduce(or_, outcomes)
        for pool in problem.allowed_pools:
            if pool & suspects and not pool & known_positives:
                if_negative = [outcome for outcome in outcomes if not outcome & pool]
                if if_negative:
                    if_positive = [outcome for outcome in outcomes if outcome & pool]
                    return Split(pool, build(if_negative), build(if_positive))
        raise InseparableError(*outcomes[:2])

    return build(problem.outcomes)


def _in_one_round(problem: Problem) -> Tree:
    """Returns the tree that makes any confirmations and the simple tree's tests, in one round."""
    simple = Procedure(problem.size, simple_tree(problem), problem.ruled_out)
    if problem.limits.confirm_positives:
        simple = simple.with_confirmations(problem.confirmed)
    pools = sorted({pool for pools, _ in simple.walks() for pool in pools})
    return in_one_round(pools, problem.outcomes, lambda outcomes: outcomes[0])


def simple_procedure(problem: Problem) -> Procedure | None:
    """Returns the procedure of the simple tree, or None if that breaks a limit.

    If tests err, the simple tree gives its verdicts at once.
    """
    if problem.stakes:
        return problem.procedure(problem.stakes.verdicts(problem.all_weights[0]))
    tree = _in_one_round(problem) if problem.limits.max_rounds else simple_tree(problem)
    procedure = problem.procedure(tree)
    return procedure if keeps_counts(procedure, problem.limits) else None


def no_tree(problem: Problem, stopped: Stop | None) -> InputError | InfeasibleError:
    """Returns the error for a search that has no tree: it was `stopped` first, or none exists."""
    limits = problem.limits
    counts = {
        "max_tests": limits.max_tests,
        "max_uses": limits.max_uses,
        "max_rounds": limits.max_rounds,
    }
    demands = [f"`{name}={count}`" for name, count in counts.items() if count]
    demands += [f"`{name}`" for name in ("kits", "constrain") if name in problem.demands]
    named = " and ".join(demands)
    if stopped:
        return InputError(
            f"the search was stopped by the {stopped} before it found any procedure that meets "
            f"{named}; there may be none."
        )
    return InfeasibleError(f"no procedure meets {named}; allow more.")

"""This module holds `verify`, `check_tree` and `save_certificate`.

The checking itself is done by `pooltree.checker`, which stands alone. This module joins it to the
rest: to pooltree's files and errors, to the compiled checker, and to the search for a bound.
"""

import gzip
import json
import os
from collections.abc import Callable, Iterable
from typing import Any

from pooltree import checker
from pooltree.checker import Verdict
from pooltree.core.errors import InputError, checked_bound
from pooltree.core.files.disk import PathLike
from pooltree.core.files.writing import write_file
from pooltree.core.hooks import from_above
from pooltree.core.samples import Priors, Probability
from pooltree.exact.certificates import compiled, partial, writer
from pooltree.exact.effort import DEFAULT_TIME_LIMIT, Effort
from pooltree.exact.engines.catalogue import engine_for
from pooltree.exact.limits import TreeLimits
from pooltree.exact.posing import pose, samples_of
from pooltree.exact.problem import Problem, without_rounds
from pooltree.exact.procedure import NamedTree
from pooltree.exact.solution import Certificate
from pooltree.exact.terms import (
    Given,
    Joint,
    NamedPool,
    Prices,
    SensitivityBySize,
    Shape,
    read_terms,
)

# The lab provides this, and is loaded only if it is called.
_tree_in_plan_file: Callable[[PathLike], NamedTree] = from_above("tree_in_plan_file")


def verify(
    certificate: PathLike | Certificate,
    *,
    progress: Callable[[float], None] | None = None,
    reference: bool = False,
) -> Verdict:
    """Checks a certificate in integers, without trusting the solver.

    Args:
        certificate: A solution's `certificate`, or the path of its file.
        progress: Is called now and then with the share of the work that is done.
        reference: Uses `checker.py` alone, which is exact and far slower than the compiled checker.

    Returns:
        A `Verdict`. A false claim is no error: the verdict is then not `valid`, and has a `reason`.

    Raises:
        InputError: This is not a readable certificate.

    Examples:
        >>> pooltree.verify(pooltree.solve([0.1, 0.2], certificate=True).certificate).optimal
        True
    """
    faster = None if reference else compiled.derive
    try:
        return checker.check(_json_of(certificate), progress, faster)
    except checker.UnreadableError as error:
        raise InputError(str(error)) from None


def check_tree(
    tree: PathLike | NamedTree | Certificate,
    priors: Priors | Iterable[str] | None = None,
    *,
    max_pool: int | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Callable[[float], None] | None = None,
    max_tests: int | None = None,
    max_uses: int | None = None,
    confirm_positives: bool = False,
    within: Probability | None = None,
    joint: Joint | None = None,
    positives: int | tuple[int, int] | None = None,
    given: Given = (),
    costs: Prices | None = None,
    pools: Shape | None = None,
    allowed: Callable[[NamedPool], bool] | None = None,
    max_rounds: int | None = None,
    sensitivity: SensitivityBySize | None = None,
    specificity: Probability | None = None,
) -> Verdict:
    """Checks anyone's tree: is it a procedure, what does it cost, how far is it from optimal?

    The search finds the bound, and the checker derives it again. The problem is posed as for
    `solve`, and holds for this tree and for its rivals. With `max_rounds`, and for tests that err,
    the verdict says which part of the bound is only the solver's word.

    Args:
        tree: A tree or a certificate as data, or the path of one. The path of a small plan will
            do too. A result that cannot occur may lead to None.
        priors: Each sample's chance of being positive: a sequence, whose samples are named "1",
            "2" and so on; a mapping from identifier to prior; or what `read_samples` gives. Samples
            with a `group` are mixed only within it. With `joint`, this only names the samples.
        max_pool: The most samples in one pool.
        time_limit: The seconds that the search for the bound may take.
        progress: Is called now and then with the share of the work that is done.
        max_tests: The most tests in the worst case.
        max_uses: The most tests that one sample takes part in.
        confirm_positives: Requires every positive to appear in a test of its own.
        within: For samples that have a `cluster`: the chance that another member of a
            positive's cluster is positive too.
        joint: A weight for each set of positives, in the place of priors. Any other is impossible.
        positives: The number of positives that there are known to be, or the fewest and the most.
        given: Results that were seen before the tree starts, as in `{("1", "2"): "positive"}`.
        costs: The prices of a "pool", a "single" test and a "transfer"; or a function that is given
            a pool, as a frozenset of identifiers, and returns its price. With the prices of a
            "miss" and a "false_positive", and with `max_tests`, the tree is one for tests that err.
        pools: "runs" allows only pools of neighbours in the order of the samples, and "prefixes"
            only those of the first few.
        allowed: A function that is given a pool, and says whether it may be tested.
        max_rounds: The most rounds. Unless each test of the tree says in which "round" it is, a
            round holds one test.
        sensitivity: For tests that err, the chance that a pool with a positive tests positive. It
            may also be a list, a mapping or a function by pool size.
        specificity: For tests that err, the chance that a negative pool tests negative.

    Returns:
        A `Verdict`, which is not `valid` if the tree gets an outcome wrong, breaks a limit, tests
        a pool that is not allowed, or has a false "round" or "chance_wrong".

    Raises:
        InputError: The tree is unreadable, an argument is unusable, or there are over 16 samples.

    Examples:
        >>> verdict = pooltree.check_tree(pooltree.solve([0.1, 0.2]).tree, [0.5, 0.5])
        >>> verdict.valid, verdict.optimal
        (True, False)
    """
    samples = samples_of(priors, joint)
    limits = TreeLimits(max_pool, max_tests, max_uses, confirm_positives, max_rounds)
    terms = read_terms(
        samples,
        within=within,
        joint=joint,
        positives=positives,
        given=given,
        costs=costs,
        pools=pools,
        allowed=allowed,
        sensitivity=sensitivity,
        specificity=specificity,
        max_pool=limits.max_pool,
    )
    if not terms.stakes and (sensitivity is not None or specificity is not None):
        raise InputError("to check a tree at error rates, give the costs miss and false_positive.")
    problem = pose(samples, limits, terms)
    if problem.stakes:
        engine_for("bnb", problem)  # refuses what does not go with tests that err
    try:
        root = _tree_in(tree)
        in_rounds = bool(max_rounds) or checker.has_round_marks(root)
        is_classic = problem.is_classic and not in_rounds
        statement = writer.statement(samples, limits, None if is_classic else terms)
        verdict = checker.check_costs(statement | {"tree": root})
    except checker.UnreadableError as error:
        raise InputError(str(error).replace("readable certificate", "readable tree")) from None
    cost, tests = verdict.expected_cost, verdict.expected_tests
    if cost is None or tests is None:
        return verdict
    # The user's tree and the search's bound make a certificate, which is checked like any other.
    effort = Effort(time_limit)
    if max_rounds or problem.stakes:
        bound = checked_bound(_solver_bound(problem, effort), float(cost))
        claims = partial.TreeClaims(root, cost, tests, bound)
        proof = partial.certificate_of(claims, problem, samples, terms, partial.share_of(effort))
        return verify(proof, progress=progress)
    provable = without_rounds(problem) if in_rounds else problem
    search = writer.search_for_proof(provable, effort, is_general=in_rounds)
    if search.stopped == "interrupt":
        raise KeyboardInterrupt
    proof = writer.certificate(search, samples, root, cost, limits, terms, tests, in_rounds)
    return verify(proof, progress=progress)


def _solver_bound(problem: Problem, effort: Effort) -> float:
    """Returns the lower bound that the search finds, or 0 if it can say nothing of the problem."""
    try:
        answer = engine_for("bnb", problem).solve(problem, effort)
    except InputError:  # there are too many samples, or it was stopped before it had any tree
        return 0.0
    if answer.stopped == "interrupt":
        raise KeyboardInterrupt
    return answer.lower_bound


def save_certificate(certificate: Certificate | None, path: PathLike) -> None:
    """Writes a certificate as JSON.

    Args:
        certificate: The `certificate` of a solution that was asked for one.
        path: The file. It is packed with gzip if its name ends in .gz.

    Raises:
        InputError: There is no certificate, or the file cannot be written.

    Examples:
        >>> best = pooltree.solve([0.1, 0.2], certificate=True)
        >>> pooltree.save_certificate(best.certificate, "proof.json.gz")
    """
    if not isinstance(certificate, dict):
        raise InputError("there is no certificate to save; solve with certificate=True.")
    data = json.dumps(certificate, separators=(",", ":")).encode() + b"\n"
    if str(path).endswith(".gz"):
        data = gzip.compress(data, compresslevel=6, mtime=0)  # so that equal proofs are equal files
    write_file(path, data)


def _tree_in(source: PathLike | NamedTree | Certificate) -> Any:
    """Returns the tree that some data or a file holds, as JSON that has not been checked.

    The source may be a bare tree, or have one under "tree", as a certificate and the JSON of the
    command `solve` do. It may also be the path of a plan, which is then unfolded into a tree.
    """
    data = _json_of(source)
    if not isinstance(data, dict):
        return data  # for the checker to refuse
    is_plan = str(data.get("format")).startswith("pooltree-plan/")
    if is_plan and not isinstance(source, dict):
        return _tree_in_plan_file(source)
    return data.get("tree", data)


def _json_of(source: PathLike | NamedTree | Certificate) -> Any:
    """Returns a dict as it is, or the JSON in the file at a path. It refuses anything else."""
    if not isinstance(source, dict | str | os.PathLike):
        raise InputError(
            f"a path or a dict is needed, not {type(source).__name__}; a Solution has its .tree, "
            "and with certificate=True its .certificate."
        )
    return source if isinstance(source, dict) else checker.load(os.fspath(source))

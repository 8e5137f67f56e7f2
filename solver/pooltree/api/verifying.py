"""`verify` and `check_tree`: the checker, with pooltree's files and errors."""

import gzip
import json
import os
from collections.abc import Callable
from typing import Any

from .. import checker
from ..batch.interpreter import tree_of
from ..certificates.writer import certificate
from ..checker import Verdict
from ..exact.bnb import subsearch
from ..files.contents import PLAN_FORMAT
from ..files.disk import PathLike, write_file
from ..files.plans import load_plan
from ..model.errors import InputError
from ..model.limits import Limits
from ..model.problem import DEFAULT_TIME_LIMIT, Effort, Problem
from ..model.procedure import Procedure, require_tree_size
from ..model.samples import Priors, as_samples


def verify(
    certificate: PathLike | dict[str, Any], *, progress: Callable[[float], None] | None = None
) -> Verdict:
    """Checks a certificate or its file. A false claim is a verdict; a bad file is an error."""
    try:
        return checker.check(_loaded(certificate), progress)
    except checker.UnreadableError as error:
        raise InputError(str(error)) from None


def check_tree(
    tree: PathLike | dict[str, Any],
    priors: Priors,
    *,
    max_pool: int | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Callable[[float], None] | None = None,
) -> Verdict:
    """Checks anyone's tree: is it a procedure, what does it cost, how far is it from optimal?

    The search finds the bound, and the checker derives it again.
    """
    samples = as_samples(priors)
    require_tree_size(len(samples))
    problem = Problem(tuple(sample.prior for sample in samples), Limits(max_pool))
    named = {sample.id: sample.prior for sample in samples}
    try:
        root = _tree_in(tree)
        cost = checker.tree_cost(root, named, problem.max_pool)
    except checker.FalseClaimError as error:
        return Verdict(named, max_pool, None, None, str(error))
    except checker.UnreadableError as error:
        raise InputError(str(error).replace("readable certificate", "readable tree")) from None
    search = subsearch(problem, Effort(time_limit))
    return verify(certificate(search, samples, root, cost), progress=progress)


def save_certificate(certificate: dict[str, Any], path: PathLike) -> None:
    """Writes JSON, packed with gzip when the name ends in .gz."""
    if not isinstance(certificate, dict):
        raise InputError("there is no certificate to save; solve with certificate=True.")
    data = json.dumps(certificate, separators=(",", ":")).encode() + b"\n"
    if str(path).endswith(".gz"):
        data = gzip.compress(data, compresslevel=6, mtime=0)
    write_file(path, data)


def _tree_in(source: PathLike | dict[str, Any]) -> Any:
    """A bare tree, the tree of a certificate or of `solve --json`, or a plan file unfolded."""
    root = _loaded(source)
    if not isinstance(root, dict):
        return root
    if root.get("format") == PLAN_FORMAT and not isinstance(source, dict):
        plan = load_plan(source)
        return Procedure(len(plan.samples), tree_of(plan)).to_tree([s.id for s in plan.samples])
    return root.get("tree", root)


def _loaded(source: PathLike | dict[str, Any]) -> Any:
    if not isinstance(source, dict | str | os.PathLike):
        raise InputError(
            f"a path or a dict is needed, not {type(source).__name__}; a Solution has its .tree, "
            "and with certificate=True its .certificate."
        )
    return source if isinstance(source, dict) else checker.load(os.fspath(source))

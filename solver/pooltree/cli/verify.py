"""`pooltree verify` and `pooltree check-tree`."""

from typing import Annotated

from typer import Argument, Exit

from .. import verifying
from ..checker import Verdict, text
from ..model.problem import DEFAULT_TIME_LIMIT
from . import options
from .display import progress_bar, show, show_json


def verify(
    certificate: Annotated[str, Argument(help="Written by solve --certificate.")],
    json: options.Json = False,
) -> None:
    """Check a certificate in exact arithmetic, without trusting the solver.

    Example: pooltree verify proof.json
    """
    with progress_bar("Checking") as progress:
        verdict = verifying.verify(certificate, progress=progress)
    _report(verdict, json)


def check_tree(
    tree: Annotated[str, Argument(help="A JSON file with the tree.")],
    inputs: options.Inputs = None,
    max_pool: options.MaxPool = None,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    id_column: options.IdColumn = None,
    prior_column: options.PriorColumn = None,
    sheet: options.Sheet = None,
    default_prior: options.DefaultPrior = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Check your own tree: is it valid, what does it cost, how far is it from optimal?

    Example: pooltree check-tree examples/dorfman.json 0.01 0.17 0.51
    """
    samples = options.samples_from(inputs, id_column, prior_column, sheet, default_prior, encoding)
    with progress_bar("Checking") as progress:
        verdict = verifying.check_tree(
            tree, samples, max_pool=max_pool, time_limit=time_limit, progress=progress
        )
    _report(verdict, json)


def _report(verdict: Verdict, json: bool) -> None:
    if json:
        cost, bound = verdict.expected_tests, verdict.lower_bound
        show_json(
            {
                "valid": verdict.valid,
                "optimal": verdict.optimal,
                "expected_tests": None if cost is None else text(cost),
                "lower_bound": None if bound is None else text(bound),
                "reason": verdict.reason,
                "samples": [{"id": i, "prior": text(p)} for i, p in verdict.samples.items()],
                "max_pool": verdict.max_pool,
            }
        )
    else:
        show(verdict.lines())
    if not verdict.valid:
        raise Exit(1)

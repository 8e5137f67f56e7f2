"""`pooltree solve`."""

from collections.abc import Iterator
from typing import Annotated, Any

from typer import Exit, Option

from .. import solving
from ..drawing.text import names_of, tree_lines
from ..model.problem import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT
from ..model.samples import fraction_text
from ..model.solution import Solution
from ..verifying import save_certificate
from . import options
from .display import search_progress, show, show_json


def solve(
    inputs: options.Inputs = None,
    method: Annotated[
        str | None,
        Option(metavar="|".join(solving.ENGINES), help="Default: the best exact one that fits."),
    ] = None,
    max_pool: options.MaxPool = None,
    and_test: Annotated[
        bool, Option("--and-test", help="Read each value as the probability of a negative.")
    ] = False,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    memory_limit: Annotated[
        float, Option(metavar="GB", help="Stop when the search's table is this large.")
    ] = DEFAULT_MEMORY_LIMIT,
    threads: options.Threads = None,
    certificate: Annotated[
        str | None, Option(metavar="FILE", help="Write a proof for `pooltree verify`.")
    ] = None,
    id_column: options.IdColumn = None,
    prior_column: options.PriorColumn = None,
    sheet: options.Sheet = None,
    default_prior: options.DefaultPrior = None,
    encoding: options.Encoding = None,
    json: options.Json = False,
) -> None:
    """Find the optimal tree of tests for up to 16 samples.

    Example: pooltree solve 0.01 17% 0.51 --max-pool 2
    """
    samples = options.samples_from(inputs, id_column, prior_column, sheet, default_prior, encoding)
    with search_progress(time_limit) as progress:
        best = solving.solve(
            samples,
            method=method,
            max_pool=max_pool,
            and_test=and_test,
            time_limit=time_limit,
            memory_limit=memory_limit,
            threads=threads,
            certificate=certificate is not None,
            progress=progress,
        )
    if certificate is not None and best.certificate:
        save_certificate(best.certificate, certificate)
    if json:
        show_json(_as_json(best))
    else:
        show(_describe(best))
    if best.stopped == "interrupt":
        raise Exit(130)


def _as_json(best: Solution) -> dict[str, Any]:
    return {
        "status": best.status,
        "expected_tests": best.expected_tests,
        "exact_expected_tests": fraction_text(best.exact_expected_tests),
        "lower_bound": best.lower_bound,
        "worst_case_tests": best.worst_case_tests,
        "distribution": {tests: float(chance) for tests, chance in best.distribution.items()},
        "method": best.method,
        "stopped": best.stopped,
        "states": best.states,
        "seconds": best.seconds,
        "samples": [{"id": sample.id, "prior": float(sample.prior)} for sample in best.samples],
        "tree": best.tree,
    }


def _describe(best: Solution) -> Iterator[str]:
    size, root = len(best.samples), best.procedure.root
    yield f"Expected tests  {best.expected_tests:.10g}"
    yield f"Saving          {1 - best.expected_tests / size:.1%} of the {size} needed one by one"
    yield f"Worst case      {best.worst_case_tests}"
    if best.status == "optimal":
        yield f"Status          proven optimal ({best.method}, {best.seconds:.2f} s)"
    else:
        why = f"stopped by the {best.stopped}" if best.stopped else best.method
        gap = best.expected_tests / best.lower_bound - 1
        yield f"Status          not proven ({why}, {best.seconds:.2f} s)"
        yield f"Lower bound     {best.lower_bound:.10g}, a gap of {100 * gap:.3g}%"
    if not isinstance(root, int):
        yield f"First pool      {', '.join(names_of(root.pool, best.samples))}"
    yield ""
    yield from tree_lines(root, best.samples)

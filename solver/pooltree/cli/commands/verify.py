"""This module holds the commands that check a claim: `pooltree verify` and `check-tree`."""

from typing import Any

from click import argument, command, option

from pooltree.checker import Verdict, text
from pooltree.cli import options
from pooltree.cli.display import progress_bar, show, show_json
from pooltree.exact import verifying


@command()
@argument("certificate")
@option("--reference", is_flag=True, help="Use the one-file Python checker, which is far slower.")
@options.json
def verify(certificate: str, reference: bool, json: bool) -> int:
    """Check a certificate, without trusting the solver.

    Example: pooltree verify proof.json
    """
    with progress_bar("Checking") as progress:
        verdict = verifying.verify(certificate, progress=progress, reference=reference)
    return _show_verdict(verdict, json)


@command(context_settings=options.TAKES_PRIORS)
@argument("tree")
@options.lab_limits
@options.time_limit
@options.error_rates
@options.samples
@options.cluster_column
@options.within
@options.terms
@options.json
def check_tree(tree: str, json: bool, **request: Any) -> int:
    """Check and cost a tree of your own.

    TREE is a JSON file, or a saved plan. The answer says how far it is from optimal at the priors
    in INPUT.

    Example: pooltree check-tree examples/dorfman.json 0.01 0.17 0.51
    """
    options.take_terms(request)
    samples = options.take_samples(request)
    with progress_bar("Checking") as progress:
        verdict = verifying.check_tree(tree, samples, progress=progress, **request)
    return _show_verdict(verdict, json)


def _show_verdict(verdict: Verdict, json: bool) -> int:
    """Prints what the checker found, and returns the exit status: 0 if valid, and 1 if not."""
    if json:
        show_json(_verdict_json(verdict))
    else:
        show(verdict.lines())
    return 0 if verdict.valid else 1


def _verdict_json(verdict: Verdict) -> dict[str, Any]:
    """Returns the checker's verdict for --json. Its fractions are texts, to keep them exact."""
    tests = verdict.expected_tests
    cost = verdict.expected_cost
    bound = verdict.lower_bound
    return {
        "valid": verdict.valid,
        "optimal": verdict.optimal,
        "expected_tests": None if tests is None else text(tests),
        "lower_bound": None if bound is None else text(bound),
        "reason": verdict.reason,
        "checker": verdict.checker,
        "samples": [{"id": name, "prior": text(prior)} for name, prior in verdict.samples.items()],
        "max_pool": verdict.max_pool,
        **verdict.limits._asdict(),
        "max_rounds": verdict.max_rounds,
        "expected_cost": None if cost is None else text(cost),
        "terms": verdict.terms,
        "coupling": verdict.coupling,
        "solver_bound": None if verdict.solver_bound is None else text(verdict.solver_bound),
        "proven": verdict.proven,
        "unproven": verdict.unproven,
    }

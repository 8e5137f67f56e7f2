"""This module holds the commands for one optimal tree: `pooltree solve`, `export` and `draw`."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import reduce
from operator import and_, or_
from typing import Any

from click import argument, command, option

import pooltree
from pooltree.cli import options
from pooltree.cli.accuracy import accuracy_json, describe_accuracy
from pooltree.cli.display import INTERRUPTED, search_progress, show, show_json
from pooltree.core.files.writing import check_writable, keep_apart
from pooltree.core.samples import fraction_text
from pooltree.core.text import columns, counted, printable
from pooltree.exact import solving
from pooltree.exact.engines.catalogue import ENGINES
from pooltree.exact.pictures.folding import Scene, names_of
from pooltree.exact.pictures.text import tree_lines
from pooltree.exact.solution import Solution
from pooltree.exact.wording import assumptions_of, errors_of, pool_rules_of, prices_of
from pooltree_encodings.outcomes import members
from pooltree_encodings.tree import round_at

_MOST_NEXT_POOLS = 10  # in the text; JSON has them all


@command(context_settings=options.TAKES_PRIORS)
@option(
    "--method",
    metavar="|".join(ENGINES),
    help="[default: bnb; cpsat with scenarios or kits]",
)
@options.tree_limits
@options.coupling
@option("--and-test", is_flag=True, help="Read each value as the probability of a negative.")
@options.time_limit
@options.memory_limit
@option("--threads", type=int, metavar="N", help="How many threads to search with.")
@option("--certificate", metavar="FILE", help="Write a proof for `pooltree verify`.")
@options.error_rates
@options.plan_file
@options.samples
@options.cluster_column
@options.within
@options.terms
@options.json
def solve(
    certificate: str | None, output: str | None, force: bool, json: bool, **request: Any
) -> int:
    """Find the optimal tree for up to 16 samples.

    INPUT is priors, or one table file (- is standard input). With --joint it may be left out, or
    be the identifiers in their order.

    With --max-rounds, a round may test several pools at once. With --cost miss=PRICE and --cost
    false_positive=PRICE, the tree is chosen for the --sensitivity and --specificity, within
    --max-tests.

    Example: pooltree solve 0.01 17% 0.51 --max-pool 2
    """
    keep_apart([certificate, output], _input_files(request))
    options.take_coupling(request)
    options.take_terms(request)
    samples = options.take_samples(request)
    if certificate:
        check_writable(certificate)
    options.check_plan_output(output, force)
    with search_progress(request["time_limit"]) as progress:
        best = solving.solve(samples, certificate=bool(certificate), progress=progress, **request)
    if certificate and best.certificate:
        pooltree.save_certificate(best.certificate, certificate)
    if output:
        pooltree.save_plan(best, output, force=force)
    if json:
        show_json(_solution_json(best) | accuracy_json(best.accuracy))
    else:
        show([*_describe_solution(best), *describe_accuracy(best.accuracy)])
    return INTERRUPTED if best.stopped == "interrupt" else 0


@command(context_settings=options.TAKES_PRIORS)
@option("-o", "--output", required=True, metavar="FILE", help="A .mps, .lp, .wcnf, .pb or .pbtxt.")
@option("--wcnf-2022", is_flag=True, help="Write .wcnf in the format of 2022, with no p line.")
@options.tree_limits
@options.coupling
@options.samples
@options.cluster_column
@options.within
@options.terms
def export(output: str, **request: Any) -> None:
    """Write the search as a model for another solver.

    A legend of its states is written beside it, as FILE.legend.json.

    Example: pooltree export 0.01 0.17 0.51 -o model.wcnf
    """
    keep_apart([output], _input_files(request))
    options.take_coupling(request)
    options.take_terms(request)
    samples = options.take_samples(request)
    pooltree.export(samples, output, **request)


@command()
@argument("solution")
@argument("model")
def read_solution(solution: str, model: str) -> None:
    """Turn another solver's solution into a tree.

    MODEL is the file that `pooltree export` wrote, with its legend beside it. The tree is printed
    as JSON, which `pooltree check-tree` takes.

    Example: pooltree read-solution model.sol model.wcnf
    """
    show_json({"tree": pooltree.read_solution(solution, model)})


def _input_files(request: dict[str, Any]) -> list[str]:
    """Returns the words of a request that may name a file to be read."""
    return list(filter(None, [*request["inputs"], *request["scenarios"], request["joint"]]))


def _solution_json(best: Solution) -> dict[str, Any]:
    """Returns a solution's figures, samples and tree, for --json."""
    return {
        "status": best.status,
        "expected_tests": best.expected_tests,
        "exact_expected_tests": fraction_text(best.exact_expected_tests),
        "lower_bound": best.lower_bound,
        "worst_case_tests": best.worst_case_tests,
        "distribution": {tests: float(chance) for tests, chance in best.distribution.items()},
        "cost_of_limits": best.cost_of_limits,
        "scenarios": [
            {
                "priors": list(map(float, scenario.priors)),
                "expected_tests": scenario.expected_tests,
                "regret": scenario.regret,
                "expected_cost": scenario.expected_cost or scenario.expected_tests,
            }
            for scenario in best.scenarios
        ],
        "within": None if best.within is None else float(best.within),
        "method": best.method,
        "stopped": best.stopped,
        "states": best.states,
        "seconds": best.seconds,
        "samples": [{"id": sample.id, "prior": float(sample.prior)} for sample in best.samples],
        "tree": best.tree,
        "expected_cost": best.expected_cost,
        "exact_expected_cost": fraction_text(best.exact_expected_cost),
        "next_pools": list(map(asdict, best.next_pools)),
        "worst_regret": None if best.worst_regret is None else float(best.worst_regret),
        "kits": _kits_json(best),
        "branches": best.branches,
        "conflicts": best.conflicts,
        "worst_case_rounds": best.worst_case_rounds,
    }


def _kits_json(best: Solution) -> dict[str, float] | None:
    """Returns the limit on kits with the chance that the tree reaches, or None if there is none."""
    if not best.kits:
        return None
    tests, required = best.kits
    return {"tests": tests, "required": float(required), "chance": float(best.chance_within(tests))}


def _describe_solution(best: Solution) -> Iterator[str]:
    """Yields the lines that describe a solution: its figures, any scenarios, and then its tree."""
    root = best.procedure.root
    qualifier = " in the worst scenario" if best.scenarios else ""
    yield f"Expected tests  {best.expected_tests:.10g}{qualifier}"
    if best.terms.costs or best.terms.stakes:
        remark = ", which is what is minimised" if best.worst_regret is None else ""
        yield f"Expected cost   {_worst_cost(best):.10g}{qualifier}{remark}"
    if best.worst_regret is not None:
        yield f"Worst regret    {best.expected_cost:.10g}, which is what is minimised"
    yield from _describe_saving(best)
    rounds = f" tests, and {counted(best.worst_case_rounds, 'round')}"
    yield f"Worst case      {best.worst_case_tests}{rounds if best.limits.max_rounds else ''}"
    if best.kits:
        kits, required = best.kits
        chance = f"{100 * float(best.chance_within(kits)):.6g}%{qualifier}"
        asked = f"{100 * float(required):.6g}%"
        yield f"Kits            {kits}, enough with a chance of {chance} (at least {asked} asked)"
    yield from _describe_status(best)
    if best.within is not None:
        yield f"Clusters        within {float(best.within):.4g}"
    yield from _describe_terms(best)
    if best.cost_of_limits is not None:
        extra = f"{best.cost_of_limits:.6f}" + ("" if best.terms.costs else " tests")
        optimum = best.optimum_without_limits
        yield f"Limits cost     {extra} over the {optimum:.10g} without them"
    if not isinstance(root, int):  # an int is a leaf, which tests nothing
        pools = [", ".join(names_of(pool, best.samples)) for pool in round_at(root)]
        yield f"{'First pools' if pools[1:] else 'First pool':<16}{' | '.join(pools)}"
    if best.scenarios:
        yield ""
        yield from _scenario_table(best)
    if best.next_pools:
        yield ""
        yield from _next_pool_table(best)
    yield ""
    yield from tree_lines(Scene.of(best))


def _worst_cost(best: Solution) -> float:
    """Returns a tree's expected cost in its dearest scenario, even if a regret was minimised."""
    costs = (scenario.expected_cost or scenario.expected_tests for scenario in best.scenarios)
    return max(costs, default=best.expected_cost)


def _describe_saving(best: Solution) -> Iterator[str]:
    """Yields the line that compares a tree with a single test of each sample that is not known.

    There is none if no such test is needed, or if one of them is not allowed, or if tests err.
    """
    problem = best.problem
    if problem.stakes:
        return
    sometimes_positive = reduce(or_, problem.outcomes)
    known_positives = reduce(and_, problem.outcomes)
    if best.limits.confirm_positives:
        known_positives &= problem.confirmed
    prices = [problem.price(1 << i) for i in members(sometimes_positive & ~known_positives)]
    if not prices or None in prices:
        return
    total = float(sum(filter(None, prices)))
    baseline = f"{total:g} that it costs" if best.terms.costs else f"{total:g} needed"
    yield f"Saving          {1 - _worst_cost(best) / total:.1%} of the {baseline} one by one"


def _describe_terms(best: Solution) -> Iterator[str]:
    """Yields a line each for the prices, the assumptions and the rules for pools, if any."""
    for title, phrases in (
        ("Prices", prices_of(best.terms)),
        ("Errors", errors_of(best.terms, best.samples)),
        ("Assumed", assumptions_of(best.terms, best.samples)),
        ("Pools", pool_rules_of(best.terms, best.samples)),
    ):
        if phrases:
            yield f"{title:<16}{printable('; '.join(phrases))}"


def _next_pool_table(best: Solution) -> Iterator[str]:
    """Yields the lines of a table of the best candidates for the next test, with their costs."""
    rows = [("Next pool", "Expected cost" if best.terms.costs else "Expected tests")]
    for candidate in best.next_pools[:_MOST_NEXT_POOLS]:
        cost = candidate.expected_cost
        text = f"at least {candidate.lower_bound:.6f}" if cost is None else f"{cost:.6f}"
        rows.append((", ".join(map(printable, candidate.pool)), text))
    yield from columns(rows)
    if len(best.next_pools) > _MOST_NEXT_POOLS:
        yield f"and {len(best.next_pools) - _MOST_NEXT_POOLS} more, which --json lists"


def _describe_status(best: Solution) -> Iterator[str]:
    """Yields the lines that say whether a tree is proven optimal, or else how far off it may be."""
    if best.status == "optimal":
        yield f"Status          proven optimal ({best.method}, {best.seconds:.2f} s)"
        return
    reason = f"stopped by the {best.stopped}" if best.stopped else best.method
    yield f"Status          not proven ({reason}, {best.seconds:.2f} s)"
    bound = best.lower_bound
    subject = "" if best.worst_regret is None else " on the worst regret"
    if subject or bound <= 0:  # a share of a bound at or near 0 would say nothing
        gap = f"{best.expected_cost - bound:.3g}"
    else:
        gap = f"{100 * (best.expected_cost / bound - 1):.3g}%"
    yield f"Lower bound     {bound:.10g}{subject}, a gap of {gap}"


def _scenario_table(best: Solution) -> list[str]:
    """Returns the lines of a table of what the tree costs under each scenario, or set of priors.

    The first scenario is the command's INPUT. The regret is how many more tests this tree needs
    than the best tree for that scenario alone, and is "?" if that is not known.
    """
    rows = [("Scenario", "Expected cost" if best.terms.costs else "Expected tests", "Regret")]
    for number, scenario in enumerate(best.scenarios):
        name = "input" if number == 0 else str(number)
        regret = "?" if scenario.regret is None else f"{scenario.regret:.6f}"
        rows.append((name, f"{scenario.expected_cost or scenario.expected_tests:.6f}", regret))
    return columns(rows)


@command()
@argument("plan")
@option("-o", "--output", required=True, metavar="FILE", help="Ends in .svg, .png, .dot or .html.")
def draw(plan: str, output: str) -> None:
    """Draw a saved tree, or make a page to click through it.

    Example: pooltree draw tree.json -o tree.svg
    """
    keep_apart([output], [plan])
    pooltree.draw(pooltree.load_plan(plan), output)

"""This module holds the commands for a whole batch: `pooltree plan` and `simulate`."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from click import argument, command, option

import pooltree
from pooltree.batch.policy.plan import Plan
from pooltree.batch.settings import PLAN_SETTINGS
from pooltree.cli import options
from pooltree.cli.accuracy import accuracy_json, describe_accuracy
from pooltree.cli.display import INTERRUPTED, progress_bar, show, show_json
from pooltree.core.errors import notify
from pooltree.core.files.writing import check_writable, keep_apart
from pooltree.core.text import columns, counted
from pooltree.lab.outputs.papers import handling_rows, protocol_line
from pooltree.lab.protocol.reading import read_protocol
from pooltree.lab.results.words import read_truth

if TYPE_CHECKING:
    from pooltree.batch.evaluation.handling import Handling
    from pooltree.batch.evaluation.simulation import Simulation

_BASELINE_NAMES = {"individual": "one by one", "dorfman": "Dorfman"}

# The options that decide which plan is made. `pooltree replay` takes them too.
planning_options = options.together(
    option(
        "--protocol", metavar="FILE", help="The lab's protocol. Other options override its [plan]."
    ),
    options.flags(
        PLAN_SETTINGS, *(name for name, setting in PLAN_SETTINGS.items() if setting.changes_plan)
    ),
    options.costs,
    options.cluster_column,
    options.never_mix,
    options.pool_ct_cutoff,
)


@command(context_settings=options.TAKES_PRIORS)
@planning_options
@options.flags(PLAN_SETTINGS, "tradeoff", "plot")
@options.plan_file
@options.diseases
@options.alone
@options.pools_column
@options.keep_columns
@options.samples
@options.json
def plan(output: str | None, force: bool, json: bool, **request: Any) -> int:
    """Plan a batch of under a million samples.

    INPUT is priors, or one table file (- is standard input).

    Example: pooltree plan examples/plate.csv --max-rounds 3 -o monday.json
    """
    from pooltree.batch.evaluation.handling import handling
    from pooltree.batch.evaluation.simulation import simulate_spread

    other_inputs = [path for path in (request["assay"], request["protocol"]) if path]
    keep_apart([output, request["plot"]], [*request["inputs"], *other_inputs])
    request = options.without_defaults(request)
    settings = _with_protocol_settings(request)
    if "costs" in request:
        request["costs"] = options.parse_prices(request["costs"])
    samples = options.take_samples(request)
    options.check_plan_output(output, force)
    if "plot" in request:
        check_writable(request["plot"])

    # The table of tests against rounds is always shown, so it is at least estimated.
    is_searched = bool(settings.get("tradeoff"))
    request["tradeoff"] = settings["tradeoff"] if is_searched else "quick"
    with progress_bar("Planning") as progress:
        best = pooltree.plan(samples, progress=progress, **request)
    if best.caution:
        notify(best.caution)
    if output:
        pooltree.save_plan(best, output, force=force)

    seed = int(settings.get("seed", 0))
    with progress_bar("Simulating") as progress:
        spread = simulate_spread(best, seed, progress)
    bench_work = handling(best, spread)
    if json:
        show_json(_plan_json(best, spread, bench_work, is_searched) | accuracy_json(best.accuracy))
    else:
        description = _describe_plan(best, spread, bench_work, is_searched)
        show([*description, *describe_accuracy(best.accuracy)])
    return INTERRUPTED if best.stopped == "interrupt" else 0


def _with_protocol_settings(typed_options: dict[str, Any]) -> dict[str, Any]:
    """Returns a copy of the options that the user typed, with the rest from any protocol's plan."""
    if "protocol" not in typed_options:
        return dict(typed_options)
    protocol = read_protocol(typed_options["protocol"])
    return {**protocol.plan, **typed_options}


@command()
@argument("plan")
@option("--truth", metavar="TABLE", help="A table with the column truth; else outcomes are drawn.")
@option("--runs", type=int, metavar="N", help="How many times to run the plan.")
@options.error_rates
@options.flags(PLAN_SETTINGS, "seed")
@options.id_column
@options.table
@options.json
def simulate(plan: str, truth: str | None, json: bool, **request: Any) -> None:
    """Run a saved plan on known or drawn outcomes.

    Example: pooltree simulate monday.json --truth examples/plate.csv
    """
    id_column = request.pop("id_column")
    sheet = request.pop("sheet")
    encoding = request.pop("encoding")
    saved_plan = pooltree.load_plan(plan)
    diseases = saved_plan.question.population.diseases
    true_results = read_truth(truth, id_column, sheet, encoding, diseases) if truth else None
    with progress_bar("Simulating") as progress:
        simulation = pooltree.simulate(saved_plan, truth=true_results, progress=progress, **request)
    if json:
        show_json(asdict(simulation))
        return
    rows = [
        ("Runs", str(simulation.runs)),
        ("Tests", f"{simulation.tests:g} (the plan expects {saved_plan.expected_tests:.2f})"),
        ("Rounds", f"{simulation.rounds:g}"),
        ("Misclassified", f"{simulation.misclassified:g}"),
    ]
    if saved_plan.expected_cost != saved_plan.expected_tests:
        expected_cost = saved_plan.expected_cost
        rows.insert(2, ("Cost", f"{simulation.cost:g} (the plan expects {expected_cost:.2f})"))
    show(columns(rows))


def _plan_json(
    plan: Plan, spread: "Simulation", bench_work: "dict[str, Handling]", is_searched: bool
) -> dict[str, Any]:
    """Returns a plan's figures for --json. The arguments are those of `_describe_plan`."""
    return {
        "strategy": plan.strategy,
        "expected_tests": plan.expected_tests,
        "expected_tests_with": plan.assumption,
        "standard_error": plan.standard_error,
        "expected_cost": plan.expected_cost,
        "protocol": plan.protocol.title if plan.protocol else None,
        "diseases": [name for name in plan.question.population.diseases if name],
        "transfers": plan.transfers,
        "stopped": plan.stopped,
        "lower_bound": plan.lower_bound,
        "gap": plan.gap,
        "optimal": plan.is_optimal,
        "caution": plan.caution,
        "worst_case_rounds": plan.worst_case_rounds,
        "baselines": plan.baselines,
        "spread": asdict(spread) | {"with": plan.question.assay.description},
        "tests_by_rounds_searched": is_searched,
        "tests_by_rounds": [
            {"max_rounds": max_rounds, "expected_tests": tests}
            for max_rounds, tests in plan.tests_by_rounds.items()
        ],
        "handling": {name: work._asdict() for name, work in bench_work.items()},
    }


def _describe_plan(
    plan: Plan, spread: "Simulation", bench_work: "dict[str, Handling]", is_searched: bool
) -> Iterator[str]:
    """Yields the lines that describe a plan: its figures, and then two tables.

    Args:
        plan: The plan that was chosen.
        spread: Its simulation, which shows how its tests and rounds vary between batches.
        bench_work: The tests, transfers, rounds and cost of this plan, and of Dorfman's.
        is_searched: Whether the plans for other limits on rounds were searched for too.
    """
    # The figures may assume perfect tests, though the simulation has the assay's errors.
    assumes_other_assay = plan.assumption != plan.question.assay.description
    assumption = f", with {plan.assumption}" if assumes_other_assay else ""
    runs = f"{spread.runs} simulated runs"
    if assumes_other_assay:
        runs += ", with errors"
    tests = f"{plan.expected_tests:.2f} for {len(plan.samples)} samples"
    has_prices = not plan.question.costs.counts_tests_only
    gap = "so the plan is optimal" if plan.is_optimal else f"a gap of {plan.gap:.1%}"
    first_pools = len(plan.policy.first_round)
    kits = f"{spread.kits_95} suffice for 95% of batches, {spread.kits_99} for 99%"

    yield f"Expected tests  {tests}{assumption} ({_method_text(plan)})"
    yield from _describe_batch(plan)
    if has_prices:
        yield f"Expected cost   {plan.figures.cost:.2f}, which is what the plan minimises"
    yield f"Lower bound     {plan.lower_bound:.2f}{assumption}, {gap}"
    yield f"Saving          {_savings_text(plan)}"
    yield f"Rounds          at most {plan.worst_case_rounds}, on average {spread.rounds:.1f}"
    transfers = counted(plan.transfers, "transfer")
    yield f"First round     {counted(first_pools, 'pool')}, filled by {transfers}"
    yield f"Kits            {kits} ({runs})"
    if plan.protocol:
        yield f"Protocol        {protocol_line(plan.protocol.title, plan.protocol.overrides)}"
    yield ""
    yield from columns(handling_rows(bench_work, has_prices=has_prices))
    yield ""
    yield from _describe_tradeoff(plan, is_searched)


def _method_text(plan: Plan) -> str:
    """Returns a plan's strategy, with any standard error of its tests, and what stopped it."""
    parts = [plan.strategy]
    if plan.standard_error:
        parts.append(f"standard error {plan.standard_error:.2g}")
    if plan.stopped:
        parts.append(f"stopped by the {plan.stopped}")
    return "; ".join(parts)


def _savings_text(plan: Plan) -> str:
    """Returns the share of the tests that a plan saves against each simple way of testing."""
    savings = []
    for baseline, baseline_tests in plan.baselines.items():
        saved = 1 - plan.expected_tests / baseline_tests
        savings.append(f"{saved:.1%} against {_BASELINE_NAMES[baseline]} ({baseline_tests:.6g})")
    return ", ".join(savings)


def _describe_batch(plan: Plan) -> Iterator[str]:
    """Yields a line each for any panel, clusters, groups never mixed and fixed first tests."""
    population = plan.question.population
    if population.is_panel:
        yield f"Diseases        {', '.join(population.diseases)}"
    if population.within is not None:
        clusters = {sample.cluster for sample in plan.samples} - {None}
        chance = float(population.within)
        yield f"Clusters        {len(clusters)}, with a chance of {chance:g} within each"
    if plan.question.limits.never_mix:
        groups = {sample.group or position for position, sample in enumerate(plan.samples)}
        yield f"Never mixed     {counted(len(groups), 'group')}"
    if population.has_first_pools:
        first_pools = {sample.first_pool for sample in plan.samples} - {None}
        yield f"Already made    {counted(len(first_pools), 'pool')}"
    if alone_count := sum(sample.alone for sample in plan.samples):
        yield f"Tested alone    {counted(alone_count, 'sample')}, in the first round"


def _describe_tradeoff(plan: Plan, is_searched: bool) -> Iterator[str]:
    """Yields the table of expected tests against rounds, and advice if the plan has many rounds.

    `is_searched` says whether the other limits on rounds were searched under, or only estimated.
    """
    limits = [max_rounds or "any" for max_rounds in plan.tests_by_rounds]
    expected_tests = [f"{tests:.1f}" for tests in plan.tests_by_rounds.values()]
    yield from columns([["Rounds allowed", *limits], ["Expected tests", *expected_tests]])
    if not is_searched:
        yield "The other columns are quick estimates; with --tradeoff, a search may lower them."
    if plan.max_rounds is None and plan.worst_case_rounds > 3:
        yield ""
        yield f"This plan may take {plan.worst_case_rounds} rounds, one after the other."
        tests_in_three = plan.tests_by_rounds[3]
        yield f"For a lab, give --max-rounds 3: that takes about {tests_in_three:.1f} tests."

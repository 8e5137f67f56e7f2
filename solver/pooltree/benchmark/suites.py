"""This module holds the suites, each of which measures one thing and yields a record for each run.

`SUITES`, at the end, lists them by the names that the command `bench` takes.
"""

import gzip
import json
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from itertools import product
from time import perf_counter

from pooltree.batch.planning import plan
from pooltree.benchmark import in_rounds
from pooltree.benchmark.cases import FAMILIES, HARD_FAMILIES, Case, Selection, seeded_case
from pooltree.benchmark.commands import measure_in_folder, time_beside_release
from pooltree.benchmark.coupled import SCENARIO_COUNTS, USUAL_SIZES, measure_scenarios
from pooltree.benchmark.errors import ERRING_ASSAYS, ERRING_SIZES, measure_errors
from pooltree.benchmark.general import general_cases, measure_general, run_general_baseline
from pooltree.benchmark.measure import Record, isolated
from pooltree.benchmark.yardsticks import measure_cases_in, measure_plan
from pooltree.core.errors import InputError
from pooltree.exact.bnb import RULES, subsearch
from pooltree.exact.effort import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Effort
from pooltree.exact.engines.catalogue import ENGINES
from pooltree.exact.problem import Problem
from pooltree.exact.solving import solve
from pooltree.exact.verifying import verify

METHODS = ("dp", "maxsat", "cpsat", "bnb", "greedy")
_LARGEST_USUAL_SIZE = {"maxsat": 3, "cpsat": 6}  # beyond these they mostly run into the time limit
_ROUNDING = 2e-9  # a bound may be so many tests above a tree before the two disagree
_RULE_SECONDS = 3  # after which a short search without a rule is cut off
_NOISY_SECONDS = 0.2  # a quicker search is timed three times
_LONG_SEARCH = (0.7, 4)  # the least and the most seconds that count as a long search
_LONG_CUT_OFF = 2  # a long search without a rule gets so many times the time with every rule
_SWITCHES = (*RULES, "second thread")  # what a search can be made to do without
_GENERAL_BASELINE_SECONDS = 5
_MOST_FOR_BASELINE_IN_ROUNDS = 7  # samples
_ERRORS_SECONDS = 25  # for a search for tests that err, which seldom ends beyond four samples
_FRESH_DRAWS = (1, 2)  # draws of priors that the search was not tuned on


@dataclass(frozen=True)
class Settings:
    """These settings are what the user asked of the benchmark. Every suite is given them."""

    selection: Selection
    methods: tuple[str, ...] = ()  # none leaves the choice to the suite
    time_limit: float | None = None  # for each run; None leaves the choice to the suite
    memory_limit: float = DEFAULT_MEMORY_LIMIT  # gigabytes
    baseline: str | None = None  # the program of another solver
    data: str | None = None  # the folder of the sheets that cases name
    release: str | None = None  # the command of another installation

    def __post_init__(self) -> None:
        """Refuses a bad limit on time or memory at once, before any suite has begun."""
        Effort(self.seconds(), memory_limit=self.memory_limit)

    def seconds(self, usual: float = DEFAULT_TIME_LIMIT) -> float:
        """Returns the time limit of one run: the user's, or else the suite's usual one."""
        return usual if self.time_limit is None else self.time_limit

    def solve(self, case: Case, method: str = "bnb", threads: int | None = None) -> Record:
        """Solves a case under these limits in a process of its own, and returns the record."""
        return isolated(_measure_solve, case, method, self.seconds(), self.memory_limit, threads)


def _measure_solve(
    case: Case, method: str, time_limit: float, memory_limit: float, threads: int | None
) -> Record:
    """Solves a case by one method, and returns its tree's cost, its bound and what that took."""
    solve([0.1], method=method)  # loads the engine, which is no part of its time
    best = solve(
        case.priors,
        method=method,
        time_limit=time_limit,
        memory_limit=memory_limit,
        threads=threads,
        **asdict(case.limits),
    )
    return {
        "case": case.name,
        "n": case.size,
        "method": method,
        "optimal": best.status == "optimal",
        "expected_tests": best.expected_tests,
        "lower_bound": best.lower_bound,
        "seconds": best.seconds,
        "states": best.states,
        "stopped": best.stopped,
    }


def _with_agreement(case: Case, records: list[Record]) -> list[Record]:
    """Returns the records of one case, each with the field `agrees` to say if all can be right.

    They disagree if some run's tree costs less than some run's proven lower bound. A known optimum
    counts both as a tree and as a bound.
    """
    bounds = [record["lower_bound"] for record in records]
    costs = [record["expected_tests"] for record in records]
    if case.optimum is not None:
        bounds.append(case.optimum)
        costs.append(case.optimum)
    agrees = max(bounds, default=0) <= min(costs, default=0) + _ROUNDING
    return [record | {"agrees": agrees} for record in records]


def _without_repeats(cases: list[Case]) -> list[Case]:
    """Returns each case once, in order. The plain and the hard cases of a selection may overlap."""
    return list(dict.fromkeys(cases))


def _methods_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each method on each case of 2 to 9 samples, and checks that they agree.

    Unless the user names the methods, each installed one runs up to the size that suits it.
    """
    installed = [method for method in METHODS if ENGINES[method].is_installed]
    for case in settings.selection.cases(usual_sizes=range(2, 10)):
        usual = [method for method in installed if case.size <= _LARGEST_USUAL_SIZE.get(method, 99)]
        wanted = settings.methods or usual
        able = [method for method in wanted if case.size <= ENGINES[method].max_samples]
        yield from _with_agreement(case, [settings.solve(case, method) for method in able])


def _reach_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each family at each size from 10 up, until it is not proven in time."""
    families_given_up = set()
    for case in settings.selection.cases(usual_sizes=range(10, 17), draws=[1]):
        if case.family in families_given_up:
            continue
        (record,) = _with_agreement(case, [settings.solve(case)])
        if not record["optimal"]:
            families_given_up.add(case.family)
        yield record | {"family": case.family}


def _hard_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for two fresh draws of each hard family, solved by the branch and bound."""
    for case in settings.selection.hard_cases(_FRESH_DRAWS):
        yield from _with_agreement(case, [settings.solve(case)])


def _gaps_suite(settings: Settings) -> Iterator[Record]:
    """Yields the gap that a search is left with when it is cut short, with its dives and without.

    Dives are the part of the search that looks for good trees, and not for a proof. The cases are
    the plain families at 16 samples and the hard ones that have limits, but not those in which many
    priors are equal.
    """
    selection = settings.selection
    cases = selection.cases(usual_sizes=[16]) + selection.hard_cases(draws=[1])
    for case in _without_repeats(cases):
        has_varied_priors = len(set(case.priors)) > case.size // 2
        is_plain_or_limited = case.family in FAMILIES or bool(case.limits.in_force)
        if has_varied_priors and is_plain_or_limited:
            seconds = settings.seconds(usual=10 if case.size > 12 else 3)
            without_dives = _measure_search(case, without="dive", time_limit=seconds)
            full_run = _measure_search(case, without="nothing", time_limit=seconds)
            yield full_run | {"gap_without_dives": without_dives["gap"]}


def _measure_search(case: Case, without: str, time_limit: float) -> Record:
    """Runs the bare branch and bound on a case with one thing switched off, and returns the record.

    `without` is the name of one of the search's rules, or "second thread", or "nothing". The `gap`
    is the share by which the best tree's cost is above the lower bound at the end.
    """
    problem = Problem(tuple(map(Fraction, case.priors)), case.limits)
    rules_off = {without} if without in RULES else set()
    effort = Effort(time_limit, threads=1 if without == "second thread" else 2)
    search = subsearch(problem, effort, rules_off)
    return {
        "case": case.name,
        "without": without,
        "finished": not search.stopped,
        "gap": search.kernel.upper / search.kernel.lower - 1,
        "seconds": effort.elapsed,
        "states": search.kernel.opened,
    }


def _fastest_search(case: Case, without: str, time_limit: float) -> Record:
    """Times a search with one thing off. A short one is noisy, so it is the best of three."""
    runs = [_measure_search(case, without, time_limit)]
    if runs[0]["seconds"] < _NOISY_SECONDS:
        runs += [_measure_search(case, without, time_limit) for _ in range(2)]
    return min(runs, key=lambda run: run["seconds"])


def _rules_suite(settings: Settings) -> Iterator[Record]:
    """Yields, for each small case, a record of the full search and then one without each rule.

    A case is left out if the full search needs over a third of the time limit, since the cut-off
    would then hide what a rule is worth.
    """
    seconds = settings.seconds(usual=_RULE_SECONDS)
    selection = settings.selection
    cases = selection.cases(usual_sizes=[9]) + selection.hard_cases(draws=[0], smaller_by=2)
    for case in _without_repeats(cases):
        full_run = _fastest_search(case, without="nothing", time_limit=seconds / 3)
        if full_run["finished"]:
            yield full_run
            for switch in _SWITCHES:
                yield _fastest_search(case, without=switch, time_limit=seconds)


def _long_rules_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record of the full search and one without each rule, on cases that take seconds.

    The cases are fresh draws, and a trial run picks out those that take long enough.
    """
    least_seconds, most_seconds = _LONG_SEARCH
    trial_limit = settings.seconds(usual=most_seconds)
    cases = settings.selection.cases(usual_sizes=[11], draws=[1])
    cases += settings.selection.hard_cases(draws=[1])
    cases += settings.selection.hard_cases(draws=[1], smaller_by=1)
    for case in _without_repeats(cases):
        trial = _measure_search(case, without="nothing", time_limit=trial_limit)
        if not trial["finished"] or trial["seconds"] < least_seconds:
            continue
        # The first run to touch so much memory is the slowest, so the trial does not count.
        full_run = _measure_search(case, without="nothing", time_limit=DEFAULT_TIME_LIMIT)
        yield full_run
        cut_off = _LONG_CUT_OFF * full_run["seconds"]
        for switch in _SWITCHES:
            yield _measure_search(case, without=switch, time_limit=cut_off)


def _measure_certificate(case: Case, time_limit: float) -> Record:
    """Solves a case with a proof, and returns the proof's size and the `seconds` to check it.

    The checker `agrees` if it accepts the proof, and finds no tree optimal that the search did not.
    """
    best = solve(case.priors, time_limit=time_limit, certificate=True, **asdict(case.limits))
    assert best.certificate
    is_solved = best.status == "optimal"
    certificate_bytes = json.dumps(best.certificate, separators=(",", ":")).encode()
    started = perf_counter()
    verdict = verify(best.certificate)
    return {
        "case": case.name,
        "n": case.size,
        "hard": case.family in HARD_FAMILIES,
        "agrees": verdict.valid and (is_solved or not verdict.optimal),
        "solved": is_solved,
        "optimal": verdict.optimal,  # a proof that is too long is cut down to a weaker bound
        "seconds": perf_counter() - started,
        "solve_seconds": best.seconds,
        "entries": len(best.certificate["proof"]),
        "kilobytes": len(certificate_bytes) / 1000,
        "gzip_kilobytes": len(gzip.compress(certificate_bytes)) / 1000,
    }


def _certificates_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record of the proof for each plain case of 7 to 11 samples, and each hard family."""
    selection = settings.selection
    cases = selection.cases(usual_sizes=range(7, 12)) + selection.hard_cases(draws=[1])
    for case in _without_repeats(cases):
        yield isolated(_measure_certificate, case, settings.seconds(usual=20))


def _savings_suite(settings: Settings) -> Iterator[Record]:
    """Yields, for each case, the expected tests of its best tree and of three simpler plans."""
    for case in settings.selection.cases(usual_sizes=[9]):
        best = solve(case.priors, time_limit=settings.seconds())
        yield {
            "case": case.name,
            "optimal": best.status == "optimal",
            "tree": best.expected_tests,
            "greedy": solve(case.priors, method="greedy").expected_tests,
            "nested": plan(case.priors, strategy="nested").expected_tests,
            "dorfman": plan(case.priors, strategy="dorfman").expected_tests,
        }


def _measure_batch(family: str, size: int) -> Record:
    """Plans a seeded batch under every limit on rounds, and returns the time and their tests."""
    priors = seeded_case(family, size).priors
    started = perf_counter()
    best = plan(priors, tradeoff=True)
    return {
        "case": f"{family}-{size}",
        "seconds": perf_counter() - started,
        "dorfman": best.baselines["dorfman"],
        "rounds_2": best.tests_by_rounds[2],
        "rounds_3": best.tests_by_rounds[3],
        "rounds_4": best.tests_by_rounds[4],
        "rounds_any": best.tests_by_rounds[None],
        "lower_bound": best.lower_bound,
    }


def _batches_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record of the planner's time, memory and tests on large batches of two families."""
    for size in settings.selection.sizes or (384, 10_000, 100_000):
        for family in ("screening", "mid"):
            yield isolated(_measure_batch, family, size)


def _rounds_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each seeded batch in two, three and four rounds, or for a file's cases.

    A seeded batch is set beside its "fixed" plan, which is the best that needs no search.
    """
    if settings.selection.file:
        yield from measure_cases_in(settings.selection.file, settings.data)
        return
    for case in settings.selection.cases(usual_sizes=[96]):
        for max_rounds in (2, 3, 4):
            fixed_plan = plan(case.priors, max_rounds=max_rounds, time_limit=0)
            batch_case = {
                "name": f"{case.name} in {max_rounds}",
                "group": "seeded",
                "fixed": fixed_plan.expected_tests,
                "options": {"max_rounds": max_rounds},
            }
            yield measure_plan(batch_case, case.priors)


def _file_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each batch in the user's file of cases, and none without such a file."""
    if settings.selection.file:
        yield from measure_cases_in(settings.selection.file, settings.data)


def _commands_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each `plan` command beside another release, if the user named one."""
    if settings.release:
        yield from time_beside_release(settings.release, settings.selection.sizes)


def _folders_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each of the bench's commands, in a small folder and in one of years."""
    for runs in settings.selection.sizes or (30, 3000):
        yield from measure_in_folder(runs)


def _baseline_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each case beside another solver, if the user named one.

    Our search is timed with its usual threads and with one. Its answer has to agree with the other
    solver's optimum.
    """
    if not settings.baseline:
        return
    for case in settings.selection.cases(usual_sizes=[9, 10], draws=_FRESH_DRAWS):
        answer = _run_baseline(settings.baseline, case, settings.seconds())
        if answer is None:  # it counts as having taken the whole time limit
            baseline_seconds = settings.seconds()
            optimum = case.optimum
        else:
            baseline_seconds, optimum = answer
        (record,) = _with_agreement(replace(case, optimum=optimum), [settings.solve(case)])
        yield record | {
            "one_thread_seconds": settings.solve(case, threads=1)["seconds"],
            "baseline_finished": answer is not None,
            "baseline_seconds": baseline_seconds,
        }


def _run_baseline(program: str, case: Case, time_limit: float) -> tuple[float, float] | None:
    """Runs another solver on a case, and returns its seconds and its optimum.

    The program takes `-t SECONDS PRIORS...` and prints `OPTIMUM ... seconds=S`. If its exit status
    is not 0, it did not finish, and this returns None.
    """
    command = [str(program), "-t", str(time_limit), *case.priors]
    try:
        process = subprocess.run(command, capture_output=True, text=True, check=False)
        if process.returncode != 0:
            return None
        seconds = float(process.stdout.split("seconds=")[1])
        optimum = float(process.stdout.split()[0])
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"cannot time {program}: {error}.") from None
    return seconds, optimum


def _general_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each general problem, beside another solver if the user named one.

    That solver is cut off early. It then counts as having taken just so long, which flatters it.
    """
    for case in general_cases(settings.selection.sizes):
        record = isolated(measure_general, case, settings.seconds(), settings.memory_limit)
        if settings.baseline:
            cut_off = min(settings.seconds(), _GENERAL_BASELINE_SECONDS)
            answer = run_general_baseline(settings.baseline, case.problem(), cut_off)
            record |= _beside_baseline(record, answer, cut_off)
        yield record


def _in_rounds_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each problem in rounds, beside another solver if the user named one."""
    sizes = settings.selection.sizes
    shapes = [(size, rounds, False) for size in sizes for rounds in (2, 3)] or in_rounds.SHAPES
    for shape, draw in product(shapes, in_rounds.DRAWS):
        name, problem = in_rounds.drawn_case(*shape, draw)
        record = isolated(in_rounds.measure_in_rounds, name, problem, settings.seconds())
        if settings.baseline and problem.size <= _MOST_FOR_BASELINE_IN_ROUNDS:
            cut_off = min(settings.seconds(), _GENERAL_BASELINE_SECONDS)
            answer = in_rounds.run_baseline_in_rounds(settings.baseline, problem, cut_off)
            record |= _beside_baseline(record, answer, cut_off)
        yield record


def _beside_baseline(record: Record, answer: tuple[float, float] | None, cut_off: float) -> Record:
    """Returns the fields for another solver's seconds and optimum, or for its being `cut_off`."""
    seconds, optimum = answer or (cut_off, record["expected_tests"])
    lowest, highest = record["lower_bound"] - _ROUNDING, record["expected_tests"] + _ROUNDING
    return {
        "agrees": lowest <= optimum <= highest,
        "baseline_finished": answer is not None,
        "baseline_seconds": seconds,
    }


def _scenarios_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each size, with few scenarios and with many, if CP-SAT is installed."""
    if not ENGINES["cpsat"].is_installed:
        return
    for count in SCENARIO_COUNTS:
        for size in settings.selection.sizes or USUAL_SIZES:
            yield isolated(measure_scenarios, size, count, settings.seconds())


def _errors_suite(settings: Settings) -> Iterator[Record]:
    """Yields a record for each size and assay, with the tree for tests that err beside others."""
    seconds = settings.seconds(_ERRORS_SECONDS)
    for size in settings.selection.sizes or ERRING_SIZES:
        for assay in ERRING_ASSAYS:
            yield isolated(measure_errors, size, assay, seconds, settings.memory_limit)


SUITES: dict[str, Callable[[Settings], Iterator[Record]]] = {
    "methods": _methods_suite,
    "hard": _hard_suite,
    "general": _general_suite,
    "scenarios": _scenarios_suite,
    "in-rounds": _in_rounds_suite,
    "errors": _errors_suite,
    "gaps": _gaps_suite,
    "rules": _rules_suite,
    "long-rules": _long_rules_suite,
    "certificates": _certificates_suite,
    "savings": _savings_suite,
    "batches": _batches_suite,
    "rounds": _rounds_suite,
    "dilution": _file_suite,
    "panels": _file_suite,
    "clusters": _file_suite,
    "commands": _commands_suite,
    "folders": _folders_suite,
    "baseline": _baseline_suite,
    "reach": _reach_suite,
}

"""What the benchmark measures. Each suite yields a record for each run."""

import gzip
import json
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from time import perf_counter

from ..exact.bnb import RULES, subsearch
from ..model.errors import InputError
from ..model.limits import Limits
from ..model.problem import Effort, Problem
from ..planning import plan
from ..solving import ENGINES, solve
from ..verifying import verify
from .cases import Case, Selection, seeded_case
from .measure import Record, isolated

METHODS = ("dp", "maxsat", "cpsat", "bnb", "greedy")
_USUAL_SIZES = {"maxsat": 3, "cpsat": 6}  # beyond these they mostly run into the time limit
_AGREEMENT = 2e-9


@dataclass(frozen=True)
class Settings:
    selection: Selection
    methods: tuple[str, ...] = ()
    time_limit: float = 60
    baseline: str | None = None


def _solve(case: Case, method: str, time_limit: float) -> Record:
    solve([0.1], method=method)  # loads the engine, which is no part of its time
    best = solve(case.priors, method=method, max_pool=case.max_pool, time_limit=time_limit)
    return {
        "case": case.name,
        "n": case.size,
        "method": method,
        "optimal": best.status == "optimal",
        "expected_tests": best.expected_tests,
        "lower_bound": best.lower_bound,
        "seconds": best.seconds,
        "states": best.states,
    }


def _marked(case: Case, records: list[Record]) -> list[Record]:
    """They disagree when one's tree beats another's proven bound, or the known optimum."""
    known = [] if case.optimum is None else [case.optimum]
    lower = max([record["lower_bound"] for record in records] + known, default=0)
    upper = min([record["expected_tests"] for record in records] + known, default=0)
    return [record | {"agrees": lower <= upper + _AGREEMENT} for record in records]


def methods(settings: Settings) -> Iterator[Record]:
    for case in settings.selection.cases(range(2, 10)):
        chosen = settings.methods or [m for m in METHODS if case.size <= _USUAL_SIZES.get(m, 99)]
        fitting = [method for method in chosen if case.size <= ENGINES[method].max_samples]
        yield from _marked(case, [isolated(_solve, case, m, settings.time_limit) for m in fitting])


def reach(settings: Settings) -> Iterator[Record]:
    """Each family grows from 10 samples until it is not proven in time."""
    given_up = set()
    for case in settings.selection.cases(range(10, 17)):
        if (family := case.name.split("-")[0]) not in given_up:
            (record,) = _marked(case, [isolated(_solve, case, "bnb", settings.time_limit)])
            given_up.update([] if record["optimal"] else [family])
            yield record


def gaps(settings: Settings) -> Iterator[Record]:
    for case in settings.selection.cases([12, 16]):
        if len(set(case.priors)) > case.size // 2:  # the families without ties
            limit = min(settings.time_limit, 10 if case.size <= 12 else 60)
            yield isolated(_solve, case, "bnb", limit)


def _search(case: Case, without: str, time_limit: float) -> Record:
    problem = Problem(tuple(map(Fraction, case.priors)), Limits(case.max_pool))
    effort = Effort(time_limit, threads=1 if without == "second thread" else 2)
    search = subsearch(problem, effort, {without}.intersection(RULES))
    return {
        "case": case.name,
        "without": without,
        "finished": not search.stopped,
        "seconds": effort.elapsed,
        "states": search.kernel.opened,
    }


def rules(settings: Settings) -> Iterator[Record]:
    for case in settings.selection.cases([10]):
        for without in ("nothing", *RULES, "second thread"):
            yield _search(case, without, min(settings.time_limit, 3))


def _certify(case: Case, time_limit: float) -> Record:
    best = solve(case.priors, max_pool=case.max_pool, time_limit=time_limit, certificate=True)
    assert best.certificate
    data = json.dumps(best.certificate, separators=(",", ":")).encode()
    started = perf_counter()
    verdict = verify(best.certificate)
    return {
        "case": case.name,
        "n": case.size,
        "agrees": verdict.valid and verdict.optimal == (best.status == "optimal"),
        "seconds": perf_counter() - started,
        "entries": len(best.certificate["proof"]),
        "kilobytes": len(data) / 1000,
        "gzip_kilobytes": len(gzip.compress(data)) / 1000,
    }


def certificates(settings: Settings) -> Iterator[Record]:
    for case in settings.selection.cases(range(5, 10)):
        yield _certify(case, settings.time_limit)


def savings(settings: Settings) -> Iterator[Record]:
    for case in settings.selection.cases([9]):
        best = solve(case.priors, time_limit=settings.time_limit)
        yield {
            "case": case.name,
            "optimal": best.status == "optimal",
            "tree": best.expected_tests,
            "greedy": solve(case.priors, method="greedy").expected_tests,
            **{s: plan(case.priors, strategy=s).expected_tests for s in ("nested", "dorfman")},
        }


def _plan(family: str, size: int) -> Record:
    priors = seeded_case(family, size).priors
    started = perf_counter()
    best = plan(priors, tradeoff=True)
    return {
        "case": f"{family}-{size}",
        "seconds": perf_counter() - started,
        "dorfman": best.baselines["dorfman"],
        **{f"rounds_{rounds or 'any'}": best.tests_by_rounds[rounds] for rounds in (2, 3, 4, None)},
        "lower_bound": best.lower_bound,
    }


def batches(settings: Settings) -> Iterator[Record]:
    for size in settings.selection.sizes or (384, 10_000, 100_000):
        for family in ("screening", "mid"):
            yield isolated(_plan, family, size)


def baseline(settings: Settings) -> Iterator[Record]:
    """Against a program that takes `-t SECONDS PRIORS...` and prints `OPTIMUM ... seconds=S`."""
    for case in settings.selection.cases([9, 10]) if settings.baseline else ():
        command = [str(settings.baseline), "-t", str(settings.time_limit), *case.priors]
        try:
            run = subprocess.run(command, capture_output=True, text=True, check=False)
            finished = run.returncode == 0
            seconds = float(run.stdout.split("seconds=")[1]) if finished else settings.time_limit
            value = float(run.stdout.split()[0]) if finished else case.optimum
        except (OSError, ValueError, IndexError) as error:
            raise InputError(f"cannot time {settings.baseline}: {error}.") from None
        own = isolated(_solve, case, "bnb", settings.time_limit)
        (record,) = _marked(Case(case.name, case.priors, optimum=value), [own])
        yield record | {"baseline_finished": finished, "baseline_seconds": seconds}


SUITES: dict[str, Callable[[Settings], Iterator[Record]]] = {
    suite.__name__: suite
    for suite in (methods, reach, gaps, rules, certificates, savings, batches, baseline)
}

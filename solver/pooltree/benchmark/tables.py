"""From the records of a suite to the table that people read."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from statistics import geometric_mean, median
from typing import Any

from .measure import Record

Row = dict[str, object]
_BASELINE_REACH = 10  # beyond it, most runs of the baseline are cut off


def grouped(records: list[Record], *keys: str) -> dict[tuple[Any, ...], list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[tuple(record[key] for key in keys)].append(record)
    return groups


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _percent(share: float) -> str:
    return f"{share:z.2%}"


def _methods(records: list[Record]) -> Iterator[Row]:
    best = {
        c: min(r["expected_tests"] for r in runs) for (c,), runs in grouped(records, "case").items()
    }
    for (size, method), runs in grouped(records, "n", "method").items():
        yield {
            "n": size,
            "method": method,
            "proven": f"{sum(run['optimal'] for run in runs)} of {len(runs)}",
            "median s": _figure(median(run["seconds"] for run in runs)),
            "slowest s": _figure(max(run["seconds"] for run in runs)),
            "median states": f"{median(run['states'] for run in runs):,.0f}",
            "peak MB": max(run["megabytes"] for run in runs),
            "worst loss": _percent(max(r["expected_tests"] / best[r["case"]] - 1 for r in runs)),
        }


def _gap(run: Record) -> str:
    percent = 100 * (run["expected_tests"] / run["lower_bound"] - 1)
    return "proven" if run["optimal"] else f"{percent:.2g}%"


def _runs(records: list[Record]) -> Iterator[Row]:
    for run in records:
        yield {
            "case": run["case"],
            "gap": _gap(run),
            "seconds": _figure(run["seconds"]),
            "states": f"{run['states']:,}",
            "peak MB": run["megabytes"],
        }


def _reach(records: list[Record]) -> Iterator[Row]:
    for (family,), runs in grouped(records, "family").items():
        proven, last = [run for run in runs if run["optimal"]], runs[-1]
        stop = f"{_gap(last)} at the {last['stopped']}"
        yield {
            "family": family,
            "largest n proven": proven[-1]["n"] if proven else "none",
            "seconds": _figure(proven[-1]["seconds"]) if proven else "",
            "peak MB": proven[-1]["megabytes"] if proven else "",
            "gap at the next n": "" if last["optimal"] else stop,
        }


def _rules(records: list[Record]) -> Iterator[Row]:
    full = {run["case"]: run for run in records if run["without"] == "nothing"}
    for (rule,), runs in grouped(records, "without").items():
        ratios = [run["seconds"] / full[run["case"]]["seconds"] for run in runs]
        states = [(run["states"] + 1) / (full[run["case"]]["states"] + 1) for run in runs]
        if rule != "nothing":
            yield {
                "without": rule,
                "times as long": _figure(geometric_mean(ratios)),
                "at worst": _figure(max(ratios)),
                "times the states": _figure(geometric_mean(states)),
                "cut off": sum(not run["finished"] for run in runs),
            }


def _certificates(records: list[Record]) -> Iterator[Row]:
    for (size,), runs in grouped(records, "n").items():
        solving = [
            run["solve_seconds"] for run in runs if "solve_seconds" in run
        ]  # old ones lack it
        proven = sum(bool(run.get("optimal", run["agrees"])) for run in runs)
        yield {
            "n": size,
            "proves the optimum": f"{proven} of {len(runs)}",
            "most entries": f"{max(run['entries'] for run in runs):,}",
            "largest kB": _figure(max(run["kilobytes"] for run in runs)),
            "as .gz": _figure(max(run["gzip_kilobytes"] for run in runs)),
            "median solve s": _figure(median(solving)) if solving else "",
            "median check s": _figure(median(run["seconds"] for run in runs)),
            "slowest s": _figure(max(run["seconds"] for run in runs)),
        }


def _savings(records: list[Record]) -> Iterator[Row]:
    for run in records:
        saved = {
            f"against {k}": _percent(1 - run["tree"] / run[k])
            for k in ("greedy", "nested", "dorfman")
        }
        yield {"case": run["case"], "proven": run["optimal"], "tests": f"{run['tree']:.4f}"} | saved


def _batches(records: list[Record]) -> Iterator[Row]:
    for run in records:
        yield {k.replace("_", " "): _figure(v) if k != "case" else v for k, v in run.items()}


def _yardsticks(records: list[Record]) -> Iterator[Row]:
    for (group,), runs in grouped(records, "group").items():
        for run in runs:
            yield {
                "case": run["case"],
                "tests": f"{run['tests']:.2f}",
                "standard error": f"{run['standard_error']:.2f}",
                **{k: f"{run[k]:.2f}" if run[k] else "" for k in ("fixed", "yardstick")},
                "against it": _change([run]),
                **(
                    {"sensitivity": f"{run['sensitivity']:.4f}"}
                    if run["sensitivity"]
                    else {"gap to the bound": f"{run['tests'] / run['lower_bound'] - 1:.0%}"}
                ),
                "seconds": _figure(run["seconds"]),
            }
        yield {"case": f"{group}, geometric mean", "against it": _change(runs)}


def _change(runs: list[Record]) -> str:
    ratios = (run["tests"] / (run["yardstick"] or run["fixed"]) for run in runs)
    return f"{geometric_mean(ratios) - 1:+.2%}"


def _baseline(records: list[Record]) -> Iterator[Row]:
    ratios = []
    for run, row in zip(records, _runs(records), strict=True):
        ratio = run["baseline_seconds"] / run["seconds"]
        ratios += [ratio] if run["n"] <= _BASELINE_REACH else []
        over = "" if run["baseline_finished"] else "over "
        yield row | {
            "baseline s": over + _figure(run["baseline_seconds"]),
            "speed-up": over + _figure(ratio),
        }
    if ratios:
        yield {
            "case": f"geometric mean, n <= {_BASELINE_REACH}",
            "speed-up": _figure(geometric_mean(ratios)),
        }


_TABLES: dict[str, Callable[[list[Record]], Iterator[Row]]] = {
    "methods": _methods,
    "reach": _reach,
    "gaps": _runs,
    "rules": _rules,
    "certificates": _certificates,
    "savings": _savings,
    "batches": _batches,
    "rounds": _yardsticks,
    "dilution": _yardsticks,
    "baseline": _baseline,
}


def table(suite: str, records: list[Record]) -> list[list[str]]:
    """The headings, then the rows."""
    rows = list(_TABLES[suite](records))
    headings = list(rows[0]) if rows else ["no cases"]
    return [headings, *([str(row.get(heading, "")) for heading in headings] for row in rows)]

"""This module turns the records of a suite into the table that people read.

Each record holds the figures of one run, and "n" in it is the number of samples. Each kind of table
has a function that yields its rows. They also take the records that version 0.1 stored, since a
folder of results may still hold those.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from math import hypot, nan
from operator import itemgetter
from statistics import geometric_mean, median
from typing import Any

from pooltree.benchmark.measure import Record

Row = dict[str, object]  # the cells by their headings


def grouped_by(records: list[Record], *keys: str) -> dict[Any, list[Record]]:
    """Returns the records grouped by their value of a key, or by their tuple of several keys.

    The groups come in the order of their first records.
    """
    values_of = itemgetter(*keys)
    groups = defaultdict(list)
    for record in records:
        groups[values_of(record)].append(record)
    return groups


def _figure(value: float) -> str:
    """Returns a number with three significant digits, or as a whole number from 100 up."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _percent(share: float) -> str:
    """Returns a share as a percentage with two decimals, which is never "-0.00%"."""
    return f"{share:z.2%}"


def _gap_text(run: Record) -> str:
    """Returns "proven" for an optimal tree, or else how far its tests are above the lower bound."""
    percent = 100 * (run["expected_tests"] / run["lower_bound"] - 1)
    return "proven" if run["optimal"] else f"{percent:.2g}%"


def _method_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each size and method, which sums up its runs over the families.

    A run's loss is how much worse its tree is than the best that any method found for that case.
    """
    least_tests_of_case = {
        case: min(run["expected_tests"] for run in runs)
        for case, runs in grouped_by(records, "case").items()
    }
    for (size, method), runs in grouped_by(records, "n", "method").items():
        proven_runs = [run for run in runs if run["optimal"]]
        losses = [run["expected_tests"] / least_tests_of_case[run["case"]] - 1 for run in runs]
        yield {
            "n": size,
            "method": method,
            "proven": f"{len(proven_runs)} of {len(runs)}",
            "median s": _figure(median(run["seconds"] for run in runs)),
            "slowest s": _figure(max(run["seconds"] for run in runs)),
            "median states": f"{median(run['states'] for run in runs):,.0f}",
            "peak MB": max(run["megabytes"] for run in runs),
            "worst loss": _percent(max(losses)),
        }


def _solve_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each call of `solve`, with its gap, time, states and memory."""
    for run in records:
        yield {
            "case": run["case"],
            "gap": _gap_text(run),
            "seconds": _figure(run["seconds"]),
            "states": f"{run['states']:,}",
            "peak MB": run["megabytes"],
        }


def _general_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each general problem, and with another solver a last one for the mean ratio.

    That mean is over the cases that take the other solver a fifth of a second or more. One at which
    it was cut off before our search had ended says nothing, and is left out.
    """
    ratios = []
    for run, row in zip(records, _solve_rows(records), strict=True):
        if "baseline_seconds" in run:
            more = "" if run["baseline_finished"] else "over "
            ratio = run["baseline_seconds"] / run["seconds"]
            row["baseline s"] = more + _figure(run["baseline_seconds"])
            row["times as fast"] = more + _figure(ratio)
            is_telling = run["baseline_finished"] or ratio > 1
            if run["baseline_seconds"] >= 0.2 and is_telling:
                ratios.append(ratio)
        yield row
    if ratios:
        yield {
            "case": f"geometric mean of {len(ratios)}",
            "times as fast": _figure(geometric_mean(ratios)),
        }


def _in_rounds_rows(records: list[Record]) -> Iterator[Row]:
    """Yields the rows of general problems, each with how far `plan` is above the search's tree."""
    losses = {run["case"]: run["plan_tests"] / run["expected_tests"] - 1 for run in records}
    for row in _general_rows(records):
        loss = losses.get(row["case"])
        yield row if loss is None else row | {"plan above": _percent(round(loss, 9) + 0.0)}


def _scenario_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each case with scenarios, with CP-SAT's work beside the search's states."""
    for run, row in zip(records, _solve_rows(records), strict=True):
        yield row | {"branches": f"{run['branches']:,}", "conflicts": f"{run['conflicts']:,}"}


def _error_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each case of tests that err, with what each tree costs."""
    for run in records:
        cost, greedy = run["expected_tests"], min(run["halving"], run["most_information"])
        yield {
            "case": run["case"],
            "most tests": run["max_tests"],
            "perfect-test tree": f"{run['perfect_test_tree']:.4f}",
            "halving": f"{run['halving']:.4f}",
            "most information": f"{run['most_information']:.4f}",
            "search": f"{cost:.4f}",
            "under the better rule": _percent(1 - cost / greedy),
            "gap": _gap_text(run),
            "seconds": _figure(run["seconds"]),
        }


def _gap_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each search that was cut short, with the gap from its tree to its bound.

    Beside it is the gap without dives, which are the part of the search that looks for good trees.
    """
    for run in records:
        if "gap" not in run:  # from version 0.1
            yield from _solve_rows([run])
            continue
        yield {
            "case": run["case"],
            "seconds": _figure(run["seconds"]),
            "gap": _percent(run["gap"]),
            "without dives": _percent(run["gap_without_dives"]),
        }


def _reach_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each family, with the largest size that was proven and the gap after it.

    A family's runs grow in size, and end with the first that was not proven.
    """
    for family, runs in grouped_by(records, "family").items():
        proven_runs = [run for run in runs if run["optimal"]]
        largest = proven_runs[-1] if proven_runs else None
        last = runs[-1]
        final_gap = f"{_gap_text(last)} at the {last['stopped']}"
        yield {
            "family": family,
            "largest n proven": largest["n"] if largest else "none",
            "seconds": _figure(largest["seconds"]) if largest else "",
            "peak MB": largest["megabytes"] if largest else "",
            "gap at the next n": "" if last["optimal"] else final_gap,
        }


def _rule_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each rule of the search, which says how much worse it does without it.

    Each run is set against the full search of the same case, which is "without nothing".
    """
    full_run_of_case = {run["case"]: run for run in records if run["without"] == "nothing"}
    for rule, runs in grouped_by(records, "without").items():
        if rule == "nothing":
            continue
        time_ratios = []
        state_ratios = []
        for run in runs:
            full_run = full_run_of_case[run["case"]]
            time_ratios.append(run["seconds"] / full_run["seconds"])
            # One is added to each, since a search may open no state at all.
            state_ratios.append((run["states"] + 1) / (full_run["states"] + 1))
        worst_ratio = max(time_ratios)
        worst_run = runs[time_ratios.index(worst_ratio)]
        unfinished_runs = [run for run in runs if not run["finished"]]
        yield {
            "without": rule,
            "times as long": _figure(geometric_mean(time_ratios)),
            "at worst": _figure(worst_ratio),
            "on": worst_run["case"],
            "times the states": _figure(geometric_mean(state_ratios)),
            "cut off": len(unfinished_runs),
        }


def _certificate_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each size and each hard case, with its proofs' sizes and times to check.

    The sizes and times are those of the cases that were solved, or of all if none was.
    """
    records = [_as_certificate_record(record) for record in records]
    for size, all_runs in grouped_by(records, "n").items():
        solved_runs = [run for run in all_runs if run["solved"]]
        certified_runs = [run for run in all_runs if run["optimal"]]
        runs = solved_runs or all_runs
        quick_checks = [run for run in runs if run["seconds"] <= 3 * run["solve_seconds"] + 1]
        yield {
            "n": size,
            "solved": f"{len(solved_runs)} of {len(all_runs)}",
            "certified optimal": len(certified_runs),
            "most entries": f"{max(run['entries'] for run in runs):,}",
            "largest kB": _figure(max(run["kilobytes"] for run in runs)),
            "as .gz": _figure(max(run["gzip_kilobytes"] for run in runs)),
            "median solve s": _figure(median(run["solve_seconds"] for run in runs)),
            "median check s": _figure(median(run["seconds"] for run in runs)),
            "slowest s": _figure(max(run["seconds"] for run in runs)),
            "within 3 solves + 1 s": len(quick_checks),
        }


def _as_certificate_record(stored: Record) -> Record:
    """Returns a record of the suite "certificates" with all the fields that its table needs.

    A hard case gets its name in the place of its size, so that it has a row to itself.
    """
    # Version 0.1 did not time the search, and had one field for all that a check can say.
    defaults = {"solved": stored["agrees"], "optimal": stored["agrees"], "solve_seconds": nan}
    record = defaults | stored
    if record.get("hard"):
        record["n"] = record["case"]
    return record


def _saving_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each case, with the share of tests that its tree saves on simpler plans."""
    for run in records:
        row: Row = {"case": run["case"], "proven": run["optimal"], "tests": f"{run['tree']:.4f}"}
        for rival in ("greedy", "nested", "dorfman"):
            row[f"against {rival}"] = _percent(1 - run["tree"] / run[rival])
        yield row


def _field_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each record, such as a planned batch's, with a column for each field."""
    for run in records:
        row: Row = {}
        for field, value in run.items():
            heading = field.replace("_", " ")
            row[heading] = value if field == "case" else _figure(value)
        yield row


def _yardstick_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each plan beside its yardstick, and after each group a row for its mean."""
    shows_sharing = any(run.get("saved_by_sharing") for run in records)
    for group, runs in grouped_by(records, "group").items():
        for run in runs:
            yield _yardstick_row(run, shows_sharing)
        yield {"case": f"{group}, geometric mean", "against it": _change_from_yardstick(runs)}


def _yardstick_row(run: Record, shows_sharing: bool) -> Row:
    """Returns the row that sets one plan's tests beside a fixed plan's, and another tool's.

    A plan under an imperfect assay shows its sensitivity, and any other its gap to the lower bound.
    `shows_sharing` adds the tests that a panel saves by joining the pools of different diseases.
    """
    row: Row = {
        "case": run["case"],
        "tests": f"{run['tests']:.2f}",
        "standard error": f"{run['standard_error']:.2f}",
        "fixed": f"{run['fixed']:.2f}" if run["fixed"] else "",
        "yardstick": f"{run['yardstick']:.2f}" if run["yardstick"] else "",
        "against it": _change_from_yardstick([run]),
    }
    if run["sensitivity"]:
        row["sensitivity"] = f"{run['sensitivity']:.4f}"
    else:
        row["gap to the bound"] = f"{run['tests'] / run['lower_bound'] - 1:.0%}"
    row["seconds"] = _figure(run["seconds"])
    if shows_sharing:
        tests_saved = run["saved_by_sharing"]
        row["saved by sharing"] = "" if tests_saved is None else f"{tests_saved:.1f}"
    return row


def _change_from_yardstick(runs: list[Record]) -> str:
    """Returns how many percent more tests these plans need than their yardsticks; less is better.

    It is a geometric mean. A plan with no yardstick is set against its fixed plan instead.
    """
    ratios = (run["tests"] / (run["yardstick"] or run["fixed"]) for run in runs)
    return f"{geometric_mean(ratios) - 1:+.2%}"


def _command_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each `plan` command, with its time and tests beside another release's."""
    for run in records:
        error_of_difference = hypot(run["standard_error"], run["other_standard_error"])
        yield {
            "case": run["case"],
            "seconds": _figure(run["seconds"]),
            "other's seconds": _figure(run["other_seconds"]),
            "speed-up": _figure(run["other_seconds"] / run["seconds"]),
            "tests": f"{run['tests']:.2f}",
            "other's tests": f"{run['other_tests']:.2f}",
            "change": f"{run['tests'] / run['other_tests'] - 1:+z.2%}",
            "its standard error": _percent(error_of_difference / run["other_tests"]),
        }


def _baseline_rows(records: list[Record]) -> Iterator[Row]:
    """Yields a row for each case with our speed-up over another solver, and three that sum up.

    Where that solver was cut off, its time and the speed-ups are marked "over", as lower bounds.
    """
    if not records:
        return
    speed_ups = _speed_ups(records)
    for position, run in enumerate(records):
        over = "" if run["baseline_finished"] else "over "
        row: Row = {
            "case": run["case"],
            "gap": _gap_text(run),
            "seconds": _figure(run["seconds"]),
            "baseline s": over + _figure(run["baseline_seconds"]),
        }
        for heading, column in speed_ups.items():
            row[heading] = over + _figure(column[position])
        yield row
    summaries: dict[str, Callable[[list[float]], float]] = {
        "geometric mean": geometric_mean,
        "least": min,
        "greatest": max,
    }
    for label, summarise in summaries.items():
        cells = {heading: _figure(summarise(column)) for heading, column in speed_ups.items()}
        yield {"case": label, **cells}


def _speed_ups(records: list[Record]) -> dict[str, list[float]]:
    """Returns the columns of the baseline's time over ours, by heading, with an entry per run."""
    our_time_fields = {
        "speed-up, one thread": "one_thread_seconds",
        "speed-up, all cores": "seconds",
    }
    speed_ups = {}
    for heading, field in our_time_fields.items():
        if all(field in run for run in records):  # version 0.1 did not time one thread
            speed_ups[heading] = [run["baseline_seconds"] / run[field] for run in records]
    return speed_ups


_ROWS_OF_SUITE: dict[str, Callable[[list[Record]], Iterator[Row]]] = {
    "methods": _method_rows,
    "reach": _reach_rows,
    "hard": _solve_rows,
    "general": _general_rows,
    "scenarios": _scenario_rows,
    "in-rounds": _in_rounds_rows,
    "errors": _error_rows,
    "gaps": _gap_rows,
    "rules": _rule_rows,
    "long-rules": _rule_rows,
    "certificates": _certificate_rows,
    "savings": _saving_rows,
    "batches": _field_rows,
    "rounds": _yardstick_rows,
    "dilution": _yardstick_rows,
    "panels": _yardstick_rows,
    "clusters": _yardstick_rows,
    "commands": _command_rows,
    "folders": _field_rows,
    "baseline": _baseline_rows,
}


def table(suite: str, records: list[Record]) -> list[list[str]]:
    """Returns the table for a suite's records as lists of texts: the headings, and then each row.

    The first row decides the headings. A later row is blank under any that it lacks.
    """
    rows = list(_ROWS_OF_SUITE[suite](records))
    headings = list(rows[0]) if rows else ["no cases"]
    cells = [[str(row.get(heading, "")) for heading in headings] for row in rows]
    return [headings, *cells]

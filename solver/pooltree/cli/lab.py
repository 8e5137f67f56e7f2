"""`pooltree priors`, `next`, `record` and `report`."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from click import Choice, argument, command, option

from ..api import recording
from ..drawing.plate_map import plate_map
from ..drawing.text import columns, printable
from ..files.disk import keep_apart, write_file
from ..files.history import DEFAULT_SMOOTHING, fill_priors
from ..files.plans import load_run, open_run
from ..lab import reports
from ..lab.run import Run
from ..tables.writing import Rows, as_text, table_bytes
from . import options
from .display import complain, show, show_file, show_json


@command()
@argument("history")
@argument("today")
@option(
    "--by",
    multiple=True,
    required=True,
    metavar="COLUMN",
    help="A column that both tables have. Repeatable.",
)
@option("--result-column", metavar="NAME", help="The column of past results.")
@option(
    "--smoothing",
    default=DEFAULT_SMOOTHING,
    show_default=True,
    metavar="N",
    help="Results at the overall rate added to each group.",
)
@option("--history-sheet", metavar="NAME", help="The sheet of the HISTORY workbook.")
@options.table
@option("-o", "--output", metavar="TABLE", help="Ends in .csv, .tsv or .xlsx.  [default: print]")
def priors(
    output: str | None, history_sheet: str | None, sheet: str | None, **request: Any
) -> None:
    """Fill priors into today's sheet, from past results.

    Example: pooltree priors examples/history.csv examples/today.csv --by ward -o sheet.csv
    """
    keep_apart([output], [request["history"], request["today"]])
    rows = fill_priors(sheets=(history_sheet, sheet), **request)
    if output:
        write_file(output, table_bytes(rows, output))
    elif sys.stdout.isatty():
        show(columns(rows))
    else:
        show_file(as_text(rows))


@command("next")
@argument("plan")
@option(
    "-o",
    "--output",
    metavar="WORKLIST",
    help="Ends in .csv, .tsv, .xlsx, or .html for a plate map.",
)
@option("--plate", type=Choice([96, 384]), help="Wells on a plate; the plan remembers it.")
@options.json
def next_(plan: str, output: str | None, plate: int | None, json: bool) -> None:
    """List the pools to test now.

    Example: pooltree next monday.json -o worklist.csv
    """
    keep_apart([output], [plan])
    if plate:
        with open_run(plan) as run:
            run.use_plate(plate)
    run = load_run(plan)
    if output and Path(output).suffix.lower() == ".html":
        write_file(output, plate_map(run).encode())
    elif output:
        write_file(output, table_bytes(_transfers(run), output))
    pools = run.pending()
    if json:
        listed = [
            {"id": p.id, "plate": p.plate, "well": p.well, "samples": p.samples} for p in pools
        ]
        return show_json({"round": run.round, "done": not pools, "pools": listed})
    rows = [
        (pool.id, pool.plate, pool.well, _with_source_wells(run, pool.members)) for pool in pools
    ]
    return show(
        [_state(run), *(columns([("Pool", "Plate", "Well", "Samples"), *rows]) if rows else [])]
    )


@command()
@argument("plan")
@argument("results", nargs=-1, required=True)
@option("--correct", is_flag=True, help="Change results that are already recorded.")
@option("--target", metavar="NAME", help="For an export: the target, or its dye.")
@option("--ct-cutoff", type=float, metavar="CT", help="For an export: the highest positive Ct.")
@option("--control", metavar="NAME", help="The internal control; a negative without it is invalid.")
@option("--round", type=int, metavar="N", help="The round that an export's wells belong to.")
@option("--plate-number", type=int, metavar="N", help="And its plate, if the round fills several.")
@options.table
@options.json
def record(plan: str, results: Sequence[str], json: bool, **request: Any) -> None:
    """Record results in the plan's file: all of them, or none.

    RESULTS is a table with the columns pool and result, a Bio-Rad CFX or QuantStudio export, or
    words.

    Example: pooltree record monday.json P1=positive P2=negative
    """
    done = recording.record(plan, results, **request)
    run, entries, withdrawn = done.run, done.entries, done.withdrawn
    if withdrawn:
        complain("note", f"{', '.join(withdrawn)} no longer need testing; print a new worklist.")
    for conflict in reports.contradictions(run):
        complain("warning", _describe_conflict(conflict))
    if json:
        recorded = {entry.pool: entry.result for entry in entries}
        return show_json(
            {
                "recorded": recorded,
                "withdrawn": withdrawn,
                "round": run.round,
                "done": not run.pending(),
            }
        )
    lines = [
        f"{e.pool} {e.result}" + (f" (was {e.corrects})" if e.corrects else "") for e in entries
    ]
    return show([*(lines or ["Nothing new: these results were already recorded."]), _state(run)])


@command()
@argument("plan")
@option("-o", "--output", metavar="TABLE", help="Ends in .csv, .tsv or .xlsx.")
@options.json
def report(plan: str, output: str | None, json: bool) -> None:
    """Give each sample's verdict, and the tests behind it.

    Example: pooltree report monday.json -o verdicts.xlsx
    """
    keep_apart([output], [plan])
    run = load_run(plan)
    found = reports.report(run)
    rows = [
        ("id", "verdict", "basis", "tests", "retest"),
        *(
            (f.id, f.verdict, f.basis or "", " ".join(f.tests), "RETEST" * f.retest)
            for f in found.samples
        ),
    ]
    if output:
        write_file(output, table_bytes(rows, output))
    if json:
        return show_json(asdict(found) | {"log": [entry._asdict() for entry in run.log]})
    return show([*columns(rows), "", *_summary(run, found)])


def _state(run: Run) -> str:
    if count := len(run.pending()):
        return f"Round {run.round}: {count} pool{'s' * (count > 1)} to test."
    if reports.contradictions(run):
        return "No pools are due, but some samples need a retest; see `pooltree report`."
    return "Done: every sample has its verdict; see `pooltree report`."


def _with_source_wells(run: Run, members: Sequence[int]) -> str:
    samples = (run.plan.samples[i] for i in members)
    return ", ".join(sample.id + (f" ({sample.well})" if sample.well else "") for sample in samples)


def _transfers(run: Run) -> Rows:
    return [
        ("round", "pool", "plate", "well", "sample", "source_well"),
        *(
            (pool.round, pool.id, pool.plate, pool.well, sample.id, sample.well or "")
            for pool in run.pending()
            for sample in (run.plan.samples[i] for i in pool.members)
        ),
    ]


def _describe_conflict(conflict: reports.Contradiction) -> str:
    positive, *negative = conflict.tests
    return (
        f"{positive} is positive, yet all its samples are negative by {', '.join(negative)}. "
        f"Retest {printable(', '.join(conflict.samples))}."
    )


def _summary(run: Run, found: reports.Report) -> Iterator[str]:
    verdicts = [finding.verdict for finding in found.samples]
    yield ", ".join(f"{verdicts.count(v)} {v}" for v in ("positive", "negative", "pending")) + "."
    if doubtful := sum(finding.retest for finding in found.samples):
        yield f"Do not release the {doubtful} marked RETEST."
    yield f"{found.tests} tests used; the plan expected {found.expected_tests:.1f}."
    for entry in run.log:
        if entry.corrects:
            yield f"Corrected at {entry.time}: {entry.pool}, {entry.corrects} to {entry.result}."
    for conflict in found.contradictions:
        yield "Contradiction: " + _describe_conflict(conflict)
    if found.contradictions:
        yield "Repeat those tests, and enter what changes with `pooltree record --correct`."
    if not found.done:
        yield _state(run)

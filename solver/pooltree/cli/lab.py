"""`pooltree next`, `withdraw`, `add` and `report`."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from click import Choice, argument, command, option

import pooltree

from ..drawing.papers import finding_rows, protocol_line, stamp, title, with_source
from ..drawing.text import columns
from ..files.words import typed_prior
from ..files.writing import keep_apart
from ..instruments.plate_setup import SUFFIXES
from ..lab.reports import Contradiction, Report
from ..lab.run import Run
from ..lab.status import status
from ..model.errors import InputError
from ..model.protocol import TUBES
from ..model.samples import Sample, as_samples
from ..model.wording import counted
from ..robots.table import ROBOTS
from . import options
from .display import show, show_json


@command("next")
@argument("plan")
@option(
    "-o",
    "--output",
    metavar="WORKLIST",
    help="Ends in .csv, .tsv, .xlsx, or .html for a plate map.",
)
@option("--plate", type=Choice([96, 384, TUBES]), help="Wells on a plate, or none.")
@option("--labels", metavar="FILE", help="Barcodes to print, as .pdf or .zpl.")
@option("--rack-scan", metavar="FILE", help="Where the samples stand, if their sheet did not say.")
@option(
    "--reserve", multiple=True, metavar="WELLS", help="Wells for controls, as in A1,H12; or none."
)
@option("--fill", type=Choice(["rows", "columns"]), help="The order in which pools take wells.")
@option("--retest", is_flag=True, help="Also hand out the tests that settle a contradiction.")
@option("--robot", type=Choice(list(ROBOTS)), help="Write the file for this robot.")
@option("--volume", type=float, metavar="UL", help="The microlitres of a pool, for a robot.")
@option("--rack-size", default=96, show_default=True, help="The tubes that a source rack holds.")
@option("--well-volume", type=float, metavar="UL", help="What a well of the pools' plate holds.")
@option("--source-labware", metavar="NAME", help="The robot's name for the source racks.")
@option("--plate-labware", metavar="NAME", help="The robot's name for the pools' plates.")
@option("--liquid-class", metavar="NAME", help="The robot's name for the liquid.")
@option(
    "--source-volume", type=float, metavar="UL", help="What each source can give in this round."
)
@option("--max-rows", type=int, metavar="N", help="The transfers that an epMotion imports.")
@option("--part", type=int, metavar="K", help="Which file, of a round too long for one import.")
@option("--names", type=Choice(list(SUFFIXES)), help="Write the wells' names for this instrument.")
@option("--plate-number", type=int, metavar="N", help="The plate that --names is for.")
@options.json
def next_(plan: str, reserve: Sequence[str], json: bool, **request: Any) -> None:
    """Hand out the pools to test now.

    The plan remembers --plate, --reserve and --fill.

    Example: pooltree next monday.json -o worklist.csv
    """
    run = pooltree.hand_out(plan, reserve=reserve or None, **request)
    pools = run.pending()
    samples = run.samples
    if json:
        listed = [
            {
                "id": p.id,
                "plate": p.plate if p.well else None,
                "well": p.well or None,
                "samples": p.samples,
                "retest": p.retest,
                "label": p.label,
            }
            for p in pools
        ]
        return show_json(_progress(run) | {"pools": listed} | _stamp(run))
    rows = [
        (
            p.id,
            *((p.plate, p.well) if p.well else ()),
            p.label,
            ", ".join(with_source(samples[i]) for i in p.members)
            + (" (retest)" if p.retest else ""),
        )
        for p in pools
    ]
    place = () if run.plate == TUBES else ("Plate", "Well")
    table = columns([("Pool", *place, "Label", "Samples"), *rows]) if rows else []
    return show([*state(run), *table, title(run)])


@command()
@argument("plan")
@argument("ids", nargs=-1, required=True, metavar="ID...")
@options.reason
@options.json
def withdraw(plan: str, ids: Sequence[str], reason: str, json: bool) -> None:
    """Take lost or rejected tubes out of a run.

    Example: pooltree withdraw monday.json S007
    """
    with pooltree.open_run(plan) as run:
        run.withdraw(ids, reason=reason)
    if json:
        return show_json({"samples": ids} | _progress(run))
    return show([f"Withdrawn: {', '.join(ids)}.", *state(run)])


@command()
@argument("plan")
@argument("late", nargs=-1, required=True, metavar="ID=PRIOR...|SHEET")
@options.diseases
@options.cluster_column
@options.never_mix
@options.keep_columns
@options.sheet
@options.json
def add(plan: str, late: Sequence[str], json: bool, **reading: Any) -> None:
    """Add samples that came late.

    In a panel, a typed sample is as in L01=FluA:0.02,RSV:0.01.

    Example: pooltree add monday.json L01=0.02 L02=5%
    """
    if len(late) == 1 and ("=" not in late[0] or os.path.isfile(late[0])):  # noqa: PTH113
        if reading["diseases"]:
            reading["diseases"] = options.pairs(reading["diseases"], "FluA=0.02")
        samples = pooltree.read_samples(
            late[0], protocol=pooltree.load_run(plan).protocol, **options.typed(reading)
        )
    else:
        samples = as_samples(map(_typed_sample, late))
    with pooltree.open_run(plan) as run:
        run.add(samples)
    if json:
        return show_json({"samples": [sample.id for sample in samples]} | _progress(run))
    return show([f"Added {counted(len(samples), 'sample')}.", *state(run)])


@command()
@argument("plan")
@option("-o", "--output", metavar="TABLE", help="Ends in .csv, .tsv or .xlsx; or .hl7.")
@option(
    "--for",
    "for_",
    type=Choice(["people", "lims"]),
    default="people",
    help="Who reads that file: people, or the lab's information system.",
)
@options.json
def report(plan: str, output: str | None, for_: Literal["people", "lims"], json: bool) -> None:
    """Give each sample's verdict, and the tests behind it.

    Example: pooltree report monday.json -o verdicts.xlsx
    """
    if for_ == "lims" and not output:
        raise InputError("--for lims needs a file to write; give -o results.csv or -o results.hl7.")
    keep_apart([output], [plan])
    run = pooltree.load_run(plan)
    if output:
        pooltree.save_report(run, output, for_=for_)
    found = pooltree.report(run)
    if json:
        return show_json(vars(found) | _stamp(run))
    return show([*columns(finding_rows(found)), "", *_summary(run, found), title(run)])


def state(run: Run) -> Iterator[str]:
    now = status(run)
    due, waiting = now.due, now.awaiting_retest
    if due:
        yield f"Round {run.round}: {counted(len(due), 'pool')} to test."
    if waiting:
        yield (
            f"Not done: results contradict each other, so {counted(waiting, 'sample')} will "
            "need a retest. Get those tests with `pooltree next --retest`."
        )
    elif not due:
        yield "Done: every sample has its verdict; see `pooltree report`."


def describe_conflict(conflict: Contradiction) -> str:
    positive, *negative = conflict.tests
    what = f" for {conflict.disease}" if conflict.disease else ""
    return (
        f"{positive} is positive{what}, yet each of its samples was in a negative test "
        f"({', '.join(negative)}). They are {', '.join(conflict.samples)}."
    )


def _progress(run: Run) -> dict[str, Any]:
    return {"round": run.round, "done": run.done}


def _stamp(run: Run) -> dict[str, Any]:
    """Without the time, so that asking again gives the same object."""
    name, tag, _ = stamp(run)
    return {"plan": name, "tag": tag}


def _typed_sample(word: str) -> Sample:
    name, _, prior = word.rpartition("=")
    if not name.strip():
        raise InputError(f"{word!r} is neither a file nor a sample such as L01=0.02.")
    return as_samples({name.strip(): typed_prior(prior)})[0]


def _summary(run: Run, found: Report) -> Iterator[str]:
    counts: Counter[str] = Counter(finding.verdict for finding in found.samples)
    kinds = dict.fromkeys(["positive", "negative", "pending", *counts])
    yield ", ".join(f"{counts[kind]} {kind}" for kind in kinds) + "."
    doubtful = sum(finding.retest for finding in found.samples)
    if doubtful:
        yield f"Do not release the {doubtful} marked RETEST."
    yield f"{counted(found.tests, 'test')} used; the plan expected {found.expected_tests:.1f}."
    if found.protocol:
        yield f"Protocol: {protocol_line(found.protocol, found.overrides)}."
    for change in found.changes:
        yield str(change)
        if change.samples:
            were = (f"{name} (was {old})" for name, old in change.samples.items())
            yield f"  This CHANGED the verdict of {', '.join(were)}."
    yield from (f"Warning: {warning}" for warning in found.warnings)
    if found.caution:
        yield f"Caution: {found.caution}"
    for pool in found.strong_pools:
        yield (
            f"Check {pool.pool}: it read Ct {pool.ct:.1f}, but its positives explain only "
            f"{pool.expected_ct:.1f}. Another could be among {', '.join(pool.samples)}."
        )
    for conflict in found.settled:
        positives = ", ".join(conflict.found) or "none"
        end = f"The retests {', '.join(conflict.retests)} found {positives} positive."
        end = end if conflict.retests else "All of them were withdrawn."
        yield f"Settled: {describe_conflict(conflict)} {end}"
    for conflict in found.contradictions:
        yield "Contradiction: " + describe_conflict(conflict)
    if found.contradictions:
        yield "If one of those results was entered wrongly, use `pooltree record --correct`."
    if not found.done:
        yield from state(run)

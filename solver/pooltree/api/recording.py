"""`record` and `inspect`: results from words, a table or an export, into a run."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ..files.disk import PathLike
from ..files.plans import load_run
from ..files.results import read_results, typed_results
from ..files.sources import Source, read_source
from ..instruments.document import Document
from ..instruments.table import NoCtsError, read_export
from ..lab.controls import with_roles
from ..lab.interpretation import Criteria, Interpretation, interpret
from ..lab.ledger import Ledger, pool_names
from ..lab.readings import Export, Reading
from ..lab.run import Entry, Result, Run, resume
from ..model.errors import InputError, notify
from .routine import opened


@dataclass(frozen=True)
class Recording:
    """What one call of `record` did, or with `dry_run` would do."""

    entries: tuple[Entry, ...]  # the results that were new
    withdrawn: tuple[str, ...]  # pools that no longer need testing
    run: Run
    readings: dict[str, list[Reading]]  # of an export, behind each pool's result
    controls: list[Reading]


def record(
    plan: Run | PathLike,
    results: Mapping[str, Result] | Sequence[str] | Source,
    *,
    correct: bool = False,
    target: str | Iterable[str] = (),
    ct_cutoff: float | None = None,
    targets_needed: int = 1,
    control: str | None = None,
    positive_control: str | Iterable[str] = (),
    negative_control: str | Iterable[str] = (),
    round: int | None = None,
    plate_number: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    dry_run: bool = False,
) -> Recording:
    """Records results: all of them, or none.

    Args:
        plan: A run, or the path of a plan file, which is then locked and saved.
        results: A mapping from pool to result; words such as "P1=positive"; or a table of results
            or an instrument's export, as a path, bytes or a binary file.
        correct: Allows a result that is already recorded to change.
        target: For an export, the target or its dye; or several.
        ct_cutoff: For an export, the highest Ct that is positive.
        targets_needed: How many targets make a pool positive. With some but fewer it is invalid.
        control: The internal control's target. A negative without it is invalid.
        positive_control: The name or the well of a positive control of your own; or several.
        negative_control: The same for negative controls.
        round: The round that an export's unnamed wells belong to.
        plate_number: And their plate, if that round fills several.
        sheet: The sheet of a workbook.
        encoding: The code page of a text file.
        dry_run: Works on a copy of the run, and so changes nothing.

    Returns:
        A `Recording`: the new `entries`, the pools `withdrawn` as needless, the `run`, and for
        an export the `readings` behind each result and those of the `controls`.

    Raises:
        InputError: A result is unclear or for an unknown pool, or the plate failed.

    Examples:
        >>> run = pooltree.Run(pooltree.solve([0.01, 0.02]))
        >>> export = b"Well,Sample,Target,Ct\\nA1,P1,N1,Undetermined\\nA2,PC,N1,24.5"
        >>> pooltree.record(run, export, target="N1", ct_cutoff=38).entries[0].result
        'negative'
    """
    criteria = Criteria(
        _several(target),
        ct_cutoff,
        targets_needed,
        control,
        _several(positive_control),
        _several(negative_control),
        round,
        plate_number,
    )
    with opened(copy_of(plan) if dry_run else plan) as run:
        if isinstance(results, Mapping):
            found = Interpretation(dict(results), "", {}, [])
        elif isinstance(given := _file_or_words(results), list):
            found = Interpretation(typed_results(given), "typed", {}, [])
        else:
            found = _from_file(Document(*read_source(given), sheet, encoding), run, criteria)
        logged, due = len(run.log), list(run.ledger.due)
        run.record_all(found.results, correct=correct, source=found.source, cts=found.cts())
    if needless := tuple(name for name in due if name in run.ledger.void):
        notify(
            f"{pool_names(needless)} no longer need testing, and are void; print a new worklist."
        )
    return Recording(tuple(run.log[logged:]), needless, run, found.readings, found.controls)


def inspect(export: Source, *, sheet: str | None = None, encoding: str | None = None) -> Export:
    """Shows what is understood of an instrument's export, with no plan and no cut-off.

    Args:
        export: A path, bytes or a binary file.
        sheet: The sheet of a workbook.
        encoding: The code page of a text file.

    Returns:
        Its `instrument`, its `targets` and its `readings`. Each reading has a `well`, `name`,
        `role`, `target` and `ct`, which is None where nothing amplified, and the instrument's
        own `call`.

    Raises:
        InputError: The file holds no Cts, or one that cannot be read.

    Examples:
        >>> [(r.role, r.ct) for r in pooltree.inspect(b"Sample,Ct\\nP1,31.5\\nNTC,N/A").readings]
        [('sample', 31.5), ('negative control', None)]
    """
    return with_roles(read_export(Document(*read_source(export), sheet, encoding)), {})


def _from_file(document: Document, run: Run, criteria: Criteria) -> Interpretation:
    if isinstance(found := read_results(document, run), Export):
        return interpret(found, run.ledger, criteria)
    has_named_controls = criteria.positive_controls or criteria.negative_controls
    if criteria.control or has_named_controls:  # words cannot show that a control passed
        try:
            return interpret(read_export(document), run.ledger, criteria)
        except NoCtsError:
            if has_named_controls:
                raise
    if criteria.ct_cutoff is not None:
        notify(f"{document.name} has its results as words, so no cut-off or control was applied.")
    return Interpretation(found, document.name, {}, [])


def copy_of(plan: Run | PathLike) -> Run:
    if not isinstance(plan, Run):
        return load_run(plan)
    return resume(Ledger(plan.plan, plan.tag, plan.ledger.events), plan.name)


def _several(names: str | Iterable[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names or ())


def _file_or_words(results: Sequence[str] | Source) -> Source | list[str]:
    if isinstance(results, bytes) or not isinstance(results, Sequence):
        return results
    words = [results] if isinstance(results, str) else list(map(str, results))
    if not words:
        raise InputError("there are no results to record.")
    is_file = len(words) == 1 and ("=" not in words[0] or os.path.isfile(words[0]))  # noqa: PTH113
    return words[0] if is_file else words

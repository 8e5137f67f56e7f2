"""`record` and `inspect`: results from words, a table or an export, into a run."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace

from ..files.disk import PathLike
from ..files.neighbours import runs_that_may_have
from ..files.plans import load_run
from ..files.protocols import read_protocol
from ..files.refusals import log_refusal
from ..files.results import read_results, typed_results
from ..files.sources import Source, read_source
from ..instruments.document import Document
from ..instruments.table import NoCtsError, read_export
from ..lab.controls import FailedControlsError, with_roles
from ..lab.criteria import Criteria, for_diseases, of_protocol, under_protocol
from ..lab.events import Amended, Refused
from ..lab.interpretation import Interpretation, interpret
from ..lab.labels import tag_in
from ..lab.ledger import Ledger, pool_names
from ..lab.readings import Export, Reading
from ..lab.run import Entry, Result, Run, checked_reason, resume
from ..lab.signatures import has_export
from ..model.errors import InputError, notify
from ..model.protocol import Dialect, Disease, InternalControl
from .routine import opened


class _Default(int):
    """Equal to a number that a caller may give, and yet told from it."""


_UNLESS_GIVEN = _Default(1)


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
    targets_needed: int = _UNLESS_GIVEN,
    control: str | None = None,
    positive_control: str | Iterable[str] = (),
    negative_control: str | Iterable[str] = (),
    round: int | None = None,
    plate_number: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    dry_run: bool = False,
    ignore_wells: str | Iterable[str] = (),
    reason: str = "",
    protocol: PathLike | None = None,
) -> Recording:
    """Records results: all of them, or none.

    A run under a protocol needs none of the arguments that say how to read an export, and refuses
    any that disagrees with it.

    Args:
        plan: A run, or the path of a plan file, which is then locked and saved.
        results: A mapping from pool to result; words such as "P1=positive", or in a panel
            "P1=FluA+RSV"; or a table of results or an
            instrument's export, as a path, bytes or a binary file.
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
        ignore_wells: Wells of an export to set aside, as in "G5,G6", or their names.
        reason: Why results are corrected, or wells set aside; for the report.
        protocol: A protocol's file, to take the place of the run's own copy from now on.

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
        (Disease("", _several(target), targets_needed, ct_cutoff),),
        InternalControl(control) if control else None,
        _several(positive_control),
        _several(negative_control),
        tuple(
            name.strip()
            for names in _several(ignore_wells)
            for name in names.split(",")
            if name.strip()
        ),
        round,
        plate_number,
    )
    with opened(copy_of(plan) if dry_run else plan) as run:
        # A run in memory is left as it was, if its export is refused under the new protocol.
        amended = copy_of(run) if protocol else run
        if protocol:
            _amend(amended, protocol, reason)
        if own := amended.ledger.protocol:
            criteria = under_protocol(criteria, own, targets_needed is not _UNLESS_GIVEN)
        with nullcontext() if dry_run else refusals_logged(run):
            found = _read(results, amended, criteria, sheet, encoding)
        logged, due = len(run.log), list(run.ledger.due)
        run.record_all(
            found.results,
            correct=correct,
            source=found.source,
            cts=found.cts(),
            reason=reason,
            signature=found.signature,
        )
        if protocol:
            _amend(run, protocol, reason)
    if needless := tuple(name for name in due if name in run.ledger.void):
        notify(
            f"{pool_names(needless)} no longer need testing, and are void; print a new worklist."
        )
    return Recording(tuple(run.log[logged:]), needless, run, found.readings, found.controls)


def undo(plan: Run | PathLike, *, reason: str = "") -> Run:
    """Takes back the last `record`, whole. The log keeps both.

    Its pools are due again, and those of any round that rested on it are void.

    Args:
        plan: A run, or the path of a plan file, which is then locked and saved.
        reason: Why, for the report.

    Returns:
        The run.

    Raises:
        InputError: It has no results to take back.

    Examples:
        >>> run = pooltree.Run(pooltree.solve([0.01, 0.02]))
        >>> run.record("P1", positive=False)
        >>> pooltree.undo(run, reason="wrong plate").verdicts()
        {'1': 'pending', '2': 'pending'}
    """
    with opened(plan) as run:
        run.undo(reason)
    return run


@contextmanager
def refusals_logged(run: Run) -> Iterator[None]:
    try:
        yield
    except FailedControlsError as error:
        refusal = Refused(str(error).partition(" So the plate")[0])
        known = (event.message for event in run.ledger.events if isinstance(event, Refused))
        if run.file:
            log_refusal(run.file, run.tag, refusal)
        elif refusal.message not in known:
            run.ledger.append(refusal)
        raise


def inspect(
    export: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    protocol: PathLike | None = None,
) -> Export:
    """Shows what is understood of an instrument's export, with no plan and no cut-off.

    Args:
        export: A path, bytes or a binary file.
        sheet: The sheet of a workbook.
        encoding: The code page of a text file.
        protocol: A protocol's file, for its own columns and words.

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
    dialect = read_protocol(protocol).dialect if protocol else Dialect()
    return with_roles(read_export(Document(*read_source(export), sheet, encoding, dialect)), {})


def _amend(run: Run, file: PathLike, reason: str) -> None:
    protocol, old = read_protocol(file), run.ledger.protocol
    for_diseases(of_protocol(protocol), run.diseases)  # refuses one for other diseases
    if not old or protocol != replace(old, overrides=()):
        run.ledger.append(Amended(protocol, checked_reason(reason)))


def _read(
    results: Mapping[str, Result] | Sequence[str] | Source,
    run: Run,
    criteria: Criteria,
    sheet: str | None,
    encoding: str | None,
) -> Interpretation:
    if isinstance(results, Mapping):
        return Interpretation(dict(results), "", {}, [])
    given = _file_or_words(results)
    if isinstance(given, list):
        return Interpretation(typed_results(given, run.diseases), "typed", {}, [])
    dialect = criteria.protocol.dialect if criteria.protocol else Dialect()
    document = Document(*read_source(given), sheet, encoding, dialect)
    found = _from_file(document, run, criteria)
    _require_not_in_another_run(document.name, found, run)
    return found


def _require_not_in_another_run(file: str, found: Interpretation, run: Run) -> None:
    pools = {name: run.pools[name].samples for name in found.results if name in run.pools}
    has_labels = any(tag_in(r.name) for readings in found.readings.values() for r in readings)
    for other in runs_that_may_have(found.signature, run):
        if other.tag != run.tag and has_export(other.ledger, found.signature, pools, has_labels):
            remedy = (
                ""
                if has_labels
                else " If they only happen to be the same, name the wells by this run's labels."
            )
            raise InputError(
                f"the Cts of {file} are already recorded in {other.name}, for other samples. So it "
                "is not of this run, and nothing was recorded. If it was recorded there by "
                f"mistake, undo that first.{remedy}"
            )


def _from_file(document: Document, run: Run, criteria: Criteria) -> Interpretation:
    if isinstance(found := read_results(document, run), Export):
        return interpret(found, run.ledger, criteria)
    has_named_controls = criteria.positive_controls or criteria.negative_controls
    if criteria.internal_control or has_named_controls:  # words cannot show that a control passed
        try:
            return interpret(read_export(document), run.ledger, criteria)
        except NoCtsError:
            if has_named_controls:
                raise
    if criteria.diseases[0].ct_cutoff is not None:
        notify(f"{document.name} has its results as words, so no cut-off or control was applied.")
    return Interpretation(found, document.name, {}, [])


def copy_of(plan: Run | PathLike) -> Run:
    if not isinstance(plan, Run):
        return load_run(plan)
    run = resume(Ledger(plan.plan, plan.tag, plan.ledger.events), plan.name)
    run.file = plan.file
    return run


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

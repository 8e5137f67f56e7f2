"""`record`: results from words, a table or an export, into a run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..files.disk import PathLike
from ..files.results import read_results, typed_results
from ..files.sources import Source
from ..instruments.qpcr import Criteria
from ..lab.ledger import pool_names
from ..lab.run import Entry, Result, Run
from ..model.errors import InputError, notify
from .routine import opened


@dataclass(frozen=True)
class Recording:
    """What one call of `record` did."""

    entries: tuple[Entry, ...]  # the results that were new
    withdrawn: tuple[str, ...]  # pools that no longer need testing
    run: Run


def record(
    plan: Run | PathLike,
    results: Mapping[str, Result] | Sequence[str] | Source,
    *,
    correct: bool = False,
    target: str | None = None,
    ct_cutoff: float | None = None,
    control: str | None = None,
    round: int | None = None,
    plate_number: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Recording:
    """Records results: all of them, or none.

    Args:
        plan: A run, or the path of a plan file, which is then locked and saved.
        results: A mapping from pool to result; words such as "P1=positive"; or a table of results
            or an instrument's export, as a path, bytes or a binary file.
        correct: Allows a result that is already recorded to change.
        target: For an export, the target or its dye.
        ct_cutoff: For an export, the highest Ct that is positive.
        control: For an export, the internal control. A negative without it is invalid.
        round: The round that an export's unnamed wells belong to.
        plate_number: And their plate, if that round fills several.
        sheet: The sheet of a workbook.
        encoding: The code page of a text file.

    Returns:
        A `Recording`, with the new `entries`, the pools `withdrawn` as needless, and the `run`.

    Raises:
        InputError: A result is unclear or for an unknown pool, or the plate failed.

    Example:
        >>> run = pooltree.Run(pooltree.solve([0.01, 0.02]))
        >>> pooltree.record(run, "P1=not detected").entries[0].result
        'negative'
    """
    criteria = Criteria(target, ct_cutoff, control, round, plate_number)
    with opened(plan) as run:
        found: Mapping[str, Result]
        if isinstance(results, Mapping):
            found, source = results, ""
        elif isinstance(given := _file_or_words(results), list):
            found, source = typed_results(given), "typed"
        else:
            found, source = read_results(given, run, criteria, sheet, encoding)
        logged, due = len(run.log), list(run.ledger.due)
        run.record_all(found, correct=correct, source=source)
    if needless := tuple(name for name in due if name in run.ledger.void):
        notify(
            f"{pool_names(needless)} no longer need testing, and are void; print a new worklist."
        )
    return Recording(tuple(run.log[logged:]), needless, run)


def _file_or_words(results: Sequence[str] | Source) -> Source | list[str]:
    if isinstance(results, bytes) or not isinstance(results, Sequence):
        return results
    words = [results] if isinstance(results, str) else list(map(str, results))
    if not words:
        raise InputError("there are no results to record.")
    is_file = len(words) == 1 and ("=" not in words[0] or os.path.isfile(words[0]))  # noqa: PTH113
    return words[0] if is_file else words

"""This module saves and opens plan files, each of which also holds the ledger of its run.

Saving over a plan file needs care, since its pools may be at the bench already. A result for P7
must never land on other samples than those of the P7 that was handed out.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pooltree.batch.policy.interpreter import tree_of
from pooltree.batch.policy.plan import TREE_IN_ROUNDS, Plan
from pooltree.core.errors import InputError, notify
from pooltree.core.files.disk import PathLike, read_bytes
from pooltree.core.files.documents import write_document
from pooltree.core.files.sparing import is_plan_file
from pooltree.core.files.writing import check_writable, locked
from pooltree.exact.procedure import NamedTree, Procedure
from pooltree.exact.solution import Solution
from pooltree.lab.ledger.events import (
    Event,
    HandedOut,
    Issued,
    LaidOut,
    Recorded,
    Refused,
    Restarted,
    Uploaded,
)
from pooltree.lab.ledger.lab_pools import claims_numbers
from pooltree.lab.ledger.ledger import Ledger, pool_names
from pooltree.lab.run import Run, start
from pooltree.lab.storage import plan_format
from pooltree.lab.storage.neighbours import note_samples_in_open_runs
from pooltree.lab.storage.opening import detached_run, read_run, stored_ledger

_REMEDY = "Choose another name, or give `force=True`."


def save_plan(source: Plan | Solution | Run, path: PathLike, *, force: bool = False) -> None:
    """Writes a plan file, which will also hold the ledger of its run.

    Saving the same plan again changes nothing. Another plan makes void the pools that the file has
    handed out, says so in a notice, and numbers its own on from them. A notice also names any
    samples that are in another open run of the same folder.

    Args:
        source: What `plan` or `solve` gave, or a run.
        path: The file to write.
        force: Replaces the file even if that loses results, or what else has happened in its run.

    Raises:
        InputError: The file holds results, or cannot be written.

    Examples:
        >>> pooltree.save_plan(pooltree.solve([0.1, 0.2]), "monday.json")
    """
    run = source if isinstance(source, Run) else Run(source)
    with locked(path):
        stored = check_plan_file(path, force)
        known_samples: set[str] = set()
        if stored and stored.tag == run.ledger.tag:
            known_samples = set(stored.positions)
            _prepare_update(run, stored, path, force)
        elif stored and _adds_nothing(run.ledger, stored):
            # The run becomes the one in the file, so that the two have the same tag.
            vars(run).update(vars(detached_run(stored, path)))
            return
        elif stored:
            _take_over(run, stored, path, force)
        _write_run(run, path)
    run.name = Path(path).stem
    run.file = str(path)
    run.is_copy = True
    note_samples_in_open_runs(run, known_samples)


def load_plan(path: PathLike) -> Plan:
    """Reads the plan of a plan file.

    Args:
        path: The plan file.

    Returns:
        The `Plan`, without its results.

    Raises:
        InputError: The file is missing or damaged, or is from a newer version.

    Examples:
        >>> pooltree.save_plan(pooltree.solve([0.1, 0.2]), "monday.json")
        >>> pooltree.load_plan("monday.json").strategy
        'tree'
    """
    return load_run(path).plan


def load_run(path: PathLike) -> Run:
    """Reads a plan file with its results. To change it, use `open_run`.

    Args:
        path: The plan file.

    Returns:
        The `Run`. What is done to it does not reach the file, so `pending()` warns if it shows
        pools that the file may yet give other samples.

    Raises:
        InputError: The file is missing or damaged, or is from a newer version.

    Examples:
        >>> pooltree.save_plan(pooltree.solve([0.1, 0.2]), "monday.json")
        >>> pooltree.load_run("monday.json").round
        1
    """
    return read_run(path)


@contextmanager
def open_run(path: PathLike) -> Iterator[Run]:
    """Opens a plan file for a `with` block, and keeps other writers out meanwhile.

    Args:
        path: The plan file.

    Returns:
        The `Run`. What changed is saved, but only if the block ends without an error.

    Raises:
        InputError: The file is missing or damaged, or cannot be locked or written.

    Examples:
        >>> pooltree.save_plan(pooltree.solve([0.1, 0.2]), "monday.json")
        >>> with pooltree.open_run("monday.json") as run:
        ...     run.record("P1", positive=False)
    """
    if not Path(path).is_file():
        raise InputError(f"there is no plan file {path}; `pooltree plan -o` makes one.")
    with locked(path):
        run = load_run(path)
        run.is_copy = False
        events_before = len(run.ledger.events)
        known_samples = set(run.ledger.positions)
        yield run
        if len(run.ledger.events) > events_before:
            _write_run(run, path)
    note_samples_in_open_runs(run, known_samples)


def tree_in_plan_file(path: PathLike) -> NamedTree:
    """Unfolds the plan of a file into a tree, which is possible for up to 16 samples."""
    plan = load_plan(path)
    tree = tree_of(plan)
    procedure = Procedure(len(plan.samples), tree, is_in_rounds=plan.strategy == TREE_IN_ROUNDS)
    if plan.question.stakes and plan.question.problem:
        procedure = plan.question.problem.procedure(tree)
    return procedure.to_tree([sample.id for sample in plan.samples])


def check_plan_file(path: PathLike, force: bool) -> Ledger | None:
    """Refuses a path at which no new plan may be saved, and returns the ledger that is there.

    Unless forced, it refuses a plan file that holds results or is damaged, and any other file that
    should be kept. It returns None if there is no plan file there that can be read.
    """
    check_writable(path, force=True)
    if not Path(path).is_file() or not is_plan_file(read_bytes(path)):
        check_writable(path, force, remedy=_REMEDY)
        return None
    try:
        stored = stored_ledger(path)
    except InputError:
        if force:
            return None
        raise
    if stored.log and not force:
        raise InputError(f"{path} holds results, and was left as it is. {_REMEDY}")
    return stored


def _write_run(run: Run, path: PathLike) -> None:
    """Writes a run to a plan file in the newest format, over whatever is there."""
    write_document(path, plan_format.FORMAT, plan_format.ledger_fields(run.ledger), force=True)


def _is_same_plan(first: Plan, second: Plan) -> bool:
    """Tells whether two plans answer one question with the same pools, under the same protocol."""
    return (
        first.question == second.question
        and first.policy == second.policy
        and first.protocol == second.protocol
    )


def _decisions(ledger: Ledger) -> list[Event]:
    """Returns a ledger's events, except refusals and the issuing and handing out of pools."""
    return [event for event in ledger.events if not isinstance(event, Issued | HandedOut | Refused)]


def _prepare_update(run: Run, stored: Ledger, path: PathLike, force: bool) -> None:
    """Readies a run to be saved over the stored ledger of that same run.

    Unless forced, it refuses if that would undo what others have done to the file meanwhile.
    """
    if _would_undo(run.ledger, stored) and not force:
        raise InputError(f"{path} has changed since this run was read; use `open_run`.")
    if stored.handed_out.issuperset(run.ledger.due):
        run.is_copy = False
        run.pending()  # or the file would forget that these pools were handed out


def _would_undo(copy: Ledger, stored: Ledger) -> bool:
    """Tells whether saving a copy of a run would replace what others have done since it was read.

    The copy must have every decision that is stored. If the file has other events that the copy
    lacks, such as a handing out, the copy may add results but nothing else.
    """
    copy_decisions = _decisions(copy)
    stored_decisions = _decisions(stored)
    if copy_decisions[: len(stored_decisions)] != stored_decisions:
        return True
    is_behind = copy.events[: len(stored.events)] != stored.events
    further_decisions = copy_decisions[len(stored_decisions) :]
    adds_only_results = all(isinstance(event, Recorded | Uploaded) for event in further_decisions)
    return is_behind and not adds_only_results


def _adds_nothing(new: Ledger, stored: Ledger) -> bool:
    """Tells whether a new run only repeats the stored one, so that the file can stay as it is.

    It must have the same plan, must not have begun, and must ask for no other layout. The stored
    run must have no results.
    """
    is_set_up_alike = not _decisions(new) or (new.layout == stored.layout and not new.withdrawn)
    is_unused = not (stored.log or _has_used_names(new) or new.late_plans)
    return is_unused and is_set_up_alike and _is_same_plan(stored.plan, new.plan)


def _has_used_names(ledger: Ledger) -> bool:
    """Tells whether a run's names may be in use. A lab's pools are handed out from the start."""
    return bool(ledger.log if ledger.lab_names else ledger.handed_out)


def _can_keep_names(new: Ledger, stored: Ledger) -> bool:
    """Tells whether a new run can replace the stored one under the same names, with no harm.

    It must agree on every pool that the file has handed out, and the file must know of no earlier
    plan, withdrawal or late sample.
    """
    names_clash = any(new.pools.get(name) != stored.pools[name] for name in stored.handed_out)
    return not (names_clash or stored.restarts or stored.withdrawn or stored.late_plans)


def _take_over(run: Run, stored: Ledger, path: PathLike, force: bool) -> None:
    """Readies another run to replace the one in a file, so that no name there is used again.

    A run that has not begun is simply numbered on from the stored one. A run that has begun cannot
    be, since its own names may be in use already. A run from a lab's pools keeps its names if
    that does no harm, or if the lab's own names have fixed them.
    """
    new = run.ledger
    has_begun = _has_used_names(new) or new.withdrawn or new.late_plans
    if has_begun or claims_numbers(new) or (new.lab_names and _can_keep_names(new, stored)):
        _take_over_with_same_names(new, stored, path, force)
    else:
        _take_over_with_new_names(run, stored, path)


def _take_over_with_same_names(new: Ledger, stored: Ledger, path: PathLike, force: bool) -> None:
    """Lets a run that has begun replace the stored one, if that does no harm or is forced.

    If it does no harm, a run of the same plan takes the stored tag, so printed labels stay good.
    """
    if _can_keep_names(new, stored):
        if _is_same_plan(stored.plan, new.plan):
            new.retag(stored.tag)
    elif force:
        notify(f"{path} held another run. Its pools are void, and this run reuses their names.")
    elif claims_numbers(new):
        raise InputError(
            f"{path} holds a run that has begun, and its pools would share names with the lab's "
            f"own. {_REMEDY}"
        )
    else:
        raise InputError(
            f"{path} holds a run that has begun, and so has this one: their pools would share "
            f"names. Save a run before you use it. {_REMEDY}"
        )


def _take_over_with_new_names(run: Run, stored: Ledger, path: PathLike) -> None:
    """Starts an unused run afresh, with its pools numbered on from those that a file handed out.

    Notices say what is lost with the stored run: its pools, its size of plate, and the samples that
    were withdrawn or added.
    """
    new = run.ledger
    events: list[Event] = [*stored.restarts]
    if stored.handed_out:
        events.append(Restarted(stored.tag, stored.last_pool))
    # Losing the wells of the controls would put pools into them.
    was_set_up = stored.layout.reserve or stored.layout.fill != "rows"
    keeps_stored_layout = was_set_up and not _decisions(new)
    events.append(LaidOut(stored.layout if keeps_stored_layout else new.layout))
    start(run, new.plan, events)

    now_void = [name for name in stored.handed_out if name not in stored.void]
    if now_void:
        tubes = "any tubes that the new sheet does not name" if new.lab_names else "tubes"
        notify(
            f"{path} had pools handed out, which are now void: {pool_names(now_void)}. Discard "
            f"their worklists and {tubes}; the new pools begin at P{stored.last_pool + 1}."
        )
    if stored.layout.wells not in (96, run.plate):
        notify(f"{path} was on {stored.layout.description}; the new plan is on {run.plate}.")
    if stored.withdrawn or stored.late_plans:
        notify(f"{path}: the new plan knows nothing of the samples that were withdrawn or added.")

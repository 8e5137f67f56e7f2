"""This module lists what has happened in a run beyond the day's routine, for its report.

Corrections, withdrawals and refused plates are such changes. Each comes with the verdicts that it
changed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from pooltree.core.text import counted
from pooltree.lab.ledger import events
from pooltree.lab.ledger.ledger import Ledger, Upload, pool_names
from pooltree.lab.ledger.verdicts import PanelVerdicts, SampleVerdict

_VerdictTable: TypeAlias = list[list[SampleVerdict]]  # by sample, and then by disease
_MAY_CHANGE_VERDICTS = (
    events.Uploaded,
    events.Undone,
    events.Withdrawn,
    events.Recorded,
    events.Amended,
)
_MOST_POOLS_LISTED = 12  # more than this are given as ranges


@dataclass(frozen=True)
class Change:
    """A change is something out of the ordinary that happened in a run, such as a correction."""

    time: str
    user: str
    what: str  # in words, as in "withdrew K7"
    reason: str = ""  # as the user gave it
    # The samples whose verdicts it changed, each with the verdict that it had before.
    samples: dict[str, str] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        """Returns the change as a line of the report."""
        who = f", by {self.user}" if self.user else ""
        why = f" Reason: {self.reason}" if self.reason else ""
        return f"At {self.time}{who}: {self.what}.{why}"


def changes(ledger: Ledger, verdicts: PanelVerdicts) -> list[Change]:
    """Lists all that was out of the ordinary in a run, in the order of time.

    Any result may change a verdict that another gave. So the events are replayed into a fresh
    ledger, and the verdicts after each step are compared with those before it. That is slow, and is
    skipped if the run's present `verdicts` hold no contradiction and nothing was ever revised.
    """
    is_contradicted = any(
        of_disease.contradicted or of_disease.refutes_assumption
        for of_disease in verdicts.by_disease
    )
    is_revised = any(map(_is_revision, ledger.events))
    # A further result can overturn a weighed verdict without any contradiction.
    is_routine = not (is_contradicted or is_revised or ledger.plan.question.stakes)
    replay = Ledger(ledger.plan, ledger.tag)
    run_changes = []
    verdicts_before: _VerdictTable = []
    for step in steps(ledger.events):
        first_event = step[0]
        what = _describe_step(step, replay)
        for event in step:
            replay.append(event)
        old_verdicts: dict[str, str] = {}
        if not is_routine and isinstance(first_event, _MAY_CHANGE_VERDICTS):
            verdicts_after = _verdict_table(replay)
            old_verdicts = _replaced_verdicts(replay, verdicts_before, verdicts_after)
            verdicts_before = verdicts_after
        if old_verdicts and not what:
            pools = (event.pool for event in step if isinstance(event, events.Recorded))
            what = f"recorded {pool_names(pools, _MOST_POOLS_LISTED)}, against earlier results"
        if what:
            change = Change(
                time=first_event.time,
                user=first_event.user,
                what=what,
                reason=getattr(first_event, "reason", ""),
                samples=old_verdicts,
            )
            run_changes.append(change)
    # A refusal may have been stored later than it happened.
    return sorted(run_changes, key=lambda change: change.time)


def described_upload(upload: Upload) -> str:
    """Names results that were given together, and their source, as in "P1, P2 (plate.csv)"."""
    pools = pool_names((entry.pool for entry in upload.entries), _MOST_POOLS_LISTED)
    source = upload.entries[0].source.partition(", ")[0] if upload.entries else ""
    return f"{pools} ({source})" if source else pools


def steps(log: Sequence[events.Event]) -> Iterator[list[events.Event]]:
    """Yields a run's events in steps: an upload together with its results, or else one event."""
    step: list[events.Event] = []
    for event in log:
        if step:
            is_upload = isinstance(step[0], events.Uploaded)
            if not (is_upload and isinstance(event, events.Recorded)):
                yield step
                step = []
        step.append(event)
    if step:
        yield step


def _is_revision(event: events.Event) -> bool:
    """Tells whether an event is a correction, the issue of a retest, an undo or a withdrawal."""
    is_correction = isinstance(event, events.Recorded) and bool(event.corrects)
    is_retest = isinstance(event, events.Issued) and any(pool.retest for pool in event.pools)
    return is_correction or is_retest or isinstance(event, events.Undone | events.Withdrawn)


def _verdict_table(ledger: Ledger) -> _VerdictTable:
    """Returns a row for each sample of a ledger, with its present verdict for each disease."""
    by_disease = PanelVerdicts(ledger).by_disease
    samples = range(len(ledger.samples))
    return [[verdicts.of(sample) for verdicts in by_disease] for sample in samples]


def _replaced_verdicts(
    ledger: Ledger, before: _VerdictTable, after: _VerdictTable
) -> dict[str, str]:
    """Returns the old verdict, in words, of each sample whose verdict differs between two tables.

    A pending sample that gets its first verdict does not count, but one that is withdrawn does.
    Samples that were added since the earlier table count as pending in it.
    """
    diseases = ledger.diseases
    all_pending: list[SampleVerdict] = ["pending"] * len(diseases)
    before = before + [all_pending] * (len(after) - len(before))
    replaced = {}
    for sample, old_row, new_row in zip(ledger.samples, before, after, strict=True):
        phrases = []
        for disease, old, new in zip(diseases, old_row, new_row, strict=True):
            if old != new and (old != "pending" or new == "withdrawn"):
                phrases.append(f"{old} for {disease}" if len(diseases) > 1 else old)
        if phrases:
            replaced[sample.id] = " and ".join(phrases)
    return replaced


def _describe_step(step: list[events.Event], ledger: Ledger) -> str:
    """Says in words what a step did, or returns "" if it was routine.

    A step is one event, or an upload with its results. The ledger must be as it was before it.
    """
    corrections = [
        f"the remarks on {event.pool}"
        if event.corrects == event.result
        else f"{event.pool} from {event.corrects} to {event.result}"
        for event in step
        if isinstance(event, events.Recorded) and event.corrects
    ]
    if corrections:
        return f"corrected {', '.join(corrections)}"
    match step[0]:
        case events.Undone():
            return f"took back the results of {described_upload(ledger.uploads[-1])}"
        case events.Refused(message=message):
            return f"a plate was refused. {message.rstrip('.')}"
        case events.Failed(pool=pool, remark=remark):
            why = f" ({remark})" if remark else ""
            is_last = ledger.has_no_repeat_left(pool, new_failures=1)
            outcome = "had no repeat left" if is_last else "was to be tested again"
            return f"{pool} gave no result{why}, and {outcome}"
        case events.Amended(protocol=protocol):
            return f"went on under the protocol {protocol.title}, as it was then"
        case events.Issued(pools=issued) if any(pool.retest for pool in issued):
            return f"asked for the retests {pool_names(pool.id for pool in issued if pool.retest)}"
        case events.Withdrawn(samples=names, pooled=pooled):
            when = {True: " after pooling", False: " before pooling", None: ""}[pooled]
            return f"withdrew {', '.join(names)}{when}"
        case events.Requested(samples=names):
            return f"asked for {', '.join(names)} to be tested alone"
        case events.Added(samples=late_samples):
            return f"added {counted(len(late_samples), 'sample')}"
        case events.Restarted(tag=tag, last_pool=last_pool):
            return f"replaced the plan {tag}, whose pools up to P{last_pool} are void"
        case events.Voided(pools=void, cause=cause) if ledger.handed_out.intersection(void):
            seen_pools = pool_names(ledger.handed_out.intersection(void))
            return f"{seen_pools} no longer needed, after {cause}"
    return ""

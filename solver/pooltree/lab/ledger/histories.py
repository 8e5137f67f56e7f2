"""This module replays a run, to find how each sample's verdict for each disease has changed."""

from collections.abc import Iterator
from dataclasses import dataclass

from pooltree.lab.ledger import events
from pooltree.lab.ledger.calls import Call
from pooltree.lab.ledger.changes import steps
from pooltree.lab.ledger.ledger import Ledger
from pooltree.lab.ledger.verdicts import PanelVerdicts, SampleVerdict

DECIDED = ("positive", "negative")
# No event of these kinds can change a verdict.
_CLERICAL_EVENTS = (events.HandedOut, events.Moved, events.LaidOut, events.Refused)


@dataclass(slots=True)
class VerdictHistory:
    """A verdict history follows one sample's verdict for one disease while a run is replayed."""

    verdict: SampleVerdict = "pending"
    time: str = ""  # of the last change
    revision: int = 0  # the number of changes
    decided: tuple[SampleVerdict, ...] = ()  # each positive or negative that has stood, in order

    def update(self, verdict: SampleVerdict, time: str) -> None:
        """Notes that this verdict stood at this time, unless it is the same as before."""
        if verdict != self.verdict:
            self.give(verdict, time)

    def give(self, verdict: SampleVerdict, time: str) -> None:
        """Notes that this verdict was given at this time, in the place of the one before."""
        if verdict in DECIDED:
            self.decided += (verdict,)
        self.verdict = verdict
        self.time = time
        self.revision += 1

    @property
    def taken_back(self) -> SampleVerdict | None:
        """Returns the last positive or negative that was taken back, even if it has come back."""
        earlier = self.decided[:-1] if self.verdict in DECIDED else self.decided
        return earlier[-1] if earlier else None

    @property
    def changed_from(self) -> SampleVerdict | None:
        """Returns the last positive or negative that once stood, and is not the present verdict."""
        return next((old for old in reversed(self.decided) if old != self.verdict), None)


def verdict_histories(ledger: Ledger) -> list[list[VerdictHistory]]:
    """Replays the run, and returns how each verdict has changed, by sample and then by disease."""
    histories = [[VerdictHistory() for _ in ledger.diseases] for _ in ledger.samples]
    if not ledger.plan.steps:  # the tree's assumption gave the verdicts before any event
        at_start = PanelVerdicts(Ledger(ledger.plan, ledger.tag))
        for sample in range(len(ledger.plan.samples)):
            histories[sample][0].update(at_start.of(sample), time="")
    for step, earlier_ledger in _earlier_ledgers(ledger):
        time = step[0].time
        for sample, disease, call in _with_new_remarks(step, earlier_ledger):
            history = histories[sample][disease]
            if history.verdict == call:  # it has to be sent again, with the new remark
                history.give(history.verdict, time)
        for verdicts in PanelVerdicts(earlier_ledger).by_disease:
            for sample in range(len(earlier_ledger.samples)):
                histories[sample][verdicts.disease].update(verdicts.of(sample), time)
    return histories


def _with_new_remarks(step: list[events.Event], ledger: Ledger) -> Iterator[tuple[int, int, Call]]:
    """Yields each sample, disease and call of the results to which a step gave only new remarks."""
    for event in step:
        if isinstance(event, events.Recorded) and event.corrects == event.result:
            for disease, name in enumerate(ledger.diseases):
                members = ledger.pools[event.pool].members if name in event.remarks else ()
                call = ledger.call(event.pool, disease)
                yield from ((sample, disease, call) for sample in members)


def _earlier_ledgers(ledger: Ledger) -> Iterator[tuple[list[events.Event], Ledger]]:
    """Yields each step that could change a verdict, and the ledger just after it.

    A step is one event, or an upload together with its results. The same ledger is yielded each
    time and then grows, so the caller must not keep it.
    """
    replay = Ledger(ledger.plan, ledger.tag)
    for step in steps(ledger.events):
        for event in step:
            replay.append(event)
        # A weighed verdict waits for every pool that is due, so any event may change it.
        if ledger.plan.question.stakes or _may_change_verdicts(step[0]):
            yield step, replay


def _may_change_verdicts(event: events.Event) -> bool:
    """Says whether the verdicts have to be worked out again after this event."""
    if isinstance(event, events.Issued):
        # A sample is pending again while its retest is due. Other new pools change nothing.
        return any(pool.retest for pool in event.pools)
    return not isinstance(event, _CLERICAL_EVENTS)

"""What a reader of the report should know of, beyond the day's routine."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..model.wording import counted
from . import events
from .ledger import Ledger, pool_names


@dataclass(frozen=True)
class Change:
    time: str
    user: str
    what: str
    samples: tuple[str, ...] = ()  # whose verdicts it may bear on

    def __str__(self) -> str:
        who = f", by {self.user}" if self.user else ""
        return f"At {self.time}{who}: {self.what}."


def changes(ledger: Ledger) -> Iterator[Change]:
    for event in ledger.events:
        what, samples = _described(event, ledger)
        if what:
            yield Change(event.time, event.user, what, samples)


def _described(event: events.Event, ledger: Ledger) -> tuple[str, tuple[str, ...]]:
    match event:
        case events.Recorded(corrects=old) if old:
            what = f"corrected {event.pool} from {old} to {event.result}"
            return what, ledger.pools[event.pool].samples
        case events.Issued() if any(pool.retest for pool in event.pools):
            retests = (pool.id for pool in event.pools if pool.retest)
            return f"asked for the retests {pool_names(retests)}", ()
        case events.Withdrawn():
            return f"withdrew {', '.join(event.samples)}", event.samples
        case events.Added():
            return f"added {counted(len(event.samples), 'sample')}", ()
        case events.Restarted():
            void = f"whose pools up to P{event.last_pool} are void"
            return f"replaced the plan {event.tag}, {void}", ()
        case events.Voided() if ledger.handed_out.intersection(event.pools):
            seen = pool_names(ledger.handed_out.intersection(event.pools))
            return f"{seen} no longer needed, after {event.cause}", ()
    return "", ()

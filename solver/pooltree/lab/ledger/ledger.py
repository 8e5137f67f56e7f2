"""This module keeps a run as a list of events, together with the state that they add up to.

The ledger decides nothing. It takes an event or refuses it, so that a name never changes its
members, whoever wrote the file and however a later release chooses pools.

A pool is *issued* when it gets its name and its well. From then on it is *due*, until it has a
result or is made *void*. It is *handed out* once someone has been shown it, and it is *awaited*
while it is both due and handed out.

If a tube is lost while its pool is awaited, that pool may or may not have been filled already. If
nobody says which, the pool becomes void but may still take a result, and a *replacement* without
the tube is issued. One of the two may then exist only on paper, so both are *uncertain*.

The pools that are handed out together are on one *worklist*. A pool that joins its round on a later
worklist is a *latecomer*: the round's plate may have been filled, or even run, without it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass, field, replace
from math import inf
from random import SystemRandom

from pooltree.batch.policy.plan import Plan
from pooltree.core.population import Members
from pooltree.core.samples import Sample
from pooltree.core.sheets.wells import well_name
from pooltree.lab.ledger.calls import Call, Result, calls_of, result_of
from pooltree.lab.ledger.events import (
    Added,
    Amended,
    Cts,
    Entry,
    Event,
    Failed,
    HandedOut,
    Issued,
    LaidOut,
    Moved,
    PassedOver,
    Placed,
    Planned,
    Pool,
    Recorded,
    Requested,
    Restarted,
    Signature,
    Ticked,
    Undone,
    Uploaded,
    Voided,
    Withdrawn,
)
from pooltree.lab.protocol.plates import Layout
from pooltree.lab.protocol.protocol import protocol_of

# Without vowels a tag is no word or month, and without digits no spreadsheet takes it for a number.
TAG_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"
TAG_LENGTH = 6


@dataclass
class Upload:
    """An upload holds results that were given together, and what it takes to undo them.

    Attributes:
        round: The round that the run was in when they came.
        signature: Each Ct of their export, with its well.
        tests: The fingerprints of the analyser's tests that gave them.
        warnings: What the report should say about them.
        entries: The events that recorded them.
        is_marked: Whether an `Uploaded` event began it. Older files have no such events, and there
            the results of one upload are known by their time.
    """

    round: int
    signature: Signature = ()
    tests: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    entries: list[Recorded] = field(default_factory=list)
    is_marked: bool = True


class Ledger:
    """A ledger is the list of a run's events, and the state of the run after the last of them.

    Events come in through `append`. Pools are known by their names, such as P7, and samples and
    diseases by their positions in `samples` and `diseases`.
    """

    def __init__(self, plan: Plan, tag: str | None = None, events: Iterable[Event] = ()) -> None:
        """Starts a ledger for a plan and replays the events. Without a tag, it draws a new one."""
        self.plan = plan
        self.tag = tag or "".join(SystemRandom().choices(TAG_LETTERS, k=TAG_LENGTH))
        self.events: list[Event] = []
        self.restarts: list[Restarted] = []  # one for each begun plan that the file held before
        self.late_plans: list[Planned] = []
        self.layout = Layout()
        self.protocol = protocol_of(plan)
        self.diseases = plan.question.population.diseases
        if self.protocol and not self.diseases[0]:  # only the protocol names the one disease
            self.diseases = (self.protocol.diseases[0].name,)

        self.samples = list(plan.samples)  # late samples are added at the end
        self.positions = {sample.id: i for i, sample in enumerate(self.samples)}
        self.withdrawn: set[int] = set()
        # For each sample that was to be tested alone on request, the single tests that it had then.
        self._requests: dict[int, set[str]] = {}
        self.twice = set(plan.twice)  # the samples whose pools are each tested twice

        self.pools: dict[str, Pool] = {}  # all that were ever issued
        self.lab_names: dict[str, str] = {}  # our name for each of the lab's own, in lower case
        self.due: dict[str, Pool] = {}
        self.void: dict[str, Voided] = {}  # each with the event that made it void
        self.handed_out: set[str] = set()
        self.awaited: set[str] = set()  # due, and handed out
        self.filled: set[str] = set()  # known to hold a tube that has been withdrawn since
        # Each pool that may have been filled before a tube was lost, with its replacements.
        self.replacements: dict[str, list[str]] = {}
        self._worklist_of: dict[str, int] = {}  # the position of the event that handed a pool out
        self._unfilled: list[str] = []  # handed out, but known to have lost a tube before filling
        self.last_pool = 0  # the number in the last name that is spent
        self.round = 0  # counted from 1, once there are pools
        # The names in each round. The inner dictionaries serve as sets that keep their order.
        self._pools_by_round: dict[int, dict[str, None]] = defaultdict(dict)
        self.round_has_results = False

        self.results: dict[str, Result] = {}
        self.cts: dict[str, Cts] = {}
        # Each pool's first result and its corrections, without those that were undone.
        self._records: dict[str, list[Recorded]] = defaultdict(list)
        self.log: list[Entry] = []  # it keeps results that were corrected or undone
        self.uploads: list[Upload] = []  # only those that were not undone
        self.failures: list[Failed] = []
        self.ticks: list[Ticked] = []  # only those that were not undone
        self._passed_over: set[str] = set()  # fingerprints of an analyser's tests
        self._twins: dict[Members, list[str]] = {}  # the names of each pool that is tested twice
        # For a pool that lost a member to a withdrawal before its result, the members that it kept.
        self._sure_members: dict[str, Members] = {}
        for event in events:
            self.append(event)

    @property
    def this_round(self) -> list[str]:
        """Returns the names of the present round's pools, even the recorded and the void ones."""
        return list(self._pools_by_round[self.round])

    @property
    def round_for_new_pools(self) -> int:
        """Returns the round that a new pool joins: this one while any pool is due, or the next."""
        return self.round if self.due else self.round + 1

    @property
    def tests_used(self) -> int:
        """Returns the number of tests so far, including an analyser's tests that gave no result.

        If such a tube is then recorded as invalid, that takes no further test.
        """
        failed_pools = {failure.pool for failure in self.failures}
        given_up = [name for name in failed_pools if self.results.get(name) == "invalid"]
        return len(self.results) + len(self.failures) - len(given_up)

    def pools_of_round(self, round: int) -> list[str]:
        """Returns the names of a round's pools, even the recorded and the void ones."""
        return list(self._pools_by_round[round])

    def known_tests(self) -> set[str]:
        """Returns the fingerprints of the analyser's tests that have been dealt with.

        Such a test gave a result that still stands, or failed, or was passed over.
        """
        recorded = {test for upload in self.uploads for test in upload.tests}
        failed = {failure.test for failure in self.failures}
        return recorded | failed | self._passed_over

    def is_from_analyser(self, name: str) -> bool:
        """Says whether a pool's present result was read from an analyser's list, and not typed."""
        uploads = [u for u in self.uploads if any(entry.pool == name for entry in u.entries)]
        return bool(uploads and uploads[-1].tests)

    def retag(self, tag: str) -> None:
        """Gives the run another tag, and changes the label of every pool to match."""
        self.tag = tag
        for pools in (self.pools, self.due):
            pools.update({name: self._labelled(pool) for name, pool in pools.items()})

    def call(self, name: str, disease: int) -> Call:
        """Returns what a pool's result says of one disease, or "invalid" if it has no result."""
        return calls_of(self.results.get(name, "invalid"), self.diseases)[disease]

    def remark(self, name: str, disease: int) -> str:
        """Returns what the instrument said beside a pool's present call for one disease, or "".

        A remark holds whenever the pool has the call that it came with. So it outlasts a typed
        correction that is about another disease, or that is itself corrected.
        """
        disease_name = self.diseases[disease]
        for record in reversed(self._records.get(name, ())):
            call = calls_of(record.result, self.diseases)[disease]
            if disease_name in record.remarks and call == self.call(name, disease):
                return record.remarks[disease_name]
        return ""

    def is_wholly_read(self, name: str) -> bool:
        """Tells whether a pool has a result that is positive or negative for every disease."""
        return "invalid" not in calls_of(self.results.get(name, "invalid"), self.diseases)

    def tests(self, disease: int = 0) -> Iterator[tuple[Pool, Members, bool]]:
        """Yields each pool that has a valid call for a disease, in the order of their names.

        With the pool come the samples that its result speaks of, and whether it was positive. A
        pool that is tested twice counts as negative only once both of its tests say so. A
        replacement does not if the pool that it replaces was positive, as its well may be empty.
        """
        maybe_empty = {
            replacement
            for name, replacements in self.replacements.items()
            if self.call(name, disease) == "positive"
            for replacement in replacements
        }
        for name, pool in self.pools.items():
            call = self.call(name, disease)
            if call == "invalid" or (call == "negative" and name in maybe_empty):
                continue
            if call == "negative" and self.copies(pool.members) > 1:
                twin_calls = self.twin_calls(pool.members, disease)
                if len(twin_calls) < 2 or "positive" in twin_calls:
                    continue
            yield pool, *self.test(name, disease)

    def uncertain_pools(self) -> dict[str, str]:
        """Returns the pools that may not have been filled, each with the lost tube that is why.

        Once the old pool or its replacement has a result, the other is void or needless, and
        neither is listed. Nor is a replacement in a later round, which has a worklist of its own.
        """
        lost_tube_of: dict[str, str] = {}
        for name, replacements in self.replacements.items():
            old = self.pools[name]
            rivals = [name, *(new for new in replacements if self.pools[new].round == old.round)]
            if self.results.keys().isdisjoint(rivals) and self.without_withdrawn(old.members):
                lost = min(self.withdrawn.intersection(old.members))
                lost_tube_of |= dict.fromkeys(rivals, self.samples[lost].id)
        return lost_tube_of

    def maybe_absent(self, names: Iterable[str], known_filled: Set[str] = frozenset()) -> set[str]:
        """Returns those of some pools that a plate may lack, though it has the others.

        Those are the latecomers among them, and the replacements of pools that may yet get a
        result. A pool that is `known_filled` shows that its worklist, and every earlier one, was
        followed.
        """
        worklists = {name: self._worklist_of.get(name, inf) for name in names}
        first = min(worklists.values(), default=inf)
        last_followed = max([first, *(worklists[name] for name in known_filled)])
        absent = {name for name, worklist in worklists.items() if worklist > last_followed}
        for name in self.replacements.keys() - self.results.keys():
            absent |= worklists.keys() & self.replacements[name]
        return absent - known_filled

    def has_no_repeat_left(self, name: str, new_failures: int) -> bool:
        """Says whether so many more failed tests of a due pool's tube would use up its repeats."""
        most_repeats = self.protocol.bench.repeats_of_invalid if self.protocol else None
        if most_repeats is None or name not in self.due or len(self.due[name].members) == 1:
            return False
        return sum(failure.pool == name for failure in self.failures) + new_failures > most_repeats

    def hopeless_pools(self, before_round: float = inf) -> set[Members]:
        """Returns the pools that have used up their repeats, and whose members may go alone.

        A pool has had one try for each earlier round in which it was invalid, and one for each
        test of its tube that gave no result.
        """
        most_repeats = self.protocol.bench.repeats_of_invalid if self.protocol else None
        if most_repeats is None:
            return set()
        failures = Counter(failure.pool for failure in self.failures)
        tries: dict[Members, dict[int, int]] = defaultdict(dict)  # by round
        for name in self.results:
            pool = self.pools[name]
            if pool.round < before_round and not self.is_wholly_read(name):
                tries[self.without_withdrawn(pool.members)][pool.round] = failures[name] or 1
        allows = self.plan.question.allows
        return {
            members
            for members, by_round in tries.items()
            if len(members) > 1
            and sum(by_round.values()) > most_repeats
            and all(allows((sample,)) for sample in members)
        }

    def requested_samples(self) -> list[int]:
        """Returns the samples whose single test was asked for, and has no valid result yet."""
        return [
            sample
            for sample, earlier_tests in self._requests.items()
            if sample not in self.withdrawn and self._single_tests(sample) <= earlier_tests
        ]

    def _single_tests(self, sample: int) -> set[str]:
        """Returns the names of a sample's tests alone that have a valid call for every disease."""
        alone = (name for name, pool in self.pools.items() if pool.members == (sample,))
        return set(filter(self.is_wholly_read, alone))

    def copies(self, members: Members) -> int:
        """Returns how often the plan tests a pool of these samples side by side: once or twice."""
        return 2 if len(members) > 1 and members[0] in self.twice else 1

    def twin_calls(self, members: Members, disease: int) -> list[Call]:
        """Returns the valid calls so far for one disease, of a pool that is tested twice."""
        calls = (self.call(name, disease) for name in self._twins.get(members, ()))
        return [call for call in calls if call != "invalid"]

    def test(self, name: str, disease: int = 0) -> tuple[Members, bool]:
        """Returns the samples that a pool's result speaks of, and whether it was positive.

        A sample that was withdrawn before the result may or may not have gone into the pool. So it
        can explain a positive result, but a negative one does not clear it.
        """
        members = self.pools[name].members
        if self.call(name, disease) == "positive":
            return members, True
        return self._sure_members.get(name, members), False

    def positions_are_in_doubt(self) -> bool:
        """Tells whether a printed worklist may have other pools in the wells than this ledger has.

        That is so if a pool moved after it was handed out, or if this plan replaced one that had
        handed out pools.
        """
        seen_pools: set[str] = set()
        for event in self.events:
            if isinstance(event, HandedOut):
                seen_pools.update(event.pools)
            elif isinstance(event, Moved) and not seen_pools.isdisjoint(event.places):
                return True
        return bool(self.restarts)

    def without_withdrawn(self, members: Members) -> Members:
        """Returns those of a pool's samples that have not been withdrawn."""
        if self.withdrawn.isdisjoint(members):
            return members
        return tuple(sample for sample in members if sample not in self.withdrawn)

    def append(self, event: Event) -> None:
        """Adds an event to the list, and brings the run's state up to date with it.

        Raises ValueError or LookupError for an event that cannot follow those before it.
        """
        match event:
            case Recorded():
                self._record(event)
            case Uploaded():
                upload = Upload(
                    self.round,
                    signature=event.signature,
                    tests=event.tests,
                    warnings=event.warnings,
                )
                self.uploads.append(upload)
            case Undone():
                self._undo(self.uploads.pop())
            case Failed():
                _require(event.pool in self.pools, f"{event.pool[:20]} is not issued")
                self.failures.append(event)
            case PassedOver():
                self._passed_over.update(event.tests)
            case Ticked(sample=""):
                self.ticks.pop()
            case Ticked():
                is_in_all = all(event.sample in self.pools[name].samples for name in event.pools)
                _require(is_in_all, f"{event.sample[:40]!r} is not in those pools")
                self.ticks.append(event)
            case Placed():
                for identifier, (rack, well) in event.places.items():
                    self._place_sample(identifier, rack, well)
            case Amended():
                self.protocol = event.protocol
            case Issued():
                for pool in event.pools:
                    self._issue(pool)
            case HandedOut():
                for name in event.pools:
                    self._hand_out(self.due[name])  # the look-up refuses a pool that is not due
            case Moved():
                for name, (new_round, plate, well) in event.places.items():
                    moved = replace(self.due[name], round=new_round, plate=plate, well=well)
                    self._place_pool(moved)
            case Voided():
                for name in event.pools:
                    self._void(name, event)
            case Withdrawn():
                self._withdraw(event)
            case Requested():
                for position in map(self.positions.__getitem__, event.samples):
                    self._requests[position] = self._single_tests(position)
            case Added():
                for sample in event.samples:
                    self._add_sample(sample)
            case Planned():
                self._add_late_plan(event)
            case LaidOut():
                self.layout = event.layout
            case Restarted():
                _require(not self.pools and self.last_pool <= event.last_pool, "names are reused")
                self.restarts.append(event)
                self.last_pool = event.last_pool
        self.events.append(event)

    def _hand_out(self, pool: Pool) -> None:
        """Notes that someone has been shown a due pool, on the worklist of the present event."""
        self.handed_out.add(pool.id)
        self.awaited.add(pool.id)
        self._worklist_of[pool.id] = len(self.events)
        for name in self._unfilled:
            self._pass_on_worklist(name, pool)

    def _pass_on_worklist(self, unfilled: str, pool: Pool) -> None:
        """Puts a pool on the worklist of one that was never filled, if it takes that one's place.

        That worklist was still being worked through, so such a pool is no latecomer.
        """
        old = self.pools[unfilled]
        if pool.round == old.round and pool.members == self.without_withdrawn(old.members):
            self._worklist_of[pool.id] = min(self._worklist_of[pool.id], self._worklist_of[old.id])

    def _void(self, name: str, event: Voided) -> None:
        """Makes a due pool void, or makes one that could still take a result void for good."""
        _require(name in self.due or name in self.void, f"{name[:20]} is not due")
        has_lost_a_tube = not self.withdrawn.isdisjoint(self.pools[name].members)
        if not event.may_be_tested:
            self.replacements.pop(name, None)
        elif name in self.awaited and has_lost_a_tube:
            self.replacements.setdefault(name, [])
        self.due.pop(name, None)
        self.void[name] = event
        self.awaited.discard(name)

    def _withdraw(self, event: Withdrawn) -> None:
        """Withdraws samples, and notes what that tells of their pools at the bench.

        A pool that the lab has made itself counts as filled, unless the event denies that.
        """
        self.withdrawn.update(self.positions[identifier] for identifier in event.samples)
        for name in self.unrecorded_pools_of(event.samples):
            if event.pooled or (event.pooled is None and self.pools[name].lab_name):
                self._keep_filled(name)
            elif event.pooled is False and name not in self.filled:
                self._unfilled.append(name)
                for awaited_name in self.awaited:
                    self._pass_on_worklist(name, self.pools[awaited_name])
        self.due = {name: self.due[name] for name in sorted(self.due, key=_pool_number)}

    def _keep_filled(self, name: str) -> None:
        """Notes that a pool holds a withdrawn tube. In its own round it is due, even if void."""
        self.filled.add(name)
        if self.pools[name].round == self.round:
            self.replacements.pop(name, None)
            self.void.pop(name, None)
            self.due[name] = self.pools[name]
            self.awaited.add(name)

    def unrecorded_pools_of(self, identifiers: Iterable[str]) -> list[str]:
        """Returns the pools that hold any of these samples, may be filled, and have no result."""
        samples = set(identifiers)
        at_bench = self.awaited | (self.replacements.keys() - self.results.keys())
        holding = (name for name in at_bench if not samples.isdisjoint(self.pools[name].samples))
        return sorted(holding, key=_pool_number)

    def _place_sample(self, identifier: str, rack: str, well: str) -> None:
        """Notes the rack and the well in which a sample stands. The rack may be blank."""
        position = self.positions[identifier]
        self.samples[position] = replace(self.samples[position], well=well, rack=rack or None)

    def _add_sample(self, sample: Sample) -> None:
        """Gives a late sample the next position. It must be new, and have the run's diseases."""
        _require(sample.id not in self.positions, f"{sample.id!r} is added twice")
        _require(sample.diseases == self.samples[0].diseases, "its diseases differ")
        self.positions[sample.id] = len(self.samples)
        self.samples.append(sample)

    def _add_late_plan(self, event: Planned) -> None:
        """Adds a further plan, which now decides which of its samples have pools tested twice."""
        samples = event.plan.samples
        _require(all(sample.id in self.positions for sample in samples), "a sample is unknown")
        positions_in_run = [self.positions[sample.id] for sample in samples]
        self.twice.difference_update(positions_in_run)
        self.twice.update(positions_in_run[i] for i in event.plan.twice)
        self.late_plans.append(event)

    def _issue(self, pool: Pool) -> None:
        """Makes a new pool due.

        It must have the next unused name. It must hold at least one sample and none twice, and its
        identifiers and its positions must mean the same samples. Only a pool that the lab has named
        may skip numbers.
        """
        if pool.lab_name:
            is_new = pool.round == 1 and pool.lab_name.casefold() not in self.lab_names
            _require(is_new, f"{pool.lab_name[:40]!r} is reused")
            self.lab_names[pool.lab_name.casefold()] = pool.id
            self.last_pool = max(self.last_pool, _pool_number(pool.id) - 1)
        _require(pool.id == f"P{self.last_pool + 1}", f"{pool.id[:20]} is out of turn")
        members = tuple([self.positions[identifier] for identifier in pool.samples])
        _require(
            members == pool.members and 0 < len(set(members)) == len(members),
            f"{pool.id} has other samples",
        )
        self.last_pool += 1
        if self.copies(members) > 1:
            self._twins.setdefault(members, []).append(pool.id)
        for name, replacements in self.replacements.items():
            is_alike = self.without_withdrawn(self.pools[name].members) == members
            # Once the old pool or a replacement has been tested, a further one is no rival to it.
            if is_alike and self.results.keys().isdisjoint([name, *replacements]):
                replacements.append(pool.id)
        self._place_pool(pool)

    def _place_pool(self, pool: Pool) -> None:
        """Makes a new or a moved pool due at the round, plate and well that it carries.

        The first pool of a later round begins that round.
        """
        _require(pool.round >= max(1, self.round), f"{pool.id} is in a round that is over")
        is_in_well = well_name(pool.well) == pool.well
        has_place = is_in_well or (self.layout.is_of_tubes and not pool.well)
        _require(pool.plate > 0 and has_place, f"{pool.id} has no well")
        if pool.round > self.round:
            self.round = pool.round
            self.round_has_results = False
        before_move = self.pools.get(pool.id)
        if before_move and before_move.round != pool.round:
            del self._pools_by_round[before_move.round][pool.id]
        self._pools_by_round[pool.round][pool.id] = None
        self.pools[pool.id] = self.due[pool.id] = self._labelled(pool)

    def _labelled(self, pool: Pool) -> Pool:
        """Returns a copy of a pool whose label is this run's tag and its name, as in WHVHST-P7."""
        return replace(pool, label=f"{self.tag}-{pool.id}")

    def _upload_of(self, event: Recorded) -> Upload:
        """Returns the upload that a new result belongs to, and begins one if there is none.

        A result joins the last upload if it comes straight after the `Uploaded` event, or after a
        result from the same source. Older files have no `Uploaded` events, so there the two results
        must also have the same time.
        """
        previous = self.events[-1]
        if self.uploads:
            upload = self.uploads[-1]
            if isinstance(previous, Uploaded):
                return upload
            has_same_source = isinstance(previous, Recorded) and previous.source == event.source
            if has_same_source and (upload.is_marked or previous.time == event.time):
                return upload
        upload = Upload(self.round, is_marked=False)
        self.uploads.append(upload)
        return upload

    def _undo(self, upload: Upload) -> None:
        """Takes back the results of an upload, and returns to the round in which they came.

        A pool that it corrected gets its earlier result back. Its other pools are awaited again.
        """
        is_in_time = all(pool.round <= upload.round for pool in self.due.values())
        _require(is_in_time, "a later round is due")
        self.round = upload.round
        for entry in reversed(upload.entries):
            name = entry.pool
            self._records[name].pop()
            if entry.corrects:
                self.results[name] = entry.corrects
                self.cts[name] = self._records[name][-1].cts
            else:
                del self.results[name]
                del self.cts[name]
                self._sure_members.pop(name, None)
                self.due[name] = self.pools[name]
                self.awaited.add(name)
                pool = self.pools[name]
                if pool.lab_name and not self.withdrawn.isdisjoint(pool.members):
                    self.filled.add(name)
        self.due = {name: self.due[name] for name in sorted(self.due, key=_pool_number)}
        self.round_has_results = any(name in self.results for name in self.this_round)

    def _record(self, event: Recorded) -> None:
        """Stores a pool's result or its correction, after which the pool is neither due nor void.

        The result must be in the ledger's own spelling, and a correction must name the result that
        it replaces. A void pool takes a result only if its voiding allowed that.
        """
        name = event.pool
        upload = self._upload_of(event)
        pool = self.pools[name]
        calls = calls_of(event.result, self.diseases)
        _require(event.result == result_of(calls, self.diseases), f"{name} has no clear result")
        _require(event.corrects == self.results.get(name), f"{name} had another result")
        voided = self.void.pop(name, None)
        if voided:
            _require(voided.may_be_tested, f"{name} is void")

        # A weighed result needs the pool as it really was, since its size sets the sensitivity.
        is_whole = self.withdrawn.isdisjoint(pool.members) or (
            name in self.filled and self.plan.question.stakes
        )
        if name not in self.results and not is_whole:
            self._sure_members[name] = self.without_withdrawn(pool.members)
        upload.entries.append(event)
        self._records[name].append(event)
        self.results[name] = event.result
        self.cts[name] = event.cts
        entry = Entry(
            name, event.result, corrects=event.corrects, time=event.time, source=event.source
        )
        self.log.append(entry)

        self.due.pop(name, None)
        self.awaited.discard(name)
        self.handed_out.add(name)
        self._worklist_of.setdefault(name, len(self.events))
        if pool.round == self.round:
            self.round_has_results = True


def _require(condition: bool, fault: str) -> None:
    """Refuses an event unless the condition holds, with a ValueError that states the fault."""
    if not condition:
        raise ValueError(fault)


def _pool_number(name: str) -> int:
    """Returns the number in a pool's name, as 7 for P7."""
    return int(name[1:])


def pool_names(names: Iterable[str], most: int = 100) -> str:
    """Lists the names of pools in order, for a message.

    If there are more than `most`, consecutive names are given as ranges, as in "P1 to P40, P43".
    """
    numbers = sorted(map(_pool_number, names))
    if len(numbers) <= most:
        return ", ".join(f"P{number}" for number in numbers)
    listed = set(numbers)
    range_starts = [number for number in numbers if number - 1 not in listed]
    range_ends = [number for number in numbers if number + 1 not in listed]
    return ", ".join(
        f"P{first} to P{last}" if last > first else f"P{first}"
        for first, last in zip(range_starts, range_ends, strict=True)
    )

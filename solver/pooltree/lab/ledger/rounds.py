"""This module keeps a ledger's pools in step with its plan.

It asks the plan which pools come next, and writes the answer into the ledger: pools that the plan
wants are issued, and due pools that it no longer wants are made void.

A round ends when every pool that was handed out has its result. Pools that nobody has seen, such
as those of late samples, do not hold it up. They go on to the next round, if still wanted.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from pooltree.batch.policy.interpreter import Interpreter
from pooltree.batch.policy.panel import Panel
from pooltree.core.errors import InputError
from pooltree.core.population import Members
from pooltree.lab.ledger.events import (
    HandedOut,
    Issued,
    LaidOut,
    Moved,
    Planned,
    Pool,
    Undone,
    Voided,
    Withdrawn,
)
from pooltree.lab.ledger.late import joined, last_rounds, plan_again
from pooltree.lab.ledger.ledger import Ledger
from pooltree.lab.ledger.verdicts import PanelVerdicts
from pooltree.lab.protocol.plates import Layout


class WantedTest(NamedTuple):
    """A wanted test is a pool that should be tested, apart from any name or well that it gets."""

    members: Members
    retest: bool = False  # whether it tests one sample alone, to settle a contradiction
    undoubted: tuple[int, ...] = ()  # the positions of the diseases that a retest is not for


def _retest_of(sample: int, verdicts: PanelVerdicts) -> WantedTest:
    """Returns the test of one sample alone, as a retest for the diseases that are in doubt."""
    return WantedTest((sample,), retest=True, undoubted=verdicts.undoubted(sample))


def require_allowed_alone(ledger: Ledger, samples: Iterable[int]) -> None:
    """Refuses single tests of these samples, if the terms of the run's tree forbid any of them."""
    for sample in samples:
        if not ledger.plan.question.allows((sample,)):
            raise InputError(
                f"this run's tree allows no test of {ledger.samples[sample].id!r} alone. Withdraw "
                "it, and test it in a new run."
            )


class Rounds:
    """This class leads one ledger from round to round, by issuing, moving and voiding its pools."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        # A panel has an interpreter for each disease, which follows the plan as far as the results
        # go. It is kept between rounds, so that a long run takes linear time. None means that it
        # must be built afresh.
        self._panel: Panel | None = None

    def hand_out(self) -> None:
        """Notes that someone has been shown every pool that is due."""
        ledger = self.ledger
        # The awaited pools are those among the due ones that have been handed out already.
        if len(ledger.awaited) < len(ledger.due):
            unseen = tuple(name for name in ledger.due if name not in ledger.awaited)
            ledger.append(HandedOut(unseen))

    def after_results(self, names: Iterable[str] = ()) -> None:
        """Takes in the new results of pools that were due, and starts the next round if it is time.

        The results must be in the ledger already. Any other kind of news needs `after_change`.
        """
        if self._panel:
            for name in names:
                for disease, interpreter in enumerate(self._panel.interpreters):
                    if self.ledger.call(name, disease) != "invalid":
                        members, is_positive = self.ledger.test(name, disease)
                        interpreter.evidence.add(members, is_positive)
        if self._round_is_over():
            self._start_round()

    def after_change(self, cause: str, may_be_tested: bool, unfilled: Sequence[str] = ()) -> None:
        """Asks the plan again, after anything that changes what this round should have been.

        Corrections, withdrawals and late samples are such changes. Due pools that are no longer
        wanted become void, and those that are newly wanted are issued.

        Args:
            cause: What happened, in words that can follow "after".
            may_be_tested: Whether a pool that becomes void may still take a result.
            unfilled: Pools that are known not to exist, and so become void for good.
        """
        ledger = self.ledger
        is_in_a_round = bool(ledger.due)
        if unfilled:
            ledger.append(Voided(tuple(unfilled), cause, may_be_tested=False))
        if is_in_a_round:
            self._void_needless_replacements(cause)
            tested = self._tested_this_round()
            panel = self._build_panel(before_round=ledger.round)
            pools = self._revised_pools(panel)
            # A pool that has been read for every disease is done with.
            wanted = [WantedTest(members) for members in pools if not tested.get(members)]
            wanted += self._retests_still_needed(
                pool for pool in ledger.due.values() if pool.retest
            )
            wanted += self._requested_tests(wanted)
            self._void_all_but(wanted, cause, may_be_tested)
            if not ledger.round_has_results or ledger.awaited:
                # What was invalid in this round comes again in the next.
                untested = [test for test in wanted if test.members not in tested]
                self._issue(untested, ledger.round)
        self._panel = None
        self.after_results()

    def undo(self, reason: str) -> None:
        """Takes back the last results that were given together, and asks the plan again.

        The due pools of later rounds rested on those results, so they become void for good.
        """
        ledger = self.ledger
        upload_round = ledger.uploads[-1].round
        later_pools = tuple(pool.id for pool in ledger.due.values() if pool.round > upload_round)
        if later_pools:
            ledger.append(Voided(later_pools, "the undo", may_be_tested=False))
        ledger.append(Undone(reason))
        self.after_change("the undo", may_be_tested=True)

    def withdraw(self, event: Withdrawn) -> None:
        """Withdraws samples, and makes void for good each pool that is known not to exist.

        If they were pooled, those are any replacements of their pools. If they were not, those are
        their old pools.
        """
        ledger = self.ledger
        cause = "the withdrawal of a sample"
        old_pools = ledger.unrecorded_pools_of(event.samples)
        unfilled: list[str] = []
        if event.pooled:
            current = (name for name in old_pools if ledger.pools[name].round == ledger.round)
            unfilled = [new for name in current for new in ledger.replacements.get(name, ())]
        elif event.pooled is not None:
            unfilled = [name for name in old_pools if name not in ledger.filled]
        unfilled = [name for name in dict.fromkeys(unfilled) if name not in ledger.results]
        ledger.append(event)
        self.after_change(cause, may_be_tested=True, unfilled=unfilled)

    def retest(self) -> None:
        """Issues a single test for each sample that is in doubt and has no retest due yet."""
        ledger = self.ledger
        verdicts = PanelVerdicts(ledger)
        being_retested = {pool.members[0] for pool in ledger.due.values() if pool.retest}
        samples = sorted(verdicts.doubtful - being_retested)
        allowed = [sample for sample in samples if ledger.plan.question.allows((sample,))]
        if not allowed:
            require_allowed_alone(ledger, samples)
        wanted = [_retest_of(sample, verdicts) for sample in allowed]
        self._issue(wanted, ledger.round_for_new_pools)

    def lay_out(self, layout: Layout) -> list[str]:
        """Changes the layout of the plates, and returns the names of the due pools that this moves.

        The pools of a round that has results stay where they are.
        """
        ledger = self.ledger
        ledger.append(LaidOut(layout))
        if ledger.round_has_results:
            return []
        places = self._free_places(ledger.round, due_pools_move=True)
        moves = {}
        for pool, (plate, well) in zip(ledger.due.values(), places, strict=False):
            if (plate, well) != (pool.plate, pool.well):
                moves[pool.id] = (pool.round, plate, well)
        if moves:
            ledger.append(Moved(moves))
        return list(moves)

    def _void_needless_replacements(self, cause: str) -> None:
        """Makes void the replacements, in its own round, of each old pool that has a result.

        Even an invalid result shows that the old pool was filled, and so they may not be.
        """
        ledger = self.ledger
        needless = {
            replacement: None
            for name in ledger.replacements.keys() & ledger.results.keys()
            for replacement in ledger.replacements[name]
            if replacement in ledger.due and ledger.pools[name].round == ledger.round
        }
        if needless:
            ledger.append(Voided(tuple(sorted(needless)), cause, may_be_tested=True))

    def _round_is_over(self) -> bool:
        """Tells whether no pool is due, or the round has results and only unseen pools are left."""
        ledger = self.ledger
        return not ledger.due or (ledger.round_has_results and not ledger.awaited)

    def _tested_this_round(self) -> dict[Members, bool]:
        """Returns the members of each pool of this round that has a result, less withdrawn ones.

        With each comes whether its result is valid for every disease. Retests are left out, and so
        are pools that are tested twice, since one result does not finish those.
        """
        ledger = self.ledger
        tested = {}
        for name in ledger.this_round:
            pool = ledger.pools[name]
            if name in ledger.results and not pool.retest and ledger.copies(pool.members) == 1:
                tested[ledger.without_withdrawn(pool.members)] = ledger.is_wholly_read(name)
        return tested

    def _start_round(self) -> None:
        """Issues the pools of the next round, if the plan or an open retest wants any.

        Pools that are still due from this round were never handed out. Those that are still wanted
        move to the first wells of the new round, and the rest become void.
        """
        ledger = self.ledger
        new_round = ledger.round + 1
        if ledger.due or ledger.late_plans:
            self._replace_missed_plans(new_round)
        # A kept panel knows neither which round a search is in, nor that a pool which is tested
        # twice needs two negatives, nor which pools a weighing has to do without.
        if not self._panel or ledger.plan.search or ledger.twice or ledger.plan.question.stakes:
            self._panel = self._build_panel(before_round=new_round)
        wanted = [WantedTest(members) for members in self._planned_pools(self._panel, new_round)]
        ending_pools = (ledger.pools[name] for name in ledger.this_round)
        wanted += self._retests_still_needed(
            pool for pool in ending_pools if pool.retest and pool.id not in ledger.void
        )
        wanted += self._requested_tests(wanted)
        self._void_all_but(wanted, "the other results of its round", may_be_tested=True)
        if ledger.due:
            places = zip(ledger.due, ledger.layout.places(), strict=False)
            ledger.append(Moved({name: (new_round, plate, well) for name, (plate, well) in places}))
        self._issue(wanted, new_round)

    def _replace_missed_plans(self, new_round: int) -> None:
        """Plans late samples afresh if their first round ended before their pools were handed out.

        They now start in `new_round`, and so may have a round fewer than their plan counted on.
        """
        ledger = self.ledger
        missed_plans = []
        for event in reversed(ledger.events):
            if isinstance(event, HandedOut):
                break
            if isinstance(event, Planned) and event.round < new_round:
                missed_plans.append(event)
        missed_plans.reverse()
        for _, alike in groupby(missed_plans, key=lambda late: late.has_own_rounds):
            replacement = plan_again(ledger, list(alike), new_round)
            if replacement:
                ledger.append(replacement)
                self._panel = None

    def _build_panel(self, before_round: int) -> Panel:
        """Returns a panel of interpreters that know the results of all rounds before this one.

        There is an interpreter for each disease, and it follows all of the run's plans together.
        """
        ledger = self.ledger
        question, policy = joined(ledger)
        first_plan_size = len(ledger.plan.samples)
        withdrawn = frozenset(ledger.withdrawn)
        interpreters = []
        for disease in range(len(ledger.diseases)):
            results = []
            rounds_used = set()
            for pool, members, is_positive in ledger.tests(disease):
                if pool.round >= before_round:
                    continue
                results.append((members, is_positive))
                # A round that failed altogether, or that held only retests and late samples, does
                # not count against the rounds of a search.
                if pool.members[0] < first_plan_size and not pool.retest:
                    rounds_used.add(pool.round)
            interpreter = Interpreter(
                question.by_disease[disease],
                policy,
                results,
                withdrawn=withdrawn,
                round=len(rounds_used) + 1,
                hopeless=ledger.hopeless_pools(before_round),
            )
            interpreters.append(interpreter)
        return Panel(question, interpreters)

    def _revised_pools(self, panel: Panel) -> list[Members]:
        """Returns the pools that the round in progress should have, now that something has changed.

        Usually the plan is just asked again. But a searched plan designs the rounds between its
        first and its last from the results, and would change every pool for the least cause. So its
        pools that are at the bench stay, as long as they can still tell something.
        """
        ledger = self.ledger
        search = ledger.plan.search
        if not search or not 1 < panel.round < search.rounds:
            return self._planned_pools(panel, ledger.round)
        searched_samples = {sample for block in search.blocks for sample in block}
        at_bench = []
        for name in ledger.this_round:
            pool = ledger.pools[name]
            is_searched = pool.members[0] in searched_samples and not pool.retest
            if is_searched and name in ledger.handed_out and name not in ledger.void:
                at_bench.append(ledger.without_withdrawn(pool.members))
        if not at_bench:
            return self._planned_pools(panel, ledger.round)
        unsearched = search.outside(panel.advance())
        kept = [members for members in dict.fromkeys(at_bench) if panel.is_useful(members)]
        return unsearched + kept

    def _planned_pools(self, panel: Panel, round_number: int) -> list[Members]:
        """Returns the pools that the run's plans want in a round.

        A withdrawal can spoil an inference and leave a sample open. In a plan's last round that
        cannot wait any longer, so each undecided sample that is in no pool is then tested alone.
        A weighing chooses its own single tests.
        """
        ledger = self.ledger
        pools = panel.due(again=self._invalid_searched_pools(round_number - 1))
        pools = self._without_hopeless(pools, panel, round_number)
        if not ledger.withdrawn or panel.interpreters[0].weighing:
            return pools
        ending_plans = [plan for plan, last in last_rounds(ledger) if last == round_number]
        if not ending_plans:
            return pools
        out_of_time = {
            ledger.positions[sample.id] for plan in ending_plans for sample in plan.samples
        }
        for late in ledger.late_plans:
            last_round = late.round + (late.plan.max_rounds or 0) - 1
            if last_round > round_number:  # this plan has taken its samples over, and has time
                out_of_time -= {ledger.positions[sample.id] for sample in late.plan.samples}
        out_of_time.difference_update(*pools)
        singles = ((sample,) for sample in panel.undecided() if sample in out_of_time)
        return pools + list(filter(panel.question.allows, singles))

    def _without_hopeless(
        self, pools: list[Members], panel: Panel, round_number: int
    ) -> list[Members]:
        """Puts single tests in the place of each pool that has used up its repeats."""
        hopeless = self.ledger.hopeless_pools(before_round=round_number)
        if not hopeless:
            return pools
        tests: list[Members] = []
        for members in pools:
            if members in hopeless:
                tests += [(sample,) for sample in members if panel.is_useful((sample,))]
            else:
                tests.append(members)
        return list(dict.fromkeys(tests))

    def _requested_tests(self, wanted: Sequence[WantedTest]) -> list[WantedTest]:
        """Returns the single tests that someone has asked for, unless they are `wanted` anyway."""
        covered = {test.members for test in wanted}
        singles = ((sample,) for sample in self.ledger.requested_samples())
        return [WantedTest(members) for members in singles if members not in covered]

    def _as_wanted(self, pool: Pool) -> WantedTest:
        """Returns an issued pool without its name and place, to compare it with what is wanted.

        A pool that was filled before it lost a tube serves as the pool of its other members.
        """
        is_filled = pool.id in self.ledger.filled
        members = self.ledger.without_withdrawn(pool.members) if is_filled else pool.members
        return WantedTest(members, pool.retest, pool.undoubted)

    def _invalid_searched_pools(self, round_number: int) -> list[list[Members]]:
        """Returns, for each disease, the pools of a round whose result was invalid for it.

        Only a searched plan, which designs each round anew, has to be told to repeat them. For any
        other plan the lists are empty.
        """
        ledger = self.ledger
        pools = ledger.pools.values() if ledger.plan.search else ()
        tested = [
            pool for pool in pools if pool.round == round_number and pool.id in ledger.results
        ]
        return [
            [pool.members for pool in tested if ledger.call(pool.id, disease) == "invalid"]
            for disease in range(len(ledger.diseases))
        ]

    def _retests_still_needed(self, retests: Iterable[Pool]) -> list[WantedTest]:
        """Returns one retest for each sample of these earlier retests that is still in doubt."""
        samples = dict.fromkeys(pool.members[0] for pool in retests)
        if not samples:
            return []
        verdicts = PanelVerdicts(self.ledger)
        doubtful = verdicts.doubtful
        return [_retest_of(sample, verdicts) for sample in samples if sample in doubtful]

    def _void_all_but(self, wanted: Sequence[WantedTest], cause: str, may_be_tested: bool) -> None:
        """Makes void every due pool that is not wanted. With `may_be_tested`, it takes a result."""
        kept = set(wanted)
        spared = self.ledger.filled if may_be_tested else set()
        due = (pool for pool in self.ledger.due.values() if pool.id not in spared)
        unwanted = tuple(pool.id for pool in due if self._as_wanted(pool) not in kept)
        if unwanted:
            self.ledger.append(Voided(unwanted, cause, may_be_tested))

    def _issue(self, wanted: Sequence[WantedTest], round_number: int) -> None:
        """Gives the next names and free wells of a round to the wanted tests that are not yet due.

        A pool that is tested twice is issued once for each copy that it still lacks.
        """
        ledger = self.ledger
        copies_due = Counter(map(self._as_wanted, ledger.due.values()))
        lacking: list[WantedTest] = []
        for test in wanted:
            lacking += [test] * (self._copies_needed(test.members) - copies_due[test])
        pools = []
        number = ledger.last_pool
        for test, (plate, well) in zip(lacking, self._free_places(round_number), strict=False):
            number += 1
            pool = Pool(
                id=f"P{number}",
                samples=tuple([ledger.samples[i].id for i in test.members]),
                round=round_number,
                plate=plate,
                well=well,
                members=test.members,
                retest=test.retest,
                undoubted=test.undoubted,
            )
            pools.append(pool)
        if pools:
            ledger.append(Issued(tuple(pools)))

    def _copies_needed(self, members: Members) -> int:
        """Returns how many tests a wanted pool needs now.

        That is one, unless the plan tests it twice. Then it is as many as it takes to have two
        valid calls for every disease.
        """
        ledger = self.ledger
        if ledger.copies(members) == 1:
            return 1
        diseases = range(len(ledger.diseases))
        fewest_valid_calls = min(len(ledger.twin_calls(members, disease)) for disease in diseases)
        return 2 - fewest_valid_calls

    def _free_places(
        self, round_number: int, due_pools_move: bool = False
    ) -> Iterator[tuple[int, str]]:
        """Returns the plate and well of each free place of a round in turn, without end.

        A well that was handed out stays taken, even by a void pool, since it may have been filled.
        The wells of due pools count as free only if those pools are about to move. Tubes have blank
        wells, which are never taken.
        """
        ledger = self.ledger
        taken = set()
        for name in ledger.pools_of_round(round_number):
            keeps_its_well = not due_pools_move if name in ledger.due else name in ledger.handed_out
            if keeps_its_well:
                pool = ledger.pools[name]
                taken.add((pool.plate, pool.well))
        places = ledger.layout.places()
        return ((plate, well) for plate, well in places if not well or (plate, well) not in taken)

"""This module gives each sample's verdict from a ledger's results, by the list `RULES`.

Results contradict each other just when negative tests cover a positive pool, which means that each
of its members was also in a negative pool. One of those results is then wrong. Unless a member was
positive alone, nothing says which. So the pool's members are *in doubt*, and have no verdict until
each has been retested alone. So are the samples that rest on a pool which has missed a positive.

A solved tree may come with an *assumption*, which is that some outcomes are impossible. It gives
verdicts only where the tests give none, and only while the results fit it.

In a tree for tests that err, results that disagree are part of the plan, and put nothing in doubt.
Its verdicts are *weighed* from the error rates, for as long as those can explain the results.

Samples and diseases are known by their positions in the ledger.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from pooltree.batch.policy.evidence import AssumedEvidence, Evidence
from pooltree.batch.policy.interpreter import Interpreter
from pooltree.batch.policy.weighing import Weighing
from pooltree.exact.wording import assumptions_of
from pooltree.lab.ledger.events import Pool
from pooltree.lab.ledger.ledger import Ledger

SampleVerdict: TypeAlias = Literal["positive", "negative", "pending", "withdrawn"]
Basis: TypeAlias = Literal["tested alone", "negative pool", "inferred", "assumed", "weighed"]
# Of a sample's verdicts for several diseases, the one that comes first here speaks for all.
_PRECEDENCE = ("withdrawn", "positive", "pending", "negative")


class Rule(NamedTuple):
    """A rule gives a sample its verdict for one disease, unless an earlier rule has done so."""

    verdict: SampleVerdict
    condition: str  # in words, as the manual has them
    applies: Callable[["Verdicts", int], bool]
    basis: Basis | None = None


RULES = (
    Rule(
        "withdrawn",
        "It was withdrawn.",
        lambda verdicts, sample: sample in verdicts.ledger.withdrawn,
    ),
    Rule(
        "positive",
        "Verdicts are weighed, the tests have ended, and a negative is not the cheaper verdict.",
        lambda verdicts, sample: verdicts.by_weighing(sample) is True,
        basis="weighed",
    ),
    Rule(
        "negative",
        "Verdicts are weighed, the tests have ended, and a negative is the cheaper verdict.",
        lambda verdicts, sample: verdicts.by_weighing(sample) is False,
        basis="weighed",
    ),
    Rule("pending", "Verdicts are weighed.", lambda verdicts, sample: bool(verdicts.weighing)),
    Rule(
        "positive",
        "Any test of it alone was positive.",
        lambda verdicts, sample: sample in verdicts.positive_alone,
        basis="tested alone",
    ),
    Rule(
        "pending",
        "It is in doubt, or its retest is due.",
        lambda verdicts, sample: sample in verdicts.doubtful or sample in verdicts.being_retested,
    ),
    Rule(
        "negative",
        "A test of it alone was negative.",
        lambda verdicts, sample: sample in verdicts.negative_alone,
        basis="tested alone",
    ),
    Rule(
        "negative",
        "A pool that held it was negative.",
        lambda verdicts, sample: sample in verdicts.evidence.cleared,
        basis="negative pool",
    ),
    Rule(
        "positive",
        "All other members of a positive pool are negative, and the plan confirms no positives.",
        lambda verdicts, sample: verdicts.is_inferred_positive(sample),
        basis="inferred",
    ),
    Rule(
        "negative",
        "The tree has ended, and it is negative in every assumed outcome that fits the results.",
        lambda verdicts, sample: verdicts.by_assumption(sample) is False,
        basis="assumed",
    ),
    Rule(
        "positive",
        "The tree has ended, and it is positive in every assumed outcome that fits the results.",
        lambda verdicts, sample: verdicts.by_assumption(sample) is True,
        basis="assumed",
    ),
    Rule("pending", "None of the above holds.", lambda verdicts, sample: True),
)


class PanelVerdicts:
    """This class gives the verdicts of a run for all of its diseases together, be it only one."""

    def __init__(self, ledger: Ledger) -> None:
        self.by_disease = [Verdicts(ledger, disease) for disease in range(len(ledger.diseases))]

    def of(self, sample: int) -> SampleVerdict:
        """Returns a sample's verdict: positive if so for any disease, and negative if for all."""
        return min((verdicts.of(sample) for verdicts in self.by_disease), key=_PRECEDENCE.index)

    @property
    def doubtful(self) -> set[int]:
        """Returns the samples that need a retest for at least one disease."""
        return {sample for verdicts in self.by_disease for sample in verdicts.doubtful}

    def undoubted(self, sample: int) -> tuple[int, ...]:
        """Returns the positions of the diseases for which a sample needs no retest."""
        return tuple(
            verdicts.disease for verdicts in self.by_disease if sample not in verdicts.doubtful
        )


class Verdicts:
    """This class gives the verdicts of a run for one disease.

    It reads the results once, so a new one is needed after the ledger has changed.

    Attributes:
        evidence: What the results imply of each sample, if all of them are believed.
        negative_pools: For each sample, the negative pools that it was in.
        positive_pools: For each sample, the positive pools that it was in.
        positive_alone: For each sample that has one, its last positive test alone.
        negative_alone: For each sample that has one, its last negative test alone.
        retests: For each sample that has one, the single test that settles any doubt about it.
            That is a positive one, or else its last retest. If the lab releases unexplained pools,
            any negative test of it alone will do.
    """

    def __init__(self, ledger: Ledger, disease: int = 0) -> None:
        """Sorts the ledger's valid results for the disease by the samples that they speak of."""
        self.ledger: Ledger = ledger
        self.disease = disease
        self.evidence: Evidence = Evidence()
        self.negative_pools: dict[int, list[Pool]] = defaultdict(list)
        self.positive_pools: dict[int, list[Pool]] = defaultdict(list)
        self.positive_alone: dict[int, Pool] = {}
        self.negative_alone: dict[int, Pool] = {}
        self.retests: dict[int, Pool] = {}
        self._ordinary_positives: list[Pool] = []  # the positive pools that are not retests
        for pool, members, is_positive in ledger.tests(disease):
            self.evidence.add(members, is_positive)
            pools_by_sample = self.positive_pools if is_positive else self.negative_pools
            for sample in members:
                pools_by_sample[sample].append(pool)
            if len(pool.members) == 1:
                single_tests = self.positive_alone if is_positive else self.negative_alone
                single_tests.update(dict.fromkeys(members, pool))
            if pool.retests(disease):
                self.retests.update(dict.fromkeys(members, pool))
            elif is_positive:
                self._ordinary_positives.append(pool)
        if ledger.protocol and ledger.protocol.bench.unexplained_pool == "release":
            self.retests |= self.negative_alone
        self.retests |= self.positive_alone

    def rule_for(self, sample: int) -> Rule:
        """Returns the first rule that applies to a sample."""
        return next(rule for rule in RULES if rule.applies(self, sample))

    def of(self, sample: int) -> SampleVerdict:
        """Returns a sample's verdict."""
        return self.rule_for(sample).verdict

    def is_inferred_positive(self, sample: int) -> bool:
        """Tells whether only this sample can explain a positive pool, and the plan accepts that."""
        return not self.ledger.plan.confirm_positives and bool(self.evidence.implied((sample,)))

    @cached_property
    def weighing(self) -> Weighing | None:
        """Returns the weighing of a tree for tests that err, while it can explain the results."""
        return self._tree.weighing if self._tree else None

    def by_weighing(self, sample: int) -> bool | None:
        """Returns whether the weighing calls a sample positive, or None if it gives no verdict."""
        if not self.weighing or self._awaits_planned_test:
            return None
        return self.weighing.verdict(sample, confirm_positives=False)

    @cached_property
    def _awaits_planned_test(self) -> bool:
        """Tells whether a pool is due, other than on request or of withdrawn samples only."""
        ledger = self.ledger
        due = {ledger.without_withdrawn(pool.members) for pool in ledger.due.values()}
        return bool(due - {(), *((sample,) for sample in ledger.requested_samples())})

    def by_assumption(self, sample: int) -> bool | None:
        """Returns whether the tree's assumption makes a sample positive, or None if it is open."""
        if self.ledger.plan.question.stakes:
            return None
        if not self._ended_tree or not self.assumption or self.refutes_assumption:
            return None
        return self._ended_tree.verdict(sample)

    @cached_property
    def assumption(self) -> str:
        """Returns in words what the run's tree assumes of the outcomes, or else a blank."""
        question = self.ledger.plan.question
        if not (question.terms and question.assumed_outcomes):
            return ""
        terms = replace(question.terms, given=question.terms.certain_results)
        return " and ".join(assumptions_of(terms, question.population.samples))

    @property
    def refutes_assumption(self) -> bool:
        """Tells whether the results fit none of the outcomes that the tree takes to be possible."""
        evidence = self._tree.evidence if self._tree else None
        return isinstance(evidence, AssumedEvidence) and not evidence.outcomes

    @cached_property
    def stranded(self) -> set[int]:
        """Returns the samples that have no verdict, and that no allowed pool can give one."""
        return set(self._ended_tree.undecided()) if self._ended_tree else set()

    @cached_property
    def _tree(self) -> Interpreter | None:
        """Returns an interpreter that knows all the results, if the plan is a tree with terms."""
        plan = self.ledger.plan
        if not plan.question.terms:
            return None
        results = ((members, result) for _, members, result in self.ledger.tests(self.disease))
        withdrawn, hopeless = self.ledger.withdrawn, self.ledger.hopeless_pools()
        return Interpreter(
            plan.question, plan.policy, results, withdrawn=withdrawn, hopeless=hopeless
        )

    @cached_property
    def _ended_tree(self) -> Interpreter | None:
        """Returns the interpreter of a tree with terms, but only once it has nothing to test."""
        return self._tree if self._tree and not self._tree.closing_pools() else None

    def is_positive(self, pool: str) -> bool:
        """Tells whether the pool of this name was positive for this disease."""
        return self.ledger.call(pool, self.disease) == "positive"

    @cached_property
    def contradicted(self) -> list[Pool]:
        """Returns the positive pools of which every member was in a negative pool, smallest first.

        One that holds a smaller such pool is left out, as the same missed positive explains both.
        """
        if self.weighing:
            return []
        covered = [
            pool
            for pool in self._ordinary_positives
            if all(self.negative_pools.get(sample) for sample in pool.members)
        ]
        minimal_pools = []
        # Each pool that is kept is filed under one of its samples, where a larger one will find it.
        kept_by_sample: dict[int, list[set[int]]] = defaultdict(list)
        for pool in sorted(covered, key=lambda pool: len(pool.members)):
            members = set(pool.members)
            overlapping = (kept for sample in members for kept in kept_by_sample[sample])
            if not any(kept < members for kept in overlapping):
                kept_by_sample[pool.members[0]].append(members)
                minimal_pools.append(pool)
        return minimal_pools

    @cached_property
    def contradicted_pool_of(self) -> dict[int, Pool]:
        """Returns the smallest contradicted pool of each sample that is in any."""
        return {sample: pool for pool in reversed(self.contradicted) for sample in pool.members}

    def unsettled(self, pool: Pool) -> set[int]:
        """Returns the members of a contradicted pool that may still hide its positive.

        Those are the members without a retest's result. Once a member is positive alone, only the
        retests that were already issued must still end.
        """
        not_retested = {sample for sample in pool.members if sample not in self.retests}
        if not self.positive_alone.keys().isdisjoint(pool.members):
            return not_retested & self._sent_to_retest
        return not_retested

    @cached_property
    def doubtful(self) -> set[int]:
        """Returns the samples that need a retest.

        Those are the samples whose negative results cannot be trusted, and the positives that were
        inferred only by trusting such results. So are any that are `stranded`. A withdrawn sample
        is never among them.
        """
        if self.weighing or not self._unreliable_negatives:
            return self.stranded
        unfounded_positives = {
            sample
            for sample in self.positive_pools
            if self.is_inferred_positive(sample) and not self.pointing_to(sample)
        }
        doubtful = self._unreliable_negatives | unfounded_positives | self.stranded
        return doubtful - self.ledger.withdrawn

    def pointing_to(self, sample: int) -> list[Pool]:
        """Returns a sample's positive pools in which all other members are surely negative."""
        cleared = self.evidence.cleared
        unreliable = self._unreliable_negatives
        return [
            pool
            for pool in self.positive_pools[sample]
            if all(
                member == sample or (member in cleared and member not in unreliable)
                for member in pool.members
            )
        ]

    @cached_property
    def _unreliable_negatives(self) -> set[int]:
        """Returns the samples that were in a negative pool, and yet may be positive.

        Either their negative pools are all known to have missed a positive, or they may be the
        positive of a contradicted pool.
        """
        unreliable = self._cleared_in_error()
        for pool in self.contradicted:
            unreliable |= self.unsettled(pool)
        return unreliable

    def _cleared_in_error(self) -> set[int]:
        """Returns the samples that rest only on negative pools with a member positive alone.

        A sample that has been retested itself is left out.
        """
        false_negatives: set[str] = set()
        for sample in self.positive_alone:
            false_negatives.update(pool.id for pool in self.negative_pools.get(sample, ()))
        wrongly_cleared = set()
        for name in false_negatives:
            members, _ = self.ledger.test(name, self.disease)
            for sample in members:
                if sample in self.retests:
                    continue
                if all(pool.id in false_negatives for pool in self.negative_pools[sample]):
                    wrongly_cleared.add(sample)
        return wrongly_cleared

    @cached_property
    def _sent_to_retest(self) -> set[int]:
        """Returns the samples for which a retest was ever issued, unless it became void."""
        return {
            pool.members[0]
            for pool in self.ledger.pools.values()
            if pool.retests(self.disease) and pool.id not in self.ledger.void
        }

    @cached_property
    def being_retested(self) -> set[int]:
        """Returns the samples whose retest is due now."""
        return {pool.members[0] for pool in self.ledger.due.values() if pool.retests(self.disease)}

"""This module holds the one interpreter that runs, simulates and draws plans, for one disease."""

from collections.abc import Callable, Iterable, Iterator, Sequence, Set

from pooltree.batch.policy.evidence import AssumedEvidence, Evidence
from pooltree.batch.policy.plan import TREE_IN_ROUNDS, Plan
from pooltree.batch.policy.policy import Policy, Starts
from pooltree.batch.policy.weighing import Weighing
from pooltree.batch.question.question import Question
from pooltree.core.errors import InputError
from pooltree.core.population import Members
from pooltree.exact.procedure import MAX_SAMPLES
from pooltree_encodings.outcomes import mask_of, members
from pooltree_encodings.tree import NO_OUTCOME, Split, Tree, in_one_round

_MOST_NODES = 500_000  # of a tree into which a plan is unfolded


class Interpreter:
    """An interpreter follows a policy's steps as far as the results go, and says what to test next.

    Its verdicts come from the results, and from any assumption of the question that those fit.
    They never come from where the steps have led.

    A withdrawn sample is left out of every pool that is still to be tested. The steps then go on
    as if it were negative, but the evidence never says so. Whatever they wrongly take to be
    settled is therefore still open at their end, and is tested alone.

    In a tree for tests that err, no step may be passed as implied. Its evidence is a `Weighing`,
    which then walks the steps in the interpreter's place.
    """

    def __init__(
        self,
        question: Question,
        policy: Policy,
        results: Iterable[tuple[Members, bool]] = (),
        waiting: Starts | None = None,
        withdrawn: Set[int] = frozenset(),
        round: int = 1,
        hopeless: Set[Members] = frozenset(),
    ) -> None:
        """Starts a run of the policy, or takes one up from its results so far.

        Args:
            question: The question for one disease.
            policy: The policy to follow.
            results: Each pool that was tested, with whether it was positive.
            waiting: The positions of the steps to go on from, or None for the policy's first.
            withdrawn: The samples that can no longer be tested.
            round: The number of the round that is to be tested next, counted from 1.
            hopeless: The pools that have used up their repeats, for a tree for tests that err.
        """
        self.question = question
        self.policy = policy
        self.withdrawn = withdrawn
        self.round = round
        self.evidence = Evidence()
        if question.stakes:
            self.evidence = Weighing(question, policy, withdrawn, hopeless)
            waiting = ()
        elif question.terms and question.assumed_outcomes:
            size = len(question.population)
            confirmed = question.terms.confirmed
            self.evidence = AssumedEvidence(question.assumed_outcomes, size, confirmed)
        self.waiting = policy.first if waiting is None else waiting
        self._started_steps = set(self.waiting)
        for pool, positive in results:
            self.evidence.add(pool, positive)

    @property
    def weighing(self) -> Weighing | None:
        """Returns the evidence of a tree for tests that err, while it can explain the results."""
        evidence = self.evidence
        return evidence if isinstance(evidence, Weighing) and evidence.explains_results else None

    def due(self, again: Sequence[Members] = ()) -> list[Members]:
        """Returns the pools to test now, of which there are none once every sample has its verdict.

        They are the pools that the steps have come to. After the first round of a searched plan,
        the search designs those of its own samples. `again` tells it which of its pools gave no
        result, and are to be tested again.
        """
        pools = self.advance()
        search = self.policy.search
        if search and self.round > 1:
            from pooltree.batch.policy.searched.later_rounds import next_pools

            pools = search.outside(pools)
            pools += next_pools(
                self.question,
                search,
                evidences=[self.evidence],
                round_number=self.round,
                withdrawn=self.withdrawn,
                kept=again,
            )
        # Only a contradiction, a correction or a withdrawal leaves samples open after the steps.
        return pools or self.closing_pools()

    def closing_pools(self) -> list[Members]:
        """Returns the pools that bring the undecided samples nearer to a verdict, beyond `waiting`.

        Those are their single tests. If none is allowed, it is the smallest allowed pool that can
        tell something. There may be no such pool, and the samples then stay undecided.
        """
        if self.weighing:
            return self.weighing.due()
        undecided = self.undecided()
        singles: list[Members] = [(i,) for i in undecided if self.question.allows((i,))]
        if singles or not undecided or not self.question.problem:
            return singles
        lost = mask_of(self.withdrawn)
        pools = (tuple(members(p)) for p in self.question.problem.allowed_pools if not p & lost)
        return next(([pool] for pool in pools if self.evidence.implied(pool) is None), [])

    def advance(self) -> list[Members]:
        """Advances the steps as far as the results allow, and returns the pools that they wait for.

        A step whose result is known, or follows from other results, is passed without a test, and
        starts the steps for that result. Only a step that confirms a positive insists on its own
        test. The steps that cannot be passed become `waiting`.
        """
        steps = self.policy.steps
        evidence = self.evidence
        stack = list(self.waiting[::-1])  # reversed, so that steps come off it in their order
        awaited_pools: dict[int, Members] = {}  # by the position of their step
        while stack:
            position = stack.pop()
            pool, negative, positive, confirms = steps[position]
            result = evidence.implied(pool)
            if self.withdrawn and not self.withdrawn.isdisjoint(pool):
                pool = tuple(sample for sample in pool if sample not in self.withdrawn)
                if result is None:
                    result = evidence.implied(pool)
            owes_confirmation = result and confirms and pool and pool not in evidence.results
            if result is None or owes_confirmation:
                if self.question.allows(pool):  # without a withdrawn sample, it may not be
                    awaited_pools[position] = pool
                continue
            next_positions = positive if result else negative
            for next_position in next_positions[::-1]:
                if next_position not in self._started_steps:
                    self._started_steps.add(next_position)
                    stack.append(next_position)
        self.waiting = tuple(awaited_pools)
        return list(dict.fromkeys(awaited_pools.values()))  # two steps may want the same pool

    def is_useful(self, pool: Members) -> bool:
        """Says whether the pool's result is unknown, or is a confirmation that is still owed."""
        if len(pool) == 1:
            return self.verdict(pool[0]) is None
        return self.evidence.implied(pool) is None

    def undecided(self) -> list[int]:
        """Returns the samples that have no verdict yet and are not withdrawn, in rising order."""
        suspects = self._uncleared() - self.withdrawn
        return [sample for sample in sorted(suspects) if self.verdict(sample) is None]

    def verdict(self, sample: int) -> bool | None:
        """Returns whether the sample is positive, or None if it is unknown or yet unconfirmed."""
        return self.evidence.verdict(sample, self.question.limits.confirm_positives)

    def rounds(self, test: Callable[[Members], bool]) -> Iterator[list[Members]]:
        """Runs the policy to its end, and yields the pools of each round before they are tested.

        When the caller asks for the next round, `test` is called for the result of each pool.
        """
        while pools := self.due():
            yield pools
            self.round += 1
            for pool in pools:
                self.evidence.add(pool, test(pool))

    def positives(self) -> set[int]:
        """Returns the samples whose verdict so far is positive."""
        return {sample for sample in self._uncleared() if self.verdict(sample)}

    def _uncleared(self) -> set[int]:
        """Returns the samples that no test has shown to be negative."""
        samples = set(range(len(self.question.population)))
        return samples if self.weighing else samples - self.evidence.cleared


def unfold(question: Question, policy: Policy, tick: Callable[[], None] = lambda: None) -> Tree:
    """Returns the tree of every sequence of results that a small plan can meet.

    The pools of a round are taken in turn, and a leaf is the mask of the samples that are reported
    positive. `tick` is called for each node, and may raise an error to stop a tree that grows too
    large.
    """

    def grow(
        results: list[tuple[Members, bool]],
        waiting: Starts,
        pools_left: list[Members],
        round_number: int,
    ) -> Tree:
        """Returns the subtree after these results, with `pools_left` still to test in this round.

        `waiting` holds the steps from which the next round will go on.
        """
        tick()
        if not pools_left:
            round_number += 1
            interpreter = Interpreter(question, policy, results, waiting, round=round_number)
            pools_left = interpreter.due()
            if not pools_left:
                return mask_of(interpreter.positives())
            waiting = interpreter.waiting
        pool, *later_pools = pools_left
        if_negative = grow([*results, (pool, False)], waiting, later_pools, round_number)
        if_positive = grow([*results, (pool, True)], waiting, later_pools, round_number)
        return Split(mask_of(pool), if_negative, if_positive)

    return grow(results=[], waiting=policy.first, pools_left=[], round_number=0)


def _unfold_in_rounds(question: Question, policy: Policy) -> Tree:
    """Returns the tree in rounds that a small plan follows, if no test errs."""

    def grow(outcomes: list[int], tested: list[Members]) -> Tree:
        """Returns the subtree for these outcomes, which agree on the pools `tested` so far."""
        results = [(pool, bool(mask_of(pool) & outcomes[0])) for pool in tested]
        interpreter = Interpreter(question, policy, results)
        pools = interpreter.due()
        if not pools:
            return mask_of(interpreter.positives())
        masks = [mask_of(pool) for pool in pools]
        return in_one_round(masks, outcomes, lambda left: grow(left, tested + pools))

    problem = question.problem
    return grow(problem.outcomes if problem else list(range(1 << len(question.population))), [])


def _unfold_weighed(question: Question, policy: Policy, *results: tuple[Members, bool]) -> Tree:
    """Returns the tree for tests that err that a plan follows after these results."""
    interpreter = Interpreter(question, policy, results)
    if not interpreter.weighing:
        return NO_OUTCOME
    pools = interpreter.due()
    if not pools:
        return mask_of(interpreter.positives())
    sides = (
        _unfold_weighed(question, policy, *results, (pools[0], side)) for side in (False, True)
    )
    return Split(mask_of(pools[0]), *sides)


def tree_of(plan: Plan) -> Tree:
    """Returns a small plan as one tree. Refuses one that is too large, or for several diseases.

    Only a tree that was solved in rounds has its rounds marked.
    """
    if plan.question.population.is_panel:
        raise InputError("a plan for several diseases is not one tree; draw its steps as .dot.")
    if plan.question.stakes:
        return _unfold_weighed(plan.question, plan.policy)
    if plan.strategy == TREE_IN_ROUNDS and len(plan.samples) <= MAX_SAMPLES:
        return _unfold_in_rounds(plan.question, plan.policy)
    node_count = 0

    def count_node() -> None:
        """Counts one more node, and refuses the plan if it has too many samples or nodes."""
        nonlocal node_count
        node_count += 1
        if len(plan.samples) > MAX_SAMPLES or node_count > _MOST_NODES:
            raise InputError(
                f"this plan for {len(plan.samples)} samples is too large to unfold as one tree; "
                "draw its steps as .dot, or a plate map with `pooltree next -o map.html`."
            )

    return unfold(plan.question, plan.policy, count_node)

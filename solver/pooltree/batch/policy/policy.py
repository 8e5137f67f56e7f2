"""This module defines a policy, which is the one shape that every strategy's answer takes.

A policy is a list of steps. Each step tests a pool, and its result starts further steps. All the
steps that are under way at one time make a round.

A step follows the result of one pool. To follow those of a whole round, a *chain* of steps asks for
its pools one after another, while plain steps beside the chain's first have them all tested at
once. The chain's later steps are then passed without a test, since their results are in.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from pooltree.core.population import Members
from pooltree_encodings.outcomes import mask_of, members
from pooltree_encodings.tree import NO_OUTCOME, SameRound, Split, Tree, most_rounds, round_at

Starts: TypeAlias = tuple[
    int, ...
]  # the steps that start together, as positions in a list of steps


class Step(NamedTuple):
    """A step tests one pool, and starts other steps according to the result.

    Attributes:
        pool: The positions in the batch of the samples to test together.
        negative: The positions of the steps that a negative result starts.
        positive: The positions of the steps that a positive result starts.
        confirms: Whether the pool is tested even when other results imply that it is positive.
    """

    pool: Members
    negative: Starts = ()
    positive: Starts = ()
    confirms: bool = False


@dataclass(frozen=True)
class Search:
    """A search says how a plan goes on whose steps are only its first round.

    Each later round is designed from the results so far, by `searched/later_rounds.py`.

    Attributes:
        blocks: The sets of samples that are searched apart. No pool holds samples of two blocks.
        rounds: The most rounds, with the first.
        effort: The work for each design, as a multiple of the usual.
        trials: The simulated runs of a block that gave the plan's cost, each as its weight, tests,
            rounds and transfers.
    """

    blocks: tuple[Members, ...]
    rounds: int
    effort: float
    trials: tuple[tuple[float, int, int, int], ...] = field(default=(), compare=False)

    def outside(self, pools: Sequence[Members]) -> list[Members]:
        """Returns those of the pools that hold no sample of any block.

        A sample is in no block if it came late, or if it has fixed steps.
        """
        searched_samples = {sample for block in self.blocks for sample in block}
        return [pool for pool in pools if searched_samples.isdisjoint(pool)]


@dataclass(frozen=True)
class Policy:
    """A policy says which pools to test, whatever the results turn out to be.

    Attributes:
        steps: All its steps. Each is listed after the steps that it starts.
        first: The positions of the steps of the first round.
        search: How the later rounds are designed, if the steps do not cover them.
        twice: The samples whose pools are each tested twice, side by side.
    """

    steps: tuple[Step, ...]
    first: Starts
    search: Search | None = None
    twice: frozenset[int] = frozenset()

    def copies(self, pool: Members) -> int:
        """Returns how many tests the pool gets side by side. A single sample always gets one."""
        return 2 if len(pool) > 1 and pool[0] in self.twice else 1

    @property
    def first_round(self) -> list[Members]:
        """Returns the pools of the first round. A pool that is tested twice is listed twice."""
        pools = []
        for position in self.first:
            pool = self.steps[position].pool
            pools += [pool] * self.copies(pool)
        return pools

    @property
    def retests_alone(self) -> bool:
        """Says whether every test after the first round is sure to be of one sample."""
        if self.search:
            return False
        first_pools = set(self.first_round)
        return all(len(step.pool) == 1 or step.pool in first_pools for step in self.steps)

    @cached_property
    def confirmations(self) -> frozenset[Members]:
        """Returns the pools that are tested even when they are implied to be positive."""
        return frozenset(step.pool for step in self.steps if step.confirms)

    @cached_property
    def most_rounds(self) -> int:
        """Returns the most rounds that a run can take, by its steps or by its search."""
        searched_rounds = self.search.rounds if self.search else 0
        return max(searched_rounds, rounds_of(self.steps, self.first))


def rounds_of(steps: Sequence[Step], first: Starts) -> int:
    """Returns the rounds that the longest path of steps takes, starting from those at `first`.

    One pass is enough, since each step is listed after the steps that it starts.
    """
    rounds_from: list[int] = []  # for each step, the most rounds if it starts by itself
    rounds_by_starts: dict[Starts, int] = {(): 0}

    def rounds(starts: Starts) -> int:
        """Returns the most rounds from these steps to the end."""
        if len(starts) == 1:
            return rounds_from[starts[0]]
        return rounds_by_starts[starts]

    def note(starts: Starts) -> int:
        """Works out the rounds from these steps, once those of all that they start are known."""
        if len(starts) > 1 and starts not in rounds_by_starts:
            rounds_by_starts[starts] = 1 + max(map(rounds, _next_rounds(steps, starts)))
        return rounds(starts)

    for _, negative, positive, _ in steps:
        rounds_from.append(1 + max(note(negative), note(positive)))
    return note(first)


def _next_rounds(steps: Sequence[Step], starts: Starts) -> Iterator[Starts]:
    """Yields each set of steps that a round's results can start, beyond the ends of its chains."""
    tested_pools = {steps[position].pool for position in starts}
    stack = list(starts)
    seen = set(starts)
    while stack:
        _, negative, positive, _ = steps[stack.pop()]
        for side in (negative, positive):
            if len(side) != 1 or steps[side[0]].pool not in tested_pools:
                yield side
            elif side[0] not in seen:
                seen.add(side[0])
                stack.append(side[0])


class StepList(list[Step]):
    """A step list collects the steps of a policy while it is built, from the last round backwards.

    Equal steps are stored once, and shared by all that start them.
    """

    def __init__(self) -> None:
        super().__init__()
        self._position_of: dict[Step, int] = {}

    def add(
        self,
        pool: Sequence[int],
        negative: Starts = (),
        positive: Starts = (),
        confirms: bool = False,
    ) -> Starts:
        """Adds a step with these fields unless it is there already, and returns its position.

        The position comes in a tuple, so that it can serve as another step's `negative` or
        `positive`.
        """
        step = Step(tuple(pool), negative, positive, confirms)
        position = self._position_of.setdefault(step, len(self))
        if position == len(self):
            self.append(step)
        return (position,)

    def add_policy(self, policy: Policy, samples: Members) -> Starts:
        """Adds the steps of a policy for some of the batch, and returns those of its first round.

        The policy's sample k is the batch's sample `samples[k]`.
        """
        new_positions: list[int] = []  # by the step's position in `policy`
        for step in policy.steps:
            new_positions += self.add(
                pool=[samples[k] for k in step.pool],
                negative=tuple(new_positions[position] for position in step.negative),
                positive=tuple(new_positions[position] for position in step.positive),
                confirms=step.confirms,
            )
        return tuple(new_positions[position] for position in policy.first)

    def add_tree(
        self,
        tree: Tree,
        units: Sequence[Members],
        confirms: bool,
        then: Sequence[Starts] = (),
        after: Starts = (),
    ) -> Starts:
        """Adds a step for each test of a tree, and returns the steps with which the tree starts.

        The pools of a round start together. After results that cannot occur together, each unit
        that is still open is tested by itself, if the tree has a round left for that.

        Args:
            tree: The tree, whose pools are masks, and whose leaves are the masks of its positives.
            units: For each sample of the tree, the samples of the batch that it stands for.
            confirms: Whether a test of one sample is made even if it is implied to be positive.
            then: For each unit, the steps that start at a leaf where it is positive. It may be
                empty, if nothing follows for any unit.
            after: The steps that start at every leaf.
        """

        def add_test(pool: int, negative: Starts = (), positive: Starts = ()) -> Starts:
            samples = [sample for unit in members(pool) for sample in units[unit]]
            return self.add(samples, negative, positive, confirms=confirms and len(samples) == 1)

        def add_node(node: Tree, rounds_left: int) -> Starts:
            starts: Starts = ()
            if node == NO_OUTCOME:
                for unit in range(len(units) if rounds_left else 0):
                    starts += add_test(1 << unit, positive=then[unit] if then else ())
                return after + starts
            if isinstance(node, int):
                for unit in members(node) if then else ():
                    starts += then[unit]
                return after + starts
            starts_round = not isinstance(node, SameRound)
            negative = add_node(node.negative, rounds_left - starts_round)
            positive = add_node(node.positive, rounds_left - starts_round)
            if not starts_round:
                return negative if negative == positive else add_test(node.pool, negative, positive)
            for pool in round_at(node)[1:]:
                starts += add_test(pool)
            return add_test(node.pool, negative, positive) + starts

        return add_node(tree, most_rounds(tree))


def as_tree(steps: Sequence[Step], first: Starts, size: int) -> Tree:
    """Returns the tree that makes the same tests as these steps, for a batch of `size` samples.

    The steps must come one at a time and settle every sample, as in a tree or a nested plan. The
    positives at a leaf are then just the samples that no negative pool has held.
    """
    pool_masks = [mask_of(step.pool) for step in steps]

    def grow(starts: Starts, suspects: int) -> Tree:
        """Returns the subtree from these steps on. `suspects` is the mask of uncleared samples."""
        if not starts:
            return suspects
        (position,) = starts
        step = steps[position]
        pool = pool_masks[position]
        return Split(pool, grow(step.negative, suspects & ~pool), grow(step.positive, suspects))

    everyone = (1 << size) - 1
    return grow(first, everyone)

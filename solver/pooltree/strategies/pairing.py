"""The paper's pairing heuristic: small tuples, each on its optimal tree."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import inf, prod
from typing import NamedTuple

from pooltree_encodings.tree import Split

from ..batch.steps import Members, Starts, StepList
from ..model.limits import Limits
from .groups import Trees
from .intervals import Proposal


def pairing(
    strategy: str, trees: Trees, order: Sequence[int], size: int, to_beat: float = inf
) -> Proposal | None:
    """Takes the tuples from `order`. Gives up as soon as it cannot beat the given cost."""
    batch = trees.batch
    if to_beat <= batch.size / size:
        return None
    tuples = [
        sorted(order[start : start + size], key=lambda sample: batch.samples[sample].prior)
        for start in range(0, batch.size, size)
    ]
    groups = [trees.priors(samples) for samples in tuples]
    cost = sum(map(trees.bound, groups))
    for group in groups:
        if cost >= to_beat:
            return None
        cost += trees.best(group)[0] - trees.bound(group)

    def build(steps: StepList) -> Starts:
        return tuple(
            steps.add_tree(trees.best(group)[1], [(i,) for i in samples], batch.confirm)[0]
            for samples, group in zip(tuples, groups, strict=True)
        )

    return Proposal(strategy, cost, build)


class _Unit(NamedTuple):
    """A procedure whose first test pools all its samples. To the level above it is one sample."""

    samples: Members
    prior: Fraction
    cost: float  # of all that follows that first test
    then: Callable[[StepList], Starts]


def recursive_pairing(trees: Trees, size: int, levels: int) -> Proposal:
    """The first tests of the tuples are themselves put into tuples, and so on, `levels` deep.

    A tuple's later tests run only if its first turns out positive, which makes it lazy.
    """
    batch = trees.batch
    units = [_Unit((i,), batch.samples[i].prior, 0.0, lambda _: ()) for i in batch.order]
    finished: list[Callable[[StepList], Starts]] = []
    total = 0.0
    for level in range(levels):
        tuples, units = [units[i : i + size] for i in range(0, len(units), size)], []
        for members in tuples:
            per_pool = batch.max_pool // max(len(unit.samples) for unit in members)
            limits = Limits(per_pool, trees.limits.max_tests, None, batch.confirm and not level)
            cost, tree = trees.best(tuple(unit.prior for unit in members), limits)
            cost += sum(unit.cost for unit in members)
            assert isinstance(tree, Split)
            if level + 1 < levels and tree.pool.bit_count() == len(members):
                samples = tuple(sample for unit in members for sample in unit.samples)
                prior = Fraction(1 - prod(float(1 - unit.prior) for unit in members))
                # A sample on its own may turn out positive without a test of its own.
                is_owed = batch.confirm and len(samples) == 1
                if not is_owed:
                    units.append(
                        _Unit(samples, prior, cost - 1, _runner(tree.positive, members, limits))
                    )
                    continue
            total += cost
            finished.append(_runner(tree, members, limits))
    return Proposal("pairing-recursive", total, lambda s: tuple(run(s)[0] for run in finished))


def _runner(tree: Split | int, units: list[_Unit], limits: Limits) -> Callable[[StepList], Starts]:
    return lambda steps: steps.add_tree(
        tree,
        [unit.samples for unit in units],
        limits.confirm_positives,
        [unit.then(steps) for unit in units],
    )

"""This module chooses which part of a tree to show, and words it for all of its pictures.

A large tree cannot be shown whole. So only its likeliest tests are open, which means that their
results are shown. Any other test that is reached is folded, and hides all that follows it. The
tests of one round are shown together, with a side for each set of their results.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from heapq import heappop, heappush
from itertools import count
from operator import and_
from typing import NamedTuple, TypeAlias

from pooltree.core.samples import Sample
from pooltree.core.text import percent, printable
from pooltree.exact.solution import Solution
from pooltree.exact.stakes import Stakes, wrong_weights
from pooltree_encodings.outcomes import members
from pooltree_encodings.tree import NO_OUTCOME, SameRound, Split, Tree, round_at

_Weighted: TypeAlias = dict[int, int]  # the weight of each outcome that can reach a node


class Scene(NamedTuple):
    """A scene is a tree with all that a picture of it needs to know.

    Attributes:
        tree: The tree.
        samples: Its samples.
        weights: The weight of each outcome, by the mask of its positives.
        stakes: The error rates, if the tree was chosen for tests that err.
        is_in_rounds: Whether the tree was made for a limit on rounds.
    """

    tree: Tree
    samples: Sequence[Sample]
    weights: Sequence[int]
    stakes: Stakes | None = None
    is_in_rounds: bool = False

    @classmethod
    def of(cls, solution: Solution) -> "Scene":
        """Returns the scene of a solution's tree, under its first priors."""
        problem, procedure = solution.problem, solution.procedure
        weights = problem.all_weights[0]
        return cls(
            procedure.root, solution.samples, weights, problem.stakes, procedure.is_in_rounds
        )


@dataclass
class Shown:
    """This is a node of a tree as it is shown, with the sides of it that are shown too."""

    node: Tree
    results: tuple[bool, ...]  # that lead to it from the node above
    chance: float  # of those results, given the ones before
    text: str = ""
    sides: list["Shown"] = field(default_factory=list)

    @property
    def results_text(self) -> str:
        """Returns its results in words, as in "neg pos"."""
        return " ".join("pos" if is_positive else "neg" for is_positive in self.results)


def names_of(mask: int, samples: Sequence[Sample]) -> list[str]:
    """Returns the identifiers of the samples in a mask, in a form that is safe to print."""
    return [printable(samples[i].id) for i in members(mask)]


def fold(scene: Scene, most_tests: int) -> Shown:
    """Opens about `most_tests` of a tree's likeliest tests, and returns its root as it is shown."""
    root = Shown(scene.tree, results=(), chance=1.0)
    # The heap gives the likeliest node, and of equals the one that came first.
    arrivals = count()
    waiting = [(-1.0, next(arrivals), root, dict(enumerate(scene.weights)), 1)]
    tests_left = most_tests
    while waiting:
        negated_chance, _, shown, weighted, round_number = heappop(waiting)
        node = shown.node
        if isinstance(node, int):
            shown.text = _verdicts_text(scene, node, weighted)
            continue
        heading = f"round {round_number}: " if scene.is_in_rounds else ""
        if last_round := _last_round_text(scene, node):
            shown.text = heading + last_round
            continue
        pools = (", ".join(names_of(pool, scene.samples)) for pool in round_at(node))
        shown.text = f"{heading}test {' | '.join(pools)}"
        if tests_left <= 0:
            shown.text += " ... (folded)"
            continue
        sides = list(_sides(scene, node, weighted))
        tests_left -= max(1, len(sides) - 1)
        mass = sum(sum(left.values()) for _, _, left in sides)
        for results, side, left in sides:
            chance = sum(left.values()) / mass if mass else 0.0
            shown.sides.append(Shown(side, results, chance))
            rank = (negated_chance * chance, next(arrivals))
            heappush(waiting, (*rank, shown.sides[-1], left, round_number + 1))
    return root


def _sides(
    scene: Scene, test: Split, weighted: _Weighted
) -> Iterator[tuple[tuple[bool, ...], Tree, _Weighted]]:
    """Yields each set of results of the round at this test, where it leads, and its outcomes."""
    for is_positive, side in ((False, test.negative), (True, test.positive)):
        if scene.stakes:
            left = dict(enumerate(scene.stakes.after([*weighted.values()], test.pool, is_positive)))
        else:
            left = {o: w for o, w in weighted.items() if bool(o & test.pool) == is_positive}
        if isinstance(side, SameRound):
            for results, after, outcomes in _sides(scene, side, left):
                yield (is_positive, *results), after, outcomes
        elif side != NO_OUTCOME:
            yield (is_positive,), side, left


def _verdicts_text(scene: Scene, positives: int, weighted: _Weighted) -> str:
    """Returns the words for a leaf. If tests err, they give each verdict's chance to be wrong."""
    names = ", ".join(names_of(positives, scene.samples))
    text = f"positive: {names}" if positives else "all negative"
    mass = sum(weighted.values())
    if not (scene.stakes and mass):
        return text
    wrong = zip(scene.samples, wrong_weights(positives, [*weighted.values()]), strict=True)
    chances = (f"{printable(sample.id)}={percent(weight / mass)}" for sample, weight in wrong)
    return f"{text} (chance wrong: {', '.join(chances)})"


def _last_round_text(scene: Scene, test: Split) -> str:
    """Returns the words for a round of several single tests that give the verdicts, or a blank.

    Nobody needs to be shown every set of such results.
    """
    pools = round_at(test)
    if len(pools) == 1 or any(pool.bit_count() > 1 for pool in pools):
        return ""
    ends = [side for _, side, _ in _sides(scene, test, {})]
    leaves = [side for side in ends if isinstance(side, int)]
    tested = sum(pools)
    if leaves != ends or len({leaf & ~tested for leaf in leaves}) > 1:
        return ""
    text = f"test each of {', '.join(names_of(tested, scene.samples))} alone"
    known = ", ".join(names_of(reduce(and_, leaves) & ~tested, scene.samples))
    return f"{text} (positive anyway: {known})" if known else text

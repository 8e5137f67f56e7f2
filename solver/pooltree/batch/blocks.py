"""The parts of a plan that share no sample and no step, and so can be analysed apart."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from .steps import Members, Plan, Step


def blocks(plan: Plan) -> Iterator[list[int]]:
    """The samples of each part."""
    leaders = list(range(len(plan.samples)))

    def leader(sample: int) -> int:
        while leaders[sample] != sample:
            leaders[sample] = sample = leaders[leaders[sample]]
        return sample

    for pool, negative, positive, _ in plan.steps:
        root = leader(pool[0])
        for sample in (*pool, *(plan.steps[step].pool[0] for step in negative + positive)):
            leaders[leader(sample)] = root
    for block in plan.search.blocks if plan.search else ():
        for sample in block:
            leaders[leader(sample)] = leader(block[0])
    groups: dict[int, list[int]] = {}
    for sample in range(len(leaders)):
        groups.setdefault(leader(sample), []).append(sample)
    yield from groups.values()


def restricted(plan: Plan, groups: Iterable[list[int]]) -> list[Plan]:
    """A plan of its own for each group of whole parts. Its figures are still the whole plan's."""
    groups = list(groups)
    places = {sample: (k, i) for k, group in enumerate(groups) for i, sample in enumerate(group)}
    steps: list[list[Step]] = [[] for _ in groups]
    first: list[list[int]] = [[] for _ in groups]
    moved: dict[int, int] = {}
    for position, (pool, negative, positive, confirms) in enumerate(plan.steps):
        if pool[0] in places:
            own = steps[places[pool[0]][0]]
            moved[position] = len(own)
            starts = (tuple(moved[step] for step in side) for side in (negative, positive))
            own.append(
                Step(tuple(places[i][1] for i in pool), next(starts), next(starts), confirms)
            )
    for position in plan.first:
        if position in moved:
            first[places[plan.steps[position].pool[0]][0]].append(moved[position])
    searched: list[list[Members]] = [[] for _ in groups]
    for block in plan.search.blocks if plan.search else ():
        if block[0] in places:
            searched[places[block[0]][0]].append(tuple(places[i][1] for i in block))
    return [
        replace(
            plan,
            samples=tuple(plan.samples[i] for i in group),
            steps=tuple(own),
            first=tuple(starts),
            twice=frozenset(k for k, i in enumerate(group) if i in plan.twice),
            search=replace(plan.search, blocks=tuple(parts)) if plan.search and parts else None,
        )
        for group, own, starts, parts in zip(groups, steps, first, searched, strict=True)
    ]

"""Trees and plans in Graphviz's language."""

from collections.abc import Iterator, Sequence
from itertools import count

from pooltree_encodings.tree import Tree

from ..batch.steps import Plan
from ..model.samples import Sample
from .branches import Branch, fold
from .text import label, percent, printable


def _node(number: int, text: str, is_leaf: bool = False) -> str:
    text = text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return f'{number} [label="{text}"{", style=rounded" if is_leaf else ""}];'


def _graph(lines: Iterator[str]) -> str:
    return "digraph pooltree {\n  node [shape=box];\n" + "".join(f"  {x}\n" for x in lines) + "}\n"


def tree_dot(tree: Tree, samples: Sequence[Sample]) -> str:
    numbers = count(1)

    def lines(branch: Branch, number: int) -> Iterator[str]:
        yield _node(number, label(branch, samples), not branch.sides)
        for side, result in zip(branch.sides, ("neg", "pos"), strict=False):
            child = next(numbers)
            yield f'{number} -> {child} [label="{result} {percent(side.chance)}"];'
            yield from lines(side, child)

    return _graph(lines(fold(tree, samples, most_tests=1 << 20), 0))


def steps_dot(plan: Plan) -> str:
    def lines() -> Iterator[str]:
        for number, (pool, negative, positive, _) in enumerate(plan.steps):
            yield _node(number, "test " + ", ".join(printable(plan.samples[i].id) for i in pool))
            yield from (f'{number} -> {step} [label="neg"];' for step in negative)
            yield from (f'{number} -> {step} [label="pos"];' for step in positive)

    return _graph(lines())

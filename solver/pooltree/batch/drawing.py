"""This module holds `draw`, which shows a plan as its steps or unfolds it into a tree."""

from collections.abc import Iterator
from pathlib import Path

from pooltree.batch.policy.interpreter import tree_of
from pooltree.batch.policy.plan import TREE_IN_ROUNDS, Plan, as_plan
from pooltree.core.errors import InputError
from pooltree.core.files.disk import PathLike
from pooltree.core.files.writing import write_file
from pooltree.core.text import printable
from pooltree.exact.pictures.dot import graph_text, node_line
from pooltree.exact.pictures.drawing import draw_tree, require_picture_path
from pooltree.exact.pictures.folding import Scene
from pooltree.exact.solution import Solution


def draw(source: Plan | Solution, path: PathLike) -> None:
    """Draws a tree or a plan.

    Args:
        source: What `solve` or `plan` gave. A plan for over 16 samples is drawn as .dot only.
        path: Ends in .svg or .png for a picture, .dot for Graphviz, or .html for a page on which
            one clicks through the results.

    Raises:
        InputError: The ending is unknown, the plan is too large, or the file cannot be written.

    Examples:
        >>> pooltree.draw(pooltree.solve([0.1, 0.2]), "tree.html")
    """
    plan = as_plan(source)
    suffix = Path(path).suffix.lower()
    require_picture_path(path)
    if suffix == ".dot" and plan.strategy not in ("tree", TREE_IN_ROUNDS):
        write_file(path, steps_dot(plan).encode())
        return
    scene = Scene.of(source) if isinstance(source, Solution) else _scene_of(plan, suffix)
    title = f"{plan.expected_tests:.6g} tests on average for {len(plan.samples)} samples"
    if plan.expected_cost != plan.expected_tests:
        title += f", at a cost of {plan.expected_cost:.6g}"
    draw_tree(scene, path, title)


def _scene_of(plan: Plan, suffix: str) -> Scene:
    """Returns a small plan as one tree, to be drawn in a file with this ending."""
    tree = tree_of(plan)
    problem = plan.question.problem
    if problem and problem.stakes:
        return Scene(tree, plan.samples, problem.all_weights[0], problem.stakes)
    population = plan.question.population
    if suffix != ".html" and population.is_panel and not population.is_independent:
        raise InputError("a picture has no chances for a panel with clusters; end it in .dot.")
    # A page shows no chances, and a panel's clusters have none.
    weights = [] if suffix == ".html" else population.weights()
    return Scene(tree, plan.samples, weights, is_in_rounds=plan.strategy == TREE_IN_ROUNDS)


def steps_dot(plan: Plan) -> str:
    """Returns the text of a Graphviz graph of the plan's steps."""
    return graph_text(_graph_lines(plan))


def _graph_lines(plan: Plan) -> Iterator[str]:
    """Yields Graphviz lines: a node for each step, and an arrow to each step that it starts.

    The later rounds of a searched plan are not known in advance, so one node stands for them all.
    """
    for position, step in enumerate(plan.steps):
        names = ", ".join(printable(plan.samples[i].id) for i in step.pool)
        yield node_line(position, f"test {names}")
        for started in step.negative:
            yield f'{position} -> {started} [label="neg"];'
        for started in step.positive:
            yield f'{position} -> {started} [label="pos"];'
    if plan.search:
        later_rounds_node = len(plan.steps)
        text = f"up to {plan.search.rounds - 1} more rounds, each designed from the results"
        yield node_line(later_rounds_node, text, is_leaf=True)
        for position in plan.first:
            yield f'{position} -> {later_rounds_node} [label="neg or pos"];'

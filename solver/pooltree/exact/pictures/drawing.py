"""This module draws a tree in the kind of file that a path asks for."""

import json
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from pooltree.core.errors import InputError
from pooltree.core.files.disk import PathLike
from pooltree.core.files.writing import write_file
from pooltree.core.text import percent
from pooltree.exact.pictures.dot import tree_dot
from pooltree.exact.pictures.folding import Scene
from pooltree.exact.stakes import wrong_weights
from pooltree_encodings.tree import NO_OUTCOME, SameRound, Tree


def require_picture_path(path: PathLike) -> None:
    """Refuses a path whose ending names no kind of file that a tree can be drawn in."""
    if Path(path).suffix.lower() not in (".svg", ".png", ".dot", ".html"):
        raise InputError(
            f"cannot tell what to draw in {path}; end it in .svg, .png, .dot or .html."
        )


def draw_tree(scene: Scene, path: PathLike, title: str) -> None:
    """Writes a tree as a page, a Graphviz file or a picture, as the path's ending says.

    Only a picture shows the title.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".html":
        write_file(path, tree_page(scene).encode())
    elif suffix == ".dot":
        write_file(path, tree_dot(scene).encode())
    else:
        # Matplotlib is slow to load, so it is imported only for a picture.
        from pooltree.core.files.figures import save_figure
        from pooltree.exact.pictures.diagram import tree_figure

        save_figure(tree_figure(scene, title), path)


def tree_page(scene: Scene) -> str:
    """Returns a web page that needs no server, and leads through the tree one result at a time."""
    fields = {
        "ids": [sample.id for sample in scene.samples],
        "tree": _page_data(scene, scene.tree, scene.weights),
        "isInRounds": scene.is_in_rounds,
        "assay": scene.stakes.assay.description if scene.stakes else None,
    }
    data = json.dumps(fields, separators=(",", ":"))
    escaped = data.replace("<", "\\u003c")  # so that no identifier can end the script
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return template.replace("{{data}}", escaped)


def _page_data(scene: Scene, node: Tree, weights: Sequence[int]) -> object:
    """Returns a subtree in the form that page.html describes, given the `weights` at its root."""
    stakes = scene.stakes
    if node == NO_OUTCOME:
        return None
    if isinstance(node, int):
        mass = sum(weights) if stakes else 0
        if not mass:
            return node
        return {
            "positives": node,
            "wrong": [percent(w / mass) for w in wrong_weights(node, weights)],
        }
    sides = (
        _page_data(scene, side, stakes.after(weights, node.pool, result) if stakes else weights)
        for result, side in ((False, node.negative), (True, node.positive))
    )
    return [node.pool, *sides, *([True] if isinstance(node, SameRound) else [])]

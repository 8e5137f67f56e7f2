"""This module is the screen for a small group: it finds the optimal tree, and checks proofs."""

import io
import json
import re
from typing import cast

from flask import Blueprint, render_template, request, url_for
from werkzeug.wrappers import Response

import pooltree
from pooltree.core.errors import InputError
from pooltree.core.files.figures import save_figure
from pooltree.exact.pictures.diagram import tree_figure
from pooltree.exact.pictures.folding import Scene, names_of
from pooltree.exact.pictures.text import tree_lines
from pooltree.exact.solution import Certificate
from pooltree.web.forms import Destination, Store, action, download, page_of_form, picture, upload

pages = Blueprint("group", __name__, url_prefix="/group")
_MOST_SAMPLES = 8
_TIME_LIMIT = 10  # seconds
# Each solution is kept with its priors as they were typed, under the key in its page's address.
_solutions: Store[tuple[str, pooltree.Solution]] = Store(capacity=20)


@pages.get("/")
@pages.get("/<key>")
def show(key: str = "") -> str:
    """Shows the form for priors, and with a key also that solution and the walk through its tree.

    The query's `path` holds the results that the user has clicked so far, as 0s and 1s.
    """
    if not key:
        return render_template("group.html", key=key, typed="", best=None, tree="", walk=None)
    typed_priors, best = _solutions[key]
    tree_text = "\n".join(tree_lines(Scene.of(best)))
    path = re.sub("[^01]", "", request.args.get("path", ""))
    return render_template(
        "group.html", key=key, typed=typed_priors, best=best, tree=tree_text, walk=_walk(best, path)
    )


def _walk(best: pooltree.Solution, path: str) -> dict[str, object]:
    """Follows a path of results down a tree, with 1 for a positive, and says where that leads.

    Returns:
        A dict for the template. `done` lists the tests so far, each as its samples and whether it
        was positive. `path` is the path without any results that go beyond a leaf. `is_over` says
        whether a leaf was reached. If so `samples` are the positives, and if not the next pool.
    """
    node = best.procedure.root
    tests_done = []
    for result in path:
        if isinstance(node, int):  # a leaf, which is the bit mask of the positives
            break
        is_positive = result == "1"
        tests_done.append((names_of(node.pool, best.samples), is_positive))
        node = node.positive if is_positive else node.negative
    samples_mask = node if isinstance(node, int) else node.pool
    return {
        "done": tests_done,
        "path": path[: len(tests_done)],
        "is_over": isinstance(node, int),
        "samples": names_of(samples_mask, best.samples),
    }


@pages.post("/")
@action
def solve() -> Destination:
    """Finds the best tree for the priors that were typed, with its proof, and leads to it."""
    typed_priors = request.form.get("priors", "")
    # A comma parts two priors only before a space, so that "0,1" is refused and not read as two.
    priors = re.split(r"[;,]?\s+|;", typed_priors.strip())
    if len(priors) > _MOST_SAMPLES:
        raise InputError(f"this page takes up to {_MOST_SAMPLES} priors; the command takes 16.")
    best = pooltree.solve(priors, time_limit=_TIME_LIMIT, certificate=True)
    key = _solutions.put((typed_priors, best))
    return Destination(url_for(".show", key=key))


@pages.get("/<key>/tree.svg")
def tree(key: str) -> Response:
    """Sends a picture of the tree that is kept under this key."""
    _, best = _solutions[key]
    svg = io.BytesIO()
    save_figure(tree_figure(Scene.of(best), ""), svg)
    return picture(svg.getvalue())


@pages.get("/<key>/certificate.json")
def certificate(key: str) -> Response:
    """Sends the proof for the tree that is kept under this key, as a file to save."""
    _, best = _solutions[key]
    return download(json.dumps(best.certificate).encode(), "certificate.json")


@pages.post("/verify")
@action
def verify() -> Destination:
    """Checks a small certificate that was dropped on the page, and says what it proves."""
    file = upload("certificate")
    try:
        document = dict(json.loads(file.data))
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{file.name} is not a certificate in plain JSON.") from None
    samples = document.get("samples")
    if not isinstance(samples, list | dict) or len(samples) > _MOST_SAMPLES:
        raise InputError(f"{file.name} is no certificate for up to {_MOST_SAMPLES} samples.")
    verdict = pooltree.verify(cast("Certificate", document))
    if not verdict.valid:
        raise InputError(f"the certificate is false. {verdict.reason}")
    claim = "its tree is optimal" if verdict.optimal else "its bound holds, but leaves a gap"
    priors = ", ".join(f"{float(prior):g}" for prior in verdict.samples.values())
    confirmation = f"The certificate is valid: {claim}, for the priors {priors}."
    return Destination(page_of_form(), confirmation)

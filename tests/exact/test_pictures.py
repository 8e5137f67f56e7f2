import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import pooltree
from pooltree.batch.policy.interpreter import tree_of
from support import PAPER, walk

NAMES = ["</script><b>x", "$a^2$", 'q"\\N&amp;']


@pytest.fixture
def awkward():
    return pooltree.solve(dict(zip(NAMES, PAPER, strict=True)))


def test_every_format_from_a_saved_tree(cli):
    cli("solve", *PAPER, "-o", "t.json")
    for suffix, start in [
        ("svg", b"<?xml"),
        ("png", b"\x89PNG"),
        ("dot", b"digraph"),
        ("html", b"<!doc"),
    ]:
        cli("draw", "t.json", "-o", f"t.{suffix}")
        assert Path(f"t.{suffix}").read_bytes().startswith(start)
    assert Path("t.dot").read_text("utf-8").count("->") == 14
    assert "neg 40.3%" in Path("t.svg").read_text("utf-8")
    assert ".svg" in cli("draw", "t.json", "-o", "t.pdf", status=2).err
    assert cli("polynomial", "t.json").out.startswith("1 + ")
    assert cli("polynomial", "t.json", "t.json").out == "0 = 0\n"


@pytest.mark.parametrize("confirm", [False, True])
def test_a_saved_tree_is_the_same_tree(tmp_path, confirm):
    best = pooltree.solve([0.05, 0.1, 0.02, 0.3, 0.1], confirm_positives=confirm)
    pooltree.save_plan(best, tmp_path / "t.json")
    assert tree_of(pooltree.load_plan(tmp_path / "t.json")) == best.procedure.root


def test_names_stay_text(tmp_path, awkward):
    for suffix in ("svg", "dot"):
        pooltree.draw(awkward, tmp_path / f"t.{suffix}")
    texts = "".join(ElementTree.parse(tmp_path / "t.svg").getroot().itertext())
    assert all(name in texts for name in NAMES)
    assert r"q\"\\N&amp;amp;" in (tmp_path / "t.dot").read_text("utf-8")


def test_clicking_through_the_page(tmp_path, page):
    names = NAMES + [f"S{i}" for i in range(7)]
    best = pooltree.solve({name: 0.01 * (i + 1) for i, name in enumerate(names)}, method="greedy")
    pooltree.draw(best, path := tmp_path / "t.html")
    assert not re.search(r"https?:|src=", path.read_text("utf-8"))
    page.goto(path.as_uri())
    truth = [NAMES[0], "S3"]
    pools, _ = walk(best.tree, truth)
    page.click("#negative")
    page.click("#undo")
    for pool in pools:
        assert page.locator("#pool li").all_text_contents() == pool
        page.click("#positive" if set(pool) & set(truth) else "#negative")
    page.reload()
    assert page.locator("#positives li").all_text_contents() == truth
    assert page.locator("#negatives li").count() == 8
    assert page.locator("b").count() == 0
    assert page.is_hidden("#positive")


def test_a_tree_in_rounds_is_shown_round_by_round(tmp_path, page):
    best = pooltree.solve([0.14, 0.06, 0.2, 0.11, 0.09, 0.15], max_rounds=3)
    first, second = best.tree["pool"], best.tree["negative"]["pool"]
    assert best.tree["negative"]["round"] == 1
    pooltree.save_plan(best, tmp_path / "tree.json")
    pooltree.draw(best, tmp_path / "solved.dot")
    pooltree.draw(pooltree.load_plan(tmp_path / "tree.json"), tmp_path / "saved.dot")
    for name in ("solved.dot", "saved.dot"):
        text = (tmp_path / name).read_text()
        assert f"round 1: test {', '.join(first)} | {', '.join(second)}" in text
        assert "round 3" in text and "round 4" not in text and '"neg pos ' in text

    pooltree.draw(best, tmp_path / "tree.html")
    page.goto((tmp_path / "tree.html").as_uri())
    assert page.inner_text("#later") == ", ".join(second)
    page.click("#negative")
    assert page.inner_text("#heading") == "Round 1, test 2"
    page.click("#positive")
    assert page.inner_text("#heading") == "Round 2, test 3"


def test_a_leaf_shows_its_chances_of_being_wrong(tmp_path, page):
    costs = {"miss": 40, "false_positive": 10}
    best = pooltree.solve([0.06, 0.05], max_tests=4, sensitivity=0.9, specificity=0.98, costs=costs)
    assert best.tree["negative"]["chance_wrong"]["1"] == pytest.approx(0.006 / 0.8858, abs=2e-4)
    pooltree.draw(best, tmp_path / "tree.dot")
    assert "all negative (chance wrong: 1=0.7%, 2=0.6%)" in (tmp_path / "tree.dot").read_text()
    pooltree.draw(best, tmp_path / "tree.html")
    page.goto((tmp_path / "tree.html").as_uri())
    page.click("#negative")
    assert page.locator("#negatives li").first.inner_text() == "1 (chance wrong: 0.7%)"
    assert "sensitivity 0.9" in page.inner_text("footer")

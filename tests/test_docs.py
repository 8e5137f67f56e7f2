"""The manual stays true: its commands run, its links lead somewhere, its diagram holds."""

import ast
import re
import shlex
import shutil
from importlib.util import resolve_name

import pytest

import pooltree
from pooltree.cli import pooltree as group
from support import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def run(cli):
    shutil.copytree(ROOT / "examples", "examples")
    return lambda line: cli(*shlex.split(line)[1:])


@pytest.mark.parametrize(
    "page", [p for p in PAGES if p.parent != ROOT and blocks(p, "sh")], ids=lambda p: p.name
)
def test_the_commands_of_a_page_run(run, page):
    for line in "".join(blocks(page, "sh")).splitlines():
        assert line.startswith("pooltree ")
        run(line)


def test_the_python_page_runs_and_names_everything():
    page = ROOT / "docs/python.md"
    exec("".join(blocks(page, "python")), {})
    for name in pooltree.__all__:
        assert getattr(pooltree, name)
        assert re.search(rf"\b{name}\b", page.read_text()), name


def test_the_readme_shows_a_real_run(run):
    command, *shown = blocks(ROOT / "README.md", "console")[0].splitlines()
    printed = run(command.removeprefix("$ ")).out
    for line in shown:
        assert line.partition(" (bnb")[0].removesuffix("...") in printed


def test_every_help_has_an_example_that_runs(run):
    run("pooltree solve 0.1 0.2 -o tree.json --certificate proof.json")
    for name in sorted(
        set(group.commands) - {"serve"},
        key=lambda name: (name != "plan", name == "withdraw", list(group.commands).index(name)),
    ):
        run(
            re.search(
                r"Example: (.*)",
                " ".join(run(f"pooltree {name} --help").out.split("Options:")[0].split()),
            )[1]
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_imports_follow_the_diagram():
    rows = blocks(ROOT / "docs/architecture.md", "text")[0].splitlines()
    rank = {part: level for level, row in enumerate(rows) for part in row.split("|")[0].split()}

    def part(module):
        package, name, *_ = [*module.split("."), ""]
        return package if package != "pooltree" else name if name in rank else "__init__"

    seen = set()
    for root in (ROOT / "solver", ROOT / "encodings"):
        for path in root.rglob("*.py"):
            names = path.relative_to(root).with_suffix("").parts
            own = names[1] if names[0] == "pooltree" else names[0]
            seen.add(own)
            for node in ast.walk(ast.parse(path.read_text())):
                modules = (
                    [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                )
                if isinstance(node, ast.ImportFrom):
                    base = resolve_name(
                        "." * node.level + (node.module or ""), ".".join(names[:-1])
                    )
                    modules = [f"{base}.{alias.name}" for alias in node.names]
                for other in map(part, modules):
                    assert other == own or rank.get(other, -1) < rank[own], (
                        f"{path} imports {other}"
                    )
    assert seen == set(rank)

"""The manual stays true: its commands run, its links lead somewhere, its diagram holds."""

import ast
import doctest
import re
import shlex
import shutil
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

import pooltree
from pooltree.cli import pooltree as group
from support import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/*.md")])


def text_of(path):
    return path.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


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
        assert "no sample needs a retest" not in run(line).err


def test_the_python_page_runs_and_names_everything():
    page = ROOT / "docs/python.md"
    exec("".join(blocks(page, "python")), {})
    for name in pooltree.__all__:
        assert getattr(pooltree, name)
        assert re.search(rf"\b{name}\b", text_of(page)), name


def steady(output):
    """Without what differs from one run to the next."""
    output = re.sub(r"tag [A-Z]{6}|[A-Z]{6}(?=-P\d)|printed \S+|[0-9.]+ s\)", "", output)
    return "".join(line.rstrip() + "\n" for line in output.splitlines())


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
def test_a_page_shows_real_output(run, full_searches, page):
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, _, shown = example.partition("\n")
        result = run(command)
        printed = steady(result.err + result.out)
        assert doctest.OutputChecker().check_output(steady(shown), printed, doctest.ELLIPSIS), (
            printed
        )


def test_the_version_is_the_same_everywhere():
    assert f'version = "{pooltree.__version__}"' in text_of(ROOT / "pyproject.toml")
    assert f"version: {pooltree.__version__}\n" in text_of(ROOT / "CITATION.cff")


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
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        if path.startswith("https://"):
            continue
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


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
            for node in ast.walk(ast.parse(text_of(path))):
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


def test_no_strategy_is_in_a_cycle_of_imports():
    graph, root = {}, ROOT / "solver"
    for path in (root / "pooltree/strategies").rglob("*.py"):
        *package, name = path.relative_to(root).with_suffix("").parts
        needs = graph[".".join([*package, name])] = set()
        for node in ast.walk(ast.parse(text_of(path))):
            if isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), ".".join(package))
                needs |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
    assert len(list(TopologicalSorter(graph).static_order())) > len(graph) > 20


def test_the_terminal_and_the_page_touch_no_ledger():
    for part in ("cli", "web"):
        for path in (ROOT / "solver/pooltree" / part).rglob("*.*"):
            if path.suffix in (".py", ".html"):
                assert "ledger" not in text_of(path), path

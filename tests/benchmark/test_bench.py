import json
import shutil
import sys
import sysconfig
from fractions import Fraction
from pathlib import Path

import pytest

from pooltree.benchmark.cases import seeded_case
from pooltree.benchmark.measure import isolated
from support import brute_force, installed

SMALL = ("--size", 3, "--family", "low")


def test_the_families_are_fixed():
    assert seeded_case("mid", 5) == seeded_case("mid", 5) != seeded_case("low", 5)


def test_a_hard_family_has_its_limits_and_several_draws(cli):
    chosen = ("--family", "all-limits", "--size", 4)
    first, second = cli("bench", "--suite", "hard", *chosen, "--json").json["hard"]
    assert (first["case"], second["case"]) == ("all-limits-4-1", "all-limits-4-2")
    priors = seeded_case("all-limits", 4, 1).priors
    best = brute_force(tuple(map(Fraction, priors)), 5, max_uses=4, confirm_positives=True)
    assert first["expected_tests"] == pytest.approx(best) != second["expected_tests"]


def test_the_peak_memory_of_a_run_is_its_own():
    ballast = b"x" * 300_000_000
    assert 0 < isolated(dict)["megabytes"] < len(ballast) / 1e6


def test_every_suite_runs_and_is_written_up(cli):
    cli("bench", "--suite", "all", *SMALL, "-o", "out")
    page = Path("out/results.md").read_text("utf-8")
    for method in installed(["bnb", "cpsat", "maxsat"]):
        assert f"| 3 | {method} | 1 of 1 |" in page
    for part in ("## Methods", "| second thread |", "## Certificates"):
        assert part in page
    assert "branch and bound" in Path("out/methods.svg").read_text("utf-8")


def test_reach_ends_at_the_first_size_that_is_not_proven(cli):
    sizes = ("--size", 4, "--size", 12, "--size", 13)
    out = cli("bench", "--suite", "reach", "--family", "mid", *sizes, "--memory-limit", 1e-05).out
    row = out.splitlines()[2]
    assert row.split()[:2] == ["mid", "4"]
    assert row.endswith("% at the memory limit")


def test_a_disagreement_fails(cli):
    Path("c.json").write_text(json.dumps([{"name": "x", "priors": [0.1, 0.2], "optimum": 1.37}]))
    assert "disagree on x" in cli("bench", "--cases", "c.json", "--method", "bnb", status=1).err


def test_another_program_is_timed_beside(cli):
    is_windows = sys.platform == "win32"
    program = Path("other.bat" if is_windows else "other").resolve()
    program.write_text(f"{'@echo off' if is_windows else '#!/bin/sh'}\necho 1.0 seconds=2.5\n")
    program.chmod(0o755)
    result = cli("bench", "--suite", "baseline", "--baseline", program, *SMALL, "--json", status=1)
    record, _ = result.json["baseline"]
    assert (record["baseline_seconds"], record["agrees"]) == (2.5, False)


def test_plans_are_set_beside_their_yardsticks(cli):
    Path("s.csv").write_text("id,prior\nA,0.1\nB,0.1")
    case = {"name": "x", "group": "g", "sheet": "s.csv", "options": {"max_rounds": 1}}
    Path("c.json").write_text(json.dumps([case | {"yardstick": 4}]))
    assert "-50.00%" in cli("bench", "--suite", "rounds", "--cases", "c.json", "--data", ".").out


def test_whole_commands_are_timed_beside_another_installation(cli, monkeypatch):
    monkeypatch.setattr("pooltree.benchmark.commands._CASES", [("one", 4, "--max-rounds 2")])
    monkeypatch.setattr("pooltree.benchmark.commands._REPEATS", 1)
    program = shutil.which("pooltree", path=sysconfig.get_path("scripts"))
    if not program:
        pytest.skip("pooltree was copied into this Python, and has no command there")
    assert cli("bench", "--suite", "commands", "--release", program).out.count("+0.00%") == 2
    assert "cannot time" in cli("bench", "--suite", "commands", "--release", "no", status=2).err


def test_each_rule_is_measured_on_the_searches_that_are_long_enough(cli, monkeypatch):
    assert not cli("bench", "--suite", "long-rules", *SMALL, "--json").json["long-rules"]
    monkeypatch.setattr("pooltree.benchmark.suites._LONG_SEARCH", (0, 4))
    assert "second thread" in cli("bench", "--suite", "long-rules", *SMALL).out


def test_the_command_offers_every_suite():
    from pooltree.benchmark.suites import SUITES
    from pooltree.cli.commands.bench import _SUITES

    assert list(_SUITES) == list(SUITES)

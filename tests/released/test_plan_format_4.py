"""The stored plans of version 4, and the index of a folder of both, open whole. Edit none."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import pooltree
from bench_day import play_file
from pooltree.lab.storage import index_file
from pooltree.lab.storage.index import FolderIndex
from pooltree.lab.storage.plan_format import ledger_fields

STORED = Path(__file__).parent / "stored"
OWN_POOLS = "plan-4-own-pools.json"
PANEL = "plan-4-panel-lost-tube.json"
WEIGHED = "plan-4-tests-that-err.json"


def holds(today, was):
    """Whether today's JSON has all that was stored. It may have further fields."""
    if isinstance(was, dict):
        return all(key in today and holds(today[key], was[key]) for key in was)
    if isinstance(was, list):
        return len(today) == len(was) and all(map(holds, today, was))
    return today == was


def letters(report):
    return "".join("?" if s["verdict"] == "pending" else s["verdict"][0] for s in report["samples"])


@pytest.mark.parametrize(
    ("name", "due", "verdicts", "tests"),
    [
        (OWN_POOLS, ["P8", "P9", "P11"], "?w??nnp?nnnn???w", 7),
        (PANEL, ["P5", "P6", "P7", "P8", "P9", "P10", "P11"], "??????nnn??w", 3),
        (WEIGHED, ["P2"], "???", 1),
    ],
)
def test_a_plan_opens_whole_and_reading_it_changes_nothing(cli, name, due, verdicts, tests):
    shutil.copy(STORED / name, name)
    assert [pool["id"] for pool in cli("next", name, "--json").json["pools"]] == due
    report = cli("report", name, "--json").json
    assert (letters(report), report["tests"]) == (verdicts, tests)
    assert Path(name).read_bytes() == (STORED / name).read_bytes()
    stored = json.loads(Path(name).read_bytes())
    assert stored.pop("format") == "pooltree-plan/4"
    assert holds(json.loads(json.dumps(ledger_fields(pooltree.load_run(name).ledger))), stored)


def test_a_plan_keeps_the_labs_pools_and_decisions(cli):
    run = pooltree.load_run(shutil.copy(STORED / OWN_POOLS, "p.json"))
    ledger = run.ledger
    assert ledger.lab_names == {"mp71": "P1", "mp72": "P2", "mp73": "P3"}
    assert [(s.id, s.first_pool) for s in run.samples if s.alone] == [("D06", "MP72")]
    assert (run.plan.question.assay.pool_ct_cutoff, ledger.filled) == (41, {"P1"})
    assert [run.samples[sample].id for sample in ledger.requested_samples()] == ["D10"]
    assert [late.has_own_rounds for late in ledger.late_plans] == [True]
    assert not ledger.void["P10"].may_be_tested
    cli("report", "p.json", "--for", "lims", "-o", "lims.csv")
    row = list(csv.DictReader(Path("lims.csv").read_text("utf-8").splitlines()))[8]
    assert (row["id"], row["loinc"], row["collected"]) == ("D09", "11259-9", "2026-03-01")
    assert row["notice"] == "Tested in a pool"
    assert row["note"] == "P3: amplified late (HCV Ct 42.1) and was taken as negative"


def test_a_pool_that_may_have_been_filled_still_takes_its_result(cli):
    shutil.copy(STORED / PANEL, "p.json")
    assert cli("record", "p.json", "P4=negative", "--json").json["withdrawn"] == ["P8"]


@pytest.mark.parametrize(
    ("name", "truth", "verdicts"),
    [
        (OWN_POOLS, {"D03", "D07", "L2"}, "nwpnnnpnnnnnnpnw"),
        (PANEL, {"FluA": {"S2"}, "RSV": {"S5"}}, "npnnpnnnnnnw"),
        (WEIGHED, {"C"}, "nnp"),
    ],
)
def test_a_plan_runs_on_to_the_right_verdicts(cli, name, truth, verdicts):
    shutil.copy(STORED / name, name)
    play_file(cli, name, truth, at_once=True)
    report = cli("report", name, "--json").json
    assert (letters(report), report["done"]) == (verdicts, True)


@pytest.fixture
def folder(tmp_path):
    for name in (OWN_POOLS, PANEL):
        shutil.copy(STORED / name, tmp_path)
    shutil.copy(STORED / "index-1.sqlite", tmp_path / ".pooltree-index")
    return tmp_path


@pytest.mark.skipif(not hasattr(sqlite3.Connection, "serialize"), reason="this SQLite is too old")
def test_an_index_opens_whole_in_the_release_that_wrote_it(folder, monkeypatch):
    monkeypatch.setattr(index_file, "_format_and_release", lambda: (index_file.FORMAT, "0.3.0"))
    with closing(index_file.load_index(folder)) as database:
        index = FolderIndex(folder, database)
        figures = {name: (s.samples, s.tests, s.open) for name, s in index.summaries().items()}
        assert figures == {OWN_POOLS: (14, 7, 7), PANEL: (11, 3, 8)}
        assert index.sharing("samples", {"D02"}) == {OWN_POOLS: {"D02"}}
        assert index.sharing("open_samples", {"D02", "S1"}) == {PANEL: {"S1"}}
        assert index.sharing("marks", {"B2=39.5"}) == {OWN_POOLS: {"B2=39.5"}}


def test_a_folder_with_an_old_index_is_reported_as_it_is_now(folder):
    pooltree.record(folder / OWN_POOLS, ["P8=positive"])
    report = pooltree.report(folder)
    assert (report.runs, report.samples, report.tests, report.positive) == (2, 25, 11, 2)

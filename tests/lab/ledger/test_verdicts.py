"""The rules that give a verdict, and what a lab may decide about them."""

import re

import pytest

import pooltree
from analyser_files import xpert_astm
from bench_day import play, play_round
from pooltree.core.errors import collected_notices
from pooltree.lab.ledger.verdicts import RULES
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::pooltree.Notice")
READING = {"target": "N1", "ct_cutoff": 38}


def dorfman(bench=None):
    protocol = f'format = "pooltree-protocol/2"\n[diseases.TB]\n[bench]\n{bench}'.encode()
    plan = pooltree.plan(
        dict.fromkeys("ABCDEF", 0.05),
        strategy="dorfman",
        max_pool=3,
        max_rounds=2,
        confirm_positives=True,
        protocol=protocol if bench else None,
    )
    return pooltree.Run(plan)


def due(run):
    return {pool.id: "".join(pool.samples) for pool in run.pending()}


def letters(run):
    return "".join("?" if v == "pending" else v[0] for v in run.verdicts().values())


def plate(*cts):
    rows = (f"A{number},N1,{ct}" for number, ct in enumerate(cts, 1))
    return "\n".join(["Well,Target,Ct", *rows]).encode()


def test_the_manual_lists_the_rules_in_their_order():
    manual = (ROOT / "docs" / "verdicts.md").read_text("utf-8")
    listed = re.findall(r"(?m)^\d+\. \*\*(\w+)\.\*\* (.+)$", manual)
    assert listed == [(rule.verdict, rule.condition) for rule in RULES]


def test_a_positive_alone_stands_until_it_is_corrected():
    run = dorfman()
    play(run, "")
    run.test_alone("B")
    assert (due(run), letters(run)) == ({"P3": "B"}, "nnnnnn")
    run.record("P3", True)
    assert letters(run) == "?p?nnn"  # its pool has missed a positive
    run.test_alone("B")
    run.retest()
    play(run, "")
    assert letters(run) == "npnnnn"
    assert pooltree.report(run).samples[1].note == "positive alone, but negative in P1, P4"
    run.record("P3", False, correct=True)
    assert letters(run) == "nnnnnn"


def test_a_request_lasts_until_its_test_is_valid(tmp_path):
    path = tmp_path / "run.json"
    pooltree.save_plan(dorfman(), path)
    assert due(pooltree.hand_out(path, alone="B")) == {"P1": "ABC", "P2": "DEF", "P3": "B"}
    pooltree.record(path, ["P1=negative", "P2=negative", "P3=invalid"])
    assert due(pooltree.hand_out(path, alone="B")) == {"P4": "B"}
    assert pooltree.record(path, ["P4=negative"]).run.done
    with pytest.raises(pooltree.InputError, match="no sample 'Z'"):
        pooltree.hand_out(path, alone="Z")


@pytest.mark.parametrize(("choice", "verdicts"), [("release", "nnnnnn"), ("retest", "???nnn")])
def test_a_lab_decides_on_a_pool_that_no_member_explains(choice, verdicts):
    run = dorfman(f'unexplained_pool = "{choice}"')
    play_round(run, "A")
    play_round(run, "")
    assert (letters(run), run.done) == (verdicts, choice == "release")
    assert "P1" in pooltree.report(run).samples[0].note


@pytest.mark.parametrize("repeats", [0, 1, 2])
def test_an_invalid_pool_is_repeated_so_often_and_then_goes_alone(repeats):
    run = dorfman(f"repeats_of_invalid = {repeats}")
    rounds = play(run, lambda samples: None if samples == tuple("ABC") else "B" in samples)
    tested = ["".join(pool.samples) for pools in rounds for pool in pools]
    assert tested == ["ABC", "DEF", *["ABC"] * repeats, "A", "B", "C"]
    assert letters(run) == "npnnnn"


def test_a_tube_that_keeps_failing_goes_alone_too():
    run = dorfman('plate = "tubes"\nrepeats_of_invalid = 1')
    first, second = (pool.label for pool in run.pending())
    tests = [(second, {"TB": "negative"}), (first, {"TB": "invalid"})]
    pooltree.record(run, xpert_astm(tests))
    assert due(run) == {"P1": "ABC"}
    with collected_notices() as notes:
        pooltree.record(run, xpert_astm([*tests, tests[1]]))
    assert list(due(run).values()) == ["A", "B", "C"]
    assert "No repeat is left" in notes[-1] and "again" not in "".join(notes)
    report = pooltree.report(run)
    assert report.tests == 3
    outcomes = [change.what.rpartition(", and ")[2] for change in report.changes]
    assert outcomes == ["was to be tested again", "had no repeat left"]


def test_giving_up_on_a_tube_is_part_of_its_record():
    run = dorfman('plate = "tubes"\nrepeats_of_invalid = 0')
    first, second = (pool.label for pool in run.pending())
    export = xpert_astm([(first, {"TB": "invalid"}), (second, {"TB": "negative"})])
    run.record(second, True)
    events = list(run.ledger.events)
    with pytest.raises(pooltree.InputError, match="P2 is recorded as positive"):
        pooltree.record(run, export)
    assert run.ledger.events == events
    run.undo()
    pooltree.record(run, export)
    assert list(due(run).values()) == ["A", "B", "C"]
    assert sorted(run.undo()) == ["P1", "P2"]


@pytest.mark.parametrize("is_said_at_once", [True, False])
@pytest.mark.parametrize(("pooled", "verdicts"), [(True, "?w?nnn"), (False, "nwnnnn")])
def test_a_lost_tube_leaves_one_pool_that_exists(pooled, verdicts, is_said_at_once):
    run = dorfman()
    run.pending()
    export = plate(27.6 if pooled else "NaN", "NaN", "NaN")
    if not is_said_at_once:
        run.withdraw("B")
        run.pending()
        with pytest.raises(pooltree.InputError, match="which of P1, P3 were filled"):
            pooltree.record(run, export, **READING)
    run.withdraw("B", pooled=pooled)
    assert due(run) == ({"P1": "ABC", "P2": "DEF"} if pooled else {"P2": "DEF", "P3": "AC"})
    pooltree.record(run, export, **READING)
    assert letters(run) == verdicts
    assert set(run.results) == {"P2", "P1" if pooled else "P3"}


def test_a_replacement_clears_nobody_of_an_old_pool_that_was_positive():
    run = dorfman()
    run.pending()
    run.withdraw("B")
    run.record_all({"P1": "positive", "P2": "negative", "P3": "negative"})
    assert list(due(run).values()) == ["A", "C"]


@pytest.mark.parametrize(("own_rounds", "is_seen"), [(False, True), (True, True), (True, False)])
def test_a_late_delivery_may_have_rounds_of_its_own(own_rounds, is_seen):
    run = dorfman()
    play_round(run, "A")
    second_round = run.pending()
    run.add({f"L{k}": 0.01 for k in range(60)}, own_rounds=own_rounds)
    if not is_seen:
        run.record_all({p.id: "positive" if "A" in p.samples else "negative" for p in second_round})
    play(run, ["A", "L7"])
    late_tests = [name for name in run.results if run.pools[name].samples[0].startswith("L")]
    assert len(late_tests) == (20 + 3 if own_rounds else 60)
    assert [name for name, v in run.verdicts().items() if v != "negative"] == ["A", "L7"]


@pytest.mark.parametrize("is_handed_out", [True, False])
@pytest.mark.parametrize("is_undone", [True, False])
def test_an_empty_well_clears_no_pool_that_joined_the_round_late(is_undone, is_handed_out):
    run = dorfman()
    run.pending()
    export = plate(27.6, *["NaN"] * 6)
    if is_undone:
        pooltree.record(run, export, **READING)
    run.add({"L": 0.01}, own_rounds=True)
    run.test_alone("B")
    if is_undone:
        run.undo()
    if is_handed_out:
        run.pending()
    with pytest.warns(pooltree.Notice, match="the plate may have been filled without"):
        pooltree.record(run, export, **READING)
    assert letters(run) == "???nnn?"
    assert {"B", "L"} <= set(due(run).values())


@pytest.mark.parametrize(
    ("late_wells", "options", "results"),
    [
        ("A3,,N1,NaN\nA4,,N1,31.2", {}, {"P3": "negative", "P4": "positive"}),
        ("A3,,N1,31.2\nA4,,N1,NaN", {}, {"P3": "positive"}),
        ("A3,B,N1,NaN\nA4,,N1,NaN", {}, {"P3": "negative"}),
        (
            "A3,,N1,NaN\nA4,,N1,NaN\nA1,,RP,25.1\nA2,,RP,25.2\nA3,,RP,25.3\nA4,,RP,NaN",
            {"control": "RP"},
            {"P3": "negative"},
        ),
    ],
)
def test_a_plate_can_show_which_later_worklist_it_follows(late_wells, options, results):
    run = dorfman()
    run.pending()
    for sample in "BE":
        run.test_alone(sample)
        run.pending()
    export = f"Well,Sample,Target,Ct\nA1,,N1,NaN\nA2,,N1,27.6\n{late_wells}"
    pooltree.record(run, export.encode(), **READING, **options)
    assert run.results == {"P1": "negative", "P2": "positive", **results}


def test_an_undo_asks_about_a_pool_that_has_lost_a_tube_since_its_result():
    run = dorfman()
    play_round(run, "", at_once=True)
    run.withdraw("B")
    with pytest.warns(pooltree.Notice, match="P1: no longer due. If already filled"):
        run.undo()
    run.pending()
    run.withdraw("B", pooled=True)
    export = b"Well,Sample,Target,Ct\nA1,P1,N1,27.6\nA2,P2,N1,NaN\nA3,P3,N1,NaN"
    with pytest.warns(pooltree.Notice, match="for P3, void since the withdrawal of a sample"):
        pooltree.record(run, export, **READING)
    assert letters(run) == "?w?nnn"


@pytest.mark.parametrize(("pooled", "verdicts"), [(None, "?w?"), (True, "?w?"), (False, "nwn")])
def test_a_replacement_in_the_next_round_may_be_empty_too(pooled, verdicts):
    run = dorfman()
    run.pending()
    run.record("P2", True)
    run.withdraw("B")
    assert list(due(run).values()) == ["AC", "D", "E", "F"]
    with collected_notices() as notes:
        run.withdraw("B", pooled=pooled)
    assert any("the round of P1 is over" in note for note in notes) == bool(pooled)
    pooltree.record(run, plate("NaN", 27.6, "NaN", "NaN"), round=2, **READING)
    assert letters(run) == f"{verdicts}pnn"
    if pooled is not False:
        run.record("P1", True)
        assert list(due(run).values()) == ["A", "C"]


@pytest.mark.parametrize("pooled", [True, False])
def test_a_second_answer_about_a_lost_tube_is_not_taken_in_silence(pooled):
    run = dorfman()
    run.pending()
    run.withdraw("B", pooled=pooled)
    events = list(run.ledger.events)
    with pytest.warns(pooltree.Notice, match="'B': already withdrawn, so nothing has changed"):
        run.withdraw("B", pooled=not pooled)
    assert run.ledger.events == events


def test_a_filled_pool_stays_when_it_loses_another_tube():
    run = dorfman()
    run.pending()
    run.withdraw("B", pooled=True)
    with pytest.warns(pooltree.Notice, match="P1: already known to be filled"):
        run.withdraw("C", pooled=False)
    assert due(run) == {"P1": "ABC", "P2": "DEF"}


def test_the_report_says_that_a_positive_alone_stands_against_its_pool(cli):
    run = dorfman()
    run.test_alone("B")
    play_round(run, lambda samples: samples == ("B",))
    pooltree.save_plan(run, "run.json")
    sentence = "B is positive alone in P3, yet it was in a negative test (P1). The positive stands."
    assert sentence in cli("report", "run.json").out

import csv
from pathlib import Path

import pytest

import pooltree

CFX = ",Well,Fluor,Target,Content,Sample,Cq,Cq Mean\n"
QUANTSTUDIO = (
    "* Instrument Type = QuantStudio\n\n"
    "[Sample Setup]\nWell\tWell Position\tSample Name\n1\tA1\tx\n"
    "[Results]\nWell\tWell Position\tOmit\tSample Name\tTarget Name\tTask\tReporter\tCT\tCt Mean\n"
)
READ = ("--target", "N1", "--ct-cutoff", 38)


@pytest.fixture
def record(cli):
    cli("plan", *["0.6"] * 8, "-o", "p.json")

    def record(text, *options, status=0):
        Path("export.txt").write_text(text)
        result = cli("record", "p.json", "export.txt", *options, status=status)
        return pooltree.load_run("p.json").results if status == 0 else result.err

    return record


def test_a_cfx_export(record):
    cts = ["21.5", "NaN", "39.2", "0", "", "NaN"]
    lines = [f",A0{i + 1},FAM,N1,Unkn,,{ct},0" for i, ct in enumerate(cts)]
    lines += [f",A0{i + 1},VIC,RP,Unkn,,25,0" for i in range(5)] + [",A07,FAM,N1,Pos Ctrl,,20,0"]
    assert record(CFX + "\n".join(lines), *READ, "--control", "RP") == {
        "P1": "positive",
        "P2": "negative",
        "P3": "negative",
        "P4": "invalid",  # a Ct of 0
        "P6": "invalid",  # its control is missing
    }


def test_a_quantstudio_export_is_matched_by_name(record):
    wells = [("P3", "false", "30,5"), ("P1", "false", "Undetermined"), ("P2", "true", "20")]
    wells += [("P4", "false", "20"), ("P4", "false", "Undetermined")]
    lines = [
        f"{i}\tB{i + 1}\t{omit}\t{name}\tN1\tUNKNOWN\tFAM\t{ct}\t1"
        for i, (name, omit, ct) in enumerate(wells)
    ]
    text = (
        QUANTSTUDIO + "\n".join(lines) + "\n[Melt Curve]\n1\tA5\tfalse\tP5\tN1\tUNKNOWN\tFAM\t9\n"
    )
    assert record(text, *READ) == {
        "P3": "positive",
        "P1": "negative",
        "P2": "invalid",
        "P4": "invalid",
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "'N1', 'RP'; name one with --target"),
        (("--target", "N2"), "name one with --target"),
        (("--target", "FAM", "--ct-cutoff", 38), "name one with --target"),
        (("--target", "N1"), "--ct-cutoff"),
        ((*READ, "--control", "n1"), "a control is not the target"),
    ],
)
def test_nothing_is_guessed(record, options, message):
    assert message in record(
        CFX + ",A01,FAM,N1,Unkn,,20,0\n,A02,FAM,RP,Unkn,,20,0", *options, status=2
    )


def test_an_export_read_twice_does_not_land_on_the_next_round(cli):
    cli("solve", "0.1", "0.2", "-o", "p.json")
    Path("e.csv").write_text(CFX + ",A01,FAM,N1,Unkn,,20,0\n")
    cli("record", "p.json", "e.csv", *READ)
    assert "--round 2" in cli("record", "p.json", "e.csv", *READ).err
    assert pooltree.load_run("p.json").results == {"P1": "positive"}
    cli("record", "p.json", "e.csv", *READ, "--round", 2)
    assert len(pooltree.load_run("p.json").results) == 2


def test_after_the_first_round_unnamed_wells_need_their_round(cli):
    cli("solve", "0.1", "0.2", "-o", "p.json")
    cli("record", "p.json", "P1=pos")
    Path("e.csv").write_text(CFX + ",A01,FAM,N1,Unkn,,20,0\n")
    assert "--round" in cli("record", "p.json", "e.csv", *READ, status=2).err


def test_wells_named_almost_like_pools(record):
    wells = [("Pool 2", 25), ("pool_01", "NaN"), ("P3", "NaN"), ("P3_rep", 22)]
    text = CFX + "".join(f",A0{i + 1},FAM,N1,Unkn,{n},{ct},0\n" for i, (n, ct) in enumerate(wells))
    assert record(text, *READ) == {"P2": "positive", "P1": "negative", "P3": "invalid"}


@pytest.mark.parametrize(
    "control", ["Pos Ctrl,,NaN", "NTC,,30", "Unkn,NTC,24", "Unkn,Positive control 2,NaN"]
)
def test_a_failed_plate_control_stops_the_import(record, control):
    text = CFX + f",A01,FAM,N1,Unkn,,NaN,0\n,H12,FAM,N1,{control},0\n"
    assert "control in H12" in record(text, *READ, status=2)


def test_a_control_in_the_place_of_a_pool_is_no_result(record):
    text = CFX + ",A01,FAM,N1,Unkn,,20,0\n,A02,FAM,N1,Unkn,NTC,NaN,0\n"
    assert record(text, *READ) == {"P1": "positive"}


@pytest.mark.parametrize("name", ["mon-P3", "Pool 3 (repeat)", "3"])
def test_a_well_whose_name_points_to_another_pool_is_refused(record, name):
    text = CFX + f",A01,FAM,N1,Unkn,{name},20,0\n"
    assert "would be read as P1" in record(text, *READ, status=2)
    assert record(text.replace("A01", "A03"), *READ) == {"P3": "positive"}


def test_a_sample_named_like_a_pool_is_not_taken_for_it(cli):
    Path("s.csv").write_text("id,prior\nP002,0.6\nP001,0.7\n")
    cli("plan", "s.csv", "-o", "p.json")
    assert pooltree.load_run("p.json").pools["P1"].samples == ("P002",)
    Path("e.csv").write_text(CFX + ",A02,FAM,N1,Unkn,P001,20,0\n")
    assert "named 'P001'" in cli("record", "p.json", "e.csv", *READ, status=2).err


def test_what_an_export_leaves_in_doubt_is_noted(cli):
    cli("plan", "0.6", "-o", "p.json")
    Path("e.csv").write_text(CFX + ",A01,FAM,N1,Unkn,tube 9,24.5,0\n")
    notes = cli("record", "p.json", "e.csv", "--target", "N1", "--ct-cutoff", 3.8).err
    assert "'A1 at Ct 24.5' amplified" in notes
    assert "by position" in notes
    assert "one file" in cli("record", "p.json", "e.csv", "e.csv", status=2).err


def test_the_worklist_of_another_plan_is_refused(record):
    assert "another plan" in record("pool,sample,result\nP1,X9,neg\n", status=2)
    assert record("pool,sample,result\nP1,1,neg\n") == {"P1": "negative"}


def test_tables_of_words(record):
    words = ["Detected", "NOT DETECTED", "+", "\u2212", "non-reactive", "Inconclusive", ""]
    text = "Run 7\nPool ID,Well,Result\n" + "".join(
        f"P{i + 1},A1,{w}\n" for i, w in enumerate(words)
    )
    assert "".join(result[0] for result in record(text).values()) == "pnpnni"
    assert "line 2" in record("pool,result\nP7,undetermined\n", status=2)
    assert "both" in record("pool,result\nP7,pos\nP7,neg\n", status=2)


def test_priors_from_history(cli):
    Path("past.csv").write_text(
        "Ward,Result\n" + "ICU,pos\n" * 3 + "icu.,neg\n" * 7 + "ER,neg\n" * 9 + "ER,invalid\n"
    )
    Path("today.csv").write_text("id,ward,prior\n007,ICU,\nB,ER,NA\nC,new,\nD,ER,0.5\n")
    result = cli("priors", "past.csv", "today.csv", "--by", "ward", "-o", "out.csv")
    overall = 3.5 / 20
    samples = pooltree.read_samples("out.csv")
    assert [sample.id for sample in samples] == ["007", "B", "C", "D"]
    expected = [(3 + 10 * overall) / 20, 10 * overall / 19, overall, 0.5]
    assert [float(sample.prior) for sample in samples] == pytest.approx(expected, abs=1e-6)
    assert "'new'" in result.err
    printed = cli("priors", "past.csv", "today.csv", "--by", "ward").out
    assert len(list(csv.DictReader(printed.splitlines()))) == 4
    assert "'clinic'" in cli("priors", "past.csv", "today.csv", "--by", "clinic", status=2).err

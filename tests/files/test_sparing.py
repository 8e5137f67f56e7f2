from pathlib import Path

import pytest

from pooltree.tables.writing import table_bytes

SHEET = "id,prior\nA,0.1\nB,0.2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize(
    "header",
    [
        "result,pool",
        "pool,call",
        "Pool ID;Interpretation",
        "pool|test_result",
        "pool result",
        '"Pool","Ct (N1)","Result"',
        "* Instrument\n\nWell\tWell Position\tCT",
        "Sample ID,Risk (%)",
    ],
)
def test_a_worklist_replaces_neither_results_nor_samples(cli, header, encoding):
    cli("plan", "0.1", "-o", "p.json")
    Path("kept.csv").write_text(header + "\n", encoding)
    assert "left as it is" in cli("next", "p.json", "-o", "kept.csv", status=2).err
    assert Path("kept.csv").read_text(encoding) == header + "\n"


@pytest.mark.parametrize("header", [("Pool", "Call"), ("id", "prior")])
def test_workbooks_are_spared_too(cli, header):
    cli("plan", "0.1", "-o", "p.json")
    Path("kept.xlsx").write_bytes(table_bytes([header], "kept.xlsx"))
    assert "left as it is" in cli("report", "p.json", "-o", "kept.xlsx", status=2).err


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_command_replaces_what_it_wrote_itself(cli, suffix):
    Path("past.csv").write_text("ward,result\nICU,pos\nICU,neg\n")
    Path("today.csv").write_text("id,ward,well\nA,ICU,A1\n")
    for _ in range(2):
        cli("priors", "past.csv", "today.csv", "--by", "ward", "-o", f"sheet{suffix}")
        cli("plan", f"sheet{suffix}", "-o", "p.json")
        cli("next", "p.json", "-o", f"worklist{suffix}")
        assert "1 pending" in cli("report", "p.json", "-o", f"verdicts{suffix}").out


@pytest.mark.parametrize(
    "command",
    [
        "plan in.csv -o ./in.csv --force",
        "solve in.csv --certificate in.csv",
        "solve 0.1 0.2 --scenario in.csv -o in.csv --force",
        "priors in.csv other.csv --by ward -o in.csv",
    ],
)
def test_no_command_writes_over_its_input(cli, command):
    Path("in.csv").write_text(SHEET)
    assert "also the input" in cli(*command.split(), status=2).err
    assert Path("in.csv").read_text() == SHEET

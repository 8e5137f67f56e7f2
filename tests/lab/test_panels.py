"""Several diseases at the bench."""

import csv
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pooltree
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::pooltree.Notice")
PANEL = ("--disease", "FluA=0.02", "--disease", "RSV=0.01")


@settings(max_examples=40)
@given(
    st.randoms(use_true_random=True),
    st.sampled_from([1, 2, 3, 8]),
    st.sampled_from([2, 3, 4]),
    st.booleans(),
    st.sampled_from(["dorfman", "hierarchical", "array", "searched"]),
)
def test_every_verdict_is_right_despite_mishaps(random, count, rounds, confirm, strategy):
    diseases = [f"D{k}" for k in range(count)]
    prior = dict.fromkeys(diseases, 0.06 / count)
    names, late = [f"S{k}" for k in range(11)], {f"L{k}": prior for k in range(4)}
    truth = {d: {s for s in [*names, *late] if random.random() < 0.2 / count} for d in diseases}
    plan = pooltree.plan(
        dict.fromkeys(names, prior),
        max_rounds=rounds,
        max_pool=6,
        confirm_positives=confirm,
        strategy=strategy,
        time_limit=0,
    )

    def result(pool, unread=()):
        found = [d for d in diseases if truth[d] & set(pool.samples) and d not in unread]
        return "+".join([*found, *(f"{d}?" for d in unread)]) or "negative"

    run, lost = pooltree.Run(plan), set()
    while pools := run.pending():
        pool, luck = random.choice(pools), random.random()
        if luck < 0.04:
            lost.add(name := random.choice(names))
            run.withdraw(name)
        elif luck < 0.1 and late:
            run.add(late)
            late = {}
        elif luck < 0.2:
            run.record_all({pool.id: result(pool, unread=[random.choice(diseases)])})
        elif luck < 0.25:
            run.record_all({pool.id: random.choice(["negative", *diseases])})
            run.record_all({pool.id: result(pool)}, correct=True)
        elif luck < 0.3:
            run.record_all({pool.id: random.choice(diseases)})
            run.undo()
        else:
            run.record_all({pool.id: result(pool)})
    assert run.done
    for disease in diseases:
        for name, verdict in run.verdicts(disease).items():
            right = "positive" if name in truth[disease] else "negative"
            assert verdict == ("withdrawn" if name in lost else right)


@pytest.fixture
def day(cli):
    Path("s.csv").write_text("id\nA\nB\nC\n")
    cli("plan", "s.csv", *PANEL, "--strategy", "dorfman", "--confirm-positives", "-o", "p.json")
    cli("next", "p.json")


def found(cli):
    samples = cli("report", "p.json", "--json").json["samples"]
    return ["".join(word[:3] for word in sample["diseases"].values()) for sample in samples]


def test_a_bare_positive_is_refused_with_the_names(cli, day):
    assert "FluA, RSV" in cli("record", "p.json", "P1=positive", status=2).err
    assert "FluA, RSV" in cli("record", "p.json", "P1=Measles", status=2).err


def test_a_second_disease_is_not_forgotten(cli, day):
    cli("record", "p.json", "P1=flua+RSV")
    cli("record", "p.json", "P2=FluA", "P3=negative", "P4=negative")
    assert found(cli) == ["pospen", "negpen", "negpen"]
    cli("next", "p.json", "--retest")
    cli("record", "p.json", "P5=FluA", "P6=RSV", "P7=negative")
    assert found(cli) == ["posneg", "negpos", "negneg"]
    cli("report", "p.json", "-o", "v.csv")
    row = list(csv.DictReader(Path("v.csv").read_text("utf-8").splitlines()))[1]
    assert (row["verdict"], row["FluA"], row["RSV"]) == ("positive", "negative", "positive")


def test_a_target_with_no_reading_leaves_only_its_disease_open(cli, day):
    Path("e.csv").write_text(
        "Sample,Target,Ct\nP1,FluA,Undetermined\nP1,RSV,\nPC,RSV,25\nPC,FluA,25"
    )
    cli("record", "p.json", "e.csv", "--ct-cutoff", 38)
    assert found(cli) == ["negpen"] * 3


def test_each_disease_has_its_own_cutoff(cli):
    cli(
        "plan",
        "--protocol",
        ROOT / "examples/protocol-panel.toml",
        ROOT / "examples/today.csv",
        "-o",
        "p.json",
    )
    pool = cli("next", "p.json", "--json").json["pools"][0]
    cts = {"M": 37.5, "RSV-N": 37.5, "N1": "NaN", "N2": "NaN", "RP": 25}
    lines = [f"{pool['well']},{pool['label']},{target},{ct}" for target, ct in cts.items()]
    lines += [f"H11,PC,{target},25" for target in cts] + [f"H12,NTC,{t},NaN" for t in cts]
    Path("e.csv").write_text("\n".join(["Well,Sample,Target,Ct", *lines]))
    cli("record", "p.json", "e.csv")
    assert pooltree.load_run("p.json").results == {"P1": "FluA"}


def test_priors_come_from_a_history_of_each_disease(cli):
    rows = ["a,pos,neg", "a,neg,neg", "b,neg,pos", "b,neg,invalid", "b,neg,neg", "b,neg,neg"]
    Path("h.csv").write_text("\n".join(["ward,result FluA,result RSV", *rows]))
    Path("t.csv").write_text("id,ward\nX,a\nY,b")
    cli("priors", "h.csv", "t.csv", "--by", "ward", "--smoothing", 0, "-o", "s.csv")
    first, second = (dict(sample.panel) for sample in pooltree.read_samples("s.csv"))
    assert first == {"FluA": 0.5, "RSV": 0}
    assert second == pytest.approx({"FluA": 0, "RSV": 1 / 3}, abs=1e-6)


def test_a_plan_is_run_on_a_truth_for_each_disease(cli, day):
    Path("t.csv").write_text("id,site,truth FluA,truth RSV\nA,x,pos,neg\nB,x,neg,pos\nC,x,neg,neg")
    summary = cli("simulate", "p.json", "--truth", "t.csv", "--json").json
    assert (summary["tests"], summary["misclassified"]) == (4, 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["plan", "s.csv", "--disease", "negative=0.1"], "cannot name a disease"),
        (["plan", "s.csv", "--disease", "A=0.1", "--disease", "a=0.1"], "same disease"),
        (["plan", "s.csv", "--disease", "A=0.1", "--disease", "B"], "FluA=0.02"),
        (["add", "p.json", "X=0.1"], "FluA, RSV"),
        (["solve", "panel.csv"], "several diseases"),
    ],
)
def test_bad_input_names_its_cause(cli, day, arguments, cause):
    Path("panel.csv").write_text("id,prior A,prior B\nX,0.1,0.1")
    assert cause in cli(*arguments, status=2).err

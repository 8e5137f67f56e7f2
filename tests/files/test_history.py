import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pooltree
from pooltree.files.history import fill_priors
from pooltree.model.prevalence import Tally, likeliest_rate

pytestmark = pytest.mark.filterwarnings("ignore::pooltree.Notice")
TODAY = b"id,site\nA,marsh\n"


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


@given(
    st.dictionaries(
        st.integers(1, 50), st.tuples(st.integers(0, 9), st.integers(1, 30)), min_size=1
    )
)
def test_no_rate_is_likelier_than_the_estimate(counts):
    tallies = {size: Tally(hits, hits + misses) for size, (hits, misses) in counts.items()}

    def likelihood(p):
        terms = [*tallies.items(), (1, Tally(0.5, 1))]
        return sum(
            h * np.log1p(-((1 - p) ** k)) + (n - h) * k * np.log1p(-p) for k, (h, n) in terms
        )

    best = likelihood(np.geomspace(1e-6, 0.99, 3000)).max()
    assert likelihood(likeliest_rate(tallies, Tally(0.5, 1))) >= best - 1e-9


@pytest.mark.parametrize(
    "history",
    [
        "site,NumInPool,result\n"
        + "marsh,25,pos\n"
        + "marsh,25,-\n" * 3
        + "marsh,25,NA\nmarsh,,pos",
        "site,pool size,n_tested,n_positive\nmarsh,25,4,1\nmarsh,25,#N/A,#N/A",
    ],
)
def test_a_history_of_pools_gives_the_rate_of_one_sample(history):
    rate = fill_priors(history.encode(), TODAY, ["site"], smoothing=0)[1][-1]
    assert rate == pytest.approx(1 - 0.75 ** (1 / 25), rel=1e-5)


def test_a_history_with_a_row_for_each_member_of_a_pool_is_refused():
    with pytest.raises(pooltree.InputError, match="could be either's"):
        fill_priors(b"id,pool,pool_size,site,result\nA,K1,2,x,pos\nB,K1,2,x,pos", TODAY, ["site"])


@pytest.mark.parametrize("size", ["size", "n_samples", "Number of samples"])
def test_the_size_of_a_pool_has_many_headings(size):
    rows = "".join(f"{k},marsh,25,{'neg' if k else 'pos'}\n" for k in range(4))
    assert fill_priors(f"pool,site,{size},result\n{rows}".encode(), TODAY, ["site"])[1][2] < 0.02

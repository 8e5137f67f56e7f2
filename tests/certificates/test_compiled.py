"""The compiled checker against the reference and the plain DP: it never derives too much."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pooltree
from pooltree import checker
from pooltree.certificates import compiled
from support import optimum, priors

CLOSE = Fraction(1, 10**11)


def entries_of(values, max_pool):
    proof = pooltree.solve(values, max_pool=max_pool, certificate=True).certificate["proof"]
    return [checker.read_entry(entry, "", list(map(values.index, values))) for entry in proof]


@settings(max_examples=80)
@given(priors(most=6), st.sampled_from([1, 2, 3, 6]))
def test_an_honest_proof_gives_the_same_bound(values, max_pool):
    problem = list(values), max_pool, entries_of(values, max_pool), None
    assert abs(compiled.derive(*problem) - checker.derive(*problem)) < CLOSE


@settings(max_examples=150)
@given(priors(most=5), st.sampled_from([1, 2, 3, 5]), st.randoms(use_true_random=True))
def test_no_list_of_entries_gives_more_than_the_optimum(values, max_pool, random):
    entries = [entry for entry in entries_of(values, max_pool) if random.random() < 0.8]
    for _ in range(random.randrange(30)):
        undecided = random.randrange(1, 1 << len(values))
        clauses = {undecided & random.getrandbits(5) for _ in range(random.randrange(4))}
        state = undecided, tuple(sorted(c for c in clauses if c.bit_count() > 1))
        entries.insert(random.randint(0, len(entries)), (state, None))
    if random.random() < 0.3:
        random.shuffle(entries)
    assert compiled.derive(list(values), max_pool, entries, None) <= optimum(values, max_pool)


def test_the_output_says_which_checker_ran(cli):
    cli("solve", *[0.02 * k for k in range(1, 8)], "--certificate", "c.json")
    fast, exact = (cli("verify", "c.json", "--json", *flag).json for flag in ([], ["--reference"]))
    assert (fast["checker"], exact["checker"]) == ("compiled", "reference")
    assert fast["optimal"]
    assert abs(Fraction(fast["lower_bound"]) - Fraction(exact["lower_bound"])) < CLOSE


@pytest.mark.parametrize("reference", [False, True])
def test_too_much_work_is_refused(monkeypatch, reference):
    certificate = pooltree.solve([0.1, 0.12, 0.15, 0.2], certificate=True).certificate
    certificate["proof"].append([15, []])
    monkeypatch.setattr(checker, "MAX_WORK", 15)
    with pytest.raises(pooltree.InputError, match="of at most 15"):
        pooltree.verify(certificate, reference=reference)

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pooltree_encodings.clauses import Knowledge
from pooltree_encodings.outcomes import huffman_cost, mask_of
from pooltree_encodings.sat import is_informative, is_procedure, settled
from pooltree_encodings.tree import Split


@st.composite
def histories(draw):
    truth = draw(st.integers(0, 31))
    knowledge, outcomes = Knowledge(5), list(range(32))
    for pool in draw(st.lists(st.integers(1, 31), max_size=5)):
        knowledge = knowledge.after(pool, bool(pool & truth))
        outcomes = [o for o in outcomes if bool(o & pool) == bool(truth & pool)]
    return knowledge, outcomes


@given(histories())
def test_the_three_views_agree(history):
    knowledge, outcomes = history
    assert knowledge.outcomes() == outcomes
    assert Knowledge.from_outcomes(5, outcomes) == knowledge
    assert Knowledge.from_cnf(5, knowledge.cnf()) == knowledge


@given(histories())
def test_sat_settles_what_all_outcomes_share(history):
    knowledge, outcomes = history
    negatives = mask_of(i for i in range(5) if not any(o >> i & 1 for o in outcomes))
    positives = mask_of(i for i in range(5) if all(o >> i & 1 for o in outcomes))
    assert settled(knowledge) == (negatives, positives)
    assert (knowledge.negatives, knowledge.positives) == (negatives, positives)


@given(histories())
def test_pools_give_each_split_once(history):
    knowledge, outcomes = history
    sides = {pool: tuple(o for o in outcomes if o & pool) for pool in range(1, 32)}
    useful = {pool for pool, side in sides.items() if 0 < len(side) < len(outcomes)}
    assert {pool for pool in sides if is_informative(knowledge, pool)} == useful
    assert sorted(sides[p] for p in knowledge.pools()) == sorted({sides[p] for p in useful})


def test_sets_and_formulas_that_no_results_give_are_refused():
    with pytest.raises(ValueError, match="no test results"):
        Knowledge.from_outcomes(2, [1, 2])
    with pytest.raises(ValueError, match="no test result"):
        Knowledge.from_cnf(2, [[1, -2]])


@pytest.mark.parametrize(
    ("tree", "valid"),
    [
        (Split(3, 0, Split(1, 2, Split(2, 1, 3))), True),
        (Split(3, 0, Split(1, 2, Split(2, 3, 1))), False),  # leaves swapped
        (Split(3, 0, Split(1, 2, 1)), False),  # a leaf with two models
        (Split(3, Split(1, 0, 1), Split(1, 2, Split(2, 1, 3))), False),  # an empty child
    ],
)
def test_valid_procedures(tree, valid):
    assert is_procedure(tree, Knowledge(2)) == valid


def test_huffman_cost():
    assert huffman_cost([1, 1, 2, 4]) == 14
    assert huffman_cost([7]) == 0

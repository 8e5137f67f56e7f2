import pytest

import pooltree


def test_every_public_name_is_there_and_listed():
    assert all(getattr(pooltree, name) and name in dir(pooltree) for name in pooltree.__all__)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda best: pooltree.save_certificate(best.certificate, "c.json"), "certificate=True"),
        (lambda best: pooltree.verify(best.certificate), "certificate=True"),
        (lambda best: pooltree.check_tree(best, [0.1]), ".tree"),
        (lambda best: pooltree.draw(best.tree, "t.svg"), "not dict"),
        (lambda _: pooltree.Run("monday.json"), "load_plan"),
        (lambda _: pooltree.simulate("monday.json"), "load_plan"),
        (lambda _: pooltree.solve([0.1], time_limit=None), "--time-limit"),
        (lambda _: pooltree.solve([0.1], memory_limit="1"), "--memory-limit"),
    ],
)
def test_the_wrong_kind_of_argument_is_named(call, message):
    with pytest.raises(pooltree.InputError, match=message):
        call(pooltree.solve([0.1]))


def test_a_saved_tree_or_plan_can_be_checked(cli):
    cli("solve", 0.01, 0.17, 0.51, "-o", "tree.json")
    assert cli("check-tree", "tree.json", 0.01, 0.17, 0.51, "--json").json["optimal"]
    plan = cli("plan", *[0.01] * 4, "--strategy", "dorfman", "-o", "plan.json", "--json").json
    verdict = pooltree.check_tree("plan.json", [0.01] * 4)
    assert verdict.valid and not verdict.optimal
    assert float(verdict.expected_tests) == pytest.approx(plan["expected_tests"])

"""This module holds `export`, which writes the search for a tree as a file for another solver.

The outside solvers are slow to load and may be missing, so each is imported only where it is used.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from pooltree.core.errors import InputError, notify
from pooltree.core.files.disk import PathLike
from pooltree.core.files.writing import check_writable, write_file
from pooltree.core.samples import Priors, Probability
from pooltree.exact.effort import Effort
from pooltree.exact.engines.anytime import Anytime
from pooltree.exact.engines.catalogue import engine_for
from pooltree.exact.engines.graphs import cut_graph, unit_for, whole_graph
from pooltree.exact.engines.libraries import OR_TOOLS
from pooltree.exact.legend import legend_file, legend_path, two_round_legend_file
from pooltree.exact.limits import TreeLimits
from pooltree.exact.posing import coupled, pose, samples_of
from pooltree.exact.problem import Problem
from pooltree.exact.terms import VERDICT_PRICES, Given, Joint, NamedPool, Prices, Shape, read_terms
from pooltree_encodings.graph import Graph

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

    from pooltree_encodings.cpsat import TreeModel

_MODEL_SECONDS = 600  # the time allowed for making a model or a formula
_MOST_SAMPLES_WHOLE = 5  # six samples have 7.9 million states
_MOST_ARCS = 1_000_000  # in a cut for scenarios
_ROUNDING = 1e-9  # of the graph's unit
_ENDINGS = (".mps", ".lp", ".wcnf", ".pb", ".pbtxt")
_WHOLE = "This model is whole: it holds every tree, so constraints may be added."
_IN_TWO_ROUNDS = "This model is of two rounds. It holds every first round, and is not cut."
_MOST_SAMPLES_IN_TWO_ROUNDS = 10
_CUT = (
    "This model is cut: it holds a best tree, but not every tree. Add no constraint to it, and "
    "change no cost, or its optimum may be false."
)


def export(
    priors: Priors | Iterable[str] | None,
    path: PathLike,
    *,
    max_pool: int | None = None,
    max_tests: int | None = None,
    max_uses: int | None = None,
    confirm_positives: bool = False,
    scenarios: Iterable[Priors] = (),
    within: Probability | None = None,
    joint: Joint | None = None,
    positives: int | tuple[int, int] | None = None,
    given: Given = (),
    costs: Prices | None = None,
    pools: Shape | None = None,
    allowed: Callable[[NamedPool], bool] | None = None,
    regret: bool = False,
    kits: tuple[int, Probability] | None = None,
    constrain: Callable[["TreeModel"], None] | None = None,
    wcnf_2022: bool = False,
    max_rounds: int | None = None,
) -> None:
    """Writes the search for the best tree as a file for another solver.

    Up to five samples the model is whole, so constraints may be added to the file. Beyond that it
    is cut, which the file and a `Notice` say. A legend of its states is written beside it, under
    the same name with ".legend.json" added.

    Args:
        priors: Each sample's chance of being positive: a sequence, whose samples are named "1",
            "2" and so on; a mapping from identifier to prior; or what `read_samples` gives. With
            `joint`, this only names the samples, and may be None.
        path: Ends in .mps or .lp for an integer linear program, in .wcnf for the MaxSAT formula,
            or in .pb or .pbtxt for the CP-SAT model.
        max_pool: The most samples in one pool.
        max_tests: The most tests in the worst case.
        max_uses: The most tests that one sample takes part in.
        confirm_positives: Makes every positive appear in a test of its own.
        scenarios: Other priors for the same samples. The worst expectation is then minimised.
        within: For samples that have a `cluster`: the chance that another member of a
            positive's cluster is positive too.
        joint: A weight for each set of positives, in the place of priors, as in
            `{(): 0.7, ("A", "B"): 0.3}`. Any other set is impossible.
        positives: The number of positives that there are known to be, or the fewest and the most.
        given: Results that were seen already, as in `{("1", "2"): "positive"}`. The costs and the
            limits are then about the tests that are still to come.
        costs: The prices of a "pool", a "single" test and a "transfer"; or a function that is given
            a pool, as a frozenset of identifiers, and returns its price.
        pools: "runs" allows only pools of neighbours in the order of the samples, and "prefixes"
            only those of the first few.
        allowed: A function that is given a pool, and says whether it may be tested.
        regret: With `scenarios`, minimises the worst excess over each scenario's own optimum.
        kits: A number of tests, and the chance with which they must be enough, as in (4, 0.95).
            This needs a whole model.
        constrain: A function that is given the model of CP-SAT, and adds constraints to it. This
            needs a whole model, and for .mps and .lp the constraints must be linear.
        wcnf_2022: Writes a .wcnf file in the format that MaxSAT solvers have taken since 2022.
        max_rounds: With 2, writes the compact model of two rounds, which is never cut. That needs
            every outcome to be possible, takes up to 10 samples, and cannot be a .wcnf file. Any
            other number is refused.

    Raises:
        InputError: The ending is unknown, the problem is too large or has only one outcome, or the
            file cannot be written.
        InfeasibleError: No procedure keeps to the limits and to the allowed pools.

    Examples:
        >>> pooltree.export([0.1, 0.2], "formula.wcnf")
    """
    limits = TreeLimits(max_pool, max_tests, max_uses, confirm_positives, max_rounds)
    samples = samples_of(priors, joint)
    if isinstance(costs, Mapping) and not costs.keys().isdisjoint(VERDICT_PRICES):
        raise InputError(
            "there is no model of tests that err, so `export` takes no cost of a miss or a "
            "false_positive; use `solve`."
        )
    terms = read_terms(
        samples,
        within=within,
        joint=joint,
        positives=positives,
        given=given,
        costs=costs,
        pools=pools,
        allowed=allowed,
    )
    problem = coupled(pose(samples, limits, terms, scenarios), samples, regret, kits, constrain)
    suffix = Path(path).suffix.lower()
    _require_exportable(problem, path, wcnf_2022)
    model, legend, is_whole = _files(problem, suffix, wcnf_2022)
    check_writable(legend_path(path))
    write_file(path, model)
    write_file(legend_path(path), legend)
    if not is_whole:
        notify(f"{path}: {_CUT}")


def _require_exportable(problem: Problem, path: PathLike, wcnf_2022: bool) -> None:
    """Refuses a problem that cannot be written in the format that the path's ending names."""
    suffix = Path(path).suffix.lower()
    if suffix not in _ENDINGS:
        raise InputError(
            f"cannot tell what to export to {path}; end it in .mps, .lp, .wcnf, .pb or .pbtxt."
        )
    if wcnf_2022 and suffix != ".wcnf":
        raise InputError("`wcnf_2022` is for a file that ends in .wcnf.")
    if problem.limits.max_rounds:
        _require_two_rounds(problem, suffix)
        return
    if suffix == ".wcnf" and problem.is_coupled:
        raise InputError(
            "a .wcnf file cannot state `scenarios`, `kits` or `constrain`; export to .mps, .lp, "
            ".pb or .pbtxt."
        )
    if suffix != ".wcnf":
        OR_TOOLS.require(f"an export to {suffix}")
    engine_for("maxsat" if suffix == ".wcnf" else "cpsat", problem)  # refuses what it cannot take
    if problem.is_decided:
        raise InputError("only one outcome is possible, so there is no search to export.")
    if problem.size > _MOST_SAMPLES_WHOLE and not _can_be_cut(problem):
        raise InputError(
            f"an export with `kits` or `constrain` takes at most {_MOST_SAMPLES_WHOLE} samples. A "
            "larger model is cut, and may lose the best tree that meets them; use `solve`."
        )


def _require_two_rounds(problem: Problem, suffix: str) -> None:
    """Refuses a problem in rounds that the compact model cannot state in a file of this ending."""
    if problem.limits.max_rounds != 2:
        raise InputError(
            f"`export` has a model of two rounds, but none of {problem.limits.max_rounds}; use "
            "`solve`."
        )
    if suffix == ".wcnf":
        raise InputError(
            "a .wcnf file cannot state `max_rounds`; export to .mps, .lp, .pb or .pbtxt."
        )
    if problem.size > _MOST_SAMPLES_IN_TWO_ROUNDS:
        raise InputError(
            f"an export of two rounds takes at most {_MOST_SAMPLES_IN_TWO_ROUNDS} samples, not "
            f"{problem.size}."
        )
    if problem.ruled_out:
        raise InputError("the model of two rounds needs every outcome to be possible; use `solve`.")
    engine_for("bnb", problem)  # refuses a coupling, and too few tests
    OR_TOOLS.require(f"an export to {suffix}")


def _can_be_cut(problem: Problem) -> bool:
    """Says whether only a tree's costs count, so that a cut by them keeps a best tree."""
    return not (problem.coupling.kits or problem.coupling.constrain)


def _files(problem: Problem, suffix: str, wcnf_2022: bool) -> tuple[bytes, bytes, bool]:
    """Returns the bytes of a model and of its legend, and whether the model is whole.

    Limits multiply the states, so even a small problem is cut if its whole graph does not fit.
    """
    if problem.limits.max_rounds:
        return _two_round_file(problem, suffix), two_round_legend_file(problem), True
    attempts = [True] if problem.size <= _MOST_SAMPLES_WHOLE else []
    attempts += [False] if _can_be_cut(problem) else []
    for is_whole in attempts:
        with Anytime(problem, Effort(time_limit=_MODEL_SECONDS)) as search:
            notes = [_WHOLE if is_whole else _CUT]
            graph = _graph(search, is_whole)
            if suffix == ".wcnf":
                from pooltree_encodings.maxsat import TreeFormula

                formula = TreeFormula(graph)
                text = formula.dimacs(notes, since_2022=wcnf_2022)
                return text.encode(), legend_file(problem, graph, notes, formula.takes), is_whole
            model = _model_file(search, graph, notes, suffix)
            return model, legend_file(problem, graph, notes, {}), is_whole
        # This is reached only if the search was stopped, which ends the block without an error.
        if search.stopped == "interrupt":
            raise KeyboardInterrupt
    raise InputError(f"the model passed the {search.stopped}; export one with fewer samples.")


def _graph(search: Anytime, is_whole: bool) -> Graph:
    """Returns the whole or the cut graph for a search, and gives that the offsets of a regret."""
    if not is_whole:
        return _cut_for_scenarios(search) if search.problem.scenarios else cut_graph(search)
    graph = whole_graph(search)
    if search.problem.coupling.regret:
        from pooltree.exact.engines.coupled.closing import own_searches

        own_searches(search)
    return graph


def _cut_for_scenarios(search: Anytime) -> Graph:
    """Returns a graph that holds a best tree for the scenarios of a search's problem."""
    from pooltree.exact.engines.coupled import closing, cutting, pricing

    problem = search.problem
    scenarios = closing.own_searches(search)
    relaxation = pricing.best_relaxation(search)
    # The better the known tree is, the smaller is the cut that is sure to hold a best one.
    answer = closing.solve(problem, Effort())
    search.stop_if("interrupt" if answer.stopped == "interrupt" else None)
    search.offer_procedure(answer.procedure)
    unit = unit_for(problem, problem.cost_of(answer.procedure))
    slack = max(0.0, search.cost - relaxation.bound) + _ROUNDING * float(unit)
    cutter = cutting.Cutter(search, relaxation.search, scenarios, unit)
    cut = cutter.cut(cutting.Allowance(slack), _MOST_ARCS)
    if not cut:
        raise InputError(f"the model has over {_MOST_ARCS} arcs; export one with fewer samples.")
    return cut.graph


def _model_file(search: Anytime, graph: Graph, notes: Sequence[str], suffix: str) -> bytes:
    """Returns the CP-SAT model of a graph, or its linear program, as a file with this ending."""
    from pooltree.exact.engines.cpsat import model_of

    model = model_of(search, graph)
    if search.problem.coupling.regret:
        notes = [*notes, "Each scenario's cost is counted from that scenario's own optimum."]
    model.cp.name = " ".join([graph.legend, *notes])
    objective = "the worst regret" if search.problem.coupling.regret else "the expected cost"
    return _as_file(model.cp, len(model.choices), graph.unit, objective, notes, suffix)


def _two_round_file(problem: Problem, suffix: str) -> bytes:
    """Returns the compact model of a problem in two rounds, as a file with this ending."""
    from pooltree.exact.engines.rounds.cpsat import model_of

    one_by_one = sum(problem.allowed_pools[1 << i] for i in range(problem.size))
    model = model_of(problem, float(one_by_one))
    booleans = len(model.is_first) + len(model.is_left)
    return _as_file(model.cp, booleans, model.unit, "the expected cost", [_IN_TWO_ROUNDS], suffix)


def _as_file(
    cp: "CpModel", booleans: int, unit: Fraction, objective: str, notes: Sequence[str], suffix: str
) -> bytes:
    """Returns a CP-SAT model, or its linear program, as a file with this ending.

    The model has so many `booleans` of its own, and its costs are scaled by the `unit`. A linear
    program starts with the words for its `objective`, and with the `notes`.
    """
    from ortools.sat.cp_model_pb2 import CpModelProto

    from pooltree_encodings.linear import LinearProgram, NotLinearError

    if suffix in (".pb", ".pbtxt"):
        return _through_draft(cp.export_to_file, suffix)
    proto = CpModelProto.FromString(_through_draft(cp.export_to_file, ".pb"))
    try:
        program = LinearProgram(proto, booleans, unit)
    except NotLinearError as error:
        raise InputError(
            f"`constrain` used {error}, which {suffix} cannot state; export to .pb or .pbtxt."
        ) from None
    comments = [f"The objective is {objective}, in tests unless there are prices.", *notes]
    return (program.mps(comments) if suffix == ".mps" else program.lp(comments)).encode()


def _through_draft(write: Callable[[str], bool], suffix: str) -> bytes:
    """Returns what `write` puts into a temporary file, whose ending tells OR-Tools the format."""
    with suppress(OSError), TemporaryDirectory() as folder:
        draft = Path(folder, "model" + suffix)
        if write(str(draft)):
            return draft.read_bytes()
    raise InputError("cannot write the model to the temporary folder; its disk may be full.")

"""`export`: the encodings as files for other solvers."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from ..files.disk import PathLike, write_file
from ..model.errors import InputError
from ..model.limits import Limits
from ..model.problem import Effort, Problem
from ..model.samples import Priors, as_samples
from .solving import engine_for, pose


def export(
    priors: Priors,
    path: PathLike,
    *,
    max_pool: int | None = None,
    max_tests: int | None = None,
    max_uses: int | None = None,
    confirm_positives: bool = False,
    scenarios: Iterable[Priors] = (),
) -> None:
    """Writes the MaxSAT formula (.wcnf) or the CP-SAT model (.pb, or .pbtxt as text)."""
    limits = Limits(max_pool, max_tests, max_uses, confirm_positives)
    problem = pose(as_samples(priors), limits, scenarios)
    suffix = Path(path).suffix.lower()
    if suffix == ".wcnf":
        from ..exact.maxsat import formula_of

        engine_for("maxsat", problem)
        write_file(path, formula_of(problem).dimacs().encode())
    elif suffix in (".pb", ".pbtxt"):
        engine_for("cpsat", problem)
        write_file(path, _cpsat_file(problem, suffix))
    else:
        raise InputError(f"cannot tell what to export to {path}; end it in .wcnf, .pb or .pbtxt.")


def _cpsat_file(problem: Problem, suffix: str) -> bytes:
    from pooltree_encodings.cpsat import TreeModel

    from ..exact.cpsat import cut_graph
    from ..heuristics.anytime import Anytime

    with (search := Anytime(problem, Effort(time_limit=600))), TemporaryDirectory() as folder:
        draft = Path(folder, "model" + suffix)
        TreeModel(cut_graph(search)).model.export_to_file(str(draft))
        return draft.read_bytes()
    if search.stopped == "interrupt":
        raise KeyboardInterrupt
    raise InputError(f"the model passed the {search.stopped}; export one with fewer samples.")

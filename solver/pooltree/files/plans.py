"""Plan files, which also hold the results of the run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..batch.steps import Plan, Starts, Step
from ..lab.run import RESULTS, Entry, Run
from ..model.errors import InputError
from ..model.samples import Sample, as_samples, fraction_text, parse_prior
from ..model.solution import Solution
from .contents import PLAN_FORMAT
from .disk import PathLike, locked
from .documents import read_document, typed, write_document


def save_plan(source: Plan | Solution | Run, path: PathLike, *, force: bool = False) -> None:
    """Writes a plan file, which will also hold the results of its run.

    Args:
        source: What `plan` or `solve` gave, or a run.
        path: The file.
        force: Replaces the file even if it holds results.

    Raises:
        InputError: The file holds results, or cannot be written.

    Example:
        >>> pooltree.save_plan(pooltree.solve([0.1, 0.2]), "monday.json")
    """
    run = source if isinstance(source, Run) else Run(source)
    with locked(path):
        write_document(path, PLAN_FORMAT, _fields(run), force=force)


def load_plan(path: PathLike) -> Plan:
    """Reads the plan of a plan file.

    Args:
        path: The file.

    Returns:
        The `Plan`, without its results.

    Raises:
        InputError: The file is missing or damaged, or is from a newer version.

    Example:
        >>> pooltree.save_plan(pooltree.solve([0.1, 0.2]), "monday.json")
        >>> pooltree.load_plan("monday.json").strategy
        'tree'
    """
    return load_run(path).plan


def load_run(path: PathLike) -> Run:
    """Reads a plan file with its results. To change it, use `open_run`.

    Args:
        path: The file.

    Returns:
        The `Run`. What is done to it does not reach the file.

    Raises:
        InputError: The file is missing or damaged, or is from a newer version.

    Example:
        >>> pooltree.save_plan(pooltree.solve([0.1, 0.2]), "monday.json")
        >>> pooltree.load_run("monday.json").round
        1
    """
    return read_document(path, PLAN_FORMAT, _run)


@contextmanager
def open_run(path: PathLike) -> Iterator[Run]:
    """Opens a plan file for a `with` block, and keeps other writers out meanwhile.

    Args:
        path: The file.

    Returns:
        The `Run`. What changed is saved, but only if the block ends without an error.

    Raises:
        InputError: The file is missing or damaged, or cannot be locked or written.

    Example:
        >>> pooltree.save_plan(pooltree.solve([0.1, 0.2]), "monday.json")
        >>> with pooltree.open_run("monday.json") as run:
        ...     run.record("P1", positive=False)
    """
    if not Path(path).is_file():
        raise InputError(f"there is no plan file {path}; `pooltree plan -o` makes one.")
    with locked(path):
        run = load_run(path)
        before = len(run.log), run.plate
        yield run
        if (len(run.log), run.plate) != before:
            write_document(path, PLAN_FORMAT, _fields(run), force=True)


def _fields(run: Run) -> dict[str, Any]:
    plan = run.plan
    return {
        "strategy": plan.strategy,
        "expected_tests": plan.expected_tests,
        "lower_bound": plan.lower_bound,
        "baselines": plan.baselines,
        "max_pool": plan.max_pool and int(plan.max_pool),
        "max_rounds": plan.max_rounds and int(plan.max_rounds),
        "confirm_positives": bool(plan.confirm_positives),
        "plate": run.plate,
        "samples": [
            {"id": s.id, "prior": fraction_text(s.prior)} | ({"well": s.well} if s.well else {})
            for s in plan.samples
        ],
        "steps": plan.steps,
        "first": plan.first,
        "log": [e._asdict() | {"samples": run.pools[e.pool].samples} for e in run.log],
    }


def _run(data: dict[str, Any]) -> Run:
    run = Run(_plan(data), plate=data["plate"])
    for number, entry in enumerate(typed(data["log"], list), start=1):
        # The samples are stored with each result, so no result can ever land on other samples.
        pool = run.pools.get(entry["pool"])
        if (
            pool is None
            or list(pool.samples) != entry["samples"]
            or entry["result"] not in RESULTS.values()
            or entry["corrects"] != run.results.get(pool.id)
        ):
            raise ValueError(f"entry {number} of its log does not fit the plan")
        time, source = typed(entry["time"], str), typed(entry["source"], str)
        run.replay(Entry(pool.id, entry["result"], entry["corrects"], time, source))
    return run


def _plan(data: dict[str, Any]) -> Plan:
    samples = as_samples(
        Sample(typed(s["id"], str), parse_prior(s["prior"]), typed(s.get("well", ""), str) or None)
        for s in data["samples"]
    )
    steps: list[Step] = []
    for pool, negative, positive, confirms in data["steps"]:
        members = _positions(pool, len(samples))
        if not members or len(set(members)) < len(members):
            raise ValueError(f"step {len(steps)} has an empty pool, or a sample twice")
        starts = _positions(negative, len(steps)), _positions(positive, len(steps))
        steps.append(Step(members, *starts, typed(confirms, bool)))
    figures = [typed(data[key], float) for key in ("expected_tests", "lower_bound")]
    if not all(0 < figure < 1e12 for figure in figures):
        raise ValueError("its figures are impossible")
    return Plan(
        samples,
        tuple(steps),
        _positions(data["first"], len(steps)),
        typed(data["strategy"], str),
        figures[0],
        figures[1],
        data["max_pool"] and typed(data["max_pool"], int),
        data["max_rounds"] and typed(data["max_rounds"], int),
        typed(data["confirm_positives"], bool),
        {name: typed(cost, float) for name, cost in data["baselines"].items()},
    )


def _positions(values: Any, count: int) -> Starts:
    for value in typed(values, list):
        if type(value) is not int or not 0 <= value < count:
            raise ValueError(f"a step refers to {str(value)[:30]}, which does not exist")
    return tuple(values)

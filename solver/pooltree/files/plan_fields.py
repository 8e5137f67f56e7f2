"""A plan as JSON fields. Every version of the plan file stores it in this way."""

from collections.abc import Iterable

from ..batch.steps import Plan, Search, Starts, Step
from ..model.dilution import Dilution
from ..model.errors import require_whole
from ..model.samples import Sample, as_samples, fraction_text, parse_prior
from .documents import Document, typed

_LARGEST_BLOCK = 1024
_ASSAY_FIGURES = ("ct_cutoff", "slope", "noise", "slope_error")


def plan_fields(plan: Plan) -> Document:
    return {
        "strategy": plan.strategy,
        "expected_tests": plan.expected_tests,
        "lower_bound": plan.lower_bound,
        "baselines": plan.baselines,
        "max_pool": plan.max_pool and int(plan.max_pool),
        "max_rounds": plan.max_rounds and int(plan.max_rounds),
        "max_uses": plan.max_uses and int(plan.max_uses),
        "confirm_positives": bool(plan.confirm_positives),
        "samples": sample_list(plan.samples),
        "steps": plan.steps,
        "first": plan.first,
        "standard_error": plan.standard_error,
        "assay": plan.assay and assay_fields(plan.assay),
        "twice": sorted(plan.twice),
        "search": plan.search
        and {name: getattr(plan.search, name) for name in ("blocks", "rounds", "effort")},
    }


def assay_fields(assay: Dilution) -> Document:
    return {name: getattr(assay, name) for name in (*_ASSAY_FIGURES, "cts")}


def read_assay(data: Document) -> Dilution:
    cts = tuple(typed(ct, float) for ct in typed(data["cts"], list))
    return Dilution(cts, *(typed(data[name], float) for name in _ASSAY_FIGURES))


def sample_list(samples: Iterable[Sample]) -> list[Document]:
    return [
        {"id": s.id, "prior": fraction_text(s.prior)}
        | ({"well": s.well} if s.well else {})
        | ({"rack": s.rack} if s.rack else {})
        for s in samples
    ]


def read_sample_list(entries: list[Document]) -> tuple[Sample, ...]:
    def sample(entry: Document) -> Sample:
        well, rack = typed(entry.get("well", ""), str), typed(entry.get("rack", ""), str)
        return Sample(
            typed(entry["id"], str), parse_prior(entry["prior"]), well or None, rack or None
        )

    return as_samples(map(sample, entries))


def read_plan(data: Document) -> Plan:
    samples = read_sample_list(data["samples"])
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
        _limit(data["max_pool"]),
        _limit(data["max_rounds"]),
        typed(data["confirm_positives"], bool),
        {name: typed(cost, float) for name, cost in data["baselines"].items()},
        max_uses=_limit(data.get("max_uses")),
        standard_error=typed(data.get("standard_error", 0.0), float),
        assay=read_assay(data["assay"]) if data.get("assay") else None,
        twice=frozenset(_positions(data.get("twice", []), len(samples))),
        search=_search(data["search"], len(samples)) if data.get("search") else None,
    )


def _search(data: Document, samples: int) -> Search:
    blocks = tuple(_positions(block, samples) for block in typed(data["blocks"], list))
    dealt = sorted(sample for block in blocks for sample in block)
    rounds, effort = typed(data["rounds"], int), typed(data["effort"], float)
    is_modest = all(0 < len(block) <= _LARGEST_BLOCK for block in blocks) and 0 <= effort <= 10
    if dealt != list(range(samples)) or not is_modest or not 1 < rounds < 100:
        raise ValueError("its search is impossible")
    return Search(blocks, rounds, effort)


def _positions(values: list[int], count: int) -> Starts:
    for value in typed(values, list):
        if type(value) is not int or not 0 <= value < count:
            raise ValueError(f"a step refers to {str(value)[:30]}, which does not exist")
    return tuple(values)


def _limit(value: int | None) -> int | None:
    require_whole("a limit", value)
    return value

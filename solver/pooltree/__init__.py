"""Optimal adaptive pooled testing. The names here are the public interface; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .api.solving import solve
from .batch.plan import Plan
from .checker import Verdict
from .lab.run import Run
from .model.dilution import Dilution
from .model.errors import InfeasibleError, InputError, Notice
from .model.procedure import Procedure
from .model.samples import Sample
from .model.solution import Solution

if TYPE_CHECKING:
    from .api.assays import assay
    from .api.exporting import export
    from .api.pictures import draw, draw_zones
    from .api.planning import plan
    from .api.protocols import protocol
    from .api.recording import inspect, record, undo
    from .api.replaying import replay
    from .api.routine import hand_out, save_report
    from .api.seasons import prevalence, priors
    from .api.verifying import check_tree, save_certificate, verify
    from .api.zoning import find_zones, zones
    from .evaluation.imperfect import accuracy
    from .evaluation.simulation import simulate
    from .files.assays import load_assay, save_assay
    from .files.plans import load_plan, load_run, open_run, save_plan
    from .files.sheets import read_samples
    from .files.zone_tables import load_zones, save_zones
    from .lab.reports import report
    from .strategies.given import plan_from_pools
    from .theory.counting import count_by_first_pool, count_naive, count_procedures
    from .theory.enumeration import enumerate_procedures
    from .theory.polynomials import Polynomial, frontier

__version__ = "0.3.0"
__all__ = [
    "Dilution",
    "InfeasibleError",
    "InputError",
    "Notice",
    "Plan",
    "Polynomial",
    "Procedure",
    "Run",
    "Sample",
    "Solution",
    "Verdict",
    "accuracy",
    "assay",
    "check_tree",
    "count_by_first_pool",
    "count_naive",
    "count_procedures",
    "draw",
    "draw_zones",
    "enumerate_procedures",
    "export",
    "find_zones",
    "frontier",
    "hand_out",
    "inspect",
    "load_assay",
    "load_plan",
    "load_run",
    "load_zones",
    "open_run",
    "plan",
    "plan_from_pools",
    "prevalence",
    "priors",
    "protocol",
    "read_samples",
    "record",
    "replay",
    "report",
    "save_assay",
    "save_certificate",
    "save_plan",
    "save_report",
    "save_zones",
    "simulate",
    "solve",
    "undo",
    "verify",
    "zones",
]  # fmt: skip

# Loading all of these would take longer than a small problem takes to solve.
_ON_FIRST_USE = {
    ".api.assays": ("assay",),
    ".files.assays": ("load_assay", "save_assay"),
    ".api.exporting": ("export",),
    ".api.pictures": ("draw", "draw_zones"),
    ".api.planning": ("plan",),
    ".api.routine": ("hand_out", "save_report"),
    ".api.replaying": ("replay",),
    ".api.seasons": ("prevalence", "priors"),
    ".api.recording": ("inspect", "record", "undo"),
    ".api.protocols": ("protocol",),
    ".api.verifying": ("check_tree", "save_certificate", "verify"),
    ".api.zoning": ("find_zones", "zones"),
    ".evaluation.imperfect": ("accuracy",),
    ".evaluation.simulation": ("simulate",),
    ".files.plans": ("load_plan", "load_run", "open_run", "save_plan"),
    ".files.sheets": ("read_samples",),
    ".files.zone_tables": ("load_zones", "save_zones"),
    ".lab.reports": ("report",),
    ".strategies.given": ("plan_from_pools",),
    ".theory.counting": ("count_by_first_pool", "count_naive", "count_procedures"),
    ".theory.enumeration": ("enumerate_procedures",),
    ".theory.polynomials": ("Polynomial", "frontier"),
}

if not TYPE_CHECKING:

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

    def __getattr__(name: str) -> Any:
        for module, names in _ON_FIRST_USE.items():
            if name in names:
                return getattr(import_module(module, __name__), name)
        raise AttributeError(f"module 'pooltree' has no attribute {name!r}")

"""Optimal adaptive pooled testing. The names here are the public interface; see docs/python.md."""

from .checker import Verdict
from .exporting import export
from .files.sheets import read_samples
from .model.errors import InfeasibleError, InputError, Notice
from .model.procedure import Procedure
from .model.samples import Sample
from .model.solution import Solution
from .solving import solve
from .verifying import check_tree, save_certificate, verify

__version__ = "0.1.0"
__all__ = [
    "InfeasibleError",
    "InputError",
    "Notice",
    "Procedure",
    "Sample",
    "Solution",
    "Verdict",
    "check_tree",
    "export",
    "read_samples",
    "save_certificate",
    "solve",
    "verify",
]

"""A procedure's expected length as a multilinear polynomial in the priors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pooltree_encodings.outcomes import members, renamed

from ..model.errors import InputError
from ..model.procedure import Procedure, require_renaming


@dataclass(frozen=True)
class Polynomial:
    coefficients: tuple[int, ...]  # entry k multiplies the priors of the samples in the mask k

    @classmethod
    def of(cls, procedure: Procedure) -> "Polynomial":
        terms = np.array(procedure.lengths)
        for i in range(procedure.size):
            terms.reshape(-1, 2, 1 << i)[:, 1] -= terms.reshape(-1, 2, 1 << i)[:, 0]
        return cls(tuple(terms.tolist()))

    @property
    def size(self) -> int:
        return len(self.coefficients).bit_length() - 1

    def __call__(self, priors: ArrayLike) -> Any:
        """The last axis holds the priors. Fractions give an exact value."""
        points = np.asarray(priors)
        if points.shape[-1:] != (self.size,):
            raise InputError(f"the last axis must hold {self.size} priors, not {points.shape}.")
        values = np.array(self.coefficients, dtype=object if points.dtype == object else float)
        for i in range(self.size):
            values = values[..., ::2] + values[..., 1::2] * points[..., i, None]
        return values[..., 0][()]

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        if other.size != self.size:
            raise InputError(f"one procedure has {self.size} samples, and the other {other.size}.")
        pairs = zip(self.coefficients, other.coefficients, strict=True)
        return Polynomial(tuple(a - b for a, b in pairs))

    def renamed(self, names: Sequence[int]) -> "Polynomial":
        """The polynomial of `procedure.renamed(names)`."""
        require_renaming(names, self.size)
        moved = {renamed(mask, names): c for mask, c in enumerate(self.coefficients)}
        return Polynomial(tuple(moved[mask] for mask in sorted(moved)))

    def __str__(self) -> str:
        text = ""
        for mask in sorted(range(1 << self.size), key=lambda m: (m.bit_count(), members(m))):
            if c := self.coefficients[mask]:
                factors = [str(abs(c))] * (abs(c) != 1 or not mask)
                factors += [f"p{i + 1}" for i in members(mask)]
                text += (" - " if c < 0 else " + ") + "*".join(factors)
        return ("-" if text.startswith(" -") else "") + text[3:] or "0"


def frontier(first: Procedure, second: Procedure) -> Polynomial:
    """Zero where the two cost the same, and negative where the first is better."""
    return Polynomial.of(first) - Polynomial.of(second)

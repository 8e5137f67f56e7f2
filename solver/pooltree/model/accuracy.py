"""How well a plan does when tests can be wrong."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .dilution import Dilution
from .errors import InputError
from .samples import Probability, parse_prior


@dataclass(frozen=True)
class Assay:
    """Each test errs on its own, at the same rates for every size of pool."""

    sensitivity: float = 1.0
    specificity: float = 1.0

    @classmethod
    def of(cls, sensitivity: Probability | None, specificity: Probability | None) -> "Assay":
        rates = []
        for name, value in (("sensitivity", sensitivity), ("specificity", specificity)):
            try:
                rates.append(1.0 if value is None else float(parse_prior(value)))
            except InputError as error:
                raise InputError(str(error).replace("the prior", f"the {name}")) from None
        return cls(*rates)


@dataclass(frozen=True)
class Rates:
    """None where a rate is undefined, or where the simulation met no case of it."""

    sensitivity: float | None
    specificity: float | None
    ppv: float | None
    npv: float | None


@dataclass(frozen=True)
class Accuracy:
    assay: Assay | Dilution
    expected_tests: float
    batch: Rates
    samples: dict[str, Rates] = field(repr=False)
    runs: int  # of the simulation; 0 when every figure is exact
    standard_errors: dict[str, float]  # of the batch's figures, by name
    sample_errors: dict[str, Rates] = field(repr=False)  # for the samples that were simulated

    @property
    def lowest_sensitivity(self) -> float | None:
        """That of the sample which is served worst."""
        known = (rates.sensitivity for rates in self.samples.values())
        return min((value for value in known if value is not None), default=None)


class Floors(NamedTuple):
    """The least sensitivity that a plan must have."""

    batch: float = 0.0
    sample: float = 0.0

    def are_met(self, accuracy: Accuracy) -> bool:
        """By an exact figure, or by an estimate less two standard errors."""

        def holds(floor: float, rates: Rates, error: float | None) -> bool:
            return (
                rates.sensitivity is None or rates.sensitivity - 2 * (error or 0) >= floor - 1e-12
            )

        errors = {name: rates.sensitivity for name, rates in accuracy.sample_errors.items()}
        samples = accuracy.samples.items() if self.sample else ()
        return all(
            rates.sensitivity is not None and holds(self.sample, rates, errors.get(name))
            for name, rates in samples
        ) and holds(self.batch, accuracy.batch, accuracy.standard_errors.get("sensitivity"))

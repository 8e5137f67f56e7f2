"""Samples and their exact priors."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import SupportsFloat, TypeAlias

from .errors import InputError

MAX_DIGITS = 400  # more than any float needs; exact sums over longer priors would crawl
MAX_BATCH = 999_999
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,6})?", re.IGNORECASE | re.ASCII)
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # East Asian full-width forms
_RATIO = re.compile(r"\d+/0*[1-9]\d*", re.ASCII)


@dataclass(frozen=True, slots=True)
class Sample:
    """One sample of a batch.

    Attributes:
        id: Its identifier.
        prior: The exact probability that it is positive.
        well: Where it stands, if its sheet says so.
        rack: The rack or plate of that well.

    Examples:
        >>> pooltree.solve([pooltree.Sample("K7", 0.02, "A1")]).tree["pool"]
        ['K7']
    """

    id: str
    prior: Fraction
    well: str | None = None
    rack: str | None = None


Probability: TypeAlias = str | SupportsFloat  # as in 0.17, "17%" or Fraction(17, 100)
Priors: TypeAlias = (
    Iterable[Probability | Sample] | Mapping[str, Probability] | Mapping[int, Probability]
)


def parse_prior(value: Probability) -> Fraction:
    """Reads 0.17, "0.17", "17%" and "17/100" all as exactly 17/100."""
    if isinstance(value, Fraction) and value.denominator > 10**MAX_DIGITS:
        raise InputError(f"a prior has more than {MAX_DIGITS} digits; round it.")
    return _parse_text(str(value).strip())


def parse_probability(value: Probability | None, name: str, default: float) -> float:
    """As a prior is read. An error calls it by this `name`."""
    try:
        return default if value is None else float(parse_prior(value))
    except InputError as error:
        raise InputError(str(error).replace("the prior", f"the {name}")) from None


@lru_cache(maxsize=4096)
def _parse_text(text: str) -> Fraction:
    text = text.translate(_NARROW)
    number = text.removesuffix("%").rstrip()
    too_long = f"the prior {text[:30]} has more than {MAX_DIGITS} digits; round it."
    if len(number) > 2 * MAX_DIGITS + 3:
        raise InputError(too_long)
    if _DECIMAL.fullmatch(number):
        if abs(Decimal(number).adjusted()) > MAX_DIGITS:
            raise InputError(too_long)
    elif not _RATIO.fullmatch(number):
        raise InputError(f"the prior {text!r} is not a number; write it like 0.17 or 17%.")
    prior = Fraction(number) / (1 if number == text else 100)
    if prior < 0:
        raise InputError(f"the prior {text} is negative; a probability is from 0 to 1.")
    if prior > 1:
        hint = f" If it is a percentage, write {text}%." if number == text and prior <= 100 else ""
        raise InputError(f"the prior {text} is above 1; a probability is from 0 to 1.{hint}")
    if prior.denominator > 10**MAX_DIGITS:
        raise InputError(too_long)
    return prior


def require_batch_size(size: int) -> None:
    if size > MAX_BATCH:
        raise InputError(f"a batch has fewer than a million samples, not {size}; split it.")


def as_samples(priors: Priors) -> tuple[Sample, ...]:
    """Takes priors in a sequence (named "1", "2", ...), a mapping from identifier, or samples."""
    if isinstance(priors, Sized):
        require_batch_size(len(priors))
    pairs: Iterable[tuple[str | int, Probability | Sample]]
    if hasattr(priors, "items"):
        pairs = priors.items()
    elif isinstance(priors, Iterable) and not isinstance(priors, str | bytes | set | frozenset):
        pairs = enumerate(priors, start=1)
    else:
        raise InputError("give the priors as a sequence, or as a mapping from identifier to prior.")
    samples = tuple(_as_sample(name, value) for name, value in islice(pairs, MAX_BATCH + 1))
    require_batch_size(len(samples))
    if not samples:
        raise InputError("there are no samples; give at least one prior.")
    name, count = Counter(sample.id for sample in samples).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} samples are named {name!r}; give each its own identifier.")
    return samples


def _as_sample(name: str | int, value: Probability | Sample) -> Sample:
    if isinstance(value, Sample):
        if isinstance(value.prior, Fraction) and 0 <= value.prior <= 1:
            return value
        return replace(value, prior=_as_sample(value.id, value.prior).prior)
    try:
        return Sample(str(name), parse_prior(value))
    except InputError as error:
        raise InputError(f"sample {name}: {error}") from None


def risks_of(samples: Iterable[Sample]) -> list[float]:
    """The priors as floats."""
    return [sample.prior.numerator / sample.prior.denominator for sample in samples]


def fraction_text(value: Fraction) -> str:
    """Like `str`, which refuses integers of some thousand digits."""
    numerator, denominator = Decimal(value.numerator), Decimal(value.denominator)
    return f"{numerator}/{denominator}" if denominator != 1 else f"{numerator}"

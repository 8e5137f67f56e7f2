"""This module says how tests err, and what a wrong verdict costs.

Errors are independent given the truth. So a result multiplies each outcome's weight by its chance
under that outcome, and the order of the results does not matter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import lcm
from operator import add, mul
from random import Random

from pooltree.core.assay import ErrorRates


@dataclass(frozen=True)
class RatesBySize(ErrorRates):
    """This assay lets each test err on its own, with a sensitivity for each size of pool.

    Attributes:
        pooled: The sensitivity for a pool of two samples, of three and so on.
    """

    pooled: tuple[float, ...] = ()

    def reads_positive(self, loads: Sequence[float], size: int, random: Random) -> bool:
        """Draws the result of one test of `size` samples, whose positives have these loads."""
        sensitivity = (self.sensitivity, *self.pooled)[size - 1]
        return random.random() < (sensitivity if loads else 1 - self.specificity)

    @property
    def description(self) -> str:
        """Returns the rates, in words that can follow "with" in a sentence."""
        rates = ", ".join(f"{rate:g}" for rate in (self.sensitivity, *self.pooled))
        return f"sensitivity {rates} by pool size and specificity {self.specificity:g}"


@dataclass(frozen=True)
class Stakes:
    """Stakes are the error rates of the tests, with the prices of the two wrong verdicts.

    Attributes:
        sensitivities: The chance that a pool with a positive reads positive, for a pool of one
            sample, of two and so on.
        specificity: The chance that a pool with no positive reads negative.
        miss: The price of calling a positive sample negative.
        false_positive: The price of calling a negative sample positive.
    """

    sensitivities: tuple[Fraction, ...]
    specificity: Fraction
    miss: Fraction
    false_positive: Fraction

    @cached_property
    def denominator(self) -> int:
        """Returns the factor by which `after` scales weights up, so that they stay whole."""
        return lcm(*(rate.denominator for rate in (*self.sensitivities, self.specificity)))

    @property
    def assay(self) -> ErrorRates:
        """Returns the error rates as an assay."""
        alone, *pooled = map(float, self.sensitivities)
        if set(pooled) <= {alone}:
            return ErrorRates(alone, float(self.specificity))
        return RatesBySize(alone, float(self.specificity), tuple(pooled))

    def after(self, weights: Sequence[int], pool: int, is_positive: bool) -> list[int]:
        """Returns the outcomes' `weights` after one result of a `pool`, times `denominator`."""
        chances = (self.sensitivities[pool.bit_count() - 1], 1 - self.specificity)
        if_hit, if_clear = (
            int((chance if is_positive else 1 - chance) * self.denominator) for chance in chances
        )
        factors = [if_clear]  # by outcome, over ever more of the samples
        for sample in range(len(weights).bit_length() - 1):
            factors += [if_hit] * len(factors) if pool >> sample & 1 else factors
        return list(map(mul, weights, factors))

    def verdicts(self, weights: Sequence[int]) -> int:
        """Returns the mask of the samples that it is cheapest to call positive at these `weights`.

        A tie is called positive.
        """
        mass = sum(weights)
        return sum(
            1 << sample
            for sample, positive in enumerate(positive_weights(weights))
            if self.miss * positive >= self.false_positive * (mass - positive)
        )

    def price_of(self, verdicts: int, weights: Sequence[int]) -> Fraction:
        """Returns the sum of weight times price of the wrong calls, for a mask of `verdicts`."""
        wrong = wrong_weights(verdicts, weights)
        false_positives = sum(w for sample, w in enumerate(wrong) if verdicts >> sample & 1)
        return self.false_positive * false_positives + self.miss * (sum(wrong) - false_positives)


def positive_weights(weights: Sequence[int]) -> list[int]:
    """Returns, for each sample, the sum of the `weights` of the outcomes where it is positive."""
    sums = []
    while len(weights) > 1:  # the last sample is summed, and then left out
        half = len(weights) // 2
        sums.append(sum(weights[half:]))
        weights = list(map(add, weights[:half], weights[half:]))
    return sums[::-1]


def wrong_weights(verdicts: int, weights: Sequence[int]) -> list[int]:
    """Returns, for each sample, the weight of the outcomes in which its verdict is wrong.

    `verdicts` is the mask of the samples that are called positive.
    """
    mass = sum(weights)
    return [
        mass - positive if verdicts >> sample & 1 else positive
        for sample, positive in enumerate(positive_weights(weights))
    ]

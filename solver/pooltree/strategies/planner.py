"""Chooses among the strategies."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from math import inf
from random import Random

from ..batch.steps import Plan, rounds_of
from ..evaluation.bounds import lower_bound
from ..model.errors import InfeasibleError, InputError
from ..model.samples import Sample
from .groups import Trees
from .intervals import Batch, Proposal
from .nested import nested
from .pairing import pairing, recursive_pairing
from .splitting import MOST_ROUNDS, Splitting
from .sterrett import sterrett

TABLE_ROUNDS = (1, 2, 3, 4, 5, None)


class Planner:
    """Keeps its tables, so that plans for several limits on rounds cost little more than one."""

    def __init__(
        self,
        samples: Sequence[Sample],
        max_pool: int | None,
        confirm: bool,
        tuple_size: int,
        seed: int,
        tick: Callable[[], object],
    ) -> None:
        self.batch = batch = Batch(samples, max_pool, confirm)
        self.max_pool, self.tuple_size, self.seed, self.tick = max_pool, tuple_size, seed, tick
        self.classical, self.mixed = (Splitting(batch, mixed, tick) for mixed in (False, True))
        self.trees = cache(lambda rounds: Trees(batch, rounds))
        self.whole_tree = cache(lambda rounds: self.trees(rounds).whole_batch())
        self.auto = cache(self._auto)
        self.few_rounds = cache(self._few_rounds)

    def plan(self, strategy: str, max_rounds: int | None) -> Plan:
        batch = self.batch
        proposal = (
            self.auto(max_rounds) if strategy == "auto" else self._single(strategy, max_rounds)
        )
        steps, first = proposal.built
        self.tick()
        if not proposal.fits(max_rounds):
            raise InfeasibleError(
                f"the strategy {strategy} needs up to {rounds_of(steps, first)} rounds for this "
                f"batch, more than --max-rounds {max_rounds}; allow more, or use --strategy auto."
            )
        bound = lower_bound(batch.samples, self.max_pool, max_rounds)
        if strategy == "auto" and max_rounds is None and (tree := self.whole_tree(None)):
            bound = max(bound, tree.cost - 1e-11)
        return Plan(
            tuple(batch.samples),
            tuple(steps),
            first,
            proposal.strategy,
            proposal.cost,
            min(bound, proposal.cost),
            self.max_pool,
            max_rounds,
            batch.confirm,
            {"individual": batch.size, "dorfman": self._dorfman.cost},
        )

    def _single(self, strategy: str, rounds: int | None) -> Proposal:
        if strategy == "individual":
            return self.classical.propose(strategy, 1)
        if strategy == "dorfman":
            return self._dorfman
        if strategy == "hierarchical":
            return self.classical.propose(strategy, rounds or MOST_ROUNDS)
        if strategy == "array":
            return self._array
        if strategy == "sterrett":
            return sterrett(self.batch, rounds)
        if strategy == "nested":
            return nested(self.batch)
        if strategy != "pairing-recursive":
            proposal = self._pairing(strategy, rounds, inf)
            assert proposal
            return proposal
        if not self._is_uniform:
            raise InputError("pairing-recursive is for equal priors; use pairing-sorted.")
        return _cheapest([self.classical.propose(strategy, 1), *self._recursive(rounds)], rounds)

    def _auto(self, rounds: int | None) -> Proposal:
        proposals = [self.few_rounds(rounds or max(filter(None, TABLE_ROUNDS)))]
        if rounds == 1:
            return proposals[0]
        proposals += filter(None, [self.whole_tree(rounds), sterrett(self.batch, rounds)])
        if (rounds or inf) >= self.batch.size / self.batch.max_pool:
            proposals.append(self._nested_with_trees)
            proposals += [nested(self.batch)] if rounds else []
        if self._is_uniform:
            proposals += self._recursive(rounds)
        self.tick()
        best = _cheapest(proposals, rounds)
        for strategy in ("pairing-sorted", "pairing"):
            if (tuples := self._pairing(strategy, rounds, best.cost)) and tuples.cost < best.cost:
                best = tuples
        return best

    def _few_rounds(self, rounds: int) -> Proposal:
        # Arrays are picked by an estimate, so the exact costs with and without them are compared.
        if rounds == 1:
            return self.classical.propose("individual", 1)
        proposals = [self._dorfman, self._array]
        if rounds > 2:
            proposals += [self.mixed.propose("mixed", rounds, arrays) for arrays in (False, True)]
        return _cheapest(proposals, None)

    @cached_property
    def _dorfman(self) -> Proposal:
        return self.classical.propose("dorfman", 2)

    @cached_property
    def _array(self) -> Proposal:
        return self.classical.propose("array", 2, with_arrays=True)

    @cached_property
    def _nested_with_trees(self) -> Proposal:
        return nested(self.batch, self.trees(None), self.tuple_size)

    @cached_property
    def _is_uniform(self) -> bool:
        samples = self.batch.samples
        return all(sample.prior == samples[0].prior for sample in samples)

    def _largest_tuple(self, rounds: int | None) -> int:
        """A tuple of k that starts with one pool takes 2 k - 1 tests if all are positive."""
        return min(self.tuple_size, (rounds + 1) // 2) if rounds else self.tuple_size

    def _pairing(self, strategy: str, rounds: int | None, to_beat: float) -> Proposal | None:
        order = list(self.batch.order)
        if strategy == "pairing":
            Random(self.seed).shuffle(order)
        return pairing(strategy, self.trees(rounds), order, self._largest_tuple(rounds), to_beat)

    def _recursive(self, rounds: int | None) -> Iterator[Proposal]:
        for size in range(2, self._largest_tuple(rounds) + 1):
            levels = 1
            while size ** (levels - 1) < self.batch.largest and levels * size <= (rounds or inf):
                yield recursive_pairing(self.trees(rounds), size, levels)
                levels += 1


def _cheapest(proposals: Sequence[Proposal], max_rounds: int | None) -> Proposal:
    """Of equal costs the first wins, as simpler plans are listed first."""
    ranked = sorted(proposals, key=lambda proposal: round(proposal.cost, 11))
    return next(proposal for proposal in ranked if proposal.fits(max_rounds))

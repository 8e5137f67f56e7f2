"""This module drives the branch and bound, which is the default engine.

The search itself is the kernel, in the C++ of solver/native/search, and docs/search.md explains it.
In short, the least cost of a state is its probability, plus the least sum of its two children's
costs over all pools. The kernel gives each new state a quick lower bound, and skips each pool whose
bounds already cost too much.

This module runs the kernel within the limits on time and memory, on the form of the problem that
`instance.py` gives it, and puts the tree back in the problem's own terms.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from pooltree.exact import _kernel
from pooltree.exact.effort import Effort, Stop, cores
from pooltree.exact.feasibility import no_tree, simple_procedure
from pooltree.exact.instance import Translation
from pooltree.exact.limits import with_counts_cut_to, without_counts_above
from pooltree.exact.problem import Answer, Problem, RatedPool
from pooltree.exact.procedure import Procedure, keeps_counts
from pooltree.exact.rules import NEEDS
from pooltree_encodings.outcomes import members
from pooltree_encodings.tree import Split, Tree

if not TYPE_CHECKING and _kernel.HAS_AVX2:
    from pooltree.exact import _kernel_avx2 as _fastest_kernel
else:
    _fastest_kernel = _kernel

Path: TypeAlias = tuple[tuple[int, bool], ...]  # each pool that was tested, with its result
RULES = tuple(NEEDS)  # each only saves time, and can be switched off
ROUNDING = 1e-11  # tests by which the kernel's bound is lowered, as it works in floating point
_UNLIMITED_WORK = 1 << 62
_MOST_DEFAULT_THREADS = 8


def solve(problem: Problem, effort: Effort) -> Answer:
    """Returns the best tree that the branch and bound finds, with a lower bound on every tree.

    It takes limits on tests and uses of any size, though the kernel counts only so far. A larger
    limit is left out, and the tree is checked against it afterwards. Should the tree break it, the
    search runs again with the limit cut to what the kernel counts. Only the first search's bound is
    then true of the problem as it was posed.
    """
    looser_limits = without_counts_above(problem.limits, _kernel.MAX_COUNT)
    looser = TreeSearch(replace(problem, limits=looser_limits), effort).answer()
    if looser_limits == problem.limits or keeps_counts(looser.procedure, problem.limits):
        return looser
    tighter_limits = with_counts_cut_to(problem.limits, _kernel.MAX_COUNT)
    tighter = TreeSearch(replace(problem, limits=tighter_limits), effort).answer()
    stopped = looser.stopped or tighter.stopped
    return replace(tighter, lower_bound=looser.lower_bound, stopped=stopped)


class TreeSearch:
    """This is one run of the kernel. Making it runs the search, until that ends or is stopped.

    Args:
        problem: What to solve. Its scenarios are ignored.
        effort: What the search may spend.
        without: The names of the `RULES` to switch off, for tests, benchmarks and proofs in an
            older format.

    Attributes:
        translation: The problem in the kernel's terms, with the order of its samples.
        kernel: The search in C++, which holds the bounds, the tree and what a proof needs.
        stopped: Why the search ended early, or None if it finished with no interrupt.
    """

    def __init__(self, problem: Problem, effort: Effort, without: Collection[str] = ()) -> None:
        self.problem = problem
        self.translation = Translation(problem)
        if (self.translation.spare_tests or 0) < 0:
            raise no_tree(problem, stopped=None)

        build = _kernel if "vectors" in without else _fastest_kernel
        instance = self.translation.instance(build, without)
        instance.rates_first_pools = effort.rates_first_pools
        threads = int(effort.threads or min(cores(), _MOST_DEFAULT_THREADS))
        memory_bytes = int(min(effort.memory_limit, 1e9) * 1e9)  # capped to fit 64 bits
        work_limit = effort.work_limit or _UNLIMITED_WORK
        self.kernel = build.Search(instance, threads, memory_bytes, work_limit)
        self.stopped = self._wait(effort)

    def cost(self, kernel_cost: float) -> float:
        """Returns what one of the kernel's costs is in the problem's prices.

        The kernel knows nothing of the confirmations that were owed from the start.
        """
        singles = (1 << i for i in members(self.translation.owed))
        owed = sum(self.problem.allowed_pools[pool] for pool in singles)
        return kernel_cost * float(self.translation.unit) + float(owed)

    def bound(self, kernel_bound: float) -> float:
        """Returns one of the kernel's lower bounds in the problem's prices, less any rounding."""
        return self.cost(min(kernel_bound - ROUNDING, kernel_bound * (1 - ROUNDING / 32)))

    def _wait(self, effort: Effort) -> Stop | None:
        """Lets the kernel run until it ends or must stop, and returns why if it did not finish.

        Ctrl-C is reported even if the kernel finished just then, so that a larger job ends too.
        """
        kernel = self.kernel

        def bounds() -> tuple[float, float]:
            return self.cost(kernel.upper), self.cost(kernel.lower)

        try:
            stopped = effort.wait(is_done=kernel.wait, bounds=bounds)
        finally:
            kernel.stop()
        if stopped == "interrupt":
            return stopped
        if kernel.is_finished:
            return None
        if stopped:
            return stopped
        # The kernel gave up by itself, which it does only at the limit on work, or if the limit on
        # memory is so small that forgetting states cannot make room.
        return "work limit" if kernel.is_out_of_work else "memory limit"

    def answer(self) -> Answer:
        """Returns the best tree that was found and the bound, or raises an error if it has none."""
        problem, masks = self.problem, self.translation.masks
        codes = self.kernel.tree()
        if codes:
            procedure: Procedure | None = problem.procedure(self._unflatten(iter(codes)))
        else:
            procedure = simple_procedure(problem) if self.stopped else None
        if not procedure:
            raise no_tree(problem, self.stopped)
        first_pools = (
            RatedPool(masks[pool], self.bound(lower), self.cost(upper))
            for pool, lower, upper in self.kernel.ratings()
        )
        return Answer(
            procedure=procedure,
            lower_bound=max(0.0, self.bound(self.kernel.lower)),
            states=self.kernel.opened,
            stopped=self.stopped,
            first_pools=tuple(first_pools),
        )

    def options(
        self, path: Path, slack: float, ceiling: float
    ) -> tuple[dict[int, float], bool] | None:
        """Returns pools to test after a `path`, with the least expected cost from there on of each.

        They are those within the `slack` of the best that cost at most the `ceiling`, the cheapest
        first. With them comes whether no other pool leads to a tree. It returns None if it needs to
        be called again to finish.
        """
        translation, unit = self.translation, float(self.translation.unit)
        kernel_path = [(translation.for_kernel(pool), result) for pool, result in path]
        listed = self.kernel.options(kernel_path, slack / unit, ceiling / unit)
        if not listed:
            return None
        costs, has_others = listed
        return {translation.masks[pool]: cost * unit for pool, cost in costs}, not has_others

    def _unflatten(self, codes: Iterator[int]) -> Tree:
        """Reads one tree from the kernel's flat list, and returns it with the problem's masks.

        A test is listed as its pool, then its negative side, then its positive side. A leaf is the
        complement (~) of its positives, and so is below 0.
        """
        code = next(codes)
        if code < 0:
            return self.translation.masks[~code]
        negative = self._unflatten(codes)
        positive = self._unflatten(codes)
        return Split(self.translation.masks[code], negative, positive)


def subsearch(problem: Problem, effort: Effort, without: Collection[str] = ()) -> TreeSearch:
    """Runs a search as one step of a larger job, which Ctrl-C should end as a whole.

    A plain `TreeSearch` would only note the interrupt. `without` names rules to switch off.
    """
    search = TreeSearch(problem, effort, without)
    if search.stopped == "interrupt":
        raise KeyboardInterrupt
    return search
